"""The paper's decoder for the erasure channel."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gr_twofaced.codes.backend import kernels
from gr_twofaced.codes.checks import ERASURE, Bits, as_bits, as_word, check_seed
from gr_twofaced.codes.paper.inverse_window import InverseWindow
from gr_twofaced.codes.random_bits import toss
from gr_twofaced.codes.stream import run


class ErasureDecoder:
    """Fills a lone erasure by a vote of its inverse bits, and any other by a coin."""

    def __init__(self, word: Bits, seed: int) -> None:
        self.lookahead = len(word)
        self._seed = seed
        self._window = InverseWindow(word)
        # The position runs on across words, or each frame would get the same coins.
        self._position = 0
        self._last_erasure = -len(word) - 1

    def push(self, symbols: Bits) -> Bits:
        order = self.lookahead
        # The rule counts zeros with the erased bit taken as 1.
        symbols, zeros = self._window.push(symbols, (symbols != 0).view(np.uint8))
        erased = np.flatnonzero(symbols == ERASURE)
        before = self._last_erasure - self._position
        clear = np.diff(erased, prepend=before, append=len(symbols) + order) > order
        due = erased[: np.searchsorted(erased, len(zeros))]
        lone = due[(clear[:-1] & clear[1:])[: len(due)]]
        if len(due):
            self._last_erasure = self._position + int(due[-1])
        bits = self._release(symbols[: len(zeros)], due)
        bits[lone] = 2 * zeros[lone] >= order + 1
        return bits

    def finish(self) -> Bits:
        symbols = self._window.finish()
        bits = self._release(symbols, np.flatnonzero(symbols == ERASURE))
        self._last_erasure = self._position - self.lookahead - 1
        return bits

    def _release(self, symbols: Bits, erased: NDArray[np.intp]) -> Bits:
        """Put a coin in the place of each erasure, and move past these symbols."""
        symbols[erased] = toss(self._seed, erased.astype(np.int64) + self._position)
        self._position += len(symbols)
        return symbols


def correct_erasures(
    symbols: ArrayLike,
    order: int,
    word: ArrayLike | None = None,
    seed: int = 0,
    *,
    backend: str = "auto",
) -> Bits:
    """Return the paper's estimate of v from an erasure channel's output. `invert` then gives x.

    An erasure with no other within ``order`` places takes the value that makes most of its inverse
    bits zeros, and 1 on a tie. Any other, and any among the last ``order`` symbols, is a coin toss.

    Args:
        symbols: shape (n,), values 0, 1, and 2 for an erasure.
        order, word, backend: as for `encode`.
        seed: with the position, it decides each coin.
    """
    cpp = kernels(backend)
    make = cpp.ErasureDecoder if cpp else ErasureDecoder
    decoder = make(as_word(word, order), check_seed(seed))
    return run(decoder, as_bits(symbols, "symbols", erasures=True))
