"""Which bytes of something have arrived."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence


class Spans:
    """A set of whole numbers, kept as sorted ranges that do not touch."""

    def __init__(self) -> None:
        self._edges: list[int] = []  # start, stop, start, stop...

    def __iter__(self) -> Iterator[range]:
        return map(range, self._edges[::2], self._edges[1::2])

    @property
    def total(self) -> int:
        """How many numbers it holds."""
        return sum(self._edges[1::2]) - sum(self._edges[::2])

    def add(self, start: int, stop: int) -> None:
        """Take in a range that is not empty."""
        low, high = bisect_left(self._edges, start), bisect_right(self._edges, stop)
        self._edges[low:high] = [start] * (low % 2 == 0) + [stop] * (high % 2 == 0)


def gaps(spans: Sequence[range], size: int) -> list[range]:
    """Return what sorted ranges leave of `range(size)`."""
    starts = [0, *(span.stop for span in spans)]
    stops = [*(span.start for span in spans), size]
    return [span for span in map(range, starts, stops) if span]
