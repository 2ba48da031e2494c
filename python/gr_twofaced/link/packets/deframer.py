"""Finds the frames of format 2 in a stream of real soft bits."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gr_twofaced.codes.checks import as_llrs
from gr_twofaced.modem.acquire import format2
from gr_twofaced.modem.demodulate import Capture
from gr_twofaced.modem.headers.format2 import GRADES, Format2Header
from gr_twofaced.modem.headers.interface import SYNC, SYNC_LEN

_STEP = 512
_THRESHOLD = 4.0  # standard deviations of a sync word's correlation with noise
# A false long word holds up the short frames behind it until its header would have ended, which on
# an idle link is until the next packet. A true one gives over 9 deviations at -6 dB.
_LONG_SYNC, _LONG_THRESHOLD = 192, 5.5
_SUREST_LLR = 30.0
_SCALES = np.geomspace(0.5, _SUREST_LLR, 48)
_FORGETTING = 0.75  # for each frame

Values = NDArray[np.float32]


class Deframer:
    """Finds each sync word, either way up, reads the header, and turns the payload into LLRs.

    A stock modem's soft bits have any scale, and may even be hard. The heads are known bits, so
    the scale is the one that would have predicted the last few heads best (logistic regression).
    """

    _held: Values

    def __init__(self, backend: str) -> None:
        self._backend = backend
        self._restart()

    def push(self, values: ArrayLike) -> Iterator[Capture]:
        """Take more values, and yield the frames that they complete.

        Mark each frame as `decoded`, if it is, before asking for the next: else its payload is
        searched too, since a slip may have brought the next frame forward.
        """
        values = np.nan_to_num(as_llrs(values), posinf=_SUREST_LLR, neginf=-_SUREST_LLR)
        self._held = np.concatenate([self._held, values])
        return self._frames(ended=False)

    def finish(self) -> Iterator[Capture]:
        """End the stream: yield any frames that it cut short, and go back to the start state."""
        yield from self._frames(ended=True)
        self._restart()

    def _restart(self) -> None:
        self._held = np.zeros(SYNC_LEN, np.float32)
        self._time = 0
        """The place in the stream of `_held[SYNC_LEN]`: the next at which a header may start."""
        self._awaited = 0
        """No frame can be complete until more than so many values have come from there."""
        self._scores = np.zeros(_SCALES.size)

    def _frames(self, ended: bool) -> Iterator[Capture]:
        while self._held.size > SYNC_LEN + (0 if ended else self._awaited):
            self._awaited = 0
            searched = min(self._held.size - SYNC_LEN, _STEP)
            for place, grade, sign in _find_sync(self._held[: SYNC_LEN + searched]):
                header, length = self._read_header(SYNC_LEN + place, grade, sign)
                end = SYNC_LEN + place + length
                if end > self._held.size and not ended:
                    searched, self._awaited = place, length - 1
                    break
                if header:
                    start = SYNC_LEN + place - header.sync_len
                    time = self._time + start - SYNC_LEN
                    capture = self._capture(header, sign * self._held[start:end], time)
                    yield capture
                    searched = place + (length if capture.decoded else 1)
                    break
            self._held = self._held[searched:]
            self._time += searched

    def _read_header(self, start: int, grade: int, sign: int) -> tuple[Format2Header | None, int]:
        """Return the header at `start`, if any, and how many values from there its frame needs."""
        length = GRADES[grade].coded_len
        soft = sign * self._held[start : start + length]
        header = format2.decode(soft, GRADES[grade], self._backend) if soft.size == length else None
        return header, length + (header.frame_len if header else 0)

    def _capture(self, header: Format2Header, values: Values, time: int) -> Capture:
        wide = values.astype(np.float64)
        wide /= np.sqrt(np.mean(wide**2))
        margins = wide[: header.head_len] * (2.0 * header.bits() - 1)
        self._scores *= _FORGETTING
        self._scores += np.logaddexp(0, -np.outer(_SCALES, margins)).sum(axis=1)
        # The cost of one imagined error, of a typical size, keeps clean heads from seeming perfect.
        scale = _SCALES[np.argmin(self._scores + _SCALES / 4)]
        llr = np.zeros(header.frame_len, np.float32)
        payload = wide[header.head_len :]
        llr[: payload.size] = np.clip(scale * payload, -_SUREST_LLR, _SUREST_LLR)
        snr = float(margins.mean() ** 2 / (2 * margins.var() + 1e-5))
        return Capture(header, llr, time, snr, 0.0, 0.0)


def _find_sync(window: Values) -> list[tuple[int, int, int]]:
    """Return the place, grade and sign of each likely sync word, in order.

    A place counts from `window[SYNC_LEN]`, and is that of the first value after the word.
    """
    wide = window[:-1].astype(np.float64)
    found = []
    for length in sorted({grade.sync_len for grade in GRADES}):
        part = wide[SYNC_LEN - length :]
        sums = np.correlate(part, SYNC[-length:].astype(np.float64))
        energies = np.correlate(part**2, np.ones(length))
        threshold = _LONG_THRESHOLD if length >= _LONG_SYNC else _THRESHOLD
        for place in np.flatnonzero(sums**2 > threshold**2 * energies):
            found += [
                (int(place), index, 1 if sums[place] > 0 else -1)
                for index, grade in enumerate(GRADES)
                if grade.sync_len == length
            ]
    return sorted(found)
