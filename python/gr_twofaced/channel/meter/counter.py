"""Align two streams, follow their slips, and count their errors.

The received bit at position r is compared with the sent one at r - delay. A bit is counted once its
delay is settled, and then for good. An outage is counted at the delay beside it.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.channel.meter.score import Score
from gr_twofaced.channel.meter.search import find_match
from gr_twofaced.channel.meter.tape import Tape
from gr_twofaced.channel.meter.watch import BLOCK, SlipWatch
from gr_twofaced.codes.checks import Bits

SENT, RECEIVED = 0, 1

# A window is half as long as the search has been so far, up to these lengths. The second holds
# while the sent bits have too few ones, or zeros, to show a delay.
_LONGEST_WINDOW, _LONGEST_QUIET_WINDOW, _ENOUGH_ONES = 1 << 18, 1 << 22, 64
_SHORTEST_LAST_WINDOW = 128
_MOST_HELD = 1 << 24
# A search that has failed for a while looks this many times further, up to a limit.
_WIDER, _WIDEST = 16, 1 << 20
# As in find_match. The end of a stream comes only once, and can afford more risk.
_DOUBT, _LAST_DOUBT = 14.0, 7.0


class ErrorCounter:
    """Looks for delays within `max_delay` of the last one. A given `delay` is kept for good."""

    def __init__(self, max_delay: int, frame_len: int, skip: int, delay: int | None) -> None:
        self._frame_len, self._skip, self._given = frame_len, skip, delay
        self._earlier = self._later = max_delay if delay is None else 0
        # If the true delay is out of reach, similar records match best at the edge of the reach.
        # Looking beyond the edge shows that.
        self._guard = 4096 + max_delay // 4 if delay is None else 0
        self.delay = delay
        self.mismatch = ""
        """Why a match does not count, if it does not."""
        self._score, self._proven = Score(), Score()
        self.restart()

    @property
    def score(self) -> Score:
        """The counts, without those of streams that have not matched yet."""
        return self._proven if self.delay is None else self._score

    @property
    def is_locked(self) -> bool:
        return self.delay is not None and self._lost_at is None

    def restart(self) -> None:
        """Begin two new streams, and keep the counts."""
        # The copies forget the last frame, so that the new streams' first is counted.
        self._score, self._proven = replace(self.score), replace(self.score)
        self._sent, self._received = Tape(self._skip), Tape(self._skip)
        self.delay = self._given
        self.hint = ""
        """Why there is no match, if that is known."""
        self._watch: SlipWatch | None = None
        self._begun = False
        # Received positions: of the next bit to count, to look at, and the first since a reset.
        self._counted = self._seen = self._reset_at = 0
        self._lost_at: int | None = None
        if self.delay is None:
            self._lost_at = self._seen = self._later + self._guard
        else:
            self._counted = max(self.delay, 0)

    def reset(self) -> None:
        """Set the counts to zero, and keep the delay."""
        self._score, self._proven = Score(), Score()
        self._reset_at = self._end(self.delay or 0)

    def surplus(self, side: int) -> int:
        """Return how many more bits this side holds than the other's could be compared with."""
        ahead = self._received.end - self._sent.end - (self.delay or 0)
        return ahead - self._later if side == RECEIVED else -ahead - self._earlier - self._guard

    def push(self, side: int, bits: Bits) -> None:
        """Take the next bits of one stream."""
        (self._received if side == RECEIVED else self._sent).append(bits)
        self._advance(ended=False)

    def settle(self) -> None:
        """Count all that is held, for streams that have ended or paused."""
        self._advance(ended=True)
        if self._lost_at is not None:
            for start, stop in self._last_windows():
                if self._try(start, stop, _LAST_DOUBT):
                    self._advance(ended=True)
                    break
        if self.delay is not None:
            self._count(self._end(self.delay))

    def _advance(self, ended: bool) -> None:
        if self._given is not None:
            self._count(self._end(self._given))
            return
        while self._follow(ended) if self._lost_at is None else self._search(self._lost_at, ended):
            pass

    def _follow(self, ended: bool) -> bool:
        """Count what is plainly aligned, and return whether to go on."""
        assert self.delay is not None and self._watch
        count = min(self._end(self.delay) - self._seen, _LONGEST_WINDOW)
        if not ended:
            count -= count % BLOCK
        if count <= 0:
            return False
        self._seen += self._watch.follow(*self._pairs(self._seen, count, self.delay))
        self._count(self._seen - min(self._watch.doubtful, _MOST_HELD) - BLOCK)
        if self._watch.is_alarmed:
            self._lost_at = self._seen
        return True

    def _search(self, lost_at: int, ended: bool) -> bool:
        """Try the next window, and return whether it had arrived."""
        start, delay = self._seen, self.delay or 0
        size = int(np.clip((start - lost_at) // 2, BLOCK, _LONGEST_QUIET_WINDOW))
        lookahead = 0 if ended else self._largest_loss() + self._guard
        room = min(self._received.end, self._sent.end + delay - lookahead) - start
        if room < min(size, _LONGEST_WINDOW):
            return False
        sent, received = self._pairs(start, min(size, _LONGEST_WINDOW), delay)
        ones = np.count_nonzero(sent)
        is_telling = min(ones, len(sent) - ones) >= _ENOUGH_ONES
        if is_telling:
            size = len(sent)
        elif room < size:
            return False
        if self._watch and self._watch.calm_down(sent, received):
            self._lost_at = None
        elif not self._try(start, start + size, _DOUBT):
            self._seen += size
            if is_telling and self.delay is not None:
                self._score.unmatched_bits += size
                if self._begun:
                    self._count(start - self._later)
            self._count(start - _MOST_HELD)
        return True

    def _largest_loss(self) -> int:
        """Return how many lost bits to allow for. A framer loses many frames in one fade."""
        if self.delay is None or self._seen - (self._lost_at or 0) < self._later // 2:
            return self._earlier
        return max(self._earlier, min(_WIDER * self._later, _WIDEST))

    def _last_windows(self) -> Iterator[tuple[int, int]]:
        """Yield what to try at the end: long windows for a first match, short ones for a slip."""
        stop = min(self._received.end, self._sent.end + (self.delay or 0) + self._later)
        if self.delay is None:
            size = min(stop - self._counted, _LONGEST_QUIET_WINDOW)
            yield from ((stop - part, stop) for part in (size, size // 2) if part > 1)
            return
        size = _SHORTEST_LAST_WINDOW
        while size <= min(stop - self._counted, _LONGEST_QUIET_WINDOW):
            yield stop - size, stop
            size *= 2

    def _try(self, start: int, stop: int, doubt: float) -> bool:
        """Lock if this window of received bits shows a delay, and return whether it does."""
        delays = self._delays(start, stop, doubt)
        if not len(delays):
            return False
        old = self.delay
        new = int(delays[np.abs(delays - (old or 0)).argmin()])
        start = max(start, self._sent.start + new)
        self._watch = SlipWatch(*self._pairs(start, min(stop, self._end(new)) - start, new))
        if old is None:
            self._begin(delays, new)
        elif new != old:
            self._slip(delays, old, new, stop)
        # Go back to the start after a first match, since the streams may have slipped before it.
        self._seen = self._counted if old is None else max(start, self._counted)
        self._lost_at = None
        return True

    def _delays(self, start: int, stop: int, doubt: float) -> NDArray[np.int64]:
        """Return the delays within reach at which this window matches."""
        delay, size = self.delay or 0, stop - start
        wanted = start - delay - self._later - self._guard
        wanted_end = stop - delay + self._largest_loss() + self._guard
        first, end = max(wanted, self._sent.start), min(wanted_end, self._sent.end)
        padding = min(first - wanted, size - 1), min(wanted_end - end, size - 1)
        sent, window = self._sent.read(first, end - first), self._received.read(start, size)
        sent, window = sent & np.uint8(1), window & np.uint8(1)  # an erasure becomes a 0
        match = find_match(sent, window, padding, doubt, is_first=self.delay is None)
        if match is None:
            return np.empty(0, np.int64)
        delays = start - first - match.offsets
        near = (delays >= delay - self._largest_loss()) & (delays <= delay + self._later)
        if match.inverted:
            self.hint = "the received bits are inverted"
        elif not near.any():
            self.hint = f"the delay seems to be {delays[0]}, which is beyond max_delay"
        return np.asarray(delays[near & (not match.inverted)])

    def _begin(self, delays: NDArray[np.int64], nearest: int) -> None:
        """Take a first delay. Of those that repeating data allows, one that passes over a lead."""
        self.delay = nearest
        if not self._begun:
            start = max(nearest, 0)
            count = min(self._later + BLOCK, self._end(nearest) - start)
            lead = _lead(*self._pairs(start, count, nearest))
            beyond = delays[delays >= start + lead]
            if lead and len(beyond):
                self.delay = int(beyond.min())
            self._counted = 0
        self._counted = max(self._counted, self.delay + self._sent.start)

    def _slip(self, delays: NDArray[np.int64], old: int, new: int, stop: int) -> None:
        """Change the delay at the place that leaves the fewest errors before `stop`."""
        start, added = self._counted, max(new - old, 0)
        count = min(min(stop, self._end(new)) - added, self._end(old)) - start
        before = np.not_equal(*self._pairs(start, count, old))
        after = np.not_equal(*self._pairs(start + added, count, new))
        saved = np.append(0, np.cumsum(after.view(np.int8) - before.view(np.int8)))
        place = int(saved.argmax())
        # McNemar's test: the old delay may be that of a later part, and never have held here.
        differing = np.count_nonzero(before[:place] != after[:place])
        if not self._begun and saved[place] <= 3 * math.sqrt(differing):
            self._begin(delays, new)
            return
        self._count(start + place)
        self._counted += added
        self.delay, self._begun = new, True
        self._score.slips += 1
        self._score.slipped_bits += abs(new - old)

    def _end(self, delay: int) -> int:
        """Return the first received position that cannot be compared yet."""
        return min(self._received.end, self._sent.end + delay)

    def _pairs(self, start: int, count: int, delay: int) -> tuple[Bits, Bits]:
        return self._sent.read(start - delay, count), self._received.read(start, count)

    def _count(self, stop: int) -> None:
        """Count up to this received position. Before any match, no delay is better than 0."""
        if stop <= self._counted:
            return
        start, delay = max(self._counted, self._reset_at), self.delay or 0
        wrong = np.not_equal(*self._pairs(start, stop - start, delay))
        self._score.add(wrong, start - delay, self._frame_len)
        self._counted, self._begun = stop, True
        self._received.forget(stop)
        self._sent.forget(stop - delay - self._later - self._guard)


def _lead(sent: Bits, received: Bits) -> int:
    """Return how many of the first received bits are wrong too often to be a copy of the sent."""
    wrong = sent != received
    ones, heard_ones = sent.mean(), received.mean()
    chance = ones + heard_ones - 2 * ones * heard_ones
    rate = (np.count_nonzero(wrong[-BLOCK:]) + 0.5) / BLOCK
    if not rate < chance < 1:
        return 0
    weights = np.where(wrong, math.log(chance / rate), math.log((1 - chance) / (1 - rate)))
    evidence = np.cumsum(weights)
    return int(evidence.argmax()) + 1 if evidence.max() > _LAST_DOUBT else 0
