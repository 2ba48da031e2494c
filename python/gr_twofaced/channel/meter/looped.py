"""Count the errors in a received pattern that repeats, with no stream from the sender."""

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.channel.meter.counter import ErrorCounter
from gr_twofaced.channel.meter.tape import Loop
from gr_twofaced.codes.checks import Bits

_LONGEST_LEAD = 16384


class PatternCounter(ErrorCounter):
    """Has only a received side: the sent one is a pattern that repeats.

    Every slip is taken as a jump ahead in the pattern, so that each received bit is compared.
    """

    def __init__(self, pattern: Bits, frame_len: int, skip: int) -> None:
        self._pattern = pattern
        super().__init__(0, frame_len, skip, None)
        self._earlier, self._guard = len(pattern) - 1, 0
        self.restart()

    def restart(self) -> None:
        super().restart()
        self._sent = Loop(self._pattern)

    def _begin(self, delays: NDArray[np.int64], nearest: int) -> None:
        """Pass over the zeros with which a decoder opens a continuous stream."""
        self.delay = nearest
        if not self._begun:
            sent, received = self._pairs(0, min(_LONGEST_LEAD, self._received.end), nearest)
            zeros = int(received.argmax())
            self._counted = zeros if np.count_nonzero(sent[:zeros]) > 1 else 0
