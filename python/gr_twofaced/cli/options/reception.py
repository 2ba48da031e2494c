"""What the commands that read samples share: their options, and the way from a file to baseband."""

import argparse
import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from gr_twofaced.channel.signals import Samples
from gr_twofaced.cli.options import rates
from gr_twofaced.cli.options.lists import hertz
from gr_twofaced.cli.terminal.interrupts import Interrupts, held_interrupts
from gr_twofaced.codes.checks import check_real
from gr_twofaced.diagnosis.disturbances import clipped_share
from gr_twofaced.diagnosis.excerpt import loudness
from gr_twofaced.diagnosis.units import Units
from gr_twofaced.modem import passband
from gr_twofaced.modem.passband import AUDIO_BAUD, AUDIO_CARRIER, HALF_WIDTH, Downconverter
from gr_twofaced.modem.pulse import LARGEST_SPS
from gr_twofaced.modem.synchroniser import DEFAULT_MAX_OFFSET, LARGEST_MAX_OFFSET, Synchroniser
from gr_twofaced.storage.formats import FORMATS
from gr_twofaced.storage.output import check_distinct, check_not_piped
from gr_twofaced.storage.recording import read_recording
from gr_twofaced.storage.samples import Recording

OPTIONS = (
    *("sps", "baud", "sample_rate", "format", "sound_channel"),
    *("offset", "offset_hz", "max_offset", "max_offset_hz"),
)
_SOUND_SPS = 2.5
_NARROWED_SPS = 64  # a third of it holds the whole Doppler shift of a pass at 1,200 baud
_HIGHEST_SOUND_RATE = 384_000
_MOST_HELD = 1 << 23  # samples of a pipe whose channels are in doubt: 3 minutes at 48 kHz
_FEWEST_TO_JUDGE = 2048
_LOUD = 0.05  # of full scale: quieter samples pile up because they have few levels

Axis = complex | None
"""How to read two channels: as I and Q (None), or as sound along an axis u: Re(samples / u)."""
SOUND_AXES: tuple[Axis, ...] = (1, 1j, 1 + 1j, 1 - 1j)
"""Left, right, their sum and their difference."""

_BETTER = 10 ** (1 / 10)  # a later reading must gain 1 dB: a sum of two microphones has echoes


def add_arguments(parser: "argparse._ActionsContainer") -> None:
    """Add the options that `receiving` reads. Each is None unless it is given."""
    rates.add_arguments(parser, f"from the recording, else {rates.DEFAULT_SPS}")
    add = parser.add_argument
    add(
        "--format",
        choices=FORMATS,
        help="mono-s16 and mono-f32 are sound with no header; wav-iq and wav-audio say what stereo "
        "holds (default: by the recording's header or ending, else cf32)",
    )
    add(
        "--sound-channel",
        type=int,
        metavar="N",
        help="take this channel alone, as sound; 1 is left",
    )
    add = parser.add_mutually_exclusive_group().add_argument
    add("--offset", type=float, help="where to look for the carrier, in symbol rates (default: 0)")
    add(
        "--offset-hz",
        type=hertz,
        metavar="HZ",
        help=f"the same in hertz (default for sound: {AUDIO_CARRIER})",
    )
    add = parser.add_mutually_exclusive_group().add_argument
    add(
        "--max-offset",
        type=float,
        help=f"how far from there to look, in symbol rates (default: {DEFAULT_MAX_OFFSET}; for "
        f"sound, {LARGEST_MAX_OFFSET})",
    )
    add("--max-offset-hz", type=hertz, metavar="HZ", help="the same in hertz")


