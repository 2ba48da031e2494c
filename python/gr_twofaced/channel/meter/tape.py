"""Bits that are read by their position in a stream."""

import numpy as np

from gr_twofaced.codes.checks import Bits

_FAR = 1 << 62


class Tape:
    """Holds the positions from `start` to `end`. The first `skip` bits get no position."""

    def __init__(self, skip: int = 0) -> None:
        self.start, self.end = 0, -skip
        self._held = bytearray()

    def append(self, bits: Bits) -> None:
        self._held += bits[max(-self.end, 0) :].tobytes()
        self.end += len(bits)

    def read(self, start: int, count: int) -> Bits:
        first = start - self.start
        return np.frombuffer(self._held[first : first + max(count, 0)], np.uint8)

    def forget(self, before: int) -> None:
        count = min(max(before - self.start, 0), len(self._held))
        del self._held[:count]
        self.start += count


class Loop(Tape):
    """A pattern that has always repeated, and always will."""

    def __init__(self, pattern: Bits) -> None:
        self.start, self.end = -_FAR, _FAR
        self._pattern = pattern

    def read(self, start: int, count: int) -> Bits:
        first = start % len(self._pattern)
        head = self._pattern[first : first + max(count, 0)]
        rest = max(count - len(head), 0)
        return np.concatenate([head, np.resize(self._pattern[:rest], rest)])

    def forget(self, before: int) -> None:
        """Keep it all."""
