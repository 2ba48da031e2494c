"""The one interface that every code has, in numpy and in C++."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

_SLICE = 1 << 18


class Coder(Protocol):
    """Turns a word into another, in chunks whose sizes do not matter.

    A coder trusts its input; the array functions and the blocks check it.
    """

    @property
    def lookahead(self) -> int:
        """The most items that the coder ever holds back."""

    def push(self, chunk: NDArray[Any], /) -> NDArray[Any]:
        """Take more of the word, and return the output items that are now final."""

    def finish(self) -> NDArray[Any]:
        """End the word: return the items held back, and go back to the start state."""


class FrameCoder:
    """A coder that gathers whole frames for `code`. It fills a last partial frame with zeros.

    `code` may return any number of items for a frame.
    """

    def __init__(self, code: Callable[[Any], NDArray[Any]], frame_len: int, in_type: type) -> None:
        self._code, self._frame_len = code, frame_len
        self._held: NDArray[Any] = np.empty(0, in_type)
        self.lookahead = frame_len - 1

    def push(self, chunk: NDArray[Any], /) -> NDArray[Any]:
        items = np.concatenate([self._held, chunk])
        whole, self._held = np.split(items, [len(items) - len(items) % self._frame_len])
        return self._code(whole) if len(whole) else np.empty(0, np.uint8)

    def finish(self) -> NDArray[Any]:
        return self.push(np.zeros(-len(self._held) % self._frame_len, self._held.dtype))


def run(coder: Coder, word: NDArray[Any]) -> NDArray[Any]:
    """Return the output for a whole word, made in slices so that temporaries stay small."""
    parts = [coder.push(word[i : i + _SLICE]) for i in range(0, len(word), _SLICE)]
    return np.concatenate([*parts, coder.finish()])
