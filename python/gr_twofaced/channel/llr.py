"""Log-likelihood ratios from hard bits and from soft symbols."""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gr_twofaced.codes.checks import Llrs, as_bits, check_crossover, check_real

Floats = NDArray[np.float64]


def hard_to_llr(symbols: ArrayLike, crossover: float = 0.0) -> Llrs:
    """Return +-log((1 - crossover) / crossover) for each bit, and 0 for each erasure.

    Args:
        symbols: shape (n,), values 0, 1, and 2 for an erasure.
        crossover: the probability that a bit was flipped. With 0, bits are sure: +-infinity.
    """
    crossover = check_crossover(crossover)
    trust = math.log1p(-crossover) - math.log(crossover) if crossover else math.inf
    return np.array([-trust, trust, 0], np.float32)[as_bits(symbols, "symbols", erasures=True)]


@cache
def _moment_table() -> tuple[Floats, Floats]:
    """Return E|y| / sqrt(E y^2) for y = +-a + unit noise, and a, for Es/N0 from -15 to 30 dB."""
    a = np.sqrt(2 * 10 ** np.linspace(-1.5, 3, 451))
    erf = np.array([math.erf(value / math.sqrt(2)) for value in a])
    return (math.sqrt(2 / math.pi) * np.exp(-a * a / 2) + a * erf) / np.sqrt(a * a + 1), a


class LlrEstimator:
    """Turns real symbols y = +-A + noise of variance s^2 into LLRs, 2 A y / s^2.

    It measures A, and s too unless Es/N0 = A^2 / (2 s^2) is given, from the mean of |y| and of y^2
    over about the last ``window`` symbols. Neither depends on the share of ones. An estimate serves
    the symbols after it, so there is no delay, and the chunking does not matter.
    """

    def __init__(self, esn0_db: float | None, window: int) -> None:
        self._window = window
        self._longest_step = max(window // 8, 16)
        self._pending: Floats = np.empty(0)
        self._count, self._mean_size, self._power = 0.0, 0.0, 0.0
        self.set_esn0_db(esn0_db)

    def set_esn0_db(self, esn0_db: float | None) -> None:
        """Take this Es/N0 in dB from now on, or estimate it for None."""
        self._given = None if esn0_db is None else check_real("esn0_db", esn0_db, -100, 100)
        self._update_gain()

    def push(self, symbols: Llrs) -> Llrs:
        llr = np.empty(len(symbols), np.float32)
        done = 0
        while done < len(symbols):
            # Short steps at first, so that the start of a stream is served well too.
            step = int(np.clip(self._count // 2, 16, self._longest_step))
            part = symbols[done : done + step - len(self._pending)].astype(np.float64)
            with np.errstate(over="ignore"):
                llr[done : done + len(part)] = part * self._gain
            done += len(part)
            self._pending = np.concatenate([self._pending, part])
            if len(self._pending) == step:
                self._measure(np.abs(self._pending))
                self._pending = np.empty(0)
        return llr

    def _measure(self, sizes: Floats) -> None:
        # Exact zeros are silence or erasures, and say nothing of the noise.
        sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
        if not len(sizes):
            return
        # Gaussian noise never reaches eight times the median, and an impulse should not count.
        median = np.partition(sizes, len(sizes) // 2)[len(sizes) // 2]
        sizes = sizes[sizes <= 8 * median]
        power = float(np.mean(sizes**2))
        if not self._power / 4 < power < self._power * 4:
            self._count = 0  # The level has jumped, so the past describes another signal.
        self._count = min(self._count + len(sizes), self._window)
        weight = len(sizes) / self._count
        self._mean_size += weight * (float(sizes.mean()) - self._mean_size)
        self._power += weight * (power - self._power)
        self._update_gain()

    def _update_gain(self) -> None:
        if self._given is not None:
            ratio = math.sqrt(2 * 10 ** (self._given / 10))
        elif self._count < 64:
            ratio = math.sqrt(2)  # Too few to measure: assume 0 dB.
        else:
            ratio = float(np.interp(self._mean_size / math.sqrt(self._power), *_moment_table()))
        noise = math.sqrt(self._power / (1 + ratio**2)) if self._count else 1 / ratio
        self.esn0_db = 10 * math.log10(ratio**2 / 2)
        self._gain = 2 * ratio / noise