class Reception:
    """A recording as complex baseband. Iterate over it once; an interrupt ends it early.

    `sps`, `offset` and `max_offset` are what a receiver of those samples needs. Sound, and
    recordings of very many samples a symbol, are narrowed to the signal first.
    """

    def __init__(
        self, recording: Recording, args: argparse.Namespace, interrupts: Interrupts, axis: Axis
    ) -> None:
        self._recording, self.interrupts, self._sound_axis = recording, interrupts, axis
        self.chunks: Iterator[Samples] = interrupts.between(iter(recording))
        self.is_live, self.notes = recording.is_live, recording.notes
        self.is_sound = self._sound_axis is not None
        self.rates = rates.settle(
            args, is_sound=self.is_sound, sample_rate=recording.sample_rate, sps=recording.sps
        )
        """Those of the recording itself."""
        self.sps, self.baud = self.rates.sps, self.rates.baud
        self.offset, self.max_offset = self._search_range(args)
        stated = {name for name in OPTIONS if getattr(args, name) is not None}
        stated |= {"sample_rate"} if recording.sample_rate else set()
        self.units = Units(self.baud, is_sound=self.is_sound, stated=frozenset(stated))
        self.clipped = 0.0
        """The largest share of clipped samples in a chunk, which narrowing then hides."""
        self.samples = recording.samples
        """How many will come, if that is known."""
        self._converter: Downconverter | None = None
        if self.is_sound or self.sps > LARGEST_SPS:
            self._narrow()

    def __iter__(self) -> Iterator[Samples]:
        for chunk in self.chunks:
            if (baseband := self.convert(chunk)).size:
                yield baseband
        if self._converter:
            yield self._converter.finish()

    def convert(self, chunk: Samples) -> Samples:
        return self._converter.push(self._prepare(chunk)) if self._converter else chunk

    def _prepare(self, chunk: Samples) -> Samples:
        # A filter would spread a NaN over its whole length.
        chunk = np.where(np.isfinite(chunk), chunk, np.complex64(0))
        parts = chunk.real if self._recording.channels == 1 else chunk.view(np.float32)
        if parts.size >= _FEWEST_TO_JUDGE and max(parts.max(), -parts.min()) > _LOUD:
            self.clipped = max(self.clipped, clipped_share(parts))
        if self._sound_axis is None:
            return chunk
        return (chunk / np.complex64(self._sound_axis)).real.astype(np.complex64)

    def _search_range(self, args: argparse.Namespace) -> tuple[float, float]:
        offset = self._recording.offset or 0.0
        if args.offset is not None:
            offset = args.offset
        elif args.offset_hz is not None or self.is_sound:
            hz = AUDIO_CARRIER if args.offset_hz is None else args.offset_hz
            offset = self.rates.in_symbol_rates("--offset-hz", hz)
            self.rates.check_fits(offset, is_sound=self.is_sound)
        # An SSB receiver that is a little off tune moves the sound by tens of hertz.
        reach = LARGEST_MAX_OFFSET if self.is_sound else DEFAULT_MAX_OFFSET
        if args.max_offset is not None:
            reach = check_real("--max-offset", args.max_offset, 0, LARGEST_MAX_OFFSET)
        elif args.max_offset_hz is not None:
            reach = self.rates.in_symbol_rates("--max-offset-hz", args.max_offset_hz)
            most = LARGEST_MAX_OFFSET * (self.baud or 0)
            check_real(f"--max-offset-hz, at {self.baud:g} baud,", args.max_offset_hz, 0, most)
        limit = self.sps / 2
        offset = check_real("--offset, in symbol rates,", offset, -limit, limit)
        return offset, min(reach, LARGEST_MAX_OFFSET)

    def _narrow(self) -> None:
        if self.is_sound:
            self.rates.check_fits(self.offset, is_sound=True)
        self._converter = Downconverter(
            self.sps,
            self.offset,
            HALF_WIDTH + self.max_offset if self.is_sound else _NARROWED_SPS / 3,
            _SOUND_SPS if self.is_sound else _NARROWED_SPS,
            is_real=self.is_sound,
        )
        if self.samples is not None:
            self.samples = round(self.samples * self._converter.sps / self.sps)
        decimation = self.sps / self._converter.sps
        self.units = replace(self.units, centre=self.offset, decimation=decimation)
        self.sps, self.offset = self._converter.sps, 0.0


