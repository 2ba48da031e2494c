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
from typing import TYPE_CHECKING, Any

from gr_twofaced.cli.options import reception
from gr_twofaced.cli.terminal.progress import progress
from gr_twofaced.codes.backend import BACKENDS
from gr_twofaced.link.format1.payload import DECODERS
from gr_twofaced.storage.output import (
    check_writable,
    is_stream,
    naming_a_full_disk,
    write_pieces,
)

if TYPE_CHECKING:
    from gr_twofaced.cli.rx.report import Report
    from gr_twofaced.link.files.receiver import File, FileReceiver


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
    add(
        "--plot",
        type=Path,
        metavar="PICTURE",
        help="draw the spectrum, the constellation, and SNR and carrier over time (.png, .svg...)",
    )
    add("--json", action="store_true", help="print the same for each frame, on standard output")
    add("--backend", choices=BACKENDS, default="auto")
    reception.add_arguments(parser.add_argument_group("the recording"))


def run(args: argparse.Namespace) -> int:
    from gr_twofaced.cli.rx.report import Report
    from gr_twofaced.link.files.receiver import FileReceiver

    output = _check_outputs(args)
    with reception.receiving(args.input, args, [output, args.plot]) as recording:
        receiver = FileReceiver(
            recording.sps,
            folder=None if is_stream(output) else output.resolve().parent,
            wanted=args.id,
            offset=recording.offset,
            max_offset=recording.max_offset,
            decoder=args.decoder,
            learn=not args.no_learn,
            backend=args.backend,
        )
        report = Report(
            recording,
            receiver,
            stdout_is_taken=is_stream(output),
            as_json=args.json,
            plot=args.plot,
        )
        with naming_a_full_disk(output), closing(receiver):
            _listen(recording, receiver, report)
            report.summarise()
            chosen = receiver.best()
            _name_others(receiver, chosen, report, args.id)
            written = _deliver(chosen, output, report) if chosen else None
        is_whole = bool(written and written["whole"])
        if is_whole:
            report.explain_mended()
        else:
            report.explain(end_is_missing=_lacks_its_end(written) if written else not receiver.seen)
        report.finish(args.input, written)
    return 0 if is_whole else 1


def _check_outputs(args: argparse.Namespace) -> Path:
    """Return the file to write. Whatever would fail after a long reception fails here."""
    output = Path(args.output)
    check_writable(output)
    if args.json and args.output in ("-", "/dev/stdout"):
        raise ValueError("--json takes standard output, so the file cannot. Name a FILE.")
    if args.plot:
        from gr_twofaced.lab.results.plotting import check_path

        check_path(args.plot)
        if args.plot.resolve() == output.resolve():
            raise ValueError(f"the plot would replace {output}. Give it another name.")
    return output


def _listen(recording: reception.Reception, receiver: FileReceiver, report: Report) -> None:
    counts, done = receiver.statistics, 0
    with progress(recording.samples) as show:
        for samples in recording:
            report.diagnosis.watch(samples)
            frames = receiver.push(samples)
            done += samples.size
            show(done, f"{counts.good} good frames, {counts.bad} bad")
            # A radio's pipe never ends by itself.
            if recording.is_live and frames and receiver.has_whole():
                return
        receiver.finish()


def _name_others(receiver: FileReceiver, chosen: File | None, report: Report, wanted: str) -> None:
    for digest, size in receiver.seen.items():
        if not chosen or digest != chosen.manifest.digest:
            report.warn(
                f"the recording holds another file, of {size} bytes, which was not written. "
                f"For that one, pass --id {digest.hex()}."
            )
    if receiver.seen and not chosen:
        report.warn(f"nothing written: no file in the recording has the id {wanted}.")


def _deliver(file: File, output: Path, report: Report) -> dict[str, Any]:
    """Write what has arrived, and return its description for --json."""
    size, name, whole = file.manifest.size, file.manifest.digest.hex(), file.is_whole()
    target = output
    if not whole and not is_stream(output):
        spares = (Path(f"{output}.partial{n or ''}") for n in itertools.count())
        target = next(path for path in itertools.chain([output], spares) if not path.exists())
    write_pieces(target, file.pieces(), size)
    missing = [] if whole else file.missing()
    if whole:
        report.tell(f"wrote    {target}: {size} bytes, whole, id {name}")
    else:
        for span in missing:
            print(f"missing  bytes {span.start}-{span.stop - 1}", file=sys.stderr)
        for note in file.notes():
            report.warn(note)
        problem = (
            f"{sum(map(len, missing))} of {size} bytes are missing, and stand as zeros in {target}."
            if missing
            else f"{target} fails the sender's checksum. Did the file change while it was sent?"
        )
        report.warn(problem if target == output else f"{problem} {output} is left as it was.")
    spans = [[span.start, span.stop] for span in missing]
    return {"path": str(target), "id": name, "size": size, "whole": whole, "missing": spans}


def _lacks_its_end(written: dict[str, Any]) -> bool:
    return any(stop == written["size"] for _, stop in written["missing"])
