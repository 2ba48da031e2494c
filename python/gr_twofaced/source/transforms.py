"""Rearrange records so that a stock compressor finds what they have in common."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.source.records import as_octets


class Difference(IntEnum):
    """What is taken from each byte, using the byte one record earlier."""

    NONE = 0
    FIRST = 1
    SECOND = 2
    """The difference of differences, which flattens ramps such as clocks and orbits."""
    XOR = 3


class Transform(NamedTuple):
    """A reversible map that keeps the length. The last record may be short."""

    record_bytes: int = 1
    difference: Difference = Difference.NONE
    columns: bool = False
    """Put the first bytes of all records together, then the second bytes, and so on."""

    def __str__(self) -> str:
        steps = [_WORDS[self.difference]] if self.difference else []
        if self.columns:
            steps.append("by column")
        return ", ".join([f"records of {self.record_bytes} bytes", *steps]) if steps else ""

    def apply(self, data: bytes) -> bytes:
        """Return the data as the compressor is to see it."""
        rows = self._rows(data)
        for take, _ in _STEPS[self.difference]:
            rows[1:] = take(rows[1:], rows[:-1])
        if self.columns:
            return rows.T[self._in_use(len(data)).T].tobytes()
        return rows.tobytes()[: len(data)]

    def undo(self, data: bytes) -> bytes:
        """Return the bytes that `apply` turned into `data`."""
        rows = self._rows(data)
        if self.columns:
            rows.T[self._in_use(len(data)).T] = as_octets(data)
        for _, give_back in _STEPS[self.difference]:
            rows = give_back.accumulate(rows, dtype=np.uint8)
        return rows.tobytes()[: len(data)]

    def _rows(self, data: bytes) -> NDArray[np.uint8]:
        padded = bytearray(data) + bytes(-len(data) % self.record_bytes)
        return as_octets(padded).reshape(-1, self.record_bytes)

    def _in_use(self, size: int) -> NDArray[np.bool_]:
        """Return which places in the rows are no padding."""
        return self._rows(b"\1" * size).view(np.bool_)


_SUBTRACT, _XOR = (np.subtract, np.add), (np.bitwise_xor, np.bitwise_xor)
_STEPS: list[list[tuple[np.ufunc, np.ufunc]]] = [[], [_SUBTRACT], [_SUBTRACT, _SUBTRACT], [_XOR]]
"""For each `Difference`: the operations between neighbouring records, each with its inverse."""
_WORDS = {
    Difference.FIRST: "subtracted",
    Difference.SECOND: "subtracted twice",
    Difference.XOR: "XORed",
}
