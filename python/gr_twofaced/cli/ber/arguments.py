"""The options of `ber`."""

import argparse
from pathlib import Path

from gr_twofaced.channel.impairments import IMPAIRMENTS
from gr_twofaced.cli.options import lists, reception
from gr_twofaced.codes.table import CODES


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def add_arguments(parser: argparse.ArgumentParser) -> None:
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
        add(flag(name), type=float, nargs="?", const=row.typical, metavar="X", help=text)

    about = "In place of a channel. --points then adds noise, and --max-bits ends the reading."
    group = parser.add_argument_group("real hardware", about)
    text = "a recording of what `gr-twofaced pattern` wrote; - for standard input"
    group.add_argument("--recording", metavar="FILE", help=text)
    reception.add_arguments(group)

    about = "In place of a code and a channel: a file's first packets, to --max-bits (1e6)."
    add = parser.add_argument_group("a stream of packets", about).add_argument
    text = "CCSDS space packets, KISS, lines of hex or of text, or records of --record-bytes"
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
