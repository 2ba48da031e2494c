"""Turn a stream of samples, cut anywhere, into the soft bits of its frames.

Times are in symbols and frequencies in symbol rates. The work is written as generators, which yield
how many samples must have come before they can go on. So no result depends on the cuts.
"""

from collections import Counter
from collections.abc import Generator
from math import ceil, inf

import numpy as np
from numpy.typing import ArrayLike

from gr_twofaced.channel.signals import Samples
from gr_twofaced.codes.backend import kernels
from gr_twofaced.codes.checks import check_real
from gr_twofaced.modem.acquire.detector import MOST_STEPS, STEP, Detector, Sighting
from gr_twofaced.modem.acquire.forecast import JUMP, LARGEST_REACH, CarrierTrack
from gr_twofaced.modem.acquire.reader import HeadReader, Lock
from gr_twofaced.modem.acquire.schedule import ECHO_SPAN, Candidate, Schedule
from gr_twofaced.modem.demodulate import MAX_CLOCK_ERROR, Capture, demodulate
from gr_twofaced.modem.frontend.blanker import blank_impulses, blank_tones
from gr_twofaced.modem.frontend.buffer import SPECTRUM_SYMBOLS, SampleBuffer
from gr_twofaced.modem.headers.format1 import SHAPE
from gr_twofaced.modem.headers.format2 import GRADES
from gr_twofaced.modem.headers.interface import Header
from gr_twofaced.modem.pulse import FILTER_SPAN, Baseband, MatchedFilter, check_sps

DEFAULT_MAX_OFFSET = 0.02
LARGEST_MAX_OFFSET = LARGEST_REACH

_OVERSAMPLING = 3
_SLICE = 1 << 16  # samples taken in at a time, so that they stay in the cache
# The looks for spurs come at these intervals, which grow with the stream's age.
_FIRST_LOOK, _LOOK_INTERVAL = 256, 16384
_LONGEST_HEAD = GRADES[-1].sync_len + GRADES[-1].coded_len + 2 * STEP
# Behind a payload so long, the next head is tried even if its sync word does not show.
_LONG_PAYLOAD = 4096


