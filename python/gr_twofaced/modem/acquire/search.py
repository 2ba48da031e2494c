"""The search for the next frame. Times are in symbols and frequencies in symbol rates.

The detectors scan the stream in steps, up to the next of three kinds of event: an attempt at a
head, a look for spurs, and a survey of the band for a carrier that moves. Each event has a time in
the stream, so no result depends on how the stream is cut.
"""

from collections.abc import Generator
from math import inf, remainder

import numpy as np
from scipy import fft, ndimage

from gr_twofaced.channel.signals import Samples
from gr_twofaced.modem.acquire.detector import MOST_STEPS, STEP, Detector
from gr_twofaced.modem.acquire.forecast import JUMP, LARGEST_REACH, CarrierForecast
from gr_twofaced.modem.acquire.reader import HeadReader, Lock
from gr_twofaced.modem.acquire.schedule import ECHO_SPAN, SHAPES, Candidate, Schedule
from gr_twofaced.modem.frontend.buffer import SampleBuffer
from gr_twofaced.modem.headers.interface import SYNC_LEN, Header
from gr_twofaced.modem.pulse import FILTER_SPAN, MatchedFilter, raised_cosine

_LONGEST_HEAD = max(shape.sync_len + shape.coded_len for shape in SHAPES) + 2 * STEP
_SURVEY = 512  # symbols: enough to show a burst at -4 dB, and too few for it to move far
_SURVEY_BINS = 32  # to a symbol rate, which places a signal well within a detector's reach
_SURVEY_SIGMAS = 3.5  # a false alarm costs only a scan
_SURVEYED_SIGNALS = 3  # so that a stronger neighbour or two cannot hide ours
_LARGEST_JUMP = 0.25  # a satellite's Doppler shift in two seconds at 1,200 baud


