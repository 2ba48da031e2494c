"""Measure and plot error rates of the codes and their alternatives.

Example: gr-twofaced ber --code uncoded,paper,map --channel awgn --p 0.9 --points -3:3:1
--csv out.csv --plot out.png. The same command goes on from where it was stopped. Without --points,
it shows and plots the results in the --csv files. With --recording, it measures real hardware.
"""

import argparse
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gr_twofaced.channel.impairments import IMPAIRMENTS
from gr_twofaced.cli.support import lists, reception
from gr_twofaced.codes.table import CODES
from gr_twofaced.storage.output import check_distinct, check_writable, replacing

if TYPE_CHECKING:
    from gr_twofaced.lab import Row, Sweep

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


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # Before Python 3.14, argparse takes -3:2:0.5 and -3,-2 for options.
    parser._negative_number_matcher = re.compile(r"-\.?\d")

    add = parser.add_argument_group("what to measure").add_argument
    add(
        "--code",
        type=lists.names,
        help=f"any of {', '.join(CODES)}, compress, ldpc (default: uncoded,paper,map; for a "
        "recording, all that it holds)",
    )
    add("--channel", help="bsc, erasure, awgn, rayleigh, burst, flowgraph or link (default: awgn)")
    add(
        "--points",
        type=lists.numbers,
        help="crossover or erasure probabilities, or Es/N0 in dB: a list such as 0.01,0.02, "
        "FIRST:LAST:STEP such as -3:2:0.5, or FIRST:LAST:xFACTOR such as 0.001:0.1:x2",
    )
    add("--p", type=lists.numbers, help="probabilities of a 0 in the source (default: 0.9)")
    add("--order", type=lists.whole_numbers, help="orders, for paper, map and ml (default: 4)")
    add("--input", type=Path, metavar="FILE", help="send this file instead of random bits")
    add(
        "--record-bytes",
        type=int,
        metavar="N",
        help="XOR each record of the file with the one before; 0 for no (default: from the data)",
    )
    add("--frame-len", type=int, metavar="BITS", help="source bits in a frame (default: 16384)")
    add("--symbols", type=int, metavar="N", help="what elastic sends for one (default: as many)")
    add("--seed", type=int, help="(default: 0)")
    add("--backend", help="auto, numpy or cpp (default: auto)")

    add = parser.add_argument_group("rayleigh and burst").add_argument
    add("--fade-len", type=int, metavar="N", help="symbols that share a gain (default: 1)")
    add("--burst-len", type=float, metavar="N", help="mean symbols in a burst (default: 16)")
    add("--burst-crossover", type=float, metavar="X", help="inside bursts (default: 0.5)")
    add("--gap-crossover", type=float, metavar="X", help="between bursts (default: 0)")

    about = "Our own modem. Each impairment is off unless it is given; alone, it is a typical one."
    add = parser.add_argument_group("link", about).add_argument
    for name, row in IMPAIRMENTS.items():
        text = f"{row.meaning} (typical: {row.typical:g})"
        add(_flag(name), type=float, nargs="?", const=row.typical, metavar="X", help=text)

    about = "In place of a channel. --points then adds noise, and --max-bits ends the reading."
    group = parser.add_argument_group("real hardware", about)
    text = "a recording of what `gr-twofaced pattern` wrote; - for standard input"
    group.add_argument("--recording", metavar="FILE", help=text)
    reception.add_arguments(group)

    about = "In place of a code and a channel: a file's first packets, to --max-bits (1e6)."
    add = parser.add_argument_group("a stream of packets", about).add_argument
    text = "CCSDS space packets, or any of the length --record-bytes"
    add("--packets", type=Path, metavar="FILE", help=text)
    add("--drop", type=float, metavar="SHARE", help="of the bursts, at random (default: 0)")
    add("--esn0", type=float, metavar="DB", help="what the sender is told (default: each point)")

    add = parser.add_argument_group("a point stops at the first of").add_argument
    add("--max-frame-errors", type=lists.whole_number, metavar="N", help="(default: 100)")
    add("--max-bits", type=lists.whole_number, metavar="N", help="(default: 1e7)")
    add("--max-seconds", type=float, metavar="S", help="(default: no limit)")

    add = parser.add_argument_group("where to run").add_argument
    add("--workers", type=int, metavar="N", help="local processes (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler, such as tcp://HOST:8786")

    add = parser.add_argument_group("results").add_argument
    add("--csv", type=Path, nargs="+", default=[], metavar="FILE", help="keep the results here")
    add(
        "--plot",
        nargs="?",
        const="",
        metavar="FILE",
        help="a .png, .svg, .pdf or .eps (with no name: a .png beside the results)",
    )
    add("--versus", choices=["point", "order", "p"], help="(default: that with the most values)")
    add("--rate", choices=["ber", "fer"], default="ber", help="plot bit or frame errors")
    add("--replay", type=int, metavar="FRAME", help="run one frame of one point, and show it")
    add("--dump", type=Path, metavar="FILE", help="save the replayed frame's arrays as .npz")


def run(args: argparse.Namespace) -> int:
    from gr_twofaced import lab

    plot = _check_outputs(args)
    if args.packets:
        rows = _send_packets(args)
    elif given := _given(args, _ONLY_FOR_PACKETS):
        raise ValueError(f"{_flag(min(given))} is for a stream of packets. Add --packets FILE.")
    elif args.recording is not None:
        rows = _score(args, plot)
    elif given := _given(args, reception.OPTIONS):
        raise ValueError(f"{_flag(min(given))} describes a recording. Add --recording FILE.")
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
    if plot and rows:
        from gr_twofaced.lab.recorded.results import ideal_rows

        lab.plot([*rows, *ideal_rows(rows)], plot, versus=args.versus, rate=args.rate)
        print(f"The plot is in {plot}.", file=sys.stderr)
    return 0 if rows else 1


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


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
    from gr_twofaced.cli.support import ber_packets

    others = (*_SWEEP, *_RUN, *IMPAIRMENTS, *reception.OPTIONS, "recording", "versus")
    if unused := _given(args, others).keys() - set(_FOR_PACKETS):
        raise ValueError(f"{_flag(min(unused))} does not go with --packets. Leave it out.")
    return ber_packets.measure(args)


def _score(args: argparse.Namespace, plot: Path | None) -> "list[Row]":
    from gr_twofaced.cli.support import ber_recording

    unused = _given(args, (*_SWEEP, *_RUN, *IMPAIRMENTS)).keys() - set(_FOR_A_RECORDING)
    if args.workers == 1:  # as it is anyway
        unused.remove("workers")
    if unused:
        raise ValueError(
            f"{_flag(min(unused))} is for a simulation. Leave it out with --recording."
        )
    if (
        plot
        and args.versus == "order"
        and args.code
        and not any(code in CODES and CODES[code].has_order for code in args.code)
    ):
        raise ValueError("none of these codes has an order. Plot against the point or p.")
    return ber_recording.measure(args, plot)


def _show(args: argparse.Namespace, plot: Path | None) -> "list[Row]":
    from gr_twofaced import lab
    from gr_twofaced.cli.support.ber_table import print_rows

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
    from gr_twofaced.cli.support.ber_table import watching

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
