"""Keep the few stretches of a stream that are worth examining, in bounded memory."""

from collections import deque
from typing import NamedTuple

import numpy as np

from gr_twofaced.channel.signals import Samples

_KEPT_SYMBOLS = 1 << 16
_FEWEST_SAMPLES, _MOST_SAMPLES = 1 << 18, 1 << 21
_PIECES = 16
_LOUDNESS_STRIDE = 31


class Passage(NamedTuple):
    """Consecutive samples of a stream, the last of which comes before sample `end`."""

    pieces: tuple[Samples, ...]
    end: int

    def samples(self, first: int = 0) -> Samples:
        """Return those from the stream's sample `first` on, with 0 for any NaN."""
        samples = np.concatenate([np.zeros(0, np.complex64), *self.pieces])
        samples[~np.isfinite(samples)] = 0
        return samples[max(first - (self.end - samples.size), 0) :]


class Excerpt:
    """Keeps the latest stretch of a stream and the loudest, however the stream is cut."""

    def __init__(self, sps: float) -> None:
        self.count = 0
        """The samples seen."""
        self.size = int(np.clip(_KEPT_SYMBOLS * sps, _FEWEST_SAMPLES, _MOST_SAMPLES))
        """The samples in a full stretch, at least."""
        self._pending: list[Samples] = []
        self._pending_size = 0
        self._recent: deque[Samples] = deque(maxlen=_PIECES)
        self._loudness: deque[float] = deque(maxlen=_PIECES)
        self._loudest, self._record = Passage((), 0), 0.0

    def watch(self, chunk: Samples) -> None:
        """Look at the next samples, which must not change afterwards."""
        piece = self.size // _PIECES
        for start in range(0, chunk.size, piece):
            part = chunk[start : start + piece]
            self._pending.append(part)
            self._pending_size += part.size
            self.count += part.size
            if self._pending_size >= piece:
                self._close_piece()

    def latest(self) -> Passage:
        return Passage((*self._recent, *self._pending), self.count)

    def loudest(self) -> Passage:
        latest = self.latest()
        loudness = sum(self._loudness) + sum(map(_loudness, self._pending))
        return latest if loudness >= self._record else self._loudest

    def _close_piece(self) -> None:
        piece = self._pending[0] if len(self._pending) == 1 else np.concatenate(self._pending)
        self._pending, self._pending_size = [], 0
        self._recent.append(piece)
        self._loudness.append(_loudness(piece))
        if sum(self._loudness) > self._record:
            self._loudest, self._record = self.latest(), sum(self._loudness)


def _loudness(samples: Samples) -> float:
    """Return the sum of some samples' sizes, in which a click counts for little."""
    with np.errstate(over="ignore", invalid="ignore"):
        sizes = np.abs(samples[::_LOUDNESS_STRIDE])
    return float(sizes[np.isfinite(sizes)].sum(dtype=np.float64))
