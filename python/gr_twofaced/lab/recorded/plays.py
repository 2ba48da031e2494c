"""The counts of a test pattern's plays. Plays at one Es/N0 add up, and others stay apart."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from gr_twofaced.lab.recorded.gaps import Gap
from gr_twofaced.lab.recorded.pattern import TURNS, Pattern
from gr_twofaced.lab.sweep.tally import Counts
from gr_twofaced.link.fields import Family

_ALIKE_DB = 1.0
_CLEAN_DB = 20.0  # no code errs above this, so differences there do not matter

Variant = tuple[str, int, str]
"""A code's name, its order and its profile."""


class Scored(NamedTuple):
    """One frame that was found."""

    number: int
    snr: float
    errors: dict[Variant, int]


class Plays:
    """Plays of one pattern at about the same Es/N0. A play runs from frame 0 to the last."""

    def __init__(self, pattern: Pattern) -> None:
        self.pattern = pattern
        self.found: Counter[Family] = Counter()
        self.counts: dict[Variant, Counts] = defaultdict(Counts)
        self.gaps: list[Gap] = []
        self.range_db = math.inf, -math.inf
        """The Es/N0 of the worst frame, and of the best."""
        self._snr = 0.0

    @property
    def esn0_db(self) -> float:
        """The mean over the frames."""
        return round(10 * math.log10(self._snr / self.found.total()), 2) + 0.0

    def is_like(self, frames: Sequence[Scored]) -> bool:
        level = _level(sum(frame.snr for frame in frames) / len(frames))
        return abs(level - min(self.esn0_db, _CLEAN_DB)) < _ALIKE_DB

    def add(self, frames: Sequence[Scored]) -> None:
        for number, snr, errors in frames:
            self.found[TURNS[number % len(TURNS)]] += 1
            self._snr += snr
            self.range_db = min(self.range_db[0], _level(snr)), max(self.range_db[1], _level(snr))
            for variant, count in errors.items():
                self.counts[variant] = self.counts[variant].plus(count, 0)


def _level(snr: float) -> float:
    return min(10 * math.log10(snr), _CLEAN_DB)
