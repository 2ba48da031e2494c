"""The counts of a test pattern's plays. Plays at one Es/N0 add up, and others stay apart."""

import math
from collections import Counter, defaultdict
from typing import NamedTuple

from gr_twofaced.lab.recorded.pattern import TURNS, Pattern
from gr_twofaced.lab.recorded.snr import Reading
from gr_twofaced.lab.sweep.tally import Counts
from gr_twofaced.link.fields import Family
from gr_twofaced.modem.pulse import TAIL

_ALIKE_DB = 1.0
_CLEAN_DB = 20.0  # no code errs above this, so differences there do not matter

Variant = tuple[str, int, str]
"""A code's name, its order and its profile."""

_JITTER, _DRIFT = 4, 2e-5  # how far off its time a frame may come: in symbols, and as a share


class Gap(NamedTuple):
    """The time between two frames of a pattern, or between one and an end of the pattern.

    Frames' numbers miss whole loops, and the time mistakes a pause for loss. No header says how
    long the loop is, so the highest number that was seen stands for its end.
    """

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


class Scored(NamedTuple):
    """One frame that was found. Times are in symbols."""

    pattern: Pattern
    number: int
    time: float
    end: float
    reading: Reading
    errors: dict[Variant, int]

    def gap_until(self, time: float, number: int | None) -> Gap:
        return Gap(
            self.number, number, time - self.end, self.end - self.time, self.reading.vanishes
        )


class Plays:
    """Plays of one pattern at about the same Es/N0. A play runs from frame 0 to the last."""

    def __init__(self, pattern: Pattern) -> None:
        self.pattern = pattern
        self.found: Counter[Family] = Counter()
        self.missed: Counter[Family] = Counter()
        self.counts: dict[Variant, Counts] = defaultdict(Counts)
        self.worst_db, self.best_db = math.inf, -math.inf
        self._snr = 0.0

    @property
    def esn0_db(self) -> float:
        """The mean over the frames."""
        return round(10 * math.log10(self._snr / self.found.total()), 2) + 0.0

    def is_like(self, frames: list[Scored]) -> bool:
        level = _level(sum(frame.reading.snr for frame in frames) / len(frames))
        return abs(level - min(self.esn0_db, _CLEAN_DB)) < _ALIKE_DB

    def add(self, frame: Scored) -> None:
        self.found[TURNS[frame.number % len(TURNS)]] += 1
        self._snr += frame.reading.snr
        level = _level(frame.reading.snr)
        self.worst_db, self.best_db = min(self.worst_db, level), max(self.best_db, level)
        for variant, count in frame.errors.items():
            self.counts[variant] = self.counts[variant].plus(count, 0)


class PlayLog:
    """Sorts frames into `plays`, which are complete after `finish`."""

    def __init__(self, *, by_level: bool) -> None:
        self.plays: list[Plays] = []
        self.ends: list[tuple[float, Plays]] = []
        """When each play ended, and where it was counted."""
        self.silence = 0
        """How many more frames than count as lost would fit, from the first one on."""
        self._by_level = by_level
        self._play: list[Scored] = []
        self._gaps: list[tuple[Gap, int]] = []  # each with the number of its play
        self._highest: Counter[Pattern] = Counter()

    def add(self, frame: Scored) -> None:
        last = self._play[-1] if self._play else None
        if last is None or last.pattern != frame.pattern:
            self._end_play(frame.time, None)
            lead = frame.time - (last.end if last else 0)
            self._note(Gap(None, frame.number, lead, frame.end - frame.time))
        elif frame.number <= last.number:
            self._end_play(frame.time, frame.number)
        elif frame.number > last.number + 1:
            self._note(last.gap_until(frame.time, frame.number))
        self._play.append(frame)
        self._highest[frame.pattern] = max(self._highest[frame.pattern], frame.number)

    def finish(self, end: float) -> None:
        """Count the frames that were lost, now that each loop's length is as known as it gets."""
        self._end_play(end, None)
        for gap, play in self._gaps:
            plays = self.ends[play][1]
            numbers = gap.numbers(self._highest[plays.pattern])
            plays.missed.update(TURNS[number % len(TURNS)] for number in numbers)
            self.silence += 0 if gap.before is None else max(gap.room - len(numbers), 0)

    def _note(self, gap: Gap) -> None:
        self._gaps.append((gap, len(self.ends)))

    def _end_play(self, time: float, next_number: int | None) -> None:
        if not self._play:
            return
        frames, last, self._play = self._play, self._play[-1], []
        self._note(last.gap_until(time, next_number))
        same = (plays for plays in self.plays if plays.pattern == last.pattern)
        plays = next((p for p in same if not self._by_level or p.is_like(frames)), None)
        if plays is None:
            self.plays.append(plays := Plays(last.pattern))
        for frame in frames:
            plays.add(frame)
        self.ends.append((last.end, plays))


def _level(snr: float) -> float:
    return min(10 * math.log10(snr), _CLEAN_DB)
