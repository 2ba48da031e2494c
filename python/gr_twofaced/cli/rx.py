"""Recover a file from a recording of baseband samples, or of sound.

The exit status is 0 only if the whole file arrived. If parts are missing, the rest is written at
its right offsets, to FILE.partial if FILE exists already, and the status is 1.
"""

from __future__ import annotations

import argparse
import itertools
import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from gr_twofaced.cli.support import reception
from gr_twofaced.cli.support.progress import progress
from gr_twofaced.codes.backend import BACKENDS
from gr_twofaced.link.payload import DECODERS
from gr_twofaced.modem.header import VERSION
from gr_twofaced.storage.output import (
    check_writable,
    is_stream,
    naming_a_full_disk,
    write_pieces,
)

if TYPE_CHECKING:
    from gr_twofaced.link.diagnosis import Excerpt
    from gr_twofaced.link.files.assembly import Assembly
    from gr_twofaced.link.files.receiver import FileReceiver


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="IN", help="the recording; - for standard input")
    add("output", metavar="FILE", help="the file to write; - for standard output")
    add(
        "--decoder",
        choices=DECODERS,
        default="map",
        help="for frames in the paper's code; bsc and erasure are the paper's own (default: map)",
    )
    add("--no-learn", action="store_true", help="do not learn a prior for each bit position")
    add("--id", default="", help="which file to take, if the recording holds several")
    add("--backend", choices=BACKENDS, default="auto")
    reception.add_arguments(parser.add_argument_group("the recording"))


def run(args: argparse.Namespace) -> int:
    from gr_twofaced.link.diagnosis import Excerpt, explain_failure
    from gr_twofaced.link.files.receiver import FileReceiver

    output = Path(args.output)
    check_writable(output)
    with reception.receiving(args.input, args, [output]) as recording:
        receiver = FileReceiver(
            recording.sps,
            folder=None if is_stream(output) else output.resolve().parent,
            offset=recording.offset,
            max_offset=recording.max_offset,
            decoder=args.decoder,
            learn=not args.no_learn,
            backend=args.backend,
        )
        excerpt = Excerpt()
        with naming_a_full_disk(output), closing(receiver):
            _listen(recording, receiver, excerpt, args.id)
            _report(recording, receiver, output)
            chosen = _choose(receiver, args.id)
            for other in receiver.files.values():
                if other is not chosen:
                    name = other.manifest.digest.hex()
                    _warn(
                        f"the recording holds another file, of {other.manifest.size} bytes, which "
                        f"was not written. For that one, pass --id {name}."
                    )
            if chosen:
                return _deliver(chosen, output)
    if receiver.files:
        _warn(f"nothing written: no file in the recording has the id {args.id}.")
    else:
        _warn(f"nothing received: {explain_failure(receiver, excerpt)}")
    return 1


def _listen(
    recording: reception.Reception, receiver: FileReceiver, excerpt: Excerpt, wanted: str
) -> None:
    counts, done = receiver.statistics, 0
    with progress(recording.samples) as show:
        for samples in recording:
            frames = receiver.push(samples)
            if not counts.found:
                excerpt.watch(samples)
            done += samples.size
            show(done, f"{counts.good} good frames, {counts.bad} bad")
            # A radio's pipe never ends by itself.
            if (
                recording.is_live
                and frames
                and (best := _choose(receiver, wanted))
                and not best.missing()
            ):
                return
        receiver.finish()


def _choose(receiver: FileReceiver, wanted: str) -> Assembly | None:
    """Return the first file that is complete, or else the one of which most arrived."""
    files = [f for f in receiver.files.values() if f.manifest.digest.hex().startswith(wanted)]
    complete = next((file for file in files if not file.missing()), None)
    return complete or max(files, key=lambda file: sum(map(len, file.arrived())), default=None)


def _report(recording: reception.Reception, receiver: FileReceiver, output: Path) -> None:
    counts, synchroniser = receiver.statistics, receiver.synchroniser
    if counts.found:
        _tell(
            f"signal   Es/N0 {counts.snr_db:+.1f} dB, carrier offset {counts.carrier:+.3%} of the "
            f"symbol rate, clock error {counts.clock_error * 1e6:+.0f} ppm\n"
            f"frames   {counts.good} good, {counts.bad} bad, {counts.missed} not found",
            output,
        )
    for note in recording.notes():
        _warn(note)
    if receiver.files:
        newer = counts.unknown + synchroniser.other_versions.total()
        for count, note in (
            (synchroniser.bad_samples, "sample(s) were NaN or infinite, and were taken as 0."),
            (newer, f"frame(s) need a newer format than version {VERSION}. Update gr-twofaced."),
            (receiver.unkept, "frame(s) were dropped, as they belong to yet more files."),
            (counts.bad - counts.cut_short, "frame(s) failed: too weak, or samples were dropped."),
        ):
            if count:
                _warn(f"{count} {note}")


def _deliver(file: Assembly, output: Path) -> int:
    size, whole = file.manifest.size, file.is_whole()
    target = output
    if not whole and not is_stream(output):
        spares = (Path(f"{output}.partial{n or ''}") for n in itertools.count())
        target = next(path for path in itertools.chain([output], spares) if not path.exists())
    write_pieces(target, file.pieces(), size)
    if whole:
        _tell(f"wrote    {target}: {size} bytes, whole, id {file.manifest.digest.hex()}", output)
        return 0
    missing = file.missing()
    for span in missing:
        print(f"missing  bytes {span.start}-{span.stop - 1}", file=sys.stderr)
    if missing and missing[-1].stop == size:
        _warn("the end of the file never came. Is the recording cut off?")
    problem = (
        f"{sum(map(len, missing))} of {size} bytes are missing, and stand as zeros in {target}."
        if missing
        else f"{target} fails the sender's checksum. Did the file change while it was sent?"
    )
    _warn(problem if target == output else f"{problem} {output} is left as it was.")
    return 1


def _tell(text: str, output: Path) -> None:
    print(text, file=sys.stderr if is_stream(output) else sys.stdout, flush=True)


def _warn(text: str) -> None:
    print(f"gr-twofaced rx: {text}", file=sys.stderr)
