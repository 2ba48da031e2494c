"""Where the carrier is likely to be, from where it was in the last frames.

Times are in symbols and frequencies in symbol rates.
"""

LARGEST_REACH = 0.1
"""Farther from its centre than this, the matched filter would lose too much."""
JUMP = 0.03
"""How far the carrier may be from where it is expected, as when a tracker retunes the radio."""

_BASELINE = 4096  # symbols over which a rate is measured
_LARGEST_RATE = 2e-5
_MEMORY = 1 << 19  # symbols


class CarrierTrack:
    """Lets the search follow a carrier that has left the range where it was first found."""

    def __init__(self, offset: float, max_offset: float) -> None:
        self._offset, self._max_offset = offset, max_offset
        self._last = self._anchor = (-2.0 * _MEMORY, offset)
        self._rate = 0.0

    @property
    def carrier(self) -> float:
        """Where it was last seen."""
        return self._last[1]

    def observe(self, time: float, carrier: float) -> None:
        """Take a measurement."""
        self._last = (time, carrier)
        elapsed = time - self._anchor[0]
        if elapsed >= _BASELINE:
            rate = (carrier - self._anchor[1]) / elapsed
            self._rate = rate if abs(rate) < _LARGEST_RATE and elapsed < _MEMORY else 0.0
            self._anchor = self._last

    def expected(self, time: float) -> float:
        """Return the carrier at this time, if it goes on as it did."""
        return self.carrier + self._rate * (time - self._last[0])

    def ranges(self, start: float, end: float) -> list[tuple[float, float]]:
        """Return the middle and the reach of each range to search between these times.

        The user's range is always in them: the sender may have started again, or be another one.
        """
        own = [(self._offset, self._max_offset)]
        if start - self._last[0] > _MEMORY:
            return own
        likely = (self.expected(start), self.expected(end))
        edges = [carrier + side * JUMP for carrier in (*likely, self.carrier) for side in (-1, 1)]
        if both := _range(
            [*edges, self._offset - self._max_offset, self._offset + self._max_offset]
        ):
            return [both]
        return [*own, _range(edges) or (sum(likely) / 2, LARGEST_REACH)]


def _range(carriers: list[float]) -> tuple[float, float] | None:
    low, high = min(carriers), max(carriers)
    return ((low + high) / 2, (high - low) / 2) if high - low < 2.001 * LARGEST_REACH else None
