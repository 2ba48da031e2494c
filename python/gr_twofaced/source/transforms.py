"""Rearrange records so that a stock compressor finds what they have in common."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.source.records import as_octets, restore_records, xor_records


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
        if self.difference == Difference.XOR:
            data = xor_records(data, self.record_bytes)
        rows = self._rows(data)
        for _ in range(self._subtractions):
            rows[1:] = rows[1:] - rows[:-1]
        if self.columns:
            return rows.T[self._in_use(len(data)).T].tobytes()
        return rows.tobytes()[: len(data)]

    def undo(self, data: bytes) -> bytes:
        """Return the bytes that `apply` turned into `data`."""
        rows = self._rows(data)
        if self.columns:
            rows.T[self._in_use(len(data)).T] = as_octets(data)
        for _ in range(self._subtractions):
            rows = np.cumsum(rows, axis=0, dtype=np.uint8)
        data = rows.tobytes()[: len(data)]
        if self.difference == Difference.XOR:
            return restore_records(data, self.record_bytes)
        return data

    @property
    def _subtractions(self) -> int:
        return 0 if self.difference == Difference.XOR else self.difference

    def _rows(self, data: bytes) -> NDArray[np.uint8]:
        padded = bytearray(data) + bytes(-len(data) % self.record_bytes)
        return as_octets(padded).reshape(-1, self.record_bytes)

    def _in_use(self, size: int) -> NDArray[np.bool_]:
        """Return which places in the rows are no padding."""
        return self._rows(b"\1" * size).view(np.bool_)


_WORDS = {
    Difference.FIRST: "subtracted",
    Difference.SECOND: "subtracted twice",
    Difference.XOR: "XORed",
}
