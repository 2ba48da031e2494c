"""Turn a stream of samples, cut anywhere, into the soft bits of its frames.

Times are in symbols and frequencies in symbol rates. The work is a generator, which yields how many
samples must have come before it can go on. So no result depends on the cuts.
"""

from collections import Counter
from collections.abc import Iterator
from math import ceil

import numpy as np
from numpy.typing import ArrayLike

from gr_twofaced.channel.signals import Samples
from gr_twofaced.codes.checks import check_real
from gr_twofaced.modem.acquire.detector import Sighting
from gr_twofaced.modem.acquire.forecast import LARGEST_REACH, CarrierForecast, CarrierRange
from gr_twofaced.modem.acquire.reader import Lock
from gr_twofaced.modem.acquire.schedule import ECHO_SPAN, Candidate
from gr_twofaced.modem.acquire.search import Search
from gr_twofaced.modem.demodulate import Capture, demodulate
from gr_twofaced.modem.frontend.blanker import blank_impulses
from gr_twofaced.modem.frontend.buffer import SPECTRUM_SYMBOLS, SampleBuffer
from gr_twofaced.modem.pulse import Baseband, MatchedFilter, check_sps, without_chirp
from gr_twofaced.modem.track.timing import MAX_CLOCK_ERROR

DEFAULT_MAX_OFFSET = 0.02
LARGEST_MAX_OFFSET = LARGEST_REACH

_OVERSAMPLING = 3  # the least at which the power's line at the symbol rate does not alias
_SLICE = 1 << 16  # samples taken in at a time, so that they stay in the cache
# Behind a payload so long, the next head is tried even if its sync word does not show.
_LONG_PAYLOAD = 4096


class Synchroniser:
    """Finds and demodulates frames of both formats, holding a few frames' worth of samples.

    It searches for a carrier within `max_offset` of `offset`, both in symbol rates, and also
    wherever the carrier of the last frames was heading. If that one moves, as a satellite's does,
    it is looked for in all of the band that it can have reached.
    """

    _needed: int
    _steps: Iterator[int]
    _captures: list[Capture]

    def __init__(
        self,
        sps: float = 4,
        offset: float = 0.0,
        max_offset: float = DEFAULT_MAX_OFFSET,
        backend: str = "auto",
    ) -> None:
        self.sps = check_sps(sps)
        self.offset = check_real("offset, in symbol rates,", offset, -self.sps / 2, self.sps / 2)
        self.max_offset = check_real(
            "max_offset, in symbol rates,", max_offset, 0, LARGEST_MAX_OFFSET
        )
        self.bad_samples = 0
        """How many samples were NaN or infinite. They count as 0."""
        self.other_versions: Counter[int] = Counter()
        """How many frames were seen of each format version that is not ours."""
        self._backend = backend
        self._matched = MatchedFilter(self.sps, backend)
        self._restart()

    def push(self, samples: ArrayLike) -> list[Capture]:
        """Take more samples, and return the frames that they complete."""
        chunk, buffer = _as_samples(samples), self._buffer
        for start in range(0, chunk.size, _SLICE):
            self.bad_samples += buffer.append(chunk[start : start + _SLICE])
            while buffer.count >= self._needed:
                self._needed = next(self._steps)
        captures, self._captures = self._captures, []
        return captures

    def missing(self) -> int:
        """Return how many more samples must come before `push` can return a frame."""
        return self._needed - self._buffer.count

    def finish(self) -> list[Capture]:
        """End the stream: return any frames that it cut short, and go back to the start state."""
        self._buffer.ended, captures = True, self._captures
        for _ in self._steps:
            pass
        self._restart()
        return captures

    def _restart(self) -> None:
        self._buffer = SampleBuffer(self.sps, self._backend)
        self._forecast = CarrierForecast(CarrierRange(self.offset, self.max_offset))
        self._captures = []
        self._needed, self._steps = 0, self._run()

    def _run(self) -> Iterator[int]:
        search, last = Search(self._buffer, self._matched, self._forecast, self._backend), None
        lock = yield from search.after(0, None, last)
        while lock:
            header, start, due = lock.header, lock.time, None
            self._buffer.forget(start - SPECTRUM_SYMBOLS)
            if header.version == header.shape.version:
                yield self._buffer.needed_for(_span(lock)[1])
                capture, last = self._capture(lock), header
                end, clock_error = capture.end, capture.clock_error
                self._captures.append(capture)
                carrier = self._forecast.expected(end + header.sync_len / 2)
                sighting = Sighting(end + header.sync_len, carrier, header.sync_len, 0)
                due = Candidate(sighting, header.shape)
                if lock := (yield from search.at(due, header)):
                    lock = lock._replace(clock_error=clock_error)
                    continue
            else:
                self.other_versions[header.version] += 1
            # If samples were dropped, the next frame comes early. So the search resumes behind
            # this header.
            due = due if header.frame_len >= _LONG_PAYLOAD else None
            lock = yield from search.after(ceil(start + header.head_len), due, last)

    def _capture(self, lock: Lock) -> Capture:
        """Demodulate a frame whose samples have come, and note where its carrier went."""
        symbols, (_, end) = lock.header.head_len + lock.header.frame_len, _span(lock)
        self._forecast.observe(lock.time, lock.carrier)
        if self._buffer.next_look <= end:
            self._buffer.look_for_spurs(end, lock.carrier)
        capture = demodulate(self._baseband(lock), lock, self._backend)
        # A steep carrier runs out of the matched filter, unless the radio is retuned meanwhile.
        # So if the frame was hard to track, the filter tries to follow it, and to stand still.
        for rate in (capture.rate, 0.0) if capture.slips is not None else ():
            if abs(rate - lock.rate) * symbols > LARGEST_REACH:
                guess = lock._replace(rate=rate)
                other = demodulate(self._baseband(guess), guess, self._backend)
                capture = max(capture, other, key=_quality)
        if capture.end_carrier is not None:
            self._forecast.observe(capture.end, capture.end_carrier, capture.rate, symbols)
        return capture

    def _baseband(self, lock: Lock) -> Baseband:
        """Return the frame behind a matched filter that is centred on the lock's carrier."""
        start, end = _span(lock)
        samples, first = self._buffer.between(start, end)
        samples, level = blank_impulses(samples, self.sps)
        carrier, rate = lock.carrier + lock.rate * (end - start) / 2, 0.0
        if abs(lock.rate) * (end - start) > LARGEST_REACH:
            carrier, rate = lock.carrier, lock.rate
            samples = without_chirp(samples, rate / self.sps**2, lock.time * self.sps - first)
        step, count = 1 / _OVERSAMPLING, ceil((end - start) * _OVERSAMPLING)
        values = self._matched((samples, first), start, step, count, carrier, 1 / max(level, 1e-37))
        return Baseband(values, start, step, carrier, rate)


def _span(lock: Lock) -> tuple[float, float]:
    """Return the times between which a frame and its echoes lie, on the slowest clock."""
    symbols = (lock.header.head_len + lock.header.frame_len) * (1 + MAX_CLOCK_ERROR)
    return lock.time - ECHO_SPAN, lock.time + symbols + ECHO_SPAN


def _quality(capture: Capture) -> float:
    assert capture.demodulator
    return capture.demodulator.quality(capture)


def _as_samples(samples: ArrayLike) -> Samples:
    if isinstance(samples, np.ndarray) and samples.dtype == np.complex64:
        return samples.ravel()
    with np.errstate(over="ignore", invalid="ignore"):
        return np.array(samples, np.complex64).ravel()
