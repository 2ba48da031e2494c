"""Find where a window of received bits lies among the sent ones, or that it lies nowhere.

On sparse data every offset gives few errors, so the score is the covariance of the two. Real data
repeats and has structure, so a high score proves little. But if the window is the sent bits at
offset b plus noise, its scores at all offsets are those of these sent bits themselves, scaled down.
So b must lead each rival by about as much as the sent bits at b lead it. A peak that comes from
chance, or from records that merely look alike, has rivals close behind.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from gr_twofaced.codes.checks import Bits

Floats = NDArray[np.float64]

# The share of its expected lead that the best offset needs. Above a half, so that two chance
# coincidences of rare ones do not win against one.
_LEAD = 0.6
_ROUNDING = 1e-7


class Match(NamedTuple):
    offsets: NDArray[np.int64]
    """Where the window lies. There are several if the sent bits repeat exactly."""
    inverted: bool


def find_match(
    sent: Bits, window: Bits, padding: tuple[int, int], doubt: float, *, is_first: bool
) -> Match | None:
    """Return the offsets k at which window[i] is a noisy copy of sent[k + i], if there are any.

    The window may hang over the ends of `sent` by `padding`. On independent bits, a false match
    has a probability below exp(-doubt). The first match of two streams, which may be unrelated,
    is held to more.
    """
    if _is_constant(sent) or _is_constant(window):
        return None
    period = _period(sent)
    x, y = sent - sent.mean(), window - window.mean()
    x = np.pad(x, padding)
    if period:
        x = np.resize(np.roll(x[padding[0] :][:period], padding[0]), len(x))
    size, count = fft.next_fast_len(len(x), real=True), len(x) - len(y) + 1
    if count < 1:
        return None
    spectrum = fft.rfft(x, size)

    def scores_of(values: Floats) -> Floats:
        return np.asarray(fft.irfft(spectrum * fft.rfft(values, size).conj(), size)[:count])

    scores = scores_of(y)
    inverted = bool(-scores.min() > scores.max() + _ROUNDING)
    if inverted:
        scores, y = -scores, -y
    best = int(scores.argmax())
    chosen = x[best : best + len(y)]
    needed = math.log(period or count) + doubt
    # A run of ones is one event, however long it is. So the edges must coincide too.
    edges = (np.abs(np.diff(values)) for values in (chosen, y))
    if _surprise(chosen, y) < needed:
        return None
    if not period and _surprise(*edges) < (needed if is_first else needed / 2):
        return None

    own = scores_of(chosen - chosen.mean())
    expected = (own[best] - own) * (scores[best] / own[best])
    if (scores[best] - scores < _LEAD * expected - _ROUNDING).any():
        return None
    ties = np.flatnonzero(own[best] - own < _ROUNDING) - padding[0]
    if len(ties) > 1 and not _repeats(sent, int(ties[1] - ties[0])):
        return None
    return Match(ties, inverted)


def _surprise(x: Floats, y: Floats) -> float:
    """Return minus the logarithm of the chance that unrelated bits agree so well, at least.

    This is Bennett's bound, since coincidences of rare ones are far from Gaussian.
    """
    x, y = x - x.mean(), y - y.mean()
    peak, variance = float(np.sum(x * y)), float(np.sum(x * x) * np.mean(y * y))
    if peak <= _ROUNDING:
        return 0
    return (variance + peak) * math.log1p(peak / variance) - peak


def _is_constant(bits: Bits) -> bool:
    return np.count_nonzero(bits) in (0, len(bits))


def _repeats(bits: Bits, period: int) -> bool:
    return np.array_equal(bits[period:], bits[:-period])


def _period(bits: Bits) -> int:
    """Return the period of bits that repeat at least twice, and otherwise 0."""
    data = bits.tobytes()
    period = data.find(data[: (len(data) + 1) // 2], 1)
    return period if period > 0 and _repeats(bits, period) else 0
