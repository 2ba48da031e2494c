"""What both of the paper's decoders look at: the inverse of the received bits, l bits ahead."""

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.checks import Bits
from gr_twofaced.codes.paper.transform import Inverse


class InverseWindow:
    """Holds each received symbol back until the l + 1 inverse bits that it enters are known."""

    def __init__(self, word: Bits) -> None:
        self._span = len(word) + 1
        self._inverse = Inverse(word)
        self._symbols: Bits = np.empty(0, np.uint8)
        self._inverted: Bits = np.empty(0, np.uint8)

    def push(self, symbols: Bits, bits: Bits) -> tuple[Bits, NDArray[np.int32]]:
        """Take symbols, and the bits that stand for them in the inverse.

        Returns:
            The held and the new symbols, and for each but the last l of them the paper's nu: the
            number of zeros among its inverse bits.
        """
        symbols = np.concatenate([self._symbols, symbols])
        inverted = np.concatenate([self._inverted, self._inverse.push(bits)])
        ones = np.zeros(len(inverted) + 1, np.int32)
        np.cumsum(inverted, dtype=np.int32, out=ones[1:])
        zeros = self._span - (ones[self._span :] - ones[: -self._span])
        self._symbols, self._inverted = symbols[len(zeros) :].copy(), inverted[len(zeros) :].copy()
        return symbols, zeros

    def finish(self) -> Bits:
        """Return the symbols still held, and go back to the start word."""
        rest = self._symbols
        self._symbols = self._inverted = self._inverse.finish()
        return rest
