"""The order in which heads are tried.

A sighting may be false, and its head may be long. If the receiver waited for it, a short burst
behind it would be held back. So every attempt has a time at which its samples are in, and attempts
are made in the order of those times, which does not depend on how the stream is cut.
"""

from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import NamedTuple

from gr_twofaced.modem.acquire.detector import STEP, Sighting
from gr_twofaced.modem.headers import format1, format2
from gr_twofaced.modem.headers.interface import HeadShape

SHAPES = (*format2.GRADES, format1.SHAPE)
"""Every head that the receiver knows."""
ECHO_SPAN = 8
"""Sightings that lie so close together are of one sync word."""

# Noise scores this once in some 10**9 symbols, so it costs nothing to work hard on such a head.
_WORTH_SALVAGING = 27.0
_MOST_SALVAGED = 3  # one word shows at its own length and at the two beside it
_HEAD_START = 32  # symbols; enough for format 1's head to come before a weaker sighting's


class Candidate(NamedTuple):
    """One kind of head that may follow a sighting."""

    sighting: Sighting
    shape: HeadShape
    salvage: bool = False
    """Whether to read it the slow way."""

    @property
    def end(self) -> float:
        """The time of the first symbol after the head."""
        return self.sighting.time + self.shape.coded_len


class Schedule:
    """Takes sightings, and gives out attempts. Times are in symbols."""

    def __init__(self, due: Candidate | None, usual: HeadShape) -> None:
        """`due` is a head that is worth trying even if no sync word shows there.

        `usual` is worth trying behind a sync word of any length: a fade may have cut it.
        """
        self._usual = usual
        self._sightings: list[Sighting] = []
        self._attempts: list[tuple[float, int, Candidate]] = []
        self._order = count()
        self._due = due
        if due:
            self._plan(due, due.end + _HEAD_START + ECHO_SPAN, salvage=True)

    def add(self, sightings: list[Sighting]) -> None:
        """Take what the detector saw."""
        self._sightings += sightings
        self._sightings.sort()

    def next_time(self) -> float:
        """Return when to call `pop`. The search must by then have come within a step of it."""
        return min(self._grouping_time(), self._attempts[0][0] if self._attempts else inf)

    def pop(self) -> Candidate | None:
        """Return the attempt whose time has come, if that is what `next_time` stood for."""
        if self._attempts and self._attempts[0][0] < self._grouping_time():
            return heappop(self._attempts)[2]
        last = self._sightings[0].time + ECHO_SPAN
        group = [sighting for sighting in self._sightings if sighting.time <= last]
        del self._sightings[: len(group)]
        group.sort(key=lambda sighting: -sighting.score)
        if group[0].score > _WORTH_SALVAGING:
            self._drop_due_if_overlapped(group[0])
        earliest = 0.0
        for rank, sighting in enumerate(group):
            attempts = [Candidate(sighting, x) for x in SHAPES if x.sync_len == sighting.sync_len]
            salvage = rank < _MOST_SALVAGED and sighting.score > _WORTH_SALVAGING
            for attempt in attempts:
                self._plan(attempt, max(attempt.end, earliest), salvage=salvage)
            earliest = max(earliest, attempts[0].end + _HEAD_START + 1)
        lengths = [sighting.sync_len for sighting in group[:_MOST_SALVAGED]]
        if group[0].score > _WORTH_SALVAGING and self._usual.sync_len not in lengths:
            usual = Candidate(group[0]._replace(sync_len=self._usual.sync_len), self._usual)
            self._plan(usual, max(usual.end, earliest), salvage=True)
        return None

    def _plan(self, attempt: Candidate, time: float, *, salvage: bool) -> None:
        heappush(self._attempts, (time, next(self._order), attempt))
        if salvage:
            # After the quick attempts at other heads, but before a frame could have ended.
            later = time + format2.PAYLOAD_LENS[0] - ECHO_SPAN
            heappush(self._attempts, (later, next(self._order), Candidate(*attempt[:2], True)))

    def _drop_due_if_overlapped(self, sighting: Sighting) -> None:
        """A head cannot be where another frame's sync word is."""
        if self._due and sighting.time > self._due.sighting.time + ECHO_SPAN:
            self._attempts = sorted(
                x for x in self._attempts if x[2].sighting != self._due.sighting
            )
            self._due = None

    def _grouping_time(self) -> float:
        return self._sightings[0].time + STEP + 2 * ECHO_SPAN if self._sightings else inf
