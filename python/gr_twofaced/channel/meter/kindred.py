"""Tell which looped pattern some noisy bits are.

Patterns of one seed share most of their ones, whatever their p and period. So a meter locks on the
wrong one, and would take the difference for errors. The period shows in the autocorrelation, and p
in where the ones stop along `places_of_ones`.
"""

import numpy as np
from scipy import fft

from gr_twofaced.codes.checks import Bits
from gr_twofaced.source.pattern import LONGEST_PERIOD, SHORTEST_PERIOD, places_of_ones

_DOUBT = 12.0  # nats: chance makes another p so much likelier once in 160,000 times
_PEAK = 0.7  # of the highest: the first lag that comes so near it is the period
_FEWEST_SHORTER = 4  # periods; lost bits make one or two seem shorter
_SIGNIFICANT = 8.0  # standard errors of a correlation; rare ones make its tails heavy


def identify(bits: Bits, period: int, ones: int, seed: int) -> tuple[int, int] | None:
    """Return the bits' period and ones in it, or None if unsure. The given ones are preferred."""
    if len(bits) < 4 * SHORTEST_PERIOD or bits.min() == bits.max():
        return None
    lag, likeness = _period(bits)
    repeats = likeness * np.sqrt(len(bits) - lag) > _SIGNIFICANT
    if repeats and lag != period:
        if lag < period and len(bits) < _FEWEST_SHORTER * lag:
            return None
        count, match = _fit(bits, lag, round(ones * lag / period), seed)
        # Two noisy periods are as alike as the square of each one's match with the clean pattern.
        # Regular slips make a period too, but then no pattern matches so well.
        return (lag, count) if 0.8 * likeness < match**2 < 1.5 * likeness else None
    count, match = _fit(bits, period, ones, seed)
    is_sure = repeats or (count != ones and match * np.sqrt(len(bits)) > 2 * _SIGNIFICANT)
    return (period, count) if is_sure else None


def _period(bits: Bits) -> tuple[int, float]:
    """Return the likeliest period, and the correlation of bits so far apart."""
    x, size = (bits - bits.mean()).astype(np.float32), fft.next_fast_len(2 * len(bits), real=True)
    sums = fft.irfft(np.abs(fft.rfft(x, size)) ** 2, size)
    lags = sums[SHORTEST_PERIOD : min(3 * len(x) // 4, LONGEST_PERIOD + 1)]
    lag = SHORTEST_PERIOD + int(np.argmax(lags >= _PEAK * lags.max()))
    return lag, float(sums[lag] / sums[0] * len(x) / (len(x) - lag))


def _fit(bits: Bits, period: int, ones: int, seed: int) -> tuple[int, float]:
    """Return how many ones a pattern of this period has, and its correlation with the bits."""
    places, phases = places_of_ones(period, seed), np.arange(len(bits)) % period
    seen, heard = np.bincount(phases, None, period), np.bincount(phases, bits, period)
    pattern = np.bincount(places[:ones], None, period)
    spectrum = fft.rfft(pattern) * fft.rfft(heard - seen * bits.mean()).conj()
    order = (places - fft.irfft(spectrum, period).argmax()) % period
    # Each place is one sample, however often it was seen: a decoder may err there every time.
    ranks = np.flatnonzero(seen[order])
    shares = heard[order[ranks]] / seen[order[ranks]]
    given = count = int(np.searchsorted(ranks, ones))
    for _ in range(3):  # the rates and the count improve each other
        high, low = ((part.sum() + 0.5) / (part.size + 1) for part in np.split(shares, [count]))
        ratios = shares * np.log(high / low) + (1 - shares) * np.log((1 - high) / (1 - low))
        evidence = np.append(0, np.cumsum(ratios))
        count = int(evidence.argmax())
    if evidence[count] - evidence[given] > _DOUBT and 0 < count < len(ranks):
        ones = int(ranks[count])
    sent = np.bincount(order[:ones], None, period)[phases]
    return ones, float(np.corrcoef(sent, bits)[0, 1]) if sent.min() < sent.max() else 0.0
