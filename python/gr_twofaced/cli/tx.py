"""Turn a file into baseband samples for a radio.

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

from gr_twofaced.cli.support.progress import progress
from gr_twofaced.codes.backend import BACKENDS
from gr_twofaced.codes.checks import FRAME_LENS, check_real
from gr_twofaced.link.fields import Packing
from gr_twofaced.link.files.manifest import LARGEST_FILE, Manifest
from gr_twofaced.link.files.sender import describe_file, file_frames
from gr_twofaced.link.framer import DEFAULT_DENSITY, FAMILIES, Framer
from gr_twofaced.storage.output import check_distinct
from gr_twofaced.storage.recording import WRITTEN_FORMATS, files_of, format_of, write_recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="FILE", help="the file to send; - for standard input")
    add(
        "output",
        metavar="OUT",
        help="the samples, such as out.cf32 or out.sigmf-data; - for standard output",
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
    add("--sps", type=int, default=4, help="samples per symbol (default: 4)")
    add("--format", choices=WRITTEN_FORMATS, help="default: by OUT's ending, else cf32")
    add("--sample-rate", type=float, metavar="HZ", help="to note in SigMF metadata")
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


def run(args: argparse.Namespace) -> int:
    from gr_twofaced.modem.pulse import TAIL, Modulator

    modulator = Modulator(args.sps)
    framer = Framer(
        args.code,
        order=args.order,
        frame_len=args.frame_len,
        density=args.density,
        backend=args.backend,
    )
    if args.sample_rate is not None:
        check_real("--sample-rate", args.sample_rate, 1, 1e12)
    form = args.format or format_of(args.output)
    outputs = files_of(args.output, form)
    check_distinct([Path(args.input)], outputs)

    packings: Counter[int] = Counter()
    symbols = TAIL
    with (
        _seekable(args.input) as source,
        write_recording(args.output, form, args.sps, args.sample_rate) as write,
    ):
        manifest = describe_file(source, args.record_bytes, args.key_records)
        with progress(manifest.size) as show:
            for header, span, bits in file_frames(source, manifest, framer):
                write(modulator.push(bits))
                packings[header.packing] += 1
                symbols += bits.size
                show(span.stop, f"{packings.total()} frames")
        write(modulator.finish())

    cost = f", {symbols / (8 * manifest.size):.3f} for each bit" if manifest.size else ""
    print(
        f"file     {manifest.size} bytes, id {manifest.digest.hex()}\n"
        f"records  {_describe_records(manifest)}\n"
        f"frames   {packings.total()}, of which {packings[Packing.STRETCHED]} stretched\n"
        f"symbols  {symbols}{cost}\n"
        f"wrote    {outputs[0]}: {symbols * args.sps} samples, {args.sps} for each symbol",
        file=sys.stderr if args.output in ("-", "/dev/stdout") else sys.stdout,
    )
    return 0


@contextmanager
def _seekable(name: str) -> Iterator[BinaryIO]:
    """Open the input. A pipe is copied first: every frame states the file's size and digest."""
    standard = name == "-"
    with open(sys.stdin.fileno() if standard else name, "rb", closefd=not standard) as stream:
        # Files such as those in /proc have content, but state a size of 0.
        if not standard and Path(name).is_file() and Path(name).stat().st_size:
            yield stream
            return
        with tempfile.TemporaryFile() as copy:
            while copy.tell() <= LARGEST_FILE and (chunk := stream.read(1 << 17)):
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
