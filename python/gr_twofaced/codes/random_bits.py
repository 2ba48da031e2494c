"""Fair coins that depend only on a seed and a position, in any backend and any release."""

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.checks import Bits, check_order, check_seed

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def _mix(z: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Return the output function of SplitMix64."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


def toss(seed: int, positions: NDArray[np.int64]) -> Bits:
    """Return the top bit of mix(mix(seed) + (position + 1) * golden ratio) for each position."""
    key = _mix(np.array([seed], np.uint64))
    steps = (positions + 1).astype(np.uint64)
    return (_mix(key + steps * _GOLDEN) >> np.uint64(63)).astype(np.uint8)


def random_word(order: int, seed: int = 0) -> Bits:
    """Return a uniform start word of ``order`` bits. Both ends get the same one from one seed."""
    # Negative positions, so that the word shares no coin with an erasure decoder of the same seed.
    return toss(check_seed(seed), -2 - np.arange(check_order(order), dtype=np.int64))
