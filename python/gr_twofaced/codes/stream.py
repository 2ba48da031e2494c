"""The one interface that every code has, in numpy and in C++."""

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


def run(coder: Coder, word: NDArray[Any]) -> NDArray[Any]:
    """Return the output for a whole word, made in slices so that temporaries stay small."""
    parts = [coder.push(word[i : i + _SLICE]) for i in range(0, len(word), _SLICE)]
    return np.concatenate([*parts, coder.finish()])
