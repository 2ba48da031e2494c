"""Measure and plot error rates of the codes and their alternatives.

Example: gr-twofaced ber --code uncoded,paper,map --channel awgn --p 0.9 --points -3:3:1
--csv out.csv --plot out.png. The same command goes on from where it was stopped. Without --points,
it shows and plots the results in the --csv files. With --recording, it measures real hardware.
"""

import argparse
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gr_twofaced.channel.impairments import IMPAIRMENTS
from gr_twofaced.cli.ber.arguments import add_arguments, flag
from gr_twofaced.cli.options import reception
from gr_twofaced.codes.table import CODES
from gr_twofaced.storage.output import check_distinct, check_writable, replacing

if TYPE_CHECKING:
    from gr_twofaced.lab import Row, Sweep

__all__ = ["add_arguments", "run"]

_FILTERS = ("code", "p", "order")
_SWEEP = (
    *(*_FILTERS, "channel", "points", "input", "record_bytes", "frame_len", "seed", "backend"),
    *("max_frame_errors", "max_bits", "max_seconds"),
    *("fade_len", "burst_len", "burst_crossover", "gap_crossover", "symbols"),
)
_RUN = ("workers", "scheduler", "replay", "dump")
_FOR_A_RECORDING = (*_FILTERS, "points", "seed", "backend", "max_bits")
_ONLY_FOR_PACKETS = ("drop", "esn0")
_FOR_PACKETS = ("points", "record_bytes", "seed", "backend", "max_bits")


def run(args: argparse.Namespace) -> int:
    from gr_twofaced import lab

    plot = _check_outputs(args)
    if args.packets:
        rows = _send_packets(args)
    elif given := _given(args, _ONLY_FOR_PACKETS):
        raise ValueError(f"{flag(min(given))} is for a stream of packets. Add --packets FILE.")
    elif args.recording is not None:
        return _score(args, plot)
    elif given := _given(args, reception.OPTIONS):
        raise ValueError(f"{flag(min(given))} describes a recording. Add --recording FILE.")
    elif args.points is None:
        rows = _show(args, plot)
    else:
        defaults: dict[str, Any] = {"code": ["uncoded", "paper", "map"], "channel": "awgn"}
        impairments = _given(args, IMPAIRMENTS)
        sweep = lab.Sweep(**(defaults | _given(args, _SWEEP)), impairments=impairments)
        if args.replay is not None:
            return _replay(sweep, args)
        if plot:
            _check_plot([*sweep.planned_rows(), *_rows_so_far(args)], args)
        rows = _measure(sweep, args)
    return _draw(rows, plot, args)


def _draw(rows: "list[Row]", plot: Path | None, args: argparse.Namespace) -> int:
    """Return the exit status."""
    if plot and rows:
        from gr_twofaced import lab
        from gr_twofaced.lab.recorded.results import ideal_rows

        lab.plot([*rows, *ideal_rows(rows)], plot, versus=args.versus, rate=args.rate)
        print(f"The plot is in {plot}.", file=sys.stderr)
    return 0 if rows else 1


