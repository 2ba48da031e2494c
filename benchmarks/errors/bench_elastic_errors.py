"""The frames that the elastic code loses, for BPSK on AWGN with the default decoder."""

import argparse
import sys
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from bench_mixed_errors import BATCH, RUN, confirmed, receive
from gr_twofaced import ElasticCode, symbols_needed, theory
from gr_twofaced.codes.checks import Bits

FIELD = 16
RECORD = 4 * FIELD
KNOWN_TO = 1e-4


class Case(NamedTuple):
    bits: int
    symbols: int
    p: float
    esn0_db: float
    fields: bool = False
    """A quarter of the bits are unknown, and the rest known to KNOWN_TO. p only picks the graph."""

    @property
    def entropy(self) -> float:
        return 0.25 + 0.75 * theory.entropy(KNOWN_TO) if self.fields else theory.entropy(self.p)

    @property
    def limit_db(self) -> float:
        load = self.bits * self.entropy / self.symbols
        return float(brentq(lambda db: theory.capacity("awgn", db) - load, -30, 12))


TARGETS = (
    Case(7200, 16200, 0.5, -2.2),
    Case(1184, 2368, 0.5, -0.9),
    Case(16384, 8192, 0.97, -2.1),
    Case(16384, 16384, 0.958, -5.2, fields=True),
)


def draw(case: Case, frames: int, rng: np.random.Generator) -> tuple[Bits, Any]:
    """Return source bits, and the receiver's prior."""
    prior: Any = case.p
    if case.fields:
        expected = np.where(rng.random(case.bits) < 0.5, KNOWN_TO, 1 - KNOWN_TO)
        prior = np.where(np.arange(case.bits) % RECORD < FIELD, 0.5, expected)
    return (rng.random((frames, case.bits), np.float32) >= prior).view(np.uint8).ravel(), prior


def count_lost(
    case: Case, frames: int, most_lost: float = np.inf, seed: int = 1
) -> tuple[int, int, float]:
    """Return the frames that were wrong or marked so, the wrong but unmarked, and the BER."""
    code, rng = ElasticCode(*case[:3]), np.random.default_rng(seed)
    done = lost = unmarked = bit_errors = 0
    while done < frames and lost <= most_lost:
        count = min(frames - done, max(1, BATCH // case.symbols))
        x, prior = draw(case, count, rng)
        result = code.decode_frames(receive(code.encode(x), "awgn", case.esn0_db, rng), prior)
        errors = np.count_nonzero((result.bits != x).reshape(count, -1), axis=1)
        lost += np.count_nonzero((errors > 0) | ~result.ok)
        unmarked += np.count_nonzero((errors > 0) & result.ok)
        done, bit_errors = done + count, bit_errors + errors.sum()
    return lost, unmarked, bit_errors / (done * case.bits)


def uncoded_ber(case: Case) -> float:
    """Return that of sending each bit once at the same Es/N0, and deciding with its prior."""
    if not case.fields:
        return theory.uncoded_ber(max(case.p, 0.500001), "awgn", case.esn0_db)
    unknown, known = (theory.uncoded_ber(p, "awgn", case.esn0_db) for p in (0.500001, 1 - KNOWN_TO))
    return 0.25 * unknown + 0.75 * known


def check(cases: list[Case], frames: int, most_share: float) -> bool:
    print("k | n | prior | Es/N0 | limit | frames | lost | unmarked | BER | uncoded BER | goal")
    met = True
    for case in cases:
        lost, unmarked, ber = count_lost(case, frames)
        good = lost < most_share * frames
        met &= good
        print(
            f"{case.bits} | {case.symbols} | {'fields' if case.fields else case.p} | "
            f"{case.esn0_db:.1f} | {case.limit_db:.2f} | {frames} | {lost} | {unmarked} | "
            f"{ber:.1e} | {uncoded_ber(case):.1e} | {most_share:g} {'met' if good else 'MISSED'}",
            flush=True,
        )
    return met


def lost_in_a_run(case: Case, esn0_db: float, seed: int) -> int:
    return count_lost(case._replace(esn0_db=esn0_db), RUN, 1, seed)[0]


def print_thresholds(frames: int) -> None:
    print("k | n | prior | limit | at most 1% lost from | target | uncoded BER")
    for case in TARGETS:
        esn0_db = case.esn0_db
        while (
            count_lost(case._replace(esn0_db=esn0_db - 0.1), frames, frames / 100)[0]
            <= frames / 100
        ):
            esn0_db -= 0.1
        esn0_db = confirmed(esn0_db, partial(lost_in_a_run, case))
        prior = "fields" if case.fields else case.p
        levels = f"{case.limit_db:.2f} | {esn0_db:.1f} | {case.esn0_db}"
        levels += f" | {uncoded_ber(case._replace(esn0_db=esn0_db)):.3f}"
        print(case.bits, case.symbols, prior, levels, sep=" | ", flush=True)


def budgeted() -> list[Case]:
    """Return shapes between the targets, with the symbols that `symbols_needed` gives them."""
    settings = [(0.5, -6), (0.5, -1), (0.5, 4), (0.9, -5), (0.9, 0), (0.97, -8), (0.97, -2)]
    return [
        Case(bits, symbols_needed(bits, theory.entropy(p), esn0_db), p, esn0_db)
        for bits in (200, 1200, 8200)
        for p, esn0_db in settings
    ]


def main() -> int:
    parser = argparse.ArgumentParser(prog="./dev bench elastic_errors", description=__doc__)
    parser.add_argument(
        "table",
        nargs="?",
        choices=["targets", "floor", "thresholds", "budget"],
        default="targets",
        help="frames lost at the targets; the same 1 dB higher; the Es/N0 that each really needs; "
        "or the frames lost with the length that symbols_needed gives",
    )
    parser.add_argument("--frames", type=int, help="for each point")
    args = parser.parse_args()
    frames = args.frames or (30000 if args.table == "floor" else 1000)
    if args.table == "thresholds":
        print_thresholds(frames)
        return 0
    cases, most_share = {
        "targets": (list(TARGETS), 0.01),
        "floor": ([case._replace(esn0_db=case.esn0_db + 1) for case in TARGETS], 1e-4),
        "budget": (budgeted(), 0.03),
    }[args.table]
    return 0 if check(cases, frames, most_share) else 1


if __name__ == "__main__":
    sys.exit(main())
