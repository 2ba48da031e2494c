"""Recover a file from one or more recordings of baseband samples, or of sound.

The frames of all recordings are joined, so two passes may each bring a part. The exit status is 0
only if the whole file arrived. If parts are missing, the rest is written at its right offsets, to
FILE.partial if FILE exists already, and the status is 1.
"""

import argparse
import sys
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

from gr_twofaced.cli.options import reception
from gr_twofaced.cli.rx.delivery import deliver
from gr_twofaced.cli.rx.json_report import document
from gr_twofaced.cli.rx.plot import draw
from gr_twofaced.cli.rx.report import RecordingReport, warn
from gr_twofaced.cli.terminal.progress import progress
from gr_twofaced.codes.backend import BACKENDS
from gr_twofaced.diagnosis.watcher import Diagnosis
from gr_twofaced.link.files.receiver import FileReceiver
from gr_twofaced.link.format1.payload import DECODERS
from gr_twofaced.storage.formats import is_named_as_recording
from gr_twofaced.storage.output import check_writable, is_stream, naming_a_full_disk


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", metavar="IN", help="a recording; - for standard input")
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
    reception.add_arguments(parser.add_argument_group("the recordings"))


def run(args: argparse.Namespace) -> int:
    output = _check_files(args)
    prose = sys.stderr if is_stream(output) or args.json else sys.stdout
    tell = partial(print, file=prose, flush=True)
    folder = None if is_stream(output) else output.resolve().parent
    decoding = {"decoder": args.decoder, "learn": not args.no_learn, "backend": args.backend}
    reports = []
    # The last recording stays open to the end, since that holds an interrupt back.
    with (
        ExitStack() as opened,
        naming_a_full_disk(output),
        closing(FileReceiver(folder=folder, wanted=args.id, **decoding)) as receiver,
    ):
        for name in args.inputs:
            opened.close()
            recording = opened.enter_context(reception.receiving(name, args, [output, args.plot]))
            receiver.start_recording(recording.sps, recording.offset, recording.max_offset)
            label = f"{name}: " if len(args.inputs) > 1 else ""
            report = RecordingReport(recording, receiver, label, detailed=args.json or args.plot)
            reports.append(report)
            _listen(recording, receiver, report.diagnosis)
            report.summarise(tell)
            if receiver.has_whole() or recording.interrupts.pending:
                break
        is_whole = _conclude(receiver, reports, args, tell)
        if args.plot:
            title = f"{Path(name).name}: {report.tally}"
            draw(args.plot, report.diagnosis, title, report.causes)
            tell(f"plot     {args.plot}")
    return 0 if is_whole else 1


def _check_files(args: argparse.Namespace) -> Path:
    """Return the file to write. Whatever would fail after a long reception fails here."""
    output, later = Path(args.output), args.inputs[1:]
    check_writable(output)
    if args.json and args.output in ("-", "/dev/stdout"):
        raise ValueError("--json takes standard output, so the file cannot. Name a FILE.")
    if later and output.is_file() and is_named_as_recording(output.name):
        raise ValueError(
            f"{output} is named as a recording, and would be lost. Name the file to write last."
        )
    if later and args.plot:
        raise ValueError("--plot draws one recording. Name one, or leave it out.")
    if args.plot:
        from gr_twofaced.lab.results.plotting import check_path

        check_path(args.plot)
        if args.plot.resolve() == output.resolve():
            raise ValueError(f"the plot would replace {output}. Give it another name.")
    for name in later:
        if not is_stream(Path(name)):  # a pipe can be opened only once
            with reception.receiving(name, args, [output]):
                pass
    return output


def _listen(recording: reception.Reception, receiver: FileReceiver, diagnosis: Diagnosis) -> None:
    counts, done = receiver.statistics, 0
    with progress(recording.samples) as show:
        for samples in recording:
            diagnosis.watch(samples)
            diagnosis.frames.mend(frames := receiver.push(samples))
            done += samples.size
            show(done, f"{counts.good} good frames, {counts.bad} bad")
            # A radio's pipe never ends by itself.
            if recording.is_live and frames and receiver.has_whole():
                return
        diagnosis.frames.mend(receiver.finish())


def _conclude(
    receiver: FileReceiver,
    reports: list[RecordingReport],
    args: argparse.Namespace,
    tell: Callable[[str], None],
) -> bool:
    """Write the best file, say why frames were lost, and tell whether the file is whole."""
    file = receiver.best()
    for digest, size in receiver.seen.items():
        if not file or digest != file.manifest.digest:
            warn(
                f"the recording holds another file, of {size} bytes, which was not written. "
                f"For that one, pass --id {digest.hex()}."
            )
    if receiver.seen and not file:
        warn(f"nothing written: no file in the recording has the id {args.id}.")
    written = deliver(file, Path(args.output)) if file else None
    is_whole = bool(file and file.is_whole())
    if written and is_whole:
        tell("wrote    {path}: {size} bytes, whole, id {id}".format(**written))
    lacks_start, lacks_end = file.lacks_ends() if file else 2 * (not receiver.seen,)
    for report in reports:
        for text in report.explain(lacks_start and not is_whole, lacks_end and not is_whole):
            if is_whole:
                tell(f"note     frames were lost: {text}")
            else:
                warn(text)
    if args.json:
        print(document(reports, written))
    return is_whole
