"""Chase combining: keep the LLRs of failed frames, and add those of their repeats.

Independent looks at the same symbols add their LLRs, so two rounds are worth 3 dB. A failed frame
is known only by its header, which another file's frame may share. The LLRs themselves settle that.
With t = tanh(LLR / 2), the expected symbol, two looks at the same symbols have
a product t1 t2 whose mean is (t1 t2)^2, and for looks at different symbols it is about 0.
"""

import os
from collections import deque
from collections.abc import Hashable
from contextlib import suppress
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.checks import Llrs

MOST_SYMBOLS_KEPT = 1 << 28  # a quarter of a gigabyte of disk
MOST_FRAMES_KEPT = 1 << 15  # whose index takes some megabytes of memory

_MOST_ALIKE = 8  # frames kept under one header, each of which a new frame is compared with
_STEPS_PER_NAT = 8  # so a byte holds up to 16 nats, which is as good as sure
_STRETCH = 512  # symbols over which the carrier's sign is taken to hold; enough at -9 dB
_SLIP_DEVIATIONS = 3  # chance then turns over one stretch in a thousand, at most
_LEAST_LIKENESS = 0.6  # above halfway, since adding another frame does more harm than missing one


class Earlier(NamedTuple):
    """The sum of the earlier looks at a frame, and where it is kept."""

    place: int
    llr: Llrs

    def plus(self, llr: Llrs) -> Llrs:
        """Return the sum with another look, which is turned over where either's carrier slipped."""
        found, expected = _correlations(self.llr, llr)
        signs = np.where(found < -_SLIP_DEVIATIONS * expected**0.5, -1, 1).astype(np.float32)
        return self.llr + llr * signs.repeat(_STRETCH)[: llr.size]


class FailedFrames:
    """A byte for each symbol, in a ring on disk. The oldest frames make way for new ones."""

    def __init__(self, store: IO[bytes]) -> None:
        self._store = store
        self._places: dict[Hashable, list[int]] = {}
        self._ages: deque[tuple[int, Hashable]] = deque()
        self._end = 0  # Places count on for ever, and wrap only in the store.

    def find(self, header: Hashable, llr: Llrs) -> Earlier | None:
        """Return the earlier looks at this frame, if any."""
        best, least = None, _LEAST_LIKENESS
        for place in self._places.get(header, []):
            kept = os.pread(self._store.fileno(), llr.size, place % MOST_SYMBOLS_KEPT)
            earlier = np.frombuffer(kept, np.int8) / np.float32(_STEPS_PER_NAT)
            if earlier.size == llr.size and (likeness := _likeness(earlier, llr)) >= least:
                best, least = Earlier(place, earlier), likeness
        return best

    def keep(self, header: Hashable, llr: Llrs, earlier: Earlier | None) -> None:
        """Keep a look at a frame that failed, added to the earlier ones."""
        place = earlier.place if earlier else self._make_room(header, llr.size)
        total = earlier.plus(llr) if earlier else llr
        steps = np.clip(np.rint(total * _STEPS_PER_NAT), -127, 127).astype(np.int8)
        with suppress(OSError):  # A full disk must not cost the frames that need no repeat.
            os.pwrite(self._store.fileno(), steps.tobytes(), place % MOST_SYMBOLS_KEPT)

    def forget(self, header: Hashable, place: int) -> None:
        """Drop a frame, if it is still kept."""
        places = [kept for kept in self._places.pop(header, []) if kept != place]
        if places:
            self._places[header] = places

    def close(self) -> None:
        """Let go of the store."""
        self._store.close()

    def _make_room(self, header: Hashable, symbols: int) -> int:
        place, self._end = self._end, self._end + symbols
        while self._ages and (
            self._ages[0][0] < self._end - MOST_SYMBOLS_KEPT or len(self._ages) >= MOST_FRAMES_KEPT
        ):
            oldest, its_header = self._ages.popleft()
            self.forget(its_header, oldest)
        self._ages.append((place, header))
        self._places[header] = [*self._places.get(header, []), place][-_MOST_ALIKE:]
        return place


def _likeness(first: Llrs, second: Llrs) -> float:
    """Return about 1 for looks at the same symbols, and little for others.

    It is 1 also where the looks say nothing of each other, as when each has another half.
    """
    found, expected = _correlations(first, second)
    return float((np.abs(found).sum() + 1) / (expected.sum() + 1))


def _correlations(first: Llrs, second: Llrs) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Return each stretch's sum of t1 t2, and of its square: the mean, and about the variance."""
    products = np.tanh(first / 2) * np.tanh(second / 2)
    starts = np.arange(0, products.size, _STRETCH)
    return np.add.reduceat(products, starts), np.add.reduceat(products**2, starts)
