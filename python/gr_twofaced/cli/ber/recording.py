"""`ber --recording`: read a recording of the test pattern, and report and keep its rows."""

import argparse
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from gr_twofaced.channel.signals import Samples
from gr_twofaced.cli.ber.table import print_rows
from gr_twofaced.cli.options import reception
from gr_twofaced.cli.terminal.progress import progress
from gr_twofaced.codes.backend import kernels
from gr_twofaced.codes.checks import check_int, check_real
from gr_twofaced.diagnosis.units import decibels
from gr_twofaced.diagnosis.watcher import Diagnosis
from gr_twofaced.lab.recorded.level import Levels
from gr_twofaced.lab.recorded.results import merged
from gr_twofaced.lab.recorded.score import FAMILIES, Scorer, with_noise
from gr_twofaced.lab.results.rows import Row
from gr_twofaced.lab.results.settings import RECORDING
from gr_twofaced.lab.results.store import Store
from gr_twofaced.lab.sweep.options import each, tidy
from gr_twofaced.storage.output import is_stream

_MOST_POINTS = 100
_SPOOL_BYTES = 1 << 20
_SOME = 0.25  # of the frames; a few may seem to have gain steps for a burst of noise
_UNSTEADY_DB = 3.0  # short frames at -5 dB seem to differ by 2 dB


@contextmanager
def measured(args: argparse.Namespace, plot: Path | None) -> Iterator[list[Row]]:
    """Yield the rows of the recording with those that --csv held, or none if it gave none.

    Ctrl-C is how a live reception ends, so it is raised only after the rows have been used.
    """
    codes, points, seed = _check(args)
    csv, backend = args.csv[0] if args.csv else None, args.backend or "auto"
    with ExitStack() as stack:
        signal = stack.enter_context(reception.receiving(args.recording, args, [csv, plot]))
        clean = Scorer((signal.sps, signal.offset, signal.max_offset), codes, backend)
        clean.levels = Levels(signal.sps) if points else None
        store = stack.enter_context(closing(Store(csv))) if csv else None
        earlier = store.load_channel(RECORDING) if store else []
        # A second pass adds the noise, since the first must tell how much. A pipe has only one.
        is_pipe = signal.is_live or args.recording == "-"
        spool = stack.enter_context(tempfile.TemporaryFile()) if points and is_pipe else None
        diagnosis = _listen(signal, clean, spool, args.max_bits)
        if not _report(signal, clean, diagnosis):
            yield []
            return
        name = _name(args)
        rows = _add_noise(args, clean, spool, points, seed) if points else clean.rows(name)
        rows = _select(rows, args)
        print_rows(rows)
        rows = merged(earlier, rows) if rows else []
        if store and rows:
            store.save(rows)
            if replaced := set(earlier) - set(rows):
                _warn(f"{len(replaced)} earlier row(s) of {name} in {csv} were replaced.")
        yield rows


def _check(args: argparse.Namespace) -> tuple[list[str], list[float], int]:
    codes = list(dict.fromkeys(args.code or FAMILIES))
    if unknown := [code for code in codes if code not in FAMILIES]:
        raise ValueError(
            f"a test pattern has no frames for the code {unknown[0]!r}. Choose from: "
            f"{', '.join(FAMILIES)}."
        )
    kernels(args.backend or "auto")
    if args.max_bits is not None:
        check_int("--max-bits", args.max_bits, 1, 10**15)
    if args.points is None:
        if args.seed is not None:
            raise ValueError("--seed is for the noise that --points adds to a recording.")
        return codes, [], 0
    points = each("--points", args.points, lambda db: tidy(check_real("a point", db, -30, 60)))
    if len(points) > _MOST_POINTS:
        raise ValueError(f"a recording takes at most {_MOST_POINTS} points, got {len(points)}.")
    return codes, sorted(points), check_int("--seed", args.seed or 0, 0, 2**32 - 1)


def _listen(
    signal: reception.Reception, scorer: Scorer, spool: IO[bytes] | None, max_bits: int | None
) -> Diagnosis:
    diagnosis = Diagnosis(scorer.synchroniser, signal.units)
    scorer.on_frame = diagnosis.note
    with progress(signal.samples) as show:
        for samples in signal:
            diagnosis.watch(samples)
            scorer.push(samples)
            if spool:
                spool.write(samples.tobytes())
            last = diagnosis.frames.last
            heard = f", the last at {decibels(last.snr):+.1f} dB" if last else ""
            show(scorer.samples, f"{scorer.frames} frames{heard}")
            if max_bits and scorer.has_counted(max_bits):
                break
        scorer.finish()
    diagnosis.clipped = signal.clipped
    return diagnosis


