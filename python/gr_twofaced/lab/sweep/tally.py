"""The counts of one point, and which of its frames to ask for next.

Frames are counted in the order of their indices and a point stops at the very frame that reaches a
limit. So the counts depend neither on the size of the batches nor on the order in which they end.
"""

import math
from dataclasses import dataclass

from gr_twofaced.lab.results.settings import Limits
from gr_twofaced.lab.sweep.trial import BatchErrors

KEPT_FAILURES = 8
_BATCH_SECONDS = 0.2
_BATCH_BITS = 1 << 24


@dataclass(frozen=True)
class Counts:
    """All that a point needs in order to go on. Each field is a column of the results.

    It is replaced whole, so Ctrl-C cannot leave a frame half counted.
    """

    frames: int = 0
    frame_errors: int = 0
    bit_errors: int = 0
    squared_errors: int = 0
    failed_frames: tuple[int, ...] = ()
    seconds: float = 0.0

    def plus(self, errors: int, seconds: float) -> "Counts":
        """Return the counts with one more frame, which had so many wrong bits."""
        kept = errors > 0 and self.frame_errors < KEPT_FAILURES
        return Counts(
            self.frames + 1,
            self.frame_errors + (errors > 0),
            self.bit_errors + errors,
            self.squared_errors + errors**2,
            (*self.failed_frames, self.frames) if kept else self.failed_frames,
            self.seconds + seconds,
        )


class Tally:
    """Hands out a point's frames in batches, and counts the outcomes."""

    def __init__(self, counts: Counts, limits: Limits, frame_len: int) -> None:
        self.counts = counts
        self._limits = limits
        self._max_frames = -(-limits.max_bits // frame_len)
        self._largest_batch = max(1, _BATCH_BITS // frame_len)
        self._asked = counts.frames
        self._early: dict[int, tuple[list[int], float]] = {}
        self._batch = 1
        self._frame_seconds = math.inf

    @property
    def stopped_by(self) -> str:
        """The limit that has been reached, or "" while the point goes on."""
        if self.counts.frame_errors >= self._limits.max_frame_errors:
            return "frame_errors"
        if self.counts.frames >= self._max_frames:
            return "bits"
        return "seconds" if self.counts.seconds >= (self._limits.max_seconds or math.inf) else ""

    @property
    def progress(self) -> float:
        """The share of the nearest limit that has been reached."""
        shares = (
            self.counts.frame_errors / self._limits.max_frame_errors,
            self.counts.frames / self._max_frames,
            self.counts.seconds / (self._limits.max_seconds or math.inf),
        )
        return min(max(shares), 1)

    def ask(self, workers: int) -> range:
        """Return the frames to run next: none if those under way are likely to be enough."""
        if self.stopped_by:
            return range(0)
        counts, limits = self.counts, self._limits
        missing = limits.max_frame_errors - counts.frame_errors
        wanted = missing * (counts.frames + 1) // (counts.frame_errors + 1)
        if limits.max_seconds:
            in_time = (limits.max_seconds - counts.seconds) / self._frame_seconds
            wanted = min(wanted, int(workers * in_time) + workers)
        end = min(counts.frames + wanted, self._max_frames)
        # The last frames are shared out, so that no worker is left to finish alone.
        size = min(self._batch, -(-(end - counts.frames) // workers), max(end - self._asked, 0))
        self._asked += size
        return range(self._asked - size, self._asked)

    def take(self, indices: range, outcome: BatchErrors, workers: int) -> None:
        """Count a batch, or keep it until the frames before it have come."""
        self._frame_seconds = max(outcome.seconds / len(indices), 1e-9)
        fitting = int(_BATCH_SECONDS / self._frame_seconds)
        self._batch = max(1, min(fitting, 4 * self._batch, self._largest_batch))
        # Workers run side by side, so each one's time is that share of the time on the clock.
        self._early[indices.start] = outcome.errors, self._frame_seconds / workers
        while self.counts.frames in self._early:
            errors, seconds = self._early.pop(self.counts.frames)
            for count in errors:
                if self.stopped_by:
                    return
                # With no time limit, leave the time out: the file is then the same in every run.
                self.counts = self.counts.plus(count, seconds if self._limits.max_seconds else 0)
