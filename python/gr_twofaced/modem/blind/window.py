"""A stretch of the input, and the filters that bring it to the rates at which it is studied.

Times are in nominal symbols from a window's first sample, and frequencies in symbol rates.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from math import ceil
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.channel.signals import Samples, interpolate
from gr_twofaced.modem.pulse import MatchedFilter
from gr_twofaced.modem.track.smoothing import TINY, box_mean

SPS = 4
"""Samples a symbol in the detectors: the fewest at which a squared signal keeps its clock."""

_filter = lru_cache(32)(MatchedFilter)


@dataclass(frozen=True)
class Window:
    """Samples, and the span of time for which symbols are wanted. The rest is context."""

    samples: NDArray[Any]
    sps: float
    baud: float
    span: tuple[float, float]
    start: float = 0.0
    """The time of the first sample."""

    def cut(self, start: float, stop: float) -> "Window":
        """Return the part between two times."""
        first, last = (max(int((time - self.start) * self.sps), 0) for time in (start, stop))
        return replace(self, samples=self.samples[first:last], start=self.start + first / self.sps)

    def filtered(self, width: float, carrier: float = 0.0, sps: float = SPS) -> "Window":
        """Return the band of this `width` around `carrier`, at baseband and at a new rate.

        The filter is a root raised cosine, so a width of 1 is matched to BPSK.
        """
        width = min(width, self.sps)
        count = ceil(self.samples.size / self.sps * sps)
        stretch = np.ascontiguousarray(self.samples, np.complex64), 0
        samples = _filter(self.sps / width)(stretch, 0, width / sps, count, carrier / width)
        return replace(self, samples=samples, sps=sps)

    def holding(self, samples: NDArray[Any]) -> "Window":
        """Return other samples for the same times."""
        return replace(self, samples=samples)

    def real(self, carrier: Samples | complex = 1) -> "Window":
        """Return the part that is in phase with a carrier."""
        return self.holding((self.samples * carrier.conjugate()).real)

    def at(self, times: NDArray[np.float64]) -> NDArray[Any]:
        """Return the signal at these times."""
        return interpolate(self.samples, (times - self.start) * self.sps)


def limited(values: NDArray[Any], ceiling: Any) -> NDArray[Any]:
    """Return the values, with no magnitude above the ceiling."""
    return values * np.minimum(ceiling / (np.abs(values) + np.float32(1e-20)), 1)


def unit_power(values: Samples, width: int) -> Samples:
    """Return the values over the RMS of the `width` around each."""
    return values / np.sqrt(np.abs(box_mean(np.abs(values) ** 2, width)) + np.float32(TINY**2))
