"""Draw the manual's plots from the results in docs/data, or measure those again first."""

import argparse
from pathlib import Path

from tools.figures.curves import CURVES, Curves
from tools.figures.off_air import OffAir
from tools.figures.real_data import Headline

DOCS = Path(__file__).parents[2] / "docs"
FIGURES: dict[str, Curves | Headline | OffAir] = {
    "off-air": OffAir(),
    "headline": Headline(),
    **CURVES,
}


def main() -> None:
    parser = argparse.ArgumentParser("./dev figures", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(FIGURES)}")
    parser.add_argument("--measure", action="store_true", help="takes minutes for each")
    parser.add_argument("--into", type=Path, default=DOCS / "img", help="the pictures' folder")
    args = parser.parse_args()
    if unknown := set(args.names) - set(FIGURES):
        parser.error(f"there is no figure {min(unknown)!r}.")
    for name in args.names or FIGURES:
        if args.measure:
            FIGURES[name].measure(DOCS / "data")
        FIGURES[name].draw(DOCS / "data", args.into / f"{name}.png")


if __name__ == "__main__":
    main()