def _open(
    name: str, recording: Recording, args: argparse.Namespace, interrupts: Interrupts
) -> Reception:
    """Return the reception of one channel as sound, and of two as whatever they hold."""
    rate, is_asked = args.sample_rate or recording.sample_rate, args.format == "wav-audio"
    if recording.channels == 1:
        if args.format == "wav-iq":
            raise ValueError(f"{name} has one channel, and I and Q need two.")
        return Reception(recording, args, interrupts, 1)
    may_be_sound = recording.may_be_sound and args.format != "wav-iq" and args.sps is None
    if not rate or not (is_asked or (may_be_sound and rate <= _HIGHEST_SOUND_RATE)):
        return Reception(recording, args, interrupts, None)

    readings = {}
    for axis in SOUND_AXES if is_asked else (None, *SOUND_AXES):
        with suppress(ValueError):  # the options rule this reading out
            trial = Reception(recording, args, interrupts, axis)
            readings[axis] = trial.convert, Synchroniser(trial.sps, trial.offset, trial.max_offset)
    chunks, held = interrupts.between(iter(recording)), deque[Samples]()
    with ExitStack() as stack:
        if recording.is_live or name == "-":
            probe = _holding(chunks, held)
        else:
            probe = interrupts.between(iter(stack.enter_context(read_recording(name, args.format))))
        found, loudest = _try_readings(probe if readings else (), readings)
    if not found:  # The spectrum must tell, so that the advice fits.
        carrier, baud = args.offset_hz or AUDIO_CARRIER, args.baud or AUDIO_BAUD
        low, high = (carrier - baud / 3) / rate, (carrier + baud / 3) / rate
        axis = passband.sound_in_stereo(loudest, low, high) if loudest.size else None
        found = [axis or (1 + 1j if is_asked else None)]
    reception = Reception(recording, args, interrupts, found[0])
    reception.chunks = itertools.chain((held.popleft() for _ in range(len(held))), chunks)
    return reception


def _try_readings(
    chunks: Iterable[Samples],
    readings: Mapping[Axis, tuple[Callable[[Samples], Samples], Synchroniser]],
) -> tuple[list[Axis], Samples]:
    """Return the best reading, if any finds a frame, and the loudest chunk so far.

    Each reading is a way to baseband, and a receiver for that.
    """
    loudest = np.zeros(0, np.complex64)
    snrs: dict[Axis, list[float]] = {axis: [] for axis in readings}
    for chunk in chunks:
        for axis, (convert, receiver) in readings.items():
            snrs[axis] += [capture.snr for capture in receiver.push(convert(chunk))]
        loudest = max(loudest, chunk, key=loudness)
        if any(snrs.values()):
            break
    best: list[Axis] = []
    needed = 0.0
    for axis, (_, receiver) in readings.items():
        snr = max(snrs[axis] + [capture.snr for capture in receiver.finish()], default=0)
        if snr > needed:
            best, needed = [axis], _BETTER * snr
    return best, loudest


def _holding(chunks: Iterator[Samples], held: deque[Samples]) -> Iterator[Samples]:
    """Yield the chunks of a pipe, which cannot be read twice, and keep the latest in `held`."""
    count = 0
    for chunk in chunks:
        held.append(chunk)
        count += chunk.size
        while count > _MOST_HELD:
            count -= held.popleft().size
        yield chunk


@contextmanager
def receiving(
    name: str, args: argparse.Namespace, outputs: Sequence[Path | None] = ()
) -> Iterator[Reception]:
    """Open a recording; "-" is standard input. None of the `outputs` may be that recording.

    Ctrl-C ends the samples, and is raised only as the block ends, so that results can be kept.
    """
    targets = [Path(path) for path in outputs if path]
    with read_recording(name, args.format, args.sound_channel) as recording:
        check_distinct(recording.files, targets)
        check_not_piped(recording.start, targets)
        interrupts = Interrupts()
        with held_interrupts(interrupts):
            yield _open(name, recording, args, interrupts)