def _report(signal: reception.Reception, scorer: Scorer, diagnosis: Diagnosis) -> bool:
    """Say what the recording held, and return whether that was a test pattern."""
    for note in signal.notes:
        _warn(note)
    if scorer.foreign:
        _warn(f"{scorer.foreign} frame(s) are no test pattern. `gr-twofaced rx` reads files.")
    if not scorer.frames:
        _warn("no whole frame of a test pattern was found. `gr-twofaced pattern` writes one.")
        if scorer.cut_short:
            _warn("the recording ends inside its first frame. Record for longer.")
        elif not scorer.foreign:
            for cause in diagnosis.explain():
                _warn(cause.text)
        return False
    levels = ", ".join(f"{plays.esn0_db:+.2f} dB" for plays in scorer.log.plays)
    missed = sum(plays.missed.total() for plays in scorer.log.plays)
    print(f"signal   Es/N0 {levels}\nframes   {scorer.frames} found, {missed} not found\n")
    for doubt in _doubts(scorer, diagnosis, has_losses=missed > 0):
        _warn(doubt)
    for code in scorer.codes:
        if code in scorer.refusals or not scorer.bits[FAMILIES[code]]:
            _warn(f"no row for {code}: {scorer.refusals.get(code, 'no frame of it was found.')}")
    return True


def _doubts(scorer: Scorer, diagnosis: Diagnosis, *, has_losses: bool) -> Iterator[str]:
    """Yield what a reader of the rows must know to believe them."""
    if scorer.damaged:
        yield (
            f"{scorer.damaged} frame(s) are damaged by more than steady noise. Their errors count, "
            "so the rates are worse than the Es/N0 explains."
        )
    if scorer.with_gain_steps > _SOME * scorer.frames:
        yield "the noise's level jumps within frames, which costs errors. Turn off any AGC."
    causes = [cause for cause in diagnosis.faults() if cause.name == "clipping"]
    if scorer.damaged or has_losses:
        causes += diagnosis.explain()
    # The Es/N0 stands in the rows, and a pattern has no --esn0 to lower.
    yield from dict.fromkeys(cause.text for cause in causes if cause.name != "weak")
    for plays in scorer.log.plays:
        if plays.best_db - plays.worst_db > _UNSTEADY_DB:
            yield (
                f"the level changes: the rows at {plays.esn0_db:+.2f} dB are the mean of frames "
                f"from {plays.worst_db:+.1f} dB up, and the weakest make most of the errors."
            )
    if silences := scorer.log.silence:
        yield (
            f"no frame came for the time of {silences} more, which counts as a pause or as the "
            "sender's end. If it was still sending, the link was dead and those are lost too."
        )


def _add_noise(
    args: argparse.Namespace, clean: Scorer, spool: IO[bytes] | None, points: list[float], seed: int
) -> list[Row]:
    assert clean.levels
    has_steps = clean.with_gain_steps > _SOME * clean.frames
    if has_steps or clean.levels.range_db(clean.log) > _UNSTEADY_DB:
        _warn(
            "the gain or the level changes, and the added noise does not. The rows are those of a "
            "fading channel, at its mean Es/N0. Turn off any AGC."
        )
    if above := [db for db in points if all(db > plays.esn0_db for plays in clean.log.plays)]:
        listed = ", ".join(f"{point:g}" for point in above)
        _warn(f"no rows at {listed} dB: noise can only lower the recording's own Es/N0.")
    points = [point for point in points if point not in above]
    if not points:
        return []
    with progress(clean.samples) as show:
        for scorers in with_noise(_again(args, spool), clean, points, seed):
            show(scorers[points[0]].samples, f"adding noise for {len(points)} points")
    name, rows = _name(args), []
    for point, scorer in scorers.items():
        made = scorer.rows(name, seed)
        if lost := {row.code for row in clean.rows(name)} - {row.code for row in made}:
            _warn(f"no row at {point:g} dB for {', '.join(sorted(lost))}: no frame was found.")
        rows += made
    return rows


def _again(args: argparse.Namespace, spool: IO[bytes] | None) -> Iterator[Samples]:
    if spool:
        spool.seek(0)
        while data := spool.read(_SPOOL_BYTES):
            yield np.frombuffer(data, np.complex64)
        return
    with reception.receiving(args.recording, args) as signal:
        yield from signal


def _select(rows: list[Row], args: argparse.Namespace) -> list[Row]:
    """Return the rows in the table's order. The frames state p and the order; options only pick."""
    for name in ("p", "order"):
        if wanted := getattr(args, name):
            if missing := set(wanted) - {getattr(row, name) for row in rows}:
                _warn(f"the recording has no rows with {name} {min(missing):g}.")
            rows = [row for row in rows if getattr(row, name) in (*wanted, 0)]
    return sorted(rows, key=lambda row: (row.p, list(FAMILIES).index(row.code), row.case))


def _name(args: argparse.Namespace) -> str:
    """Return the rows' `input`. No two pipes are one recording, so theirs has the time."""
    if is_stream(Path(args.recording)):
        return time.strftime("pipe at %Y-%m-%d %H:%M:%S")
    return Path(args.recording).name


def _warn(text: str) -> None:
    print(f"gr-twofaced ber: {text}", file=sys.stderr)
