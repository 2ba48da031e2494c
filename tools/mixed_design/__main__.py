"""Design a profile of the mixed code, and print its entry for profiles.inc."""

import argparse
import math
import sys
import textwrap

from tools.mixed_design.degrees import optimise
from tools.mixed_design.lifting import lift

from gr_twofaced import theory


def entry(name: str, p: float, max_p: float, table: list[list[int]]) -> str:
    """Return a profile as the C initialiser that both backends read."""
    wrapper = textwrap.TextWrapper(100, initial_indent="    ", subsequent_indent="     ")
    columns = (wrapper.fill(f"{{{str(column)[1:-1]}}},") for column in table)
    return "\n".join([f'{{"{name}", {p}, {max_p}, {{', *columns, "}},"])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.mixed_design", description=__doc__)
    parser.add_argument("name")
    parser.add_argument("p", type=float, help="the probability of a 0")
    parser.add_argument("max_p", type=float, help="the largest p for which it is the default")
    parser.add_argument(
        "--weights", type=int, nargs=2, default=(3, 20), help="the range of the column weights"
    )
    parser.add_argument(
        "--extra", type=float, default=0, help="the extra capacity that erasures may need"
    )
    parser.add_argument(
        "--densest", type=float, required=True, help="the share of ones to decode without noise"
    )
    parser.add_argument("--seed", type=int, default=0, help="of the search for weights")
    parser.add_argument(
        "--draw",
        type=int,
        default=0,
        help="the seed of the addresses: simulate a few, keep the best",
    )
    args = parser.parse_args()

    # The frames that fail first are those with more ones than usual.
    dense_p = args.p - 1.8 * math.sqrt(args.p * (1 - args.p) / 16384)
    degrees, esn0_db = optimise(dense_p, args.densest, args.weights, args.extra, args.seed)
    gap = esn0_db - theory.shannon_limit(dense_p)
    print(f"{degrees}\ndecodes {gap:.2f} dB from the limit", file=sys.stderr)
    print("//", *sys.argv[1:])
    print(entry(args.name, args.p, args.max_p, lift(degrees, args.draw)))


if __name__ == "__main__":
    main()
