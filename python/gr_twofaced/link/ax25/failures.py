"""The symbols of frames that were heard but not decoded, kept for another look."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from gr_twofaced.codes.checks import Llrs
from gr_twofaced.link.ax25.frame import Ax25Frame

KEPT_SYMBOLS = 1 << 20  # 4 MB: some 400 long frames, or a whole pass

_PREAMBLE = 256  # symbols kept before a frame, in which the search finds the scrambler's state
_AFTERMATH = 64  # and after the start of the next, in which it judges the end
_USUAL_SPAN = 2800  # symbols of AX.25's longest frame by default, with two digipeaters
_LONGEST_SPAN = 20_000  # and of the longest that the search takes
_NEAR = 128  # symbols: no two frames start this close


@dataclass(eq=False)
class Failure:
    """A frame seems to start at `start`, within `llrs`, which begin at `origin`."""

    start: int
    origin: int
    llrs: Llrs
    known: int
    """How many frames the model knew at the last look."""
    looks: int = 0


class Failures:
    """Cuts each failure out of the stream. Beyond `KEPT_SYMBOLS`, the oldest are dropped."""

    def __init__(self) -> None:
        self.waiting: deque[Failure] = deque()
        self._recent = np.zeros(0, np.float32)
        self._end = 0
        self._open: int | None = None
        self._span = _USUAL_SPAN

    def push(self, llrs: Llrs, known: int) -> None:
        """Take the stream's next symbols."""
        self._recent = np.concatenate([self._recent[-2 * self._span :], llrs])
        self._end += llrs.size
        if self._open is not None and self._end > self._open + self._span + _PREAMBLE:
            self.close(known)

    def open(self, start: int, known: int) -> None:
        """Note that a frame seems to start here, and so that the one before has ended."""
        if self._open is None or start > self._open + _NEAR:
            self.close(known, start + _AFTERMATH)
            self._open = start

    def close(self, known: int, end: int | None = None) -> None:
        """Keep the frame that is open, if any, up to `end` or to the last symbol."""
        if self._open is None:
            return
        first = self._end - self._recent.size
        origin = max(self._open - _PREAMBLE, first)
        llrs = self._recent[origin - first : None if end is None else max(end - first, 0)].copy()
        self.waiting.append(Failure(self._open, origin, llrs, known))
        self._open = None
        while sum(failure.llrs.size for failure in self.waiting) > KEPT_SYMBOLS:
            self.waiting.popleft()

    def resolve(self, frame: Ax25Frame) -> None:
        """Forget what this frame explains, and expect others to be as long."""
        self._span = min(max(self._span, frame.end - frame.start + _NEAR), _LONGEST_SPAN)
        explained = range(frame.start - _NEAR, frame.end - _AFTERMATH)
        if self._open is not None and self._open in explained:
            self._open = None
        self.waiting = deque(failure for failure in self.waiting if failure.start not in explained)
