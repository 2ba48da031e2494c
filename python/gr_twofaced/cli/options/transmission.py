"""What the commands that write samples share: their options, and the way from bits to a file."""

import argparse
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from rich.filesize import decimal

from gr_twofaced.channel.signals import Samples
from gr_twofaced.cli.options import rates
from gr_twofaced.cli.options.lists import hertz
from gr_twofaced.modem.passband import AUDIO_CARRIER, AUDIO_RATE, HALF_WIDTH, Upconverter
from gr_twofaced.modem.pulse import TAIL
from gr_twofaced.storage import formats
from gr_twofaced.storage.formats import is_named_as_recording
from gr_twofaced.storage.output import check_distinct, is_stream
from gr_twofaced.storage.recording import write_recording


def add_arguments(parser: "argparse._ActionsContainer") -> None:
    """Add the options that `transmitting` reads."""
    rates.add_arguments(parser, f"{rates.DEFAULT_SPS}; for sound, from {AUDIO_RATE} Hz")
    add = parser.add_argument
    add(
        "--offset-hz",
        type=hertz,
        metavar="HZ",
        help=f"the carrier (default: the centre; for sound, {AUDIO_CARRIER})",
    )
    add(
        "--format",
        choices=formats.WRITTEN_FORMATS,
        help="wav is sound, in one channel (default: by OUT's ending, else cf32)",
    )
    add("--force", action="store_true", help="replace OUT even if the arguments seem swapped")


class Output:
    """The samples that a command writes, as its options describe them."""

    write: Callable[[Samples], object]

    def __init__(self, args: argparse.Namespace) -> None:
        self.format = args.format or formats.format_to_write(args.output)
        self.files = formats.files_of(args.output, self.format)
        is_sound = self.format == "wav"
        self.rates = rates.settle(
            args, is_sound=is_sound, sample_rate=AUDIO_RATE if is_sound else None
        )
        hz = AUDIO_CARRIER if is_sound and args.offset_hz is None else args.offset_hz
        self.offset = 0.0 if hz is None else self.rates.in_symbol_rates("--offset-hz", hz)
        self.rates.check_fits(self.offset, is_sound=is_sound)
        self.symbols = 0
        self._converter = Upconverter(self.rates.sps, self.offset)

    def announce(self, symbols: int, *, is_exact: bool = True) -> None:
        """Say how much so many symbols will write, or refuse them if the disk lacks the room."""
        size = (symbols + TAIL) * self.rates.sps * formats.WRITTEN_FORMATS[self.format].sample_bytes
        amount, path = ("" if is_exact else "at least ") + decimal(round(size)), self.files[0]
        disk = None if is_stream(path) else shutil.disk_usage(path.resolve().parent)
        if disk and disk.total and size > disk.free:  # some network disks state no size
            raise ValueError(
                f"{path} would take {amount}, and its disk has {decimal(disk.free)} free. Use "
                f"fewer samples a symbol than {self.rates.sps:g}, a smaller --format or a pipe."
            )
        self.tell(f"writing  {amount}")

    def send(self, bits: NDArray[np.uint8]) -> None:
        """Write the samples of a frame."""
        step = self._converter.piece_symbols
        for start in range(0, bits.size, step):
            self.write(self._converter.push(bits[start : start + step]))
        self.symbols += bits.size

    def finish(self) -> None:
        """Write the end of the burst."""
        self.write(self._converter.finish())
        self.symbols += TAIL

    def describe(self) -> str:
        """Return the last lines of a command's report."""
        sps, baud = self.rates.sps, self.rates.baud
        wrote = (
            f"wrote    {self.files[0]}: {self._converter.samples} samples, {sps:g} for each symbol"
        )
        if not baud:
            return wrote
        low, high = ((self.offset + side * HALF_WIDTH) * baud for side in (-1, 1))
        return (
            f"signal   {baud:.10g} baud, from {low:.0f} to {high:.0f} Hz, "
            f"{self.symbols / baud:.1f} s at {sps * baud:.10g} samples a second\n{wrote}"
        )

    def tell(self, text: str) -> None:
        """Print a report where it does not mix with the samples."""
        is_standard = str(self.files[0]) in ("-", "/dev/stdout")
        print(text, file=sys.stderr if is_standard else sys.stdout, flush=True)


@contextmanager
def transmitting(args: argparse.Namespace, source: Path | None = None) -> Iterator[Output]:
    """Yield an output, which takes the place of `args.output` only if the block ends well."""
    name, out = args.output, Output(args)
    if source:
        check_distinct([source], out.files)
        if not args.force:
            _check_not_swapped(source, out.files[0])
    signal = out.rates
    with write_recording(name, out.format, signal.sps, signal.sample_rate, out.offset) as out.write:
        yield out
        out.finish()


def _check_not_swapped(source: Path, output: Path) -> None:
    holds_data = not is_stream(output) and output.is_file() and output.stat().st_size
    seems_swapped = is_named_as_recording(source.name) and not is_named_as_recording(output.name)
    if holds_data and seems_swapped:
        raise ValueError(
            f"{source} is named as a recording and {output} is not, so the arguments seem "
            f"swapped: the file to send comes first. To replace {output}, pass --force."
        )
