"""A log of the frames that a receiver has tried, and what their times say."""

from collections import Counter, deque
from dataclasses import dataclass, replace

import numpy as np

from gr_twofaced.codes.theory import capacity, entropy
from gr_twofaced.link.fields import Family
from gr_twofaced.link.receiver import Frame
from gr_twofaced.link.sequence import GapCounter
from gr_twofaced.modem.demodulate import Capture
from gr_twofaced.modem.headers.format1 import Format1Header
from gr_twofaced.modem.headers.interface import Header
from gr_twofaced.modem.track.conditions import Conditions
from gr_twofaced.modem.track.timing import MAX_CLOCK_ERROR

_KEPT = 1024  # frames, and as many losses: under a megabyte
_MEASURED_LOSSES = 32  # enough for a median, at some milliseconds each
_CONSTELLATIONS = 256  # of good frames, and as many of bad ones: more than a plot can show
_LONGEST_GAP = 8  # frames, over which the clock's doubt is still well under a dropped buffer
_TIMING_DOUBT = 0.3  # symbols, between the times of two weak heads
_MARGIN_DB = 3.0  # from the Shannon limit: short frames need about that
_LOWEST_RATE, _HIGHEST_RATE = 0.2, 0.95  # bits a symbol, beyond which that margin is too small
_WHOLE_FRAMES_DB = 11.0  # where frames with no code, or the paper's, stop failing


@dataclass(slots=True)
class LoggedFrame:
    """A `Capture` without its LLRs. Times are in symbols and frequencies in symbol rates."""

    header: Header
    time: float
    end: float
    snr: float
    carrier: float
    drift: float
    clock_error: float
    ok: bool
    cut_short: bool
    """The stream ended inside it."""
    missed: int
    """The frames just before it that were not found."""
    conditions: Conditions | None = None

    @property
    def symbols(self) -> int:
        return self.header.head_len + self.header.frame_len

    def is_ample(self, snr_db: float) -> bool:
        """Tell whether noise alone would not lose this frame at this Es/N0."""
        header = self.header
        if not isinstance(header, Format1Header):
            rate = 8 * header.length / header.frame_len
            if snr_db < header.shape.esn0_db + 1:
                return False
        elif header.family == Family.MIXED:
            rate = entropy(header.p)
        else:
            return snr_db >= _WHOLE_FRAMES_DB
        return capacity("awgn", snr_db - _MARGIN_DB) >= min(max(rate, _LOWEST_RATE), _HIGHEST_RATE)


class FrameLog:
    """Keeps the latest thousand frames, and the first thousand losses.

    If `detailed`, it keeps all frames with their conditions, in 3 kB for each of the usual length.
    """

    def __init__(self, *, detailed: bool) -> None:
        self.recent: deque[LoggedFrame] = deque(maxlen=None if detailed else _KEPT)
        self.first: LoggedFrame | None = None
        self.last: LoggedFrame | None = None
        # Two frames in a row, of which the first failed, or between which some were not found.
        self._losses: list[tuple[LoggedFrame, LoggedFrame]] = []
        self._detailed, self._gaps, self._verdicts = detailed, GapCounter(), Counter[bool]()

    def add(self, capture: Capture, stream_end: float) -> LoggedFrame:
        """Note a frame that has just been tried."""
        ok, missed = capture.decoded, self._gaps.add(capture)
        seen = capture.snr, capture.carrier, capture.rate, capture.clock_error
        cut_short = not ok and capture.end > stream_end
        frame = LoggedFrame(capture.header, capture.time, capture.end, *seen, ok, cut_short, missed)
        self._verdicts[ok] += 1
        is_wanted = self._detailed or (not ok and self._verdicts[ok] <= _MEASURED_LOSSES)
        if is_wanted and capture.demodulator:
            frame.conditions = capture.demodulator.conditions(capture)
            if self._verdicts[ok] > _CONSTELLATIONS:
                frame.conditions = replace(frame.conditions, symbols=np.zeros(0, np.complex64))
        has_room = self._detailed or len(self._losses) < _KEPT
        if self.last and (missed or not self.last.ok) and has_room:
            self._losses.append((self.last, frame))
        self.recent.append(frame)
        self.first, self.last = self.first or frame, frame
        return frame

    def mend(self, decoded: list[Frame]) -> None:
        """Take what the receiver returned, among which may be a later try at a failed frame."""
        if good := {id(frame.header) for frame in decoded if frame.ok}:
            for frame in self.failed():
                frame.ok = id(frame.header) in good

    def failed(self) -> list[LoggedFrame]:
        """Return the frames that were found, but not decoded."""
        frames = [*(before for before, _ in self._losses), self.last]
        return [frame for frame in frames if frame and not frame.ok]

    def gaps(self) -> list[tuple[float, float]]:
        """Return the start and end of each stretch whose frames were not found."""
        return [(before.end, after.time) for before, after in self._losses if after.missed]

    def slips(self) -> list[tuple[float, float]]:
        """Return the start of each lost stretch that has the wrong length, and by how many symbols.

        A file's frames follow each other with no pause, so one that comes early shows that samples
        were dropped before it, and one that comes late that some were added.
        """
        clocks = [frame.clock_error for frame in self.recent if frame.ok]
        clock = float(np.median(clocks)) if clocks else 0.0
        doubt = MAX_CLOCK_ERROR / 10 if clocks else MAX_CLOCK_ERROR
        slips = []
        for before, after in self._losses:
            step = (after.header.sequence - before.header.sequence) % after.header.sequences
            is_even = before.symbols == after.symbols and step <= _LONGEST_GAP
            if step == after.missed + 1 and (is_even if after.missed else not before.ok):
                expected = step * before.symbols * (1 + clock)
                late = after.time - before.time - expected
                if abs(late) > _TIMING_DOUBT + doubt * expected:
                    slips.append((before.time, float(late)))
        return slips