class Synchroniser:
    """Finds and demodulates frames of both formats, holding a few frames' worth of samples.

    It searches for a carrier within `max_offset` of `offset`, both in symbol rates, and also
    wherever the carrier of the last frames was heading.
    """

    _needed: int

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
        self._backend, self._module = backend, kernels(backend)
        self._matched = MatchedFilter(self.sps, backend)
        self._detectors = [Detector(self._matched, backend) for _ in range(2)]
        self._restart()

    def push(self, samples: ArrayLike) -> list[Capture]:
        """Take more samples, and return the frames that they complete."""
        chunk, buffer, captures = _as_samples(samples), self._buffer, []
        for start in range(0, chunk.size, _SLICE):
            self.bad_samples += buffer.append(chunk[start : start + _SLICE])
            while buffer.count >= self._needed:
                step = next(self._steps)
                if isinstance(step, int):
                    self._needed = step
                else:
                    captures.append(step)
        return captures

    def missing(self) -> int:
        """Return how many more samples must come before `push` can return a frame."""
        return self._needed - self._buffer.count

    def finish(self) -> list[Capture]:
        """End the stream: return any frames that it cut short, and go back to the start state."""
        self._ended = True
        captures = [step for step in self._steps if not isinstance(step, int)]
        self._restart()
        return captures

    def _restart(self) -> None:
        self._buffer = SampleBuffer(self.sps, self._backend)
        self._reader = HeadReader(self._buffer, self._matched, self._backend)
        self._track = CarrierTrack(self.offset, self.max_offset)
        self._last_header: Header | None = None
        self._next_look: float = _FIRST_LOOK
        self._needed, self._ended = 0, False
        self._steps: Generator[int | Capture, None, None] = self._run()

    def _run(self) -> Generator[int | Capture, None, None]:
        lock = yield from self._search(0, None)
        while lock:
            header, due, following = lock.header, None, None
            self._buffer.forget(lock.time - SPECTRUM_SYMBOLS)
            if header.version != header.shape.version:
                self.other_versions[header.version] += 1
            else:
                capture = yield from self._capture(lock)
                yield capture
                carrier = self._track.expected(capture.end)
                sighting = Sighting(capture.end + header.sync_len, carrier, header.sync_len, 0)
                due = Candidate(sighting, header.shape)
                following = yield from self._follow(capture, due)
            # If samples were dropped, the next frame comes early. So the search resumes behind
            # this header, unless the next frame turns up where it is due.
            lock = following or (
                yield from self._search(
                    ceil(lock.time + header.head_len),
                    due if header.frame_len >= _LONG_PAYLOAD else None,
                )
            )

    def _capture(self, lock: Lock) -> Generator[int, None, Capture]:
        """Wait for the frame's samples, and demodulate them."""
        symbols = (lock.header.head_len + lock.header.frame_len) * (1 + MAX_CLOCK_ERROR)
        start, end = lock.time - ECHO_SPAN, lock.time + symbols + ECHO_SPAN
        yield self._buffer.needed_for(end)
        self._track.observe(lock.time, lock.carrier)
        if self._next_look <= end:
            self._look_for_spurs(end)
        samples, first = self._buffer.between(start, end)
        samples, level = blank_impulses(samples, self.sps, self._module)
        carrier = lock.carrier + lock.rate * symbols / 2
        values = self._matched(
            (samples, first),
            start,
            1 / _OVERSAMPLING,
            ceil((end - start) * _OVERSAMPLING),
            carrier,
            1 / max(level, 1e-37),
        )
        if self._buffer.spurs:
            blank_tones(values, _OVERSAMPLING)
        baseband = Baseband(values, start, 1 / _OVERSAMPLING, carrier)
        capture = demodulate(baseband, lock, self._backend)
        if capture.end_carrier is not None:
            self._track.observe(capture.end, capture.end_carrier)
        self._last_header = lock.header
        return capture

    def _follow(self, capture: Capture, due: Candidate) -> Generator[int, None, Lock | None]:
        """Return the lock on the next frame, if it comes straight after this one and is like it."""
        time, carrier, sync_len, _ = due.sighting
        yield self._buffer.needed_for(time + ECHO_SPAN)
        self._detectors[0].tune(carrier, JUMP)
        sightings = self._detectors[0].probe(self._buffer.held(), time)
        sighting = next((one for one in sightings if one.sync_len == sync_len), None)
        if not sighting:
            return None
        attempt = Candidate(sighting, due.shape)
        yield self._buffer.needed_for(attempt.end)
        last = capture.header
        lock = self._reader.read(attempt) or self._reader.salvage(attempt, last)
        if not lock or (lock.header.sequence - last.sequence) % last.sequences != 1:
            return None
        return Lock(
            *lock[:3], 0.0 if capture.end_carrier is None else capture.rate, capture.clock_error
        )

    def _search(self, time: int, due: Candidate | None) -> Generator[int, None, Lock | None]:
        """Return the first lock whose sync word ends after `time`, or None at the stream's end."""
        usual = self._last_header.shape if self._last_header else SHAPE
        buffer, resume, schedule = self._buffer, time, Schedule(due, usual)
        detectors = self._tuned_detectors(time)
        while True:
            planned = schedule.next_time()
            event = min(planned, self._next_look)
            have = buffer.count / self.sps - FILTER_SPAN - ECHO_SPAN
            if self._ended:
                if time > have + _FIRST_LOOK + STEP and planned == inf:
                    return None
                have = inf
            steps = int(min(have - time, event - time, MOST_STEPS * STEP) // STEP)
            if steps > 0:
                for detector in detectors:
                    if sightings := detector.scan(buffer.held(), time, steps):
                        schedule.add(sightings)
                time += steps * STEP
            elif event > have:
                # Two steps are shorter than what follows the sync word of any frame.
                yield buffer.needed_for(min(event, time + 2 * STEP) + ECHO_SPAN)
            elif event < planned:
                if self._look_for_spurs(event):
                    # A new spur may have hidden frames since the last look.
                    time, schedule = (
                        resume,
                        Schedule(due if due and due.end > resume else None, usual),
                    )
                else:
                    resume = max(resume, time - _LONGEST_HEAD)
                    buffer.forget(resume - _LONGEST_HEAD)
                detectors = self._tuned_detectors(time)
            elif (attempt := schedule.pop()) and (lock := self._attempt(attempt)):
                return lock

    def _attempt(self, attempt: Candidate) -> Lock | None:
        if attempt.salvage:
            return self._reader.salvage(attempt, self._last_header)
        return self._reader.read(attempt)

    def _tuned_detectors(self, time: float) -> list[Detector]:
        ranges = self._track.ranges(time, self._next_look)
        for detector, (carrier, reach) in zip(self._detectors, ranges, strict=False):
            detector.tune(carrier, reach)
        return self._detectors[: len(ranges)]

    def _look_for_spurs(self, time: float) -> bool:
        self._next_look = time + min(3 * time, _LOOK_INTERVAL)
        return self._buffer.look_for_spurs(time, self._track.carrier)


def _as_samples(samples: ArrayLike) -> Samples:
    if isinstance(samples, np.ndarray) and samples.dtype == np.complex64:
        return samples.ravel()
    with np.errstate(over="ignore", invalid="ignore"):
        return np.array(samples, np.complex64).ravel()
