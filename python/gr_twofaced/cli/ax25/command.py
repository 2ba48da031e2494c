"""Decode AX.25 from a satellite or any other station, and repair frames that have errors.

Each frame is printed with its time, and a repaired one with its probability of being right. The
exit status is 1 if no frame was found.
"""

from __future__ import annotations

import argparse
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, closing
from datetime import datetime, timedelta, timezone
from math import floor
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from gr_twofaced.cli.ax25.kiss import KissFile, KissServer
from gr_twofaced.cli.ax25.other_modes import Highlights, options_that_work
from gr_twofaced.cli.ax25.source import SignalSource, guess_bare_format
from gr_twofaced.cli.options.lists import hertz
from gr_twofaced.cli.terminal.interrupts import Interrupts, held_interrupts
from gr_twofaced.codes.backend import BACKENDS
from gr_twofaced.codes.checks import check_real
from gr_twofaced.link.ax25.decoder import DEFAULT_MIN_PROBABILITY, LEAST_MIN_PROBABILITY
from gr_twofaced.link.ax25.frame import Ax25Frame, monitor_text
from gr_twofaced.link.ax25.receiver import Ax25Mode, Ax25Receiver
from gr_twofaced.link.ax25.repair import worth_learning
from gr_twofaced.modem.demodulators import MODULATIONS
from gr_twofaced.storage.formats import FORMATS
from gr_twofaced.storage.output import check_distinct, check_not_piped
from gr_twofaced.storage.packet_logs import read_packet_log
from gr_twofaced.storage.recording import read_recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="IN", help="sound, or I and Q; - for standard input")
    add = parser.add_argument_group("the signal").add_argument
    add("--modulation", choices=MODULATIONS, default="fsk", type=str.lower, help="(default: fsk)")
    add("--baud", type=hertz, help="(default: 9600, and 1200 for afsk)")
    add("--no-scrambler", action="store_true", help="there is no G3RUH scrambler; afsk has none")
    add("--sample-rate", type=hertz, metavar="HZ", help="(default: from the recording)")
    add("--offset-hz", type=hertz, metavar="HZ", help="where the signal lies in wide I and Q")
    add(
        "--format",
        choices=FORMATS,
        help="wav-iq and wav-audio say what stereo holds (default: by the header or the ending; "
        "else cf32 if it holds floats, and mono-s16, as from rtl_fm, if not)",
    )
    add("--sound-channel", type=int, metavar="N", help="take this channel alone; 1 is left")

    add = parser.add_argument_group("repair").add_argument
    add(
        "--learn",
        type=Path,
        action="append",
        default=[],
        metavar="OLD",
        help="earlier frames of the station: KISS, lines of hex, or an export of the SatNOGS DB",
    )
    add(
        "--min-probability",
        type=float,
        default=DEFAULT_MIN_PROBABILITY,
        metavar="P",
        help="take a repaired frame only if it is this sure to be right (default: %(default)s)",
    )
    add("--plain", action="store_true", help="repair nothing: take only frames with no error")
    add("--backend", choices=BACKENDS, default="auto")

    add = parser.add_argument_group("output").add_argument
    add("--hex", action="store_true", help="print each whole frame in hex")
    add("--kiss-out", type=Path, metavar="OUT", help="write the frames to a KISS file")
    add("--append", action="store_true", help="add to that file, and do not replace it")
    add(
        "--kiss-server",
        metavar="[HOST:]PORT",
        help="serve the frames as KISS over TCP, on loopback unless HOST names an address",
    )


def run(args: argparse.Namespace) -> int:
    check_real("--min-probability", args.min_probability, LEAST_MIN_PROBABILITY, 1)
    is_afsk = args.modulation == "afsk"
    baud = (1200 if is_afsk else 9600) if args.baud is None else args.baud
    mode = Ax25Mode(args.modulation, baud, not (is_afsk or args.no_scrambler))
    old = [frame for path in args.learn for frame in _read_old(path)]
    with ExitStack() as stack:
        recording = stack.enter_context(
            read_recording(args.input, args.format, args.sound_channel, guess_bare_format)
        )
        source = SignalSource(recording, args)
        outputs: list[KissFile | KissServer] = []
        if args.kiss_out:
            _check_kiss_out(args, recording.files, recording.start)
            outputs.append(stack.enter_context(closing(KissFile(args.kiss_out, args.append))))
        if args.kiss_server:
            outputs.append(server := stack.enter_context(closing(KissServer(args.kiss_server))))
            _tell(
                f"serving KISS on {server.address}"
                + ", once a client calls" * (not recording.is_live)
            )
            server.accept(wait=not recording.is_live)

        interrupts = Interrupts()
        stack.enter_context(held_interrupts(interrupts))
        station = _Station(args, mode, source, old, outputs)
        station.listen(source.convert(interrupts.between(iter(recording))))
        for note in recording.notes:
            _tell(note)
        return station.conclude()


