"""Design one family of the elastic code's graphs, and print its entries for designs.inc."""

from __future__ import annotations

import argparse
import ast
import sys
from collections import Counter
from typing import NamedTuple

import numpy as np
from tools.mixed_design.degrees import Floats
from tools.mixed_design.trials import AIMED_LOSS, Trial, Weights

from gr_twofaced import theory
from gr_twofaced.codes.elastic.code import MAX_BITS
from gr_twofaced.codes.elastic.designs import RATIO_UNIT, SHARES

MOST_KINDS = 4
LIGHTEST = 3
HEAVIEST = 24
EDGE_EXPONENT = 0.15
"""Twice the edges must gain about 0.07 dB."""
# All frames of a trial together hold about this much information, or this many bits and symbols.
TRIAL_INFORMATION = 30000
TRIAL_ITEMS = 140000
# The trials of a range of ratios: the length, the place in the range, the entropy, and whether the
# data is in fields. Lengths and entropies are relative to the family's.
TRIALS = (
    (1.0, 0.0, 1.0, True),
    (0.7, 0.5, 1.0, False),
    (1.4, 0.2, 1.1, False),
    (0.8, 0.9, 0.8, True),
    (1.2, 0.0, 1.0, False),
    (1.6, 0.6, 1.1, True),
    (0.6, 0.3, 1.0, True),
    (0.9, 1.0, 0.9, False),
)
SLACKS = {1: 0.2, 3: 0.06, 5: 0.02, len(TRIALS) - 1: 0.0}
"""A candidate is dropped if after these trials it is so much worse than the best."""


class Limits(NamedTuple):
    """What the search may not try."""

    most_lightest: int
    """The share of the lightest columns. They lower the threshold, but raise the floor."""
    dense: bool
    """Give every column a row to itself, so that a clean frame decodes with no prior."""

    def allow(self, weights: Weights) -> bool:
        share, light, heavy = np.transpose(weights.columns)
        ones = light + heavy
        return bool(
            len(share) <= MOST_KINDS
            and min(light.min(), heavy.min()) >= 0
            and LIGHTEST <= ones.min() <= ones.max() <= HEAVIEST
            and share[ones == LIGHTEST].sum() <= self.most_lightest
            and (not self.dense or (light.min() > 0 and weights.light_weight == 1))
        )


def mutate(weights: Weights, rng: np.random.Generator) -> Weights:
    """Change the ones of a few columns, or of all of one kind, or the weight of light rows."""
    light_weight = weights.light_weight
    shares = Counter({(light, heavy): share for share, light, heavy in weights.columns})
    for _ in range(rng.geometric(0.6)):
        kinds = list(+shares)
        kind, other = (kinds[i] for i in rng.integers(len(kinds), size=2))
        move, sign = rng.integers(7), int(rng.choice([-1, 1]))
        if move == 0:
            light_weight = max(1, light_weight + sign * int(rng.geometric(0.6)))
            continue
        if move > 2:
            far = int(rng.geometric(2 / (2 + abs(kind[1]) // 3)))
            light, heavy = [(0, far), (0, far), (1, 0), (1, -1)][move - 3]
            other = kind[0] + sign * light, kind[1] + sign * heavy
        whole = move > 2 and rng.random() < 0.5
        count = shares[kind] if whole else min(shares[kind], int(rng.geometric(0.4)))
        shares[kind] -= count
        shares[other] += count
    kinds = sorted(+shares, key=lambda kind: (sum(kind), kind))
    return Weights(light_weight, tuple((shares[kind], *kind) for kind in kinds))


def search(
    trials: list[Trial], starts: list[Weights], limits: Limits, tries: int, seed: int
) -> Weights:
    """Climb from the first weights. The others are the first candidates."""
    rng, best, seen = np.random.default_rng(seed), starts[0], {starts[0]}

    def price(weights: Weights) -> float:
        ones = sum(share * (light + heavy) for share, light, heavy in weights.columns) / SHARES
        return float((ones + 2 * trials[0].ratio) ** EDGE_EXPONENT)

    def follow(step_db: float, halvings: int) -> Floats:
        for trial in trials:
            trial.follow(best, step_db, halvings)
        return price(best) * np.cumsum([trial.cost(best) for trial in trials])

    costs = followed = follow(2, 6)
    for attempt in range(1, tries):
        weights = starts[attempt] if attempt < len(starts) else best
        while weights in seen or not limits.allow(weights):
            weights = mutate(best, rng)
        seen.add(weights)
        sums = [0.0]
        for i, trial in enumerate(trials):
            sums.append(sums[-1] + price(weights) * trial.cost(weights))
            if sums[-1] >= (1 + SLACKS.get(i, np.inf)) * costs[i]:
                break
        else:
            best, costs = weights, np.array(sums[1:])
            if costs[-1] < 0.85 * followed[-1]:
                costs = followed = follow(0.4 if costs[-1] < 0.6 * followed[-1] else 0.15, 3)
    return best


def make_trials(bits: int, ratios: tuple[int, int], entropy: float, seed: int) -> list[Trial]:
    trials = []
    for i, (length, place, scale, fields) in enumerate(TRIALS):
        k = min(round(length * bits), MAX_BITS)
        if i % 3 == 0:
            # A length that fills every lane leaves no known zeros for the decoder to start from.
            k -= k % (1 << k.bit_length() - 5)
        n = int(np.ceil(k * np.interp(place, (0, 1), ratios) / RATIO_UNIT))
        frames = max(3, min(int(TRIAL_INFORMATION / (k * entropy)), TRIAL_ITEMS // (k + n)))
        trials.append(Trial(k, n, 1 if entropy == 1 else scale * entropy, fields, frames, seed + i))
    return trials


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m tools.mixed_design.elastic", description=__doc__
    )
    parser.add_argument("p", type=float, help="the probability of a 0")
    parser.add_argument("bits", type=int, help="the length to design for")
    parser.add_argument("ratios", type=int, nargs="+", help="the ends of the ranges of 64 n / k")
    parser.add_argument(
        "--start",
        type=ast.literal_eval,
        nargs="+",
        default=[(1, ((24, 0, 4), (8, 1, 8)))],
        help="weights to start from, beside the result for the range before",
    )
    parser.add_argument(
        "--most-lightest",
        type=int,
        default=SHARES,
        help="of 32 columns, those with 3 ones",
    )
    parser.add_argument("--tries", type=int, default=200, help="the candidates for each range")
    parser.add_argument(
        "--least", nargs=2, default=("0.5", "0"), metavar=("P", "BITS"), help="to print"
    )
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()

    starts = [Weights(*start) for start in args.start]
    best, limits = starts[0], Limits(args.most_lightest, args.p == 0.5)
    for ends in zip(args.ratios, args.ratios[1:], strict=False):
        ratios = min(ends), max(ends)
        trials = make_trials(args.bits, ratios, theory.entropy(args.p), 100 * args.seed)
        best = search(trials, [best, *starts], limits, args.tries, args.seed + ratios[0])
        gap = np.mean([trial.esn0_db - trial.limit_db for trial in trials])
        columns = ", ".join("{{{}, {}, {}}}".format(*kind) for kind in best.columns)
        print(f"{{{', '.join(args.least)}, {ratios[0]}, {best.light_weight}, {{{columns}}}}},")
        print(f"{AIMED_LOSS:.0%} of frames lost {gap:.2f} dB from the limit", file=sys.stderr)


if __name__ == "__main__":
    main()
