"""A stretch of the input, and the filters that bring it to the rates at which it is studied.

Times are in nominal symbols from a window's first sample, and frequencies in symbol rates.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from math import ceil
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.channel.signals import Samples
from gr_twofaced.modem.pulse import FILTER_SPAN, MatchedFilter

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

    def places(self, times: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the fractional indices of these times."""
        return (times - self.start) * self.sps


class Decimator:
    """Lowers a stream's rate by any `factor`, with no delay. Two thirds of the band stay flat."""

    def __init__(self, factor: float) -> None:
        self._filter = MatchedFilter(factor)
        self._held = np.zeros(0, np.complex64)
        self._first = self._made = 0

    def push(self, samples: NDArray[Any]) -> Samples:
        """Return the output that these samples complete."""
        self._held = np.concatenate([self._held, samples])
        return self._make(FILTER_SPAN + 1)

    def finish(self) -> Samples:
        """Return what is still inside the filter."""
        return self._make(0)

    def _make(self, lookahead: int) -> Samples:
        factor = self._filter.sps
        count = max(int((self._first + self._held.size) / factor) - lookahead - self._made, 0)
        out = self._filter((self._held, self._first), self._made, 1, count, 0)
        self._made += count
        dropped = max(int((self._made - FILTER_SPAN - 1) * factor) - self._first, 0)
        self._held, self._first = self._held[dropped:], self._first + dropped
        return out