class _Station:
    """Passes samples to the receiver, and its frames to the user."""

    def __init__(
        self,
        args: argparse.Namespace,
        mode: Ax25Mode,
        source: SignalSource,
        old: list[bytes],
        outputs: list[KissFile | KissServer],
    ) -> None:
        self._args, self._mode, self._source = args, mode, source
        self._old, self._outputs = old, outputs
        self._counts: Counter[bool] = Counter()
        self._highlights = Highlights(source.sample_rate)

    def listen(self, chunks: Iterator[NDArray[Any]]) -> None:
        receiver = None
        for samples in chunks:
            receiver = receiver or self._receiver(iq=samples.dtype.kind == "c")
            self._deliver(receiver, receiver.push(samples))
            if not self._counts:
                self._highlights.push(samples)
        if receiver:
            self._deliver(receiver, receiver.finish())

    def conclude(self) -> int:
        plain, repaired, source = self._counts[False], self._counts[True], self._source
        print(f"{plain + repaired} frames: {plain} plain, {repaired} repaired", flush=True)
        if self._counts:
            return 0
        stretches = self._highlights.stretches()
        if not any(stretch.any() for stretch in stretches):
            _tell("the input is empty or silent. Check the sound's source, and the squelch.")
        elif options := options_that_work(
            stretches, self._mode, source.sample_rate, source.is_stereo
        ):
            _tell(f"another mode finds frames. Pass {options}")
        else:
            _tell(
                "the usual modes find no frame in the liveliest seconds either. Check the sample "
                "rate and the frequency, and that the station sends AX.25."
            )
        if self._args.kiss_out and self._args.kiss_out.is_file():
            _tell(f"{self._args.kiss_out} is left as it was.")
        return 1

    def _receiver(self, iq: bool) -> Ax25Receiver:
        args = self._args
        receiver = Ax25Receiver(
            self._mode,
            self._source.sample_rate,
            iq=iq,
            repair=not args.plain,
            min_probability=args.min_probability,
            backend=args.backend,
        )
        for frame in self._old:
            receiver.decoder.learn(frame)
        return receiver

    def _deliver(self, receiver: Ax25Receiver, frames: list[Ax25Frame]) -> None:
        for frame in frames:
            for output in self._outputs:
                output.send(frame)
            self._counts[frame.repaired] += 1
            seconds = receiver.seconds_at(frame.start) + self._source.skipped
            mark = f"[repaired, p={floor(frame.probability * 1e5) / 1e5:.5f}] " * frame.repaired
            text = frame.hex() if self._args.hex else monitor_text(frame)
            print(f"{self._clock(seconds)} {mark}{text}", flush=True)

    def _clock(self, seconds: float) -> str:
        """Return the time since the input began, and for a pipe also the time of day."""
        minutes, rest = divmod(round(max(seconds, 0), 2), 60)
        elapsed = f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{rest:05.2f}"
        heard = datetime.now(timezone.utc) - timedelta(seconds=self._source.seconds - seconds)
        return f"{heard:%Y-%m-%dT%H:%M:%SZ} {elapsed}" if self._source.is_live else elapsed


def _read_old(path: Path) -> list[bytes]:
    packets, form = read_packet_log(path)
    frames = worth_learning(packets)
    _tell(f"learning from {len(frames)} of the {len(packets)} frames in {path} ({form})")
    return frames


def _check_kiss_out(args: argparse.Namespace, files: list[Path], start: bytes) -> None:
    if str(args.kiss_out) == "-":
        raise ValueError("standard output takes the printed frames. Name a file for --kiss-out.")
    check_distinct(files, [args.kiss_out])
    check_not_piped(start, [args.kiss_out])
    if not args.append and any(
        args.kiss_out.exists() and args.kiss_out.samefile(old) for old in args.learn
    ):
        raise ValueError(f"{args.kiss_out} would lose its old frames. Pass --append to keep them.")


def _tell(text: str) -> None:
    print(f"gr-twofaced ax25: {text}", file=sys.stderr, flush=True)
