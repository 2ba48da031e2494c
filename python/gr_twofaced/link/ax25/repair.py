"""Repair frames by a search that a model of them guides. lib/kernels/ax25/ holds both."""

from collections import deque
from collections.abc import Iterable
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from gr_twofaced.codes.checks import Llrs
from gr_twofaced.link.ax25.failures import Failure, Failures
from gr_twofaced.link.ax25.frame import SHORTEST_FRAME, Ax25Frame, as_frame
from gr_twofaced.link.ax25.primer import stations

LONGEST_REPAIRED_FRAME = 2048  # bytes

_FIRST_WIDTH, _SECOND_WIDTH = 32, 128  # paths
_SUREST_LLR = 10.0  # a click or a slip may turn any symbol, however sure it looks
_SURE_ENOUGH_TO_LEARN = 0.999
_BLOCK = 256  # symbols searched between two updates of the model
_LOOK_PERIOD = 16 * _BLOCK  # symbols between two walks through the failures
_NEWS_FOR_A_LOOK = 2, 8, 32  # frames learnt since the last look, for each further one
_QUIET = 1 << 15  # symbols with no frame, after which the pass may be over, and any news will do
_MOST_OLD_FRAMES = 1000  # of an archive: older ones add time, and next to nothing else
_LONG_AGO = -(1 << 60)  # the time of a frame from an archive
_REMEMBERED = 1024  # frames: more than start within the symbols that are kept for a second look

_Finding = tuple[Ax25Frame, float]


class Repairer:
    """Searches a stream of LLRs, learns from its frames, and looks again at those that failed."""

    def __init__(self, cpp: ModuleType, scrambled: bool, min_probability: float) -> None:
        self._cpp, self._scrambled, self._min_probability = cpp, scrambled, min_probability
        self._model = _primed_model(cpp).copy()
        self._known = 0
        self._epoch = 0
        """The model's time at this stream's first symbol."""
        self._restart()

    def _restart(self) -> None:
        self._search = self._new_search(_FIRST_WIDTH, 0)
        self._failures = Failures()
        self._now = self._last_frame = 0
        self._held = np.zeros(0, np.float32)
        self._unlearnt: list[Ax25Frame] = []
        self._taken: deque[Ax25Frame] = deque(maxlen=_REMEMBERED)
        self._allowance = 0
        """How many symbols may be looked at again: one for each that has arrived."""

    def learn(self, frame: bytes, time: int = _LONG_AGO) -> None:
        """Teach the model a frame, unless it is too short or too long for it."""
        if SHORTEST_FRAME <= len(frame) <= LONGEST_REPAIRED_FRAME:
            self._model.learn(bytes(frame), time)
            self._known += 1

    def push(self, llrs: Llrs, plain: list[Ax25Frame]) -> list[Ax25Frame]:
        """Return repaired frames. `plain` are those that need none, no later than their LLRs."""
        self._unlearnt += plain
        self._held = np.concatenate([self._held, np.clip(llrs, -_SUREST_LLR, _SUREST_LLR)])
        frames = []
        while self._held.size >= _BLOCK:
            block, self._held = self._held[:_BLOCK], self._held[_BLOCK:]
            frames += self._search_block(block)
            self._allowance = min(self._allowance + _BLOCK, _QUIET)
            while (
                self._now % _LOOK_PERIOD == 0 and self._allowance > 0 and (due := self._next_due())
            ):
                self._allowance -= due.llrs.size
                frames += self._look_again(due)
        return frames

    def finish(self) -> list[Ax25Frame]:
        """Give each failure a last look, and begin a new stream. The model stays."""
        frames = self.push(np.zeros(_BLOCK + self._search.delay, np.float32), [])
        self._failures.close(self._known)
        self._last_frame = _LONG_AGO
        while failure := self._next_due():
            frames += self._look_again(failure)
        self._epoch += self._now
        self._restart()
        return frames

    def _new_search(self, width: int, origin: int) -> Any:
        least, time = self._min_probability, self._epoch + origin
        return self._cpp.FrameSearch(self._model, self._scrambled, width, least, time)

    def _findings(self, search: Any, llrs: Llrs) -> list[_Finding]:
        """Return frames with their probabilities. An empty one only marks a start."""
        return [
            (Ax25Frame.heard(data, start - self._epoch, end - self._epoch), probability)
            for data, start, end, probability in search.push(llrs)
        ]

    def _search_block(self, llrs: Llrs) -> list[Ax25Frame]:
        self._now += llrs.size
        self._failures.push(llrs, self._known)
        findings = self._findings(self._search, llrs)
        for frame, _ in findings:
            if not frame:
                self._failures.open(frame.start, self._known)
        # A plain frame waits until the search has passed it, so that chunks' sizes change nothing.
        searched = self._now - self._search.delay
        for frame in [frame for frame in self._unlearnt if frame.end <= searched]:
            self._take(frame)
        self._unlearnt = [frame for frame in self._unlearnt if frame.end > searched]
        return self._judge(findings)

    def _next_due(self) -> Failure | None:
        is_quiet = self._now > self._last_frame + _QUIET
        for failure in reversed(self._failures.waiting):
            news = self._known - failure.known
            if news >= _NEWS_FOR_A_LOOK[failure.looks] or (
                is_quiet and (news or not failure.looks)
            ):
                return failure
        return None

    def _look_again(self, failure: Failure) -> list[Ax25Frame]:
        failure.known, failure.looks = self._known, failure.looks + 1
        if failure.looks == len(_NEWS_FOR_A_LOOK):
            self._failures.waiting.remove(failure)
        search = self._new_search(_SECOND_WIDTH, failure.origin)
        findings = self._findings(search, np.pad(failure.llrs, (0, search.delay)))
        return self._judge(findings, late=True)

    def _judge(self, findings: list[_Finding], late: bool = False) -> list[Ax25Frame]:
        frames = []
        for frame, probability in findings:
            is_sure = frame and probability >= self._min_probability
            if is_sure and not any(map(frame.overlaps, reversed(self._taken))):
                frame.repaired, frame.probability, frame.late = True, probability, late
                self._take(frame)
                frames.append(frame)
        return frames

    def _take(self, frame: Ax25Frame) -> None:
        self._taken.append(frame)
        self._failures.resolve(frame)
        if not frame.late:
            self._last_frame = frame.end
        if frame.probability >= _SURE_ENOUGH_TO_LEARN:
            self.learn(frame, self._epoch + frame.start)


def worth_learning(archive: Iterable[bytes]) -> list[bytes]:
    """Return an archive's latest frames, each once: several stations upload the same one."""
    frames = dict.fromkeys(map(as_frame, archive))
    fitting = [frame for frame in frames if SHORTEST_FRAME <= len(frame) <= LONGEST_REPAIRED_FRAME]
    return fitting[-_MOST_OLD_FRAMES:]


@cache
def _primed_model(cpp: ModuleType) -> Any:
    model = cpp.FrameModel()
    for frames in stations():
        for time, frame in enumerate(frames):
            model.learn(frame, time)
        model.forget_frames()
    return model
