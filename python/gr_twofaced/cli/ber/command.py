"""Measure and plot error rates of the codes and their alternatives.

Example: gr-twofaced ber --code uncoded,paper,map --channel awgn --p 0.9 --points -3:3:1
--csv out.csv --plot out.png. The same command goes on from where it was stopped. Without --points,
it shows and plots the results in the --csv files. With --recording, it measures real hardware.
"""

import argparse
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np

from gr_twofaced import lab
from gr_twofaced.channel.impairments import IMPAIRMENTS
from gr_twofaced.cli.ber import recording
from gr_twofaced.cli.ber.arguments import add_arguments, flag
from gr_twofaced.cli.ber.table import print_rows, watching
from gr_twofaced.cli.options import reception
from gr_twofaced.codes.checks import check_int
from gr_twofaced.codes.table import CODES
from gr_twofaced.lab.packets import first_packets, sweep_packets
from gr_twofaced.lab.recorded.results import ideal_rows, merged
from gr_twofaced.lab.results.panels import arrange
from gr_twofaced.lab.results.plotting import check_path
from gr_twofaced.lab.results.settings import PACKETS
from gr_twofaced.lab.results.store import Store
from gr_twofaced.storage.output import check_distinct, check_writable, replacing

__all__ = ["add_arguments", "run"]

_FILTERS = ("code", "p", "order")
_SWEEP = (
    *(*_FILTERS, "channel", "points", "input", "record_bytes", "frame_len", "seed", "backend"),
    *("max_frame_errors", "max_bits", "max_seconds"),
    *("fade_len", "burst_len", "burst_crossover", "gap_crossover", "symbols"),
)
_SIMULATION = {*_SWEEP, *IMPAIRMENTS, "workers", "scheduler", "replay", "dump"}
_FOR_A_RECORDING = {*_FILTERS, "points", "seed", "backend", "max_bits"}
_FOR_PACKETS = {"points", "record_bytes", "seed", "backend", "max_bits"}

_PACKET_BITS = 10**6


def run(args: argparse.Namespace) -> int:
    plot = _check_outputs(args)
    if args.packets:
        others = {*_SIMULATION, *reception.OPTIONS, "recording", "versus"} - _FOR_PACKETS
        _refuse(args, others, "does not go with --packets. Leave it out.")
        return _draw(_send_packets(args), plot, args)
    _refuse(args, ("drop", "esn0"), "is for a stream of packets. Add --packets FILE.")
    if args.recording is not None:
        return _score(args, plot)
    _refuse(args, reception.OPTIONS, "describes a recording. Add --recording FILE.")
    if args.points is None:
        return _draw(_show(args, plot), plot, args)
    defaults: dict[str, Any] = {"code": ["uncoded", "paper", "map"], "channel": "awgn"}
    sweep = lab.Sweep(**(defaults | _given(args, _SWEEP)), impairments=_given(args, IMPAIRMENTS))
    if args.replay is not None:
        return _replay(sweep, args)
    return _draw(_measure(sweep, args, plot), plot, args)


def _draw(rows: list[lab.Row], plot: Path | None, args: argparse.Namespace) -> int:
    """Return the exit status."""
    if plot and rows:
        lab.plot([*rows, *ideal_rows(rows)], plot, versus=args.versus, rate=args.rate)
        print(f"The plot is in {plot}.", file=sys.stderr)
    return 0 if rows else 1


def _given(args: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def _refuse(args: argparse.Namespace, names: Iterable[str], reason: str) -> None:
    """Refuse any of these options, which would be ignored."""
    if given := _given(args, names):
        raise ValueError(f"{flag(min(given))} {reason}")


def _check_outputs(args: argparse.Namespace) -> Path | None:
    """Return where the plot goes. Whatever would fail after a long run fails here."""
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


def _score(args: argparse.Namespace, plot: Path | None) -> int:
    allowed = _FOR_A_RECORDING | ({"workers"} if args.workers == 1 else set())  # as it is anyway
    _refuse(args, _SIMULATION - allowed, "is for a simulation. Leave it out with --recording.")
    has_order = any(code in CODES and CODES[code].has_order for code in args.code or CODES)
    if plot and args.versus == "order" and not has_order:
        raise ValueError("none of these codes has an order. Plot against the point or p.")
    with recording.measured(args, plot) as rows:
        return _draw(rows, plot, args)


def _show(args: argparse.Namespace, plot: Path | None) -> list[lab.Row]:
    if not args.csv or _given(args, _SIMULATION - set(_FILTERS)):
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
        arrange(rows, args.versus)
    print_rows(rows)
    return rows


def _measure(sweep: lab.Sweep, args: argparse.Namespace, plot: Path | None) -> list[lab.Row]:
    csv = args.csv[0] if args.csv else None
    if plot:  # Rows that make no plot are refused before the run.
        earlier = lab.read(csv) if csv and csv.is_file() and csv.stat().st_size else []
        arrange([*sweep.planned_rows(), *earlier], args.versus)
    try:
        with watching() as watch:
            rows = sweep.run(csv, workers=args.workers, scheduler=args.scheduler, watch=watch)
    except KeyboardInterrupt:
        advice = f"The same command goes on from {csv}." if csv else "--csv keeps a run's counts."
        print(advice, file=sys.stderr)
        raise
    return lab.read(csv) if csv else rows


def _send_packets(args: argparse.Namespace) -> list[lab.Row]:
    """Return the rows of the sweep with those that --csv held. Each is saved as it ends."""
    if args.points is None:
        raise ValueError("say at which Es/N0 to send the packets, such as --points -3:3:1.")
    most_bits = _PACKET_BITS if args.max_bits is None else args.max_bits
    packets, how = first_packets(
        args.packets, args.record_bytes, check_int("--max-bits", most_bits, 1, 10**9)
    )
    options = {"design_db": args.esn0, "drop": args.drop or 0.0, "seed": args.seed or 0}
    made = sweep_packets(
        packets, args.points, name=args.packets.name, backend=args.backend or "auto", **options
    )
    with ExitStack() as stack:
        store = stack.enter_context(closing(Store(args.csv[0]))) if args.csv else None
        rows = store.load_channel(PACKETS) if store else []

        def kept() -> Iterator[lab.Row]:
            for row in made:
                rows[:] = merged(rows, [row])
                if store:
                    store.save(rows)
                yield row

        sizes = " to ".join(map(str, sorted({min(map(len, packets)), max(map(len, packets))})))
        print(f"cut as {how}: {len(packets)} of {sizes} bytes\n")
        print_rows(kept())
    return rows


def _replay(sweep: lab.Sweep, args: argparse.Namespace) -> int:
    frame = sweep.replay(args.replay)
    wrong = np.flatnonzero(frame.sent != frame.decoded)
    places = ", at " + " ".join(map(str, wrong[:20])) if len(wrong) else ""
    more = " ..." if len(wrong) > 20 else ""
    print(f"Frame {args.replay}: {len(wrong)} of {len(frame.sent)} bits wrong{places}{more}")
    if args.dump:
        with replacing(args.dump) as file:
            np.savez_compressed(file, **frame._asdict())
    return 0
