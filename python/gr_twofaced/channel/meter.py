"""Counts the errors between a sent and a received stream of bits, whose delay it finds."""

import math

import numpy as np

from gr_twofaced.codes.checks import Bits

_ROUND = 4096
_MAX_UNALIGNED = 1 << 22
# How many standard deviations of its lead a delay needs over the next best.
_CONFIDENCE = 3.0


def find_delay(sent: Bits, received: Bits, max_delay: int, eager: bool = False) -> int | None:
    """Return the d at which received[i + d] matches sent[i], or None if the data does not show it.

    On sparse data every delay gives few errors, so this looks at where the ones coincide. The best
    delay must stand out from chance, and unless ``eager``, from every other delay too.
    """
    sent = sent[: len(received)]
    if not (sent.any() and received.any()):
        return None
    size = 1 << (len(received) + max_delay).bit_length()
    x, y = sent - sent.mean(), received - received.mean()
    variance = float(x @ x) * float(y @ y) / len(y)
    scores = np.fft.irfft(np.fft.rfft(y, size) * np.fft.rfft(x, size).conj(), size)
    scores = scores[: min(max_delay, len(received) - 1) + 1]
    best = int(scores.argmax())
    # Bennett's bound on a chance peak, since coincidences of rare ones are far from Gaussian.
    peak = max(scores[best], 0)
    surprise = (variance + peak) * math.log1p(peak / variance) - peak if variance else 0
    if surprise < math.log(len(scores)) + (7 if eager else 14):
        return None
    if eager or len(scores) == 1:
        return best
    scores[best] = -np.inf
    rival = int(scores.argmax())
    count = min(len(sent), len(received) - max(best, rival))
    ours, theirs = (received[d : d + count] == sent[:count] for d in (best, rival))
    wins, losses = np.count_nonzero(ours & ~theirs), np.count_nonzero(theirs & ~ours)
    return best if wins - losses > _CONFIDENCE * math.sqrt(wins + losses) else None


class ErrorCounter:
    """Holds the first bits back until it knows the delay, and then counts them too.

    Side 0 is the sent stream and side 1 the received one. The delay stays once found, so a slip
    shows as errors and is not hidden.
    """

    def __init__(self, max_delay: int, frame_len: int, skip: int, delay: int | None) -> None:
        self.delay = delay
        self._max_delay, self._frame_len = max_delay, frame_len
        self._held = [bytearray(), bytearray()]
        self._to_skip = [skip, skip + (delay or 0)]
        self._next_search = max_delay + _ROUND
        self.reset()

    def __str__(self) -> str:
        if not self.bits:
            return (
                "no bits compared: the streams are constant, or match at no delay up to max_delay"
            )
        return (
            f"BER {self.errors / self.bits:.3e} ({self.errors} of {self.bits} bits, "
            f"{self.frame_errors} of {self.frames} frames, delay {self.delay})"
        )

    def reset(self) -> None:
        """Set the counts to zero, and keep the delay."""
        self.bits = self.errors = self.frame_errors = 0
        self._last_bad_frame = -1

    @property
    def frames(self) -> int:
        """The number of frames begun."""
        return -(-self.bits // self._frame_len)

    def surplus(self, side: int) -> int:
        """Return how many more bits this side holds than the other's could be compared with."""
        sent, received = (
            len(held) - skip for held, skip in zip(self._held, self._to_skip, strict=True)
        )
        slack = self._max_delay if self.delay is None else 0
        return received - sent - slack if side else sent - received

    def push(self, side: int, bits: Bits) -> None:
        """Take the next bits of one stream."""
        self._held[side] += bits.tobytes()
        self._skip(0, 0)
        while self.delay is None and min(map(len, self._held)) >= self._next_search:
            # Data that repeats within max_delay never shows a single best delay.
            full = self._next_search >= _MAX_UNALIGNED
            self._search(self._next_search, eager=full)
            if not full:
                self._next_search *= 2
            elif self.delay is None:
                self._skip(self._next_search // 2, self._next_search // 2)
        self._count()

    def settle(self) -> None:
        """Take the best delay that the data so far shows, for a stream that has ended early."""
        if self.delay is None:
            self._search(self._next_search + self._max_delay, eager=True)
            self._count()

    def _first(self, count: int) -> tuple[Bits, Bits]:
        sent, received = (np.frombuffer(held[:count], np.uint8) for held in self._held)
        return sent, received

    def _search(self, count: int, eager: bool) -> None:
        self.delay = find_delay(*self._first(count), self._max_delay, eager)
        self._skip(0, self.delay or 0)

    def _skip(self, *counts: int) -> None:
        """Drop this many more bits of each side, now or as they arrive."""
        for side, held in enumerate(self._held):
            due = self._to_skip[side] + counts[side]
            self._to_skip[side] = max(due - len(held), 0)
            del held[:due]

    def _count(self) -> None:
        if self.delay is None:
            return
        count = min(map(len, self._held))
        wrong = np.flatnonzero(np.not_equal(*self._first(count)))
        if len(wrong):
            frames = (wrong.astype(np.int64) + self.bits) // self._frame_len
            self.frame_errors += int(
                np.count_nonzero(np.diff(frames, prepend=self._last_bad_frame))
            )
            self._last_bad_frame = int(frames[-1])
        self.errors += len(wrong)
        self.bits += count
        self._skip(count, count)
