"""A log of the frames that a receiver has tried, and what their times say."""

from collections import deque
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np

from gr_twofaced.codes.theory import capacity, entropy
from gr_twofaced.link.fields import Family, Kind
from gr_twofaced.modem.demodulate import MAX_CLOCK_ERROR, Capture
from gr_twofaced.modem.headers.format1 import HEAD_LEN, Format1Header
from gr_twofaced.modem.headers.format2 import GRADES
from gr_twofaced.modem.headers.interface import Header
from gr_twofaced.modem.track.conditions import Conditions

_KEPT_FRAMES = 1 << 10
_KEPT_OLD_LOSSES = 256
_UNSETTLED = 512  # more than any receiver keeps for another try
_MEASURED_LOSSES = 32
_CONSTELLATIONS = 256  # of good frames, and as many of bad ones
_SHARED_SEQUENCES = 512  # divides the range of the sequence numbers of every format
_LONGEST_GAP = 8
_MARGIN_DB = 3.0  # from the Shannon limit: short frames need about that
_LOWEST_RATE, _HIGHEST_RATE = 0.2, 0.95
_WHOLE_FRAMES_DB = 11.0  # where frames with no code, or the paper's, stop failing


@dataclass(slots=True)
class Entry:
    """One frame. Times are in symbols and frequencies in symbol rates."""

    header: Header
    time: float
    snr: float
    carrier: float
    drift: float
    clock_error: float
    ok: bool
    cut_short: bool
    """The stream ended inside it."""
    conditions: Conditions | None = None

    @property
    def symbols(self) -> int:
        header = self.header
        return (
            HEAD_LEN if isinstance(header, Format1Header) else header.head_len
        ) + header.frame_len

    @property
    def is_pattern(self) -> bool:
        return isinstance(self.header, Format1Header) and self.header.kind == Kind.PATTERN

    @property
    def end(self) -> float:
        return self.time + self.symbols * (1 + self.clock_error)

    def is_ample(self, snr_db: float) -> bool:
        """Tell whether noise alone would not lose this frame at this Es/N0."""
        header = self.header
        if not isinstance(header, Format1Header):
            rate = 8 * header.length / header.frame_len
            if snr_db < GRADES[header.grade].esn0_db + 1:
                return False
        elif header.family == Family.MIXED:
            rate = entropy(header.p)
        else:
            return snr_db >= _WHOLE_FRAMES_DB
        return capacity("awgn", snr_db - _MARGIN_DB) >= min(max(rate, _LOWEST_RATE), _HIGHEST_RATE)


class FrameLog:
    """Keeps the latest thousand frames, and the first losses with their conditions.

    If `detailed`, it keeps all frames with their conditions, in 3 kB for each of the usual length.
    """

    def __init__(self, *, detailed: bool) -> None:
        self._entries: deque[Entry] = deque(maxlen=None if detailed else _KEPT_FRAMES)
        # Frames that have left the log, each with the next, if one was lost there.
        self._old_losses: list[tuple[Entry, Entry]] = []
        self._unsettled: deque[tuple[Entry, Capture]] = deque()
        self._detailed = detailed
        self._counts = {True: 0, False: 0}
        self.first: Entry | None = None
        self.last: Entry | None = None
        self.missed = 0
        """Gaps in the sequence numbers."""

    def add(self, capture: Capture, stream_end: float) -> bool:
        """Note a frame, and tell whether it or the one before was lost."""
        entry = Entry(
            capture.header,
            capture.time,
            capture.snr,
            capture.carrier,
            capture.rate,
            capture.clock_error,
            capture.decoded,
            cut_short=not capture.decoded and capture.end > stream_end,
        )
        self._counts[entry.ok] += 1
        is_wanted = self._detailed or (not entry.ok and self._counts[False] <= _MEASURED_LOSSES)
        if is_wanted and capture.demodulator:
            entry.conditions = capture.demodulator.conditions(capture)
            if self._counts[entry.ok] > _CONSTELLATIONS:
                entry.conditions = replace(entry.conditions, symbols=np.zeros(0, np.complex64))
        follows_gap = self.last is not None and _follows_gap(self.last, entry)
        self.missed += follows_gap
        if len(self._entries) == self._entries.maxlen and len(self._old_losses) < _KEPT_OLD_LOSSES:
            before, after = self._entries[0], self._entries[1]
            if not before.ok or _follows_gap(before, after):
                self._old_losses.append((before, after))
        self._entries.append(entry)
        self.first, self.last = self.first or entry, entry
        if not entry.ok:
            self._unsettled.append((entry, capture))
        if len(self._unsettled) > _UNSETTLED:
            oldest, retried = self._unsettled.popleft()
            oldest.ok = retried.decoded
        return follows_gap or not (entry.ok or entry.cut_short)

    def entries(self) -> list[Entry]:
        """Return the frames, with those that a later try recovered marked as good."""
        for entry, capture in self._unsettled:
            entry.ok = capture.decoded
        return [*(entry for entry, _ in self._old_losses), *self._entries]

    def gaps(self) -> list[tuple[float, float]]:
        """Return the start and end of each stretch whose frames were not found."""
        pairs = chain(self._old_losses, pairwise(self._entries))
        return [(a.end, b.time) for a, b in pairs if _follows_gap(a, b)]

    def slips(self) -> list[tuple[float, float]]:
        """Return the start of each lost stretch that has the wrong length, and by how many symbols.

        A file's frames follow each other with no pause, so one that comes early shows that samples
        were dropped before it, and one that comes late that some were added.
        """
        entries = self.entries()
        clocks = [entry.clock_error for entry in entries if entry.ok]
        clock = float(np.median(clocks)) if clocks else 0.0
        doubt = MAX_CLOCK_ERROR / 10 if clocks else MAX_CLOCK_ERROR
        slips = []
        for before, after in chain(self._old_losses, pairwise(self._entries)):
            step = _step(before, after)
            is_regular = step == 1 or (1 < step <= _LONGEST_GAP and before.symbols == after.symbols)
            if is_regular and (step > 1 or not before.ok):
                expected = step * before.symbols * (1 + clock)
                late = after.time - before.time - expected
                if abs(late) > 0.3 + doubt * expected:
                    slips.append((before.time, float(late)))
        return slips


def _follows_gap(before: Entry, after: Entry) -> bool:
    """A step back, or to 0, is a transmitter that started again."""
    return bool(after.header.sequence) and 1 < _step(before, after) < _SHARED_SEQUENCES // 2


def _step(before: Entry, after: Entry) -> int:
    return (after.header.sequence - before.header.sequence) % _SHARED_SEQUENCES