def _given(args: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def _check_outputs(args: argparse.Namespace) -> Path | None:
    """Return where the plot goes. Whatever would fail after a long run fails here."""
    from gr_twofaced.lab.results.plotting import check_path

    if args.dump and args.replay is None:
        raise ValueError("--dump saves a replayed frame. Add --replay FRAME.")
    if args.dump and args.dump.suffix != ".npz":
        raise ValueError(f"--dump must name a .npz file, got {args.dump}.")
    if args.points is not None and len(args.csv) > 1:
        raise ValueError("a sweep writes one --csv file. Leave out --points to show several.")
    if args.recording is not None and len(args.csv) > 1:
        raise ValueError("a recording's rows go into one --csv file. Name only that.")
    inputs = [path for path in (args.input, args.packets) if path]
    check_distinct(inputs, args.csv)
    if args.dump:
        check_writable(args.dump)
        check_distinct([*inputs, *args.csv], [args.dump])
    if args.plot is None:
        return None
    if args.replay is not None:
        raise ValueError("--replay draws nothing. Leave out --plot, and see --dump.")
    plot = Path(args.plot or (args.csv[0].with_suffix(".png") if args.csv else "ber.png"))
    check_path(plot)
    if plot.resolve() in {path.resolve() for path in (*args.csv, args.input) if path}:
        raise ValueError(f"the plot would replace {plot}. Give it another name.")
    check_distinct([*inputs, *args.csv], [plot])
    return plot


def _check_plot(rows: "list[Row]", args: argparse.Namespace) -> None:
    from gr_twofaced.lab.results.panels import arrange

    arrange(rows, args.versus)


def _rows_so_far(args: argparse.Namespace) -> "list[Row]":
    from gr_twofaced import lab

    return [
        row for path in args.csv if path.is_file() and path.stat().st_size for row in lab.read(path)
    ]


def _send_packets(args: argparse.Namespace) -> "list[Row]":
    from gr_twofaced.cli.ber import packets as ber_packets

    others = (*_SWEEP, *_RUN, *IMPAIRMENTS, *reception.OPTIONS, "recording", "versus")
    if unused := _given(args, others).keys() - set(_FOR_PACKETS):
        raise ValueError(f"{flag(min(unused))} does not go with --packets. Leave it out.")
    return ber_packets.measure(args)


def _score(args: argparse.Namespace, plot: Path | None) -> int:
    from gr_twofaced.cli.ber import recording as ber_recording

    unused = _given(args, (*_SWEEP, *_RUN, *IMPAIRMENTS)).keys() - set(_FOR_A_RECORDING)
    if args.workers == 1:  # as it is anyway
        unused.remove("workers")
    if unused:
        raise ValueError(f"{flag(min(unused))} is for a simulation. Leave it out with --recording.")
    has_order = any(code in CODES and CODES[code].has_order for code in args.code or CODES)
    if plot and args.versus == "order" and not has_order:
        raise ValueError("none of these codes has an order. Plot against the point or p.")
    with ber_recording.measured(args, plot) as rows:
        return _draw(rows, plot, args)


def _show(args: argparse.Namespace, plot: Path | None) -> "list[Row]":
    from gr_twofaced import lab
    from gr_twofaced.cli.ber.table import print_rows

    if not args.csv or _given(args, (*_SWEEP, *_RUN, *IMPAIRMENTS)).keys() - set(_FILTERS):
        raise ValueError(
            "say where to measure, such as --points -3:3:1 in dB, or --channel bsc --points "
            "0.01,0.02. To show earlier results, give --csv and at most --code, --p and --order."
        )
    rows = [row for path in args.csv for row in lab.read(path)]
    for name, wanted in _given(args, _FILTERS).items():
        if missing := set(wanted) - {getattr(row, name) for row in rows}:
            raise ValueError(f"the results have no {name} {min(missing)}. --points measures it.")
        rows = [row for row in rows if getattr(row, name) in (*wanted, 0)]
    if not rows:
        raise ValueError(f"{args.csv[0]} holds no results yet. --points measures some.")
    if plot:
        _check_plot(rows, args)
    print_rows(rows)
    return rows


def _measure(sweep: "Sweep", args: argparse.Namespace) -> "list[Row]":
    from gr_twofaced import lab
    from gr_twofaced.cli.ber.table import watching

    csv = args.csv[0] if args.csv else None
    try:
        with watching() as watch:
            rows = sweep.run(csv, workers=args.workers, scheduler=args.scheduler, watch=watch)
    except KeyboardInterrupt:
        advice = f"The same command goes on from {csv}." if csv else "--csv keeps a run's counts."
        print(advice, file=sys.stderr)
        raise
    return lab.read(csv) if csv else rows


def _replay(sweep: "Sweep", args: argparse.Namespace) -> int:
    import numpy as np

    frame = sweep.replay(args.replay)
    wrong = np.flatnonzero(frame.sent != frame.decoded)
    places = ", at " + " ".join(map(str, wrong[:20]))
    if len(wrong) > 20:
        places += " ..."
    print(f"Frame {args.replay}: {len(wrong)} of {len(frame.sent)} bits wrong", end="")
    print(places if len(wrong) else "")
    if args.dump:
        with replacing(args.dump) as file:
            np.savez_compressed(file, **frame._asdict())
    return 0
