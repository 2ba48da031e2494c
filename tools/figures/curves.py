"""The manual's error-rate curves: the `gr-twofaced ber` runs behind each, and how it is drawn."""

from pathlib import Path
from typing import NamedTuple

from gr_twofaced.cli.main import main


class Curves(NamedTuple):
    runs: dict[str, list[str]]
    """For each results file, the options of the runs that fill it."""
    drawing: str = ""

    def measure(self, data: Path) -> None:
        for name, runs in self.runs.items():
            (data / name).unlink(missing_ok=True)
            for options in runs:
                _ber(*options.split(), "--csv", data / name)

    def draw(self, data: Path, picture: Path) -> None:
        _ber(
            "--csv", *(data / name for name in self.runs), "--plot", picture, *self.drawing.split()
        )


def _ber(*arguments: object) -> None:
    if status := main(["ber", *map(str, arguments)]):
        raise SystemExit(status)


_ALL = "--code uncoded,map,mixed,compress --order 6 --max-frame-errors 30 --max-bits 5e6"
_FEW = "--max-frame-errors 40"

CURVES = {
    "codes": Curves(
        {
            "codes.csv": [
                "--code uncoded,paper,map --order 6 --points -4:4:0.5",
                f"--code compress --points -2:0:0.5,0.4:2.4:0.4 {_FEW} --max-bits 5e7",
                f"--code ldpc --points -2.6:-1.8:0.1 {_FEW} --max-bits 4e6",
                f"--code mixed --points -3.4,-3,-2.8:-2.1:0.1 {_FEW} --max-bits 1e8",
            ]
        }
    ),
    "paper": Curves(
        {
            "paper-bsc.csv": [
                "--code uncoded,paper --p 0.9,0.99 --channel bsc --order 1,4 "
                "--points 0.0002:0.11:x2"
            ],
            "paper-erasure.csv": [
                "--code uncoded,paper --p 0.9,0.99 --channel erasure --order 1,4 "
                "--points 0.001:0.52:x2"
            ],
        }
    ),
    "order": Curves(
        {
            f"order-{channel}.csv": [
                f"--channel {channel} --points {point} --p 0.95 {options}"
                for options in (
                    "--code uncoded,map --order 1:4,6,8",
                    f"--code paper,ml --order 1:4,6,8,16,32,64 {_FEW} --max-bits 3e6",
                )
            ]
            for channel, point in (("bsc", 0.01), ("erasure", 0.1), ("awgn", 2))
        },
        "--versus order",
    ),
    "channels": Curves(
        {
            "bsc.csv": [f"{_ALL} --channel bsc --points 0.01:0.11:0.02"],
            "erasure.csv": [f"{_ALL} --channel erasure --points 0.15:0.5:0.05"],
            "burst.csv": [f"{_ALL} --channel burst --points 0.01:0.11:0.02"],
            "fast-fading.csv": [f"{_ALL} --channel rayleigh --points -1.5:0:0.5,1:6"],
            "slow-fading.csv": [f"{_ALL} --channel rayleigh --fade-len 16384 --points -5:20:5"],
            "flowgraph.csv": [f"{_ALL} --channel flowgraph --points -3:-2:0.5,-1:2 --max-bits 1e6"],
        }
    ),
}
