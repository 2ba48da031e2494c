"""Turn a stream of samples, cut anywhere, into the soft bits of its frames."""

from collections import Counter
from collections.abc import Generator
from math import ceil, floor

import numpy as np
from numpy.typing import ArrayLike

from gr_twofaced.channel.signals import Samples
from gr_twofaced.codes.checks import check_real
from gr_twofaced.modem.acquire import Lock, find_sync, read_head
from gr_twofaced.modem.demodulate import MAX_CLOCK_ERROR, Capture, demodulate
from gr_twofaced.modem.header import HEAD_LEN, SEQUENCES, SYNC_LEN, VERSION
from gr_twofaced.modem.pulse import SPAN, Baseband, check_sps, matched_filter

DEFAULT_MAX_OFFSET = 0.02
LARGEST_MAX_OFFSET = 0.1

# A search step ends before the shortest frame does, so no frame waits for samples after its own.
_SEARCH_STEP = 1520
_MARGIN = SPAN + 4


class Synchroniser:
    """Finds and demodulates frames, holding no more than about two frames of samples.

    It searches for a carrier within `max_offset` of `offset`, both in symbol rates.
    """

    _count: int
    _needed: int
    _steps: Generator[int | Capture, None, None]

    def __init__(
        self, sps: float = 4, offset: float = 0.0, max_offset: float = DEFAULT_MAX_OFFSET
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
        self._restart()

    def push(self, samples: ArrayLike) -> list[Capture]:
        """Take more samples, and return the frames that they complete."""
        with np.errstate(over="ignore", invalid="ignore"):
            chunk = np.array(samples, np.complex64).reshape(-1)
            if not np.isfinite(chunk.view(np.float32)).all():
                bad = ~np.isfinite(chunk)
                chunk[bad] = 0
                self.bad_samples += int(bad.sum())
        self._chunks.append(chunk)
        self._count += chunk.size
        captures = []
        while self._count >= self._needed:
            step = next(self._steps)
            if isinstance(step, Capture):
                captures.append(step)
            else:
                self._needed = step
        return captures

    def finish(self) -> list[Capture]:
        """End the stream: return any frames that it cut short, and go back to the start state."""
        self._ended = True
        captures = [step for step in self._steps if isinstance(step, Capture)]
        self._restart()
        return captures

    def _restart(self) -> None:
        self._chunks: list[Samples] = []
        self._first = self._count = self._needed = 0
        self._ended = False
        self._steps = self._run()

    def _run(self) -> Generator[int | Capture, None, None]:
        """Yield each frame, and before each look at the stream, how many samples that needs."""
        searched = -SYNC_LEN / 2  # a recording may start inside a sync word
        while not self._ended or (searched + SYNC_LEN) * self.sps < self._count:
            self._forget(searched)
            lock = yield from self._search(searched)
            searched += _SEARCH_STEP
            while lock:
                # If samples were dropped, the next frame comes early. So the search resumes
                # behind this header, unless the next frame turns up where it is due.
                searched = lock.time + HEAD_LEN
                if lock.header.version != VERSION:
                    self.other_versions[lock.header.version] += 1
                    break
                self._forget(lock.time)
                length = (HEAD_LEN + lock.header.frame_len) * (1 + MAX_CLOCK_ERROR)
                capture = demodulate((yield from self._view(lock.time, length, lock.carrier)), lock)
                yield capture
                lock = yield from self._read_head(capture.end, capture.carrier)
                if lock and lock.header.sequence != (capture.header.sequence + 1) % SEQUENCES:
                    break

    def _search(self, time: float) -> Generator[int, None, Lock | None]:
        baseband = yield from self._view(time, _SEARCH_STEP + SYNC_LEN, self.offset, 2)
        for candidate in find_sync(baseband, time, _SEARCH_STEP, self.max_offset):
            if lock := (yield from self._read_head(*candidate)):
                return lock
        return None

    def _read_head(self, time: float, carrier: float) -> Generator[int, None, Lock | None]:
        return read_head((yield from self._view(time, HEAD_LEN, carrier)), time, carrier)

    def _view(
        self, time: float, symbols: float, carrier: float, oversampling: int = 3
    ) -> Generator[int, None, Baseband]:
        """Wait for these symbols, and return the matched filter's output over them."""
        start = floor((time - _MARGIN) * self.sps)
        window = np.zeros(ceil((symbols + 2 * _MARGIN) * self.sps), np.complex64)
        yield start + window.size
        if len(self._chunks) > 1:
            self._chunks = [np.concatenate(self._chunks)]
        skip = max(self._first - start, 0)
        begin = start + skip - self._first
        held = self._chunks[0][begin : begin + max(window.size - skip, 0)]
        window[skip : skip + held.size] = held
        _condition(window[skip : skip + held.size], self.sps)
        return matched_filter(window, start / self.sps, self.sps, carrier, oversampling)

    def _forget(self, time: float) -> None:
        """Let go of the samples well before `time`."""
        if self._chunks:
            spent = floor((time - 2 * _MARGIN) * self.sps) - self._first
            spent = min(max(spent, 0), self._chunks[0].size)
            self._chunks[0] = self._chunks[0][spent:]
            self._first += spent


def _condition(samples: Samples, sps: float) -> None:
    """In place: scale to a peak of 1, blank lone spikes, and take out the DC offset."""
    parts = samples.view(np.float32)
    peak = max(parts.max(initial=0), -parts.min(initial=0))
    if peak == 0:
        return
    parts /= peak
    # Gaussian noise has no peaks of 10 sigma.
    brief = int(32 * sps)
    if np.einsum("i,i", parts, parts) < 0.01 * parts.size and parts.size > 2 * brief:
        sizes = np.abs(parts)
        level = np.partition(sizes, -brief)[-brief]
        if 0 < level < 1 / 4:
            parts[sizes > 4 * level] = 0
            parts /= level
    samples -= samples.mean()
