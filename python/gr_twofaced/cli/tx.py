"""Turn a file into baseband samples for a radio, or into sound.

Any file goes through; sparse data, or records that change little, take the fewest symbols.
"""

import argparse
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from gr_twofaced.cli.support import transmission
from gr_twofaced.cli.support.progress import progress
from gr_twofaced.codes.backend import BACKENDS
from gr_twofaced.codes.checks import FRAME_LENS
from gr_twofaced.link.fields import Packing
from gr_twofaced.link.files.manifest import LARGEST_FILE, Manifest
from gr_twofaced.link.files.sender import describe_file, file_frames
from gr_twofaced.link.framer import DEFAULT_DENSITY, FAMILIES, Framer
from gr_twofaced.storage.output import check_not_piped

_COPY_BYTES = 1 << 17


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
        help="XOR each record of N bytes with the last; 0 for none (default: found from FILE)",
    )
    add(
        "--key-records",
        type=int,
        metavar="K",
        help="send every K-th record as it is, which bounds what a lost frame costs "
        "(default: about every 8 KiB)",
    )
    add("--code", choices=FAMILIES, default="mixed", help="the payload's code (default: mixed)")
    add("--order", type=int, default=4, help="the order of the paper's code (default: 4)")
    add(
        "--frame-len",
        type=int,
        choices=FRAME_LENS,
        default=16384,
        help="the most payload symbols in a frame (default: 16384)",
    )
    add(
        "--density",
        type=float,
        default=DEFAULT_DENSITY,
        help="the largest share of ones in a frame; lower works at a lower SNR, and takes "
        "more symbols (default: %(default)s)",
    )
    add("--backend", choices=BACKENDS, default="auto")
    transmission.add_arguments(parser.add_argument_group("the samples"))


def run(args: argparse.Namespace) -> int:
    framer = Framer(
        args.code,
        order=args.order,
        frame_len=args.frame_len,
        density=args.density,
        backend=args.backend,
    )
    packings: Counter[int] = Counter()
    with (
        transmission.transmitting(args.output, args, [Path(args.input)]) as out,
        _seekable(args.input, [] if args.force else out.files) as source,
    ):
        manifest = describe_file(source, args.record_bytes, args.key_records)
        with progress(manifest.size) as show:
            for header, span, bits in file_frames(source, manifest, framer):
                out.send(bits)
                packings[header.packing] += 1
                show(span.stop, f"{packings.total()} frames")

    cost = f", {out.symbols / (8 * manifest.size):.3f} for each bit" if manifest.size else ""
    out.tell(
        f"file     {manifest.size} bytes, id {manifest.digest.hex()}\n"
        f"records  {_describe_records(manifest)}\n"
        f"frames   {packings.total()}, of which {packings[Packing.STRETCHED]} stretched\n"
        f"symbols  {out.symbols}{cost}\n{out.describe()}"
    )
    return 0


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
