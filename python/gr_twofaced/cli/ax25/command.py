"""Decode AX.25 from a satellite or any other station, and repair frames that have errors.

Each frame is printed with its time, and a repaired one with its probability of being right. The
exit status is 1 if no frame was found.
"""

import argparse
import sys
from contextlib import ExitStack, closing
from pathlib import Path

from gr_twofaced.cli.ax25.kiss import KissFile, KissServer
from gr_twofaced.cli.ax25.readings import guess_bare_format
from gr_twofaced.cli.ax25.station import Station
from gr_twofaced.cli.options.lists import hertz
from gr_twofaced.cli.terminal.interrupts import Interrupts, held_interrupts
from gr_twofaced.codes.backend import BACKENDS
from gr_twofaced.codes.checks import check_real
from gr_twofaced.link.ax25.decoder import DEFAULT_MIN_PROBABILITY, LEAST_MIN_PROBABILITY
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
    old = [frame for path in args.learn for frame in _read_old(path)]
    with ExitStack() as stack:
        outputs: list[KissFile | KissServer] = []
        if args.kiss_server:
            outputs.append(server := stack.enter_context(closing(KissServer(args.kiss_server))))
            _tell(f"serving KISS on {server.address}")
        recording = stack.enter_context(
            read_recording(args.input, args.format, args.sound_channel, guess_bare_format)
        )
        station = Station(args, recording, old)
        if args.kiss_out:
            _check_kiss_out(args, recording.files, recording.start)
            outputs.append(stack.enter_context(closing(KissFile(args.kiss_out, args.append))))
        if args.kiss_server and not recording.is_live:
            _tell("waiting for a client, which would otherwise miss the file's frames")
            server.accept(wait=True)

        interrupts = Interrupts()
        stack.enter_context(held_interrupts(interrupts))
        station.listen(interrupts.between(iter(recording)), outputs)
        for note in recording.notes:
            _tell(note)
        counts = station.repaired
        frames = "1 frame" if counts.total() == 1 else f"{counts.total()} frames"
        print(f"{frames}: {counts[False]} plain, {counts[True]} repaired", flush=True)
        if not counts:
            _tell(station.advice())
            if args.kiss_out and args.kiss_out.is_file():
                _tell(f"{args.kiss_out} is left as it was.")
        return 0 if counts else 1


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
