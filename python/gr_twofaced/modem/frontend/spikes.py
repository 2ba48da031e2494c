"""Set spikes of a sample or a few to zero, where they are so many that they hide the frames.

The blanker takes blocks of samples, and dense spikes leave it no clean ones. Here each sample is
compared with the median of those just before it. That is slow, so it runs only on a stream or a
frame that shows spikes.
"""

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.channel.signals import Samples

_BEFORE = 15  # samples; a spike of several does not move their median
_SPIKE = 16.0  # times their median power; noise gets there in one sample of a thousand
_LOUD = 8.0  # times the mean power; such samples hold 0.3% of the energy of noise
_FEWEST = 4  # spikes; fewer are left to the impulse blanker
# The spikes' shares of the energy at which blanking starts and ends.
_START, _END = 0.4, 0.1


class SpikeBlanker:
    """Its output does not depend on how the stream is cut."""

    def __init__(self) -> None:
        self._before = np.zeros(_BEFORE)

    def apply(self, samples: Samples) -> None:
        """Blank the spikes in the next samples, in place."""
        powers = np.concatenate([self._before, _powers(samples)])
        self._before = powers[-_BEFORE:].copy()
        samples[_spikes(powers)] = 0


def has_spikes(samples: Samples, *, had_them: bool = False) -> bool:
    """Tell whether these samples need the blanker."""
    powers = _powers(samples)
    total = float(powers.sum())
    least = (_END if had_them else _START) * total
    if powers.size <= _BEFORE or powers[powers > _LOUD * total / powers.size].sum() <= least:
        return False
    spikes = powers[_BEFORE:][_spikes(powers)]
    return bool(spikes.size >= _FEWEST and spikes.sum() > least)


def _powers(samples: Samples) -> NDArray[np.float64]:
    squares = np.square(samples.view(np.float32), dtype=np.float64)
    return np.asarray(squares[::2] + squares[1::2])


def _spikes(powers: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Return which samples are spikes, but for the first few, which only serve as the past."""
    limits = powers[_BEFORE:] / _SPIKE
    quieter = np.zeros(limits.size, np.uint8)
    for start in range(_BEFORE):
        quieter += powers[start : start + limits.size] < limits
    return quieter > _BEFORE // 2
