"""Test patterns: biased bits that a receiver can make again, in any release and any language."""

import hashlib

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.checks import Bits, check_int, check_real, check_seed

SHORTEST_PERIOD, LONGEST_PERIOD = 256, 1 << 20
_FEWEST_ONES = 16


def _hashed_words(text: str, count: int) -> NDArray[np.uint32]:
    """Return the start of the SHAKE128 digest of an ASCII text, as big-endian 32-bit numbers."""
    return np.frombuffer(hashlib.shake_128(text.encode()).digest(4 * count), ">u4")


def looped_pattern(p: float, period: int, seed: int) -> Bits:
    """Return one period, with a share p of zeros as nearly as it can be.

    The number of ones is not left to chance, since the error rates depend on it and it repeats.
    """
    p = check_real("p, the probability of a 0,", p, 0, 1)
    period = check_int("period", period, SHORTEST_PERIOD, LONGEST_PERIOD)
    ones = int((1 - p) * period + 0.5)
    if min(ones, period - ones) < _FEWEST_ONES:
        raise ValueError(
            f"a meter needs {_FEWEST_ONES} ones and as many zeros to find its place in a period, "
            f"and p = {p:g} puts {ones} ones among {period} bits. Lengthen the period."
        )
    bits = np.zeros(period, np.uint8)
    bits[places_of_ones(period, seed)[:ones]] = 1
    return bits


def places_of_ones(period: int, seed: int) -> NDArray[np.intp]:
    """Return the places of a looped pattern in the order in which a falling p makes them ones."""
    words = _hashed_words(f"gr-twofaced loop 1 {check_seed(seed)}", period)
    return np.argsort(words, kind="stable")


def numbered_pattern(share_of_ones: float, count: int, number: int) -> Bits:
    """Return independent bits, which differ from one number to the next."""
    words = _hashed_words(f"gr-twofaced pattern 1 {number}", count)
    return (words < share_of_ones * 2**32).view(np.uint8)
