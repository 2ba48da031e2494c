"""What a meter has counted."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


@dataclass
class Score:
    bits: int = 0
    errors: int = 0
    frames: int = 0
    frame_errors: int = 0
    slips: int = 0
    slipped_bits: int = 0
    """The bits that slips took out of the received stream or put into it. They have no partner."""
    unmatched_bits: int = 0
    """About how many of `bits` matched at no delay, and were compared at the last one known."""
    _last_frame: int | None = field(default=None, init=False, repr=False)
    _last_bad_frame: int | None = field(default=None, init=False, repr=False)

    def add(self, wrong: NDArray[np.bool_], position: int, frame_len: int) -> None:
        """Count the sent bits from this position on, given which of them arrived wrong."""
        if not len(wrong):
            return
        first, last = position // frame_len, (position + len(wrong) - 1) // frame_len
        self.bits += len(wrong)
        self.frames += last - first + (first != self._last_frame)
        self._last_frame = last
        bad = (np.flatnonzero(wrong).astype(np.int64) + position) // frame_len
        if len(bad):
            self.errors += len(bad)
            self.frame_errors += int(np.count_nonzero(np.diff(bad)))
            self.frame_errors += int(bad[0]) != self._last_bad_frame
            self._last_bad_frame = int(bad[-1])
