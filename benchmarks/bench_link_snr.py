"""The lowest Es/N0 at which a file arrives whole, and what synchronisation and learning are worth.

With no file named, it measures records that it makes up, and random bytes.
"""

import argparse
import sys
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
from rich.console import Console
from rich.table import Table

from gr_twofaced.codes.checks import Bits
from gr_twofaced.link.files.receiver import FileReceiver
from gr_twofaced.link.framer import DEFAULT_DENSITY
from gr_twofaced.modem.demodulate import Capture
from gr_twofaced.modem.header import HEAD_LEN, Header
from link_bench import frames_of, on_air, records

Frames = list[tuple[Header, Bits]]
STEP_DB = 0.1


def arrives(frames: Frames, esn0_db: float, seed: int, *, ideal: bool, learn: bool) -> bool:
    """Tell whether the file arrives. An ideal receiver knows headers, phase, time and noise."""
    with closing(FileReceiver(learn=learn)) as receiver:
        if ideal:
            rng, snr = np.random.default_rng(seed), 10 ** (esn0_db / 10)
            for header, bits in frames:
                llr = rng.normal(4 * snr * (2.0 * bits[HEAD_LEN:] - 1), (8 * snr) ** 0.5)
                receiver.take(Capture(header, llr.astype(np.float32), 0, snr, 0, 0))
        else:
            for samples in on_air(frames, esn0_db, seed):
                receiver.push(samples)
        receiver.finish()
        return any(file.is_whole() for file in receiver.files.values())


def lowest(trial: Callable[[float, int], bool], runs: int) -> float:
    """Return the lowest Es/N0 on the grid at which all the runs succeed."""
    failed, passed = round(-9 / STEP_DB), round(3 / STEP_DB)
    while passed - failed > 1:
        middle = (failed + passed) // 2
        failed, passed = (failed, middle) if trial(middle * STEP_DB, 0) else (middle, passed)
    while not all(trial(passed * STEP_DB, seed) for seed in range(runs)):
        passed += 1
    return passed * STEP_DB


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--runs", type=int, default=5, help="how many must all succeed")
    parser.add_argument("--density", type=float, default=DEFAULT_DENSITY)
    parser.add_argument("--frame-len", type=int, default=16384)
    parser.add_argument("--size", type=int, default=100_000, help="of the made-up files")
    args = parser.parse_args()
    files = {path.name: path.read_bytes() for path in args.files} or {
        "records": records(args.size),
        "random": np.random.default_rng(0).bytes(args.size),
    }
    table = Table("file", "symbols a bit", "rx", "ideal synchronisation", "rx --no-learn")
    table.title = f"The lowest Es/N0, in dB, at which {args.runs} runs of {args.runs} arrive whole"
    for name, data in files.items():
        frames = frames_of(data, density=args.density, frame_len=args.frame_len)
        cost = sum(bits.size for _, bits in frames) / (8 * len(data))
        limits = [
            lowest(partial(arrives, frames, ideal=ideal, learn=learn), args.runs)
            for ideal, learn in ((False, True), (True, True), (False, False))
        ]
        table.add_row(name, f"{cost:.3f}", *(f"{limit:+.1f}" for limit in limits))
    Console(width=110).print(table)
    return 0


if __name__ == "__main__":
    sys.exit(main())
