"""What files cost in frame format 2, against their targets, and what format 1 needs for them.

The public files are read from the folder that TWOFACED_DATA names. Without it, only random bytes
are measured. Every run has fresh noise, gain, phase and start, and a carrier and a clock offset.
"""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import numpy as np
from rich.console import Console
from rich.table import Table

from gr_twofaced.codes.checks import Bits
from gr_twofaced.link.files.receiver import FileReceiver
from gr_twofaced.link.format2.files.transmission import Transmission
from gr_twofaced.modem.pulse import TAIL
from link_bench import frames_of, on_air

Frames = Sequence[tuple[object, Bits]]
RANDOM = "random bytes"
TARGETS = {"telemetry.tlm": 0.30, "orbit.tlm": 0.38, "fax-page.bin": 0.15, RANDOM: 2.0}
TARGET_DB = -1.0
STEP_DB = 0.1


def arrives(frames: Frames, esn0_db: float, seed: int) -> bool:
    """Tell whether the file arrives whole."""
    with closing(FileReceiver()) as receiver:
        for samples in on_air(frames, esn0_db, seed):
            receiver.push(samples)
        receiver.finish()
        return receiver.has_whole()


def holds(frames: Frames, esn0_db: float, seeds: range) -> bool:
    """Tell whether 19 runs in 20 arrive, and stop as soon as they cannot."""
    failures = (seed for seed in seeds if not arrives(frames, esn0_db, seed))
    return all(count < len(seeds) // 20 for count, _ in enumerate(failures))


def threshold(frames: Frames, runs: int) -> float:
    """Return the lowest Es/N0 that holds. Each step is judged on seeds that no other has used."""
    failed, passed = round(-6 / STEP_DB), round(2 / STEP_DB)
    while passed - failed > 1:
        middle = (failed + passed) // 2
        failed, passed = (
            (failed, middle) if arrives(frames, middle * STEP_DB, 0) else (middle, passed)
        )
    first = runs
    while not holds(frames, passed * STEP_DB, range(first, first + runs)):
        passed, first = passed + 1, first + runs
    return passed * STEP_DB


def cost(frames: Frames, data: bytes) -> float:
    """Return the symbols for each bit, all overhead counted."""
    return (sum(bits.size for _, bits in frames) + TAIL) / (8 * len(data))


def load(random_bytes: int) -> dict[str, bytes]:
    """Return the files that have targets."""
    files = {}
    if folder := os.environ.get("TWOFACED_DATA"):
        files = {name: Path(folder, name).read_bytes() for name in TARGETS if name != RANDOM}
    else:
        print("Set TWOFACED_DATA to the folder of the public files to measure them too.")
    return files | {RANDOM: np.random.default_rng(0).bytes(random_bytes)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--runs", type=int, default=20)
    add("--esn0", type=float, nargs="+", default=[TARGET_DB], help="what the sender is told")
    add("--repair", type=float, default=0, metavar="PERCENT")
    add("--rounds", type=int, default=1, help="how many times the file is sent")
    add("--below", type=float, default=0, metavar="DB", help="how much weaker the channel is")
    add("--size", type=int, default=100_000, help="of the random file")
    add("--format1", action="store_true", help="find format 1's thresholds too; takes minutes")
    args = parser.parse_args()
    files, met = load(args.size), True

    table = Table("file", "--esn0", "channel, dB", "compressed", "symbols a bit", "whole", "target")
    table.title = f"Frame format 2 with --repair {args.repair:g}, {args.rounds} round(s)"
    for name, data in files.items():
        for esn0_db in args.esn0:
            with Transmission(io.BytesIO(data), esn0_db, repair=args.repair) as sending:
                frames = args.rounds * [*enumerate(sending)]
            channel_db, symbols = esn0_db - args.below, cost(frames, data)
            whole = sum(arrives(frames, channel_db, seed) for seed in range(args.runs))
            good, target = 20 * whole >= 19 * args.runs, "19 of 20"
            if (esn0_db, args.repair, args.rounds) == (TARGET_DB, 0, 1):
                good, target = good and symbols <= TARGETS[name], f"{TARGETS[name]:g}, {target}"
            met &= good
            table.add_row(
                name,
                f"{esn0_db:+g}",
                f"{channel_db:+g}",
                f"{sending.packed_size / len(data):.3f}",
                f"{symbols:.3f}",
                f"{whole} of {args.runs}",
                f"{target}: {'met' if good else 'MISSED'}",
            )
    Console(width=110).print(table)

    if args.format1:
        table = Table("file", "symbols a bit", "Es/N0, dB")
        table.title = f"Frame format 1, whole in 95% of {args.runs} fresh runs"
        for name, data in files.items():
            released = frames_of(data)
            table.add_row(
                name, f"{cost(released, data):.3f}", f"{threshold(released, args.runs):+.1f}"
            )
        Console(width=110).print(table)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
