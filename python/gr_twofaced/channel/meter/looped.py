"""Count the errors in a received pattern that repeats, with no stream from the sender."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.channel.meter.counter import ErrorCounter
from gr_twofaced.channel.meter.kindred import identify
from gr_twofaced.channel.meter.score import Score
from gr_twofaced.channel.meter.tape import Loop, Tape
from gr_twofaced.codes.checks import Bits

_LONGEST_LEAD = 16384
# The pattern is looked at whenever the bits have doubled, until they hold two of any period.
_FIRST_LOOK, _LONGEST_LOOK = 1 << 12, 1 << 21


class PatternCounter(ErrorCounter):
    """Has only a received side: the sent one is a pattern that repeats.

    Every slip is taken as a jump ahead in the pattern, so that each received bit is compared.
    Given the pattern's `seed`, it gives no score to a pattern of another p or period.
    """

    def __init__(self, pattern: Bits, frame_len: int, skip: int, seed: int | None = None) -> None:
        self._pattern, self._seed = pattern, seed
        super().__init__(0, frame_len, skip, None)
        self._earlier, self._guard = len(pattern) - 1, 0
        self.restart()

    @property
    def score(self) -> Score:
        return self._proven if self.mismatch else super().score

    @property
    def is_locked(self) -> bool:
        return not self.mismatch and super().is_locked

    def restart(self) -> None:
        super().restart()
        self._sent = Loop(self._pattern)
        self._unchecked = None if self._seed is None else Tape(self._skip)
        self._next_look, self.mismatch = _FIRST_LOOK, ""

    def push(self, side: int, bits: Bits) -> None:
        if (tape := self._unchecked) is not None:
            tape.append(bits)
            if tape.end >= self._next_look:
                self._next_look = tape.end + min(tape.end, _LONGEST_LOOK)
                self._look()
        super().push(side, bits)

    def settle(self) -> None:
        self._look()
        super().settle()

    def _look(self) -> None:
        """Find out whose pattern the latest bits are. Their first half may be from before it."""
        if (tape := self._unchecked) is None or self._seed is None:
            return
        tape.forget(tape.end - _LONGEST_LOOK)
        bits = tape.read(tape.start, _LONGEST_LOOK) & np.uint8(1)
        ours = len(self._pattern), int(np.count_nonzero(self._pattern))
        for part in (bits, bits[len(bits) // 2 :]):
            if (found := identify(part, *ours, self._seed)) == ours:
                if self.mismatch:  # the source has been put right, or the verdict was too early
                    self._score = replace(self._proven)
                self._unchecked, self.mismatch = None, ""
                return
            if found:
                self.mismatch = (
                    f"the source seems to have p = {1 - found[1] / found[0]:.3g} and a period of "
                    f"{found[0]}. Give it and the meter the same p, period and seed"
                )
                return

    def _begin(self, delays: NDArray[np.int64], nearest: int) -> None:
        """Pass over the zeros with which a decoder opens a continuous stream."""
        self.delay = nearest
        if not self._begun:
            sent, received = self._pairs(0, min(_LONGEST_LEAD, self._received.end), nearest)
            zeros = int(received.argmax())
            self._counted = zeros if np.count_nonzero(sent[:zeros]) > 1 else 0
