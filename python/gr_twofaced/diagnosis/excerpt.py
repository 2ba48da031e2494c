"""Keep the few stretches of a stream that are worth examining, in bounded memory."""

from typing import NamedTuple

import numpy as np

from gr_twofaced.channel.signals import Samples

_KEPT_SYMBOLS = 1 << 16  # a few frames of the usual length
_FEWEST_SAMPLES, _MOST_SAMPLES = 1 << 18, 1 << 21  # for a slower signal; 16 MB
_PIECES = 16  # so a stretch is at most a sixteenth too long
_LOUDNESS_STRIDE = 31  # cheap, and a prime, so that it falls in step with no symbol rate


class Passage(NamedTuple):
    """The samples of a stream from `start` up to `end`."""

    pieces: tuple[Samples, ...] = ()
    start: int = 0
    end: int = 0

    def followed_by(self, piece: Samples, kept: float) -> "Passage":
        """Return it with one more piece, and without those before the last `kept` samples."""
        pieces, start, end = (*self.pieces, piece), self.start, self.end + piece.size
        while end - start - pieces[0].size >= kept:
            pieces, start = pieces[1:], start + pieces[0].size
        return Passage(pieces, start, end)

    def samples(self, first: int = 0) -> Samples:
        """Return those from the stream's sample `first` on, with 0 for any NaN."""
        samples = np.concatenate([np.zeros(0, np.complex64), *self.pieces])
        samples[~np.isfinite(samples)] = 0
        return samples[max(first - self.start, 0) :]


class Excerpt:
    """Keeps the latest stretch of a stream and the loudest, however the stream is cut."""

    def __init__(self, sps: float) -> None:
        self.size = int(np.clip(_KEPT_SYMBOLS * sps, _FEWEST_SAMPLES, _MOST_SAMPLES))
        """The samples in a full stretch, at least."""
        self.latest = self.loudest = Passage()
        self._loudness = self._record = 0.0

    def watch(self, chunk: Samples) -> None:
        """Look at the next samples, which must not change afterwards."""
        step = self.size // _PIECES
        for piece in (chunk[start : start + step] for start in range(0, chunk.size, step)):
            before, self.latest = self.latest.pieces, self.latest.followed_by(piece, self.size)
            dropped = before[: len(before) + 1 - len(self.latest.pieces)]
            self._loudness += loudness(piece) - sum(map(loudness, dropped))
            if self._loudness >= self._record:
                self.loudest, self._record = self.latest, self._loudness


def loudness(samples: Samples) -> float:
    """Return the sum of some samples' sizes, in which a click counts for little."""
    with np.errstate(over="ignore", invalid="ignore"):
        sizes = np.abs(samples[::_LOUDNESS_STRIDE])
    return float(sizes[np.isfinite(sizes)].sum(dtype=np.float64))
