"""Find the frames of format 1 whose structure defeats the mixed code, before they are sent.

The code deals the bits of a frame into 64 classes of column, light and heavy, and counts on each
class getting its share of the ones. Bit i is in class (i + i // 64) mod 64, so data with a period
near a multiple of 63 bits keeps its ones in a few classes, and can fail even with no noise. No
simple statistic tells which such frames fail. So a cheap count passes the frames whose ones are
evenly spread, and the rest are decoded here, through a channel a little worse than promised.
"""

from bisect import bisect_left
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.checks import Bits
from gr_twofaced.codes.mixed import PROFILES
from gr_twofaced.codes.mixed.profiles import BASE
from gr_twofaced.codes.table import mixed_code
from gr_twofaced.codes.theory import capacity, entropy
from gr_twofaced.link.format1.packing import used_bits
from gr_twofaced.modem.headers.format1 import Format1Header

# Random bytes need 1.1 dB more than the Shannon limit of the density, and the docs promise 2.1.
_TRIAL_MARGIN_DB = 1.5
_LIMITS_DB = np.arange(-75, 15) / 10  # Headers are lost below these, whatever the payload.
_TRIALS = {1024: 12, 4096: 8, 16384: 4, 65536: 2}  # Short frames depend more on their luck.
_CLEAN_LLR = 30.0  # the surest that a demodulator gives
_ITERATIONS = 50  # Random bytes take about 20, and a receiver allows 100.

# A frame is uneven if it departs from an even spread both by more than chance, in standard
# deviations, and by enough to matter. Failures begin at a spread of 0.5 or a load of 0.2.
_CHANCE = 3.0
_HARMLESS_SPREAD = 0.4
_HARMLESS_LOAD = 0.15


def resonates(header: Format1Header, source: Bits, density: float, backend: str) -> bool:
    """Tell whether these source bits need clearly more SNR than random ones of this density."""
    return _is_uneven(header, source) and not _decodes(header, source, density, backend)


def _is_uneven(header: Format1Header, source: Bits) -> bool:
    """Tell whether the ones crowd into a few classes, or lean towards the heavy ones."""
    ones = np.flatnonzero(source.view(bool))
    if not ones.size:
        return False
    counts = np.bincount((ones + ones // BASE) % BASE, minlength=BASE)
    # For ones that fall at random, the counts' variance is their mean, to within sqrt(2 / BASE).
    mean = ones.size / BASE
    excess = counts.var() - mean
    crowded = excess > max(_CHANCE * (2 / BASE) ** 0.5 * mean, (_HARMLESS_SPREAD * mean) ** 2)
    weights = _relative_weights(header.variant)
    load = counts @ weights / ones.size - 1
    heavy = load > max(_CHANCE * weights.std() / ones.size**0.5, _HARMLESS_LOAD)
    return bool(crowded or heavy)


def _decodes(header: Format1Header, source: Bits, density: float, backend: str) -> bool:
    """Decode with the header's flat prior, which is all that a receiver is sure to have."""
    frame_len, name = header.frame_len, PROFILES[header.variant].name
    code = mixed_code(0.9, frame_len, profile=name, max_iterations=_ITERATIONS, backend=backend)
    prior = np.where(np.arange(frame_len) < used_bits(header), header.p, 1)
    llr = _llrs_of_ones(density, frame_len) * (2 * code.encode(source).view(np.int8) - 1)
    return bool(np.all(code.decode(llr.ravel(), prior).reshape(llr.shape) == source))


@lru_cache(maxsize=8)
def _llrs_of_ones(density: float, frame_len: int) -> NDArray[np.float32]:
    """Return a row of LLRs for each trial, as if only ones were sent. The last has no noise."""
    needed = entropy(density)
    limit = bisect_left(_LIMITS_DB[:-1], needed, key=lambda point: capacity("awgn", point))
    mean = 4 * 10 ** ((_LIMITS_DB[limit] + _TRIAL_MARGIN_DB) / 10)
    # RandomState's stream is frozen, so a file gives the same frames under every numpy.
    llr = np.random.RandomState(0).normal(mean, (2 * mean) ** 0.5, (_TRIALS[frame_len], frame_len))
    llr[-1] = _CLEAN_LLR
    return llr.astype(np.float32)


@lru_cache(maxsize=len(PROFILES))
def _relative_weights(profile: int) -> NDArray[np.float64]:
    weights = np.array([len(addresses) for addresses in PROFILES[profile].addresses], np.float64)
    return weights * (BASE / weights.sum())
