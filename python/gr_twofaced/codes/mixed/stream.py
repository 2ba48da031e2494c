"""The mixed code on a stream that comes in chunks."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.checks import Bits


class FrameCoder:
    """A coder that gathers whole frames for `code`. It fills a last partial frame with zeros.

    `code` may return any number of items for a frame.
    """

    def __init__(self, code: Callable[[Any], Bits], frame_len: int, in_type: type) -> None:
        self._code, self._frame_len = code, frame_len
        self._held: NDArray[Any] = np.empty(0, in_type)
        self.lookahead = frame_len - 1

    def push(self, chunk: NDArray[Any], /) -> Bits:
        items = np.concatenate([self._held, chunk])
        whole, self._held = np.split(items, [len(items) - len(items) % self._frame_len])
        return self._code(whole) if len(whole) else np.empty(0, np.uint8)

    def finish(self) -> Bits:
        return self.push(np.zeros(-len(self._held) % self._frame_len, self._held.dtype))