class Search:
    """Finds heads in a buffer. Its generators yield how many samples must have come to go on."""

    def __init__(
        self, buffer: SampleBuffer, matched: MatchedFilter, forecast: CarrierForecast, backend: str
    ) -> None:
        self._buffer, self._forecast, self._sps = buffer, forecast, matched.sps
        self._reader = HeadReader(buffer, matched, backend)
        *self._detectors, self._spare = (Detector(matched, backend) for _ in range(3))

    def at(self, due: Candidate, last: Header) -> Generator[int, None, Lock | None]:
        """Return the lock on the next frame, if it comes straight after the last and is like it."""
        time, carrier, sync_len, _ = due.sighting
        yield self._buffer.needed_for(time + ECHO_SPAN)
        self._spare.tune(carrier, JUMP)
        sightings = self._spare.probe(self._buffer.held(), time)
        sighting = next((one for one in sightings if one.sync_len == sync_len), None)
        if not sighting:
            return None
        attempt = Candidate(sighting, due.shape)
        yield self._buffer.needed_for(attempt.end + ECHO_SPAN)
        rate = self._forecast.frame_rate or self._forecast.rate
        lock = self._reader.read(attempt, rate) or self._reader.salvage(attempt, rate, last)
        is_next = lock and (lock.header.sequence - last.sequence) % last.sequences == 1
        return lock if is_next else None

    def after(
        self, start: int, due: Candidate | None, last: Header | None
    ) -> Generator[int, None, Lock | None]:
        """Return the first lock whose sync word ends after `start`, or None at the stream's end."""
        buffer, self._due, self._last = self._buffer, due, last
        self._begin(start)
        self._settled = start  # what lies before this time is not scanned again
        while True:
            planned = self._schedule.next_time()
            event = min(planned, buffer.next_look, self._next_survey)
            available = buffer.count / self._sps - FILTER_SPAN - ECHO_SPAN
            if buffer.ended:
                if self._scanned > available + SYNC_LEN + STEP and planned == inf:
                    return None
                available = inf
            if (steps := int((min(available, event) - self._scanned) // STEP)) > 0:
                self._scan(min(steps, MOST_STEPS))
            elif event > available:
                # Two steps are shorter than what follows the sync word of any frame.
                yield buffer.needed_for(min(event, self._scanned + 2 * STEP) + ECHO_SPAN)
            elif event == planned:
                if lock := self._attempt():
                    return lock
            elif event == self._next_survey:
                self._survey()
            else:
                self._look_for_spurs()

    def _begin(self, time: int) -> None:
        due = self._due if self._due and self._due.end > time else None
        self._schedule = Schedule(due, self._last.shape if self._last else SHAPES[-1])
        self._scanned = time
        self._tune()

    def _tune(self) -> None:
        """Point the detectors at where the carrier may be until the next look or survey."""
        look = self._buffer.next_look
        self._next_survey = self._scanned + _SURVEY if self._forecast.farthest(look) > JUMP else inf
        self._ranges = self._forecast.ranges(self._scanned, min(look, self._next_survey))
        for detector, carriers in zip(self._detectors, self._ranges, strict=False):
            detector.tune(*carriers)

    def _scan(self, steps: int) -> None:
        for detector in self._detectors[: len(self._ranges)]:
            self._schedule.add(detector.scan(self._buffer.held(), self._scanned, steps))
        self._scanned += steps * STEP

    def _attempt(self) -> Lock | None:
        attempt, rate = self._schedule.pop(), self._forecast.rate
        if attempt and attempt.salvage:
            return self._reader.salvage(attempt, rate, self._last)
        return attempt and self._reader.read(attempt, rate)

    def _look_for_spurs(self) -> None:
        time, earlier = self._buffer.next_look, self._settled
        self._settled = max(earlier, self._scanned - _LONGEST_HEAD)
        if self._buffer.look_for_spurs(time, self._forecast.carrier):
            self._begin(earlier)  # A new spur may have hidden frames since the last look.
        else:
            self._tune()
        self._buffer.forget(min(self._scanned, self._settled) - _LONGEST_HEAD)

    def _survey(self) -> None:
        """Scan the last stretch again wherever a signal shows that the detectors did not cover."""
        time, forecast = self._scanned, self._forecast
        steps = min(time - self._settled, 2 * _SURVEY) // STEP
        for carrier in _signals(self._buffer.between(time - _SURVEY, time)[0], self._sps):
            moved = remainder(carrier - forecast.carrier, self._sps)
            carrier = forecast.carrier + moved
            is_covered = any(abs(carrier - centre) < reach - JUMP for centre, reach in self._ranges)
            if (
                steps > 0
                and not is_covered
                and abs(moved) < forecast.farthest(time) + _LARGEST_JUMP
            ):
                self._spare.tune(carrier, LARGEST_REACH)
                self._schedule.add(
                    self._spare.scan(self._buffer.held(), time - steps * STEP, steps)
                )
        self._tune()


def _signals(samples: Samples, sps: float) -> list[float]:
    """Return the carriers at which the spectrum (Welch's) has the pulse's shape, clearest first."""
    size = round(_SURVEY_BINS * sps)
    if samples.size < size:
        return []
    segments = np.lib.stride_tricks.sliding_window_view(samples, size)[:: size // 2]
    # In logarithms, so that neither a line nor a slope of the noise floor counts for much.
    levels = np.log(np.mean(np.abs(fft.fft(segments * np.hanning(size))) ** 2, axis=0) + 1e-300)
    carriers = fft.fftfreq(size, 1 / sps)
    shape = raised_cosine(carriers) - raised_cosine(carriers / 2) / 2
    shape -= shape.mean()
    # The window makes neighbouring bins alike, which halves their number.
    sigma = np.sqrt(2 * np.sum(shape**2) / len(segments))
    scores = fft.irfft(fft.rfft(levels) * fft.rfft(shape), size) / sigma
    is_peak = scores == ndimage.maximum_filter1d(scores, _SURVEY_BINS, mode="wrap")
    peaks = np.flatnonzero(is_peak & (scores > _SURVEY_SIGMAS))
    return carriers[peaks[np.argsort(-scores[peaks])][:_SURVEYED_SIGNALS]].tolist()
