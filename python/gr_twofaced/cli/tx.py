"""Turn a file into baseband samples for a radio, or into sound.

Any file goes through; sparse data, or records that change little, take the fewest symbols. With
--esn0, the file is compressed, coded for that Es/N0 and given repair frames: that is format 2.
"""

import argparse
import io
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from gr_twofaced.cli.options import transmission
from gr_twofaced.cli.terminal.progress import progress
from gr_twofaced.codes.backend import BACKENDS
from gr_twofaced.codes.checks import FRAME_LENS
from gr_twofaced.link.fields import Packing
from gr_twofaced.link.format1.files.manifest import LARGEST_FILE, Manifest
from gr_twofaced.link.format1.files.sender import describe_file, file_frames
from gr_twofaced.link.format1.framer import DEFAULT_DENSITY, FAMILIES, Framer
from gr_twofaced.link.format2.files.transmission import DEFAULT_REPAIR, Transmission, check_settings
from gr_twofaced.storage.output import check_not_piped

_COPY_BYTES = 1 << 17  # about what a pipe holds
_FRAMING = ("code", "order", "density")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="FILE", help="the file to send; - for standard input")
    add(
        "output",
        metavar="OUT",
        help="the samples, such as out.cf32, out.sigmf-data or out.wav; - for standard output",
    )
    add(
        "--record-bytes",
        type=int,
        metavar="N",
        help="FILE holds records of N bytes; 0 for none (default: found from FILE)",
    )
    add(
        "--frame-len",
        type=int,
        metavar="N",
        help="the most payload symbols in a frame. Short frames cost more, and suit a carrier that "
        f"moves (default: 2 kB of data; without --esn0, 16384 of {FRAME_LENS})",
    )
    add("--backend", choices=BACKENDS, default="auto")

    add = parser.add_argument_group("format 2").add_argument
    add("--esn0", type=float, metavar="DB", help="the least Es/N0 that the link will have")
    add(
        "--repair",
        type=float,
        metavar="PERCENT",
        help=f"the share of the frames that may be lost (default: {DEFAULT_REPAIR})",
    )

    add = parser.add_argument_group("format 1, without --esn0").add_argument
    add(
        "--key-records",
        type=int,
        metavar="K",
        help="send every K-th record as it is, which bounds what a lost frame costs "
        "(default: about every 8 KiB)",
    )
    add("--code", choices=FAMILIES, help="the payload's code (default: mixed)")
    add("--order", type=int, help="the order of the paper's code (default: 4)")
    add(
        "--density",
        type=float,
        help="the largest share of ones in a frame; lower works at a lower SNR, and takes "
        f"more symbols (default: {DEFAULT_DENSITY})",
    )
    transmission.add_arguments(parser.add_argument_group("the samples"))


def run(args: argparse.Namespace) -> int:
    _check_options(args)
    send = _send_format1 if args.esn0 is None else _send_format2
    with (
        transmission.transmitting(args, Path(args.input)) as out,
        _seekable(args.input, [] if args.force else out.files) as source,
    ):
        size, digest, details = send(source, out, args)
    cost = f", {out.symbols / (8 * size):.3f} for each bit" if size else ""
    out.tell(
        f"file     {size} bytes, id {digest.hex()}\n{details}\n"
        f"symbols  {out.symbols}{cost}\n{out.describe()}"
    )
    return 0


def _check_options(args: argparse.Namespace) -> None:
    """Refuse what is wrong or would be ignored, before a pipe is waited for."""
    if args.esn0 is None:
        if args.repair is not None:
            raise ValueError("repair frames belong to format 2. Add --esn0 DB, such as --esn0 0.")
        _framer(args)
        return
    for name in (*_FRAMING, "key_records"):
        if getattr(args, name) is not None:
            option = name.replace("_", "-")
            raise ValueError(f"--{option} belongs to format 1, and --esn0 to format 2. Pick one.")
    check_settings(args.esn0, _repair(args), args.frame_len)


def _framer(args: argparse.Namespace) -> Framer:
    names = (name for name in (*_FRAMING, "frame_len") if getattr(args, name) is not None)
    return Framer(**{name: getattr(args, name) for name in names}, backend=args.backend)


def _repair(args: argparse.Namespace) -> float:
    return DEFAULT_REPAIR if args.repair is None else args.repair


def _send_format1(
    source: BinaryIO, out: transmission.Output, args: argparse.Namespace
) -> tuple[int, bytes, str]:
    """Return the file's size, its digest, and the lines that tell how it was sent."""
    manifest = describe_file(source, args.record_bytes, args.key_records)
    out.announce(8 * manifest.size, is_exact=False)  # no code of format 1 saves a symbol
    packings: Counter[int] = Counter()
    with progress(manifest.size) as show:
        for header, span, bits in file_frames(source, manifest, _framer(args)):
            out.send(bits)
            packings[header.packing] += 1
            show(span.stop, f"{packings.total()} frames")
    details = (
        f"records  {_describe_records(manifest)}\n"
        f"frames   {packings.total()}, of which {packings[Packing.STRETCHED]} stretched"
    )
    return manifest.size, manifest.digest, details


def _send_format2(
    source: BinaryIO, out: transmission.Output, args: argparse.Namespace
) -> tuple[int, bytes, str]:
    with progress(source.seek(0, io.SEEK_END)) as show:
        frames = Transmission(
            source,
            args.esn0,
            repair=_repair(args),
            frame_len=args.frame_len,
            record_bytes=args.record_bytes,
            backend=args.backend,
            progress=lambda done: show(done, "compressing"),
        )
    with frames, progress(len(frames)) as show:
        out.announce(frames.symbols)
        for count, bits in enumerate(frames, 1):
            out.send(bits)
            show(count, f"{count} frames")
    methods = "; ".join(method for method, _ in frames.methods.most_common(3)) or "nothing to pack"
    promise = f"any {frames.repair_frames} may be lost"
    if frames.repair_frames and not frames.repairs_any:
        promise = f"{_repair(args):g}% may be lost in a row, and 19 times in 20 if scattered"
    details = (
        f"packed   {frames.packed_size} bytes ({methods})\n"
        f"frames   {len(frames)}, for an Es/N0 of {args.esn0:+g} dB or more\n"
        f"repair   {promise if frames.repair_frames else 'none'}"
    )
    return frames.size, frames.digest, details


@contextmanager
def _seekable(name: str, outputs: list[Path]) -> Iterator[BinaryIO]:
    """Open the input. A pipe is copied first: every frame states the file's size and digest."""
    standard = name == "-"
    with open(sys.stdin.fileno() if standard else name, "rb", closefd=not standard) as stream:
        # Files such as those in /proc have content, but state a size of 0.
        if not standard and Path(name).is_file() and Path(name).stat().st_size:
            yield stream
            return
        with tempfile.TemporaryFile() as copy:
            while copy.tell() <= LARGEST_FILE and (chunk := stream.read(_COPY_BYTES)):
                if not copy.tell():
                    check_not_piped(chunk, outputs)
                copy.write(chunk)
            yield copy


def _describe_records(manifest: Manifest) -> str:
    if not manifest.record_bytes:
        return "none"
    if manifest.key_records == 1:
        return f"{manifest.record_bytes} bytes, not XORed"
    return (
        f"{manifest.record_bytes} bytes, XORed; a lost frame also costs up to "
        f"{manifest.group_bytes - 1} bytes after it"
    )
