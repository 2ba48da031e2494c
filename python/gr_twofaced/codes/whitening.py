"""The link's one pseudo-random sequence: the sync word and all whitening come from it."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

_SEED = 0x2FACED
_PERIOD = 1 << 17


def noise_bits(count: int) -> NDArray[np.uint8]:
    """Return `count` bits of s[i] = s[i-18] + s[i-23], which starts over after 2**17 bits.

    s[0..22] are the 23 bits of 0x2FACED, highest first. The result is read-only.
    """
    return _sequence()[:count] if count <= _PERIOD else np.resize(_sequence(), count)


@cache
def noise_signs(start: int, count: int) -> NDArray[np.float32]:
    """Return the factors that take so many of those bits, from `start` on, out of LLRs."""
    return 1 - 2 * noise_bits(start + count)[start:].astype(np.float32)


@cache
def _sequence() -> NDArray[np.uint8]:
    bits = np.zeros(_PERIOD, np.uint8)
    bits[:23] = _SEED >> np.arange(22, -1, -1) & 1
    for first in range(23, _PERIOD, 18):
        end = min(first + 18, _PERIOD)
        bits[first:end] = bits[first - 18 : end - 18] ^ bits[first - 23 : end - 23]
    bits.flags.writeable = False
    return bits
