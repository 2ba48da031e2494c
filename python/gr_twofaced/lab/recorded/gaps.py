"""How many frames of a test pattern were lost where none was found.

Their numbers miss whole loops, and the time mistakes a pause for loss. No header says how long
the loop is, so the highest number that was seen stands for its end.
"""

from typing import NamedTuple

from gr_twofaced.modem.pulse import TAIL

_JITTER, _DRIFT = 4, 2e-5  # how far off its time a frame may come: in symbols, and as a share


class Gap(NamedTuple):
    """The time between two frames of a pattern, or between one and an end of the pattern."""

    before: int | None
    after: int | None
    """The frames' numbers."""
    symbols: float
    frame_symbols: float
    is_break: bool = False
    """The signal vanished inside the frame before, so the sender had not come to its end."""

    @property
    def room(self) -> int:
        """How many frames fit."""
        return max(int((self.symbols + _JITTER) / self.frame_symbols), 0)

    def lost(self, highest: int) -> int:
        """Return how many frames were surely sent. The rest of the room may be a pause."""
        if self.before is None:  # The receiver may have been started inside the frame before.
            return min(self.after or 0, max(self.room - 1, 0))
        if self.after is None:
            return self.room if self.is_break or self.before < highest else 0
        by_number = (self.after - self.before - 1) % (highest + 1)
        if (self.before, self.after) == (highest, 0) and not self.is_break:
            return 0
        # If the frame is in step with the one before, the sender looped on without a pause.
        for tails in range((self.before + 1 + self.room) // (highest + 1) + 1):
            by_time = round((self.symbols - tails * TAIL) / self.frame_symbols)
            late = self.symbols - tails * TAIL - by_time * self.frame_symbols
            if abs(late) < _JITTER + _DRIFT * self.symbols:
                return max(by_number, by_time)
        return by_number

    def numbers(self, highest: int) -> range:
        """Return numbers that take the lost frames' turns among the codes."""
        first = (self.after or 0) - self.lost(highest) if self.before is None else self.before + 1
        return range(first, first + self.lost(highest))
