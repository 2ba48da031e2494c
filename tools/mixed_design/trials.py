"""Score weights for the elastic code by decoding noisy frames with the C++ kernels.

The 8-bit decoder is about as fast as density evolution, and it also sees what that cannot: short
cycles, the rounding of shares to columns, and the spread of short frames. The code is linear, so
every frame is zeros, and a source bit that is 1 becomes a prior that points the wrong way. All
candidates can then meet the same noise.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from tools.mixed_design.degrees import Floats

from gr_twofaced import theory
from gr_twofaced.codes.backend import kernels

ITERATIONS = 50
LOST_COST = 2 * ITERATIONS
"""What a lost frame counts for, beside the iterations of the others."""
AIMED_LOSS = 0.08
UNKNOWN_SHARE = 0.75
"""Of the entropy of data in fields, the share that lies in bits of which nothing is known."""
HIGHEST_DB = 10


class Weights(NamedTuple):
    """The last two fields of a Design."""

    light_weight: int
    columns: tuple[tuple[int, int, int], ...]


def p_of(entropy: float) -> float:
    """Return the probability of a 0, from 0.5 up, that has this entropy."""
    return float(brentq(lambda p: theory.entropy(p) - entropy, 0.5, 1)) if entropy < 1 else 0.5


def draw_priors(
    frames: int, bits: int, entropy: float, fields: bool, rng: np.random.Generator
) -> Floats:
    """Return each bit's prior of the value that it has."""
    if entropy >= 1:
        return np.array([0.5])
    unknown = UNKNOWN_SHARE * entropy if fields else 0
    p = p_of((entropy - unknown) / (1 - unknown))
    priors = np.where(rng.random((frames, bits), np.float32) < p, p, 1 - p)
    count = round(unknown * bits)
    for row in priors:
        row[rng.choice(bits, count, replace=False)] = 0.5
    return priors.ravel()


class Trial:
    """Frames of one shape and one kind of data, at an Es/N0 that follows the best weights."""

    def __init__(
        self, bits: int, symbols: int, entropy: float, fields: bool, frames: int, seed: int
    ) -> None:
        rng = np.random.default_rng(seed)
        self._shape, self.ratio = (bits, symbols), symbols / bits
        self._priors = draw_priors(frames, bits, entropy, fields, rng)
        self._noise = rng.standard_normal(frames * symbols, np.float32)
        load = min(bits * entropy / symbols, 0.99)
        self.limit_db = brentq(lambda db: theory.capacity("awgn", db) - load, -40, HIGHEST_DB)
        self.set_esn0(self.limit_db + 2)

    def set_esn0(self, esn0_db: float) -> None:
        self.esn0_db = esn0_db
        mean = 4 * 10 ** (esn0_db / 10)
        self._llr = np.float32((2 * mean) ** 0.5) * self._noise - np.float32(mean)

    def run(self, weights: Weights, iterations: int = ITERATIONS) -> tuple[Floats, Floats]:
        """Return for each frame whether it was lost, and its iterations."""
        cpp = kernels("cpp")
        assert cpp
        decoder = cpp.MixedDecoder(cpp.designed_graph(*self._shape, *weights), iterations, 1)
        x, ok, taken, _ = decoder.decode(self._llr, self._priors, False, False, True)
        return ~ok | x.reshape(len(ok), -1).any(axis=1), taken

    def cost(self, weights: Weights) -> float:
        lost, taken = self.run(weights)
        return float(np.where(lost, LOST_COST, taken).mean())

    def follow(self, weights: Weights, step_db: float, halvings: int) -> None:
        """Move, by bisection, to where these weights lose about AIMED_LOSS of the frames."""
        for _ in range(halvings):
            step = step_db if self.run(weights)[0].mean() > AIMED_LOSS else -step_db
            self.set_esn0(min(self.esn0_db + step, HIGHEST_DB))
            step_db /= 2
