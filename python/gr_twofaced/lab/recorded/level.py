"""How much noise brings a recording down to a lower Es/N0.

The pulse's spectrum is flat within 0.325 symbol rates of the carrier. Scale the power density so
that white noise of power N for each sample reads N. The density there is then N (1 + Es/N0), and
with the receiver's Es/N0 it gives both the noise that the recording has and the signal's energy.
"""

import bisect
import itertools
from collections import deque

import numpy as np
from scipy import fft

from gr_twofaced.channel.signals import Samples
from gr_twofaced.codes.checks import FRAME_LENS
from gr_twofaced.lab.recorded.plays import Plays
from gr_twofaced.modem.demodulate import Capture

_FLAT = 0.3
_SEGMENT = 256
# A frame of the greatest length may wait for the receiver to look beyond it.
_KEPT_SYMBOLS = 2 * FRAME_LENS[-1]
# Spurs and DC stand out further from the median than this. An echo's ripple does not.
_SPUR = 3.0


class Levels:
    """The mean energy of a symbol, and the mean noise, in each play of a pattern."""

    def __init__(self, sps: float) -> None:
        self._sps = sps
        self._chunks: deque[Samples] = deque()
        self._first = self._held = 0
        self._frames: list[tuple[float, float]] = []
        self._plays: list[tuple[float, float, float, Plays]] = []
        """The first sample, the energy and the noise of each, and where it was counted."""
        self._start = 0.0
        self.range_db = 0.0
        """The widest range of the frames' levels within a play."""

    def push(self, samples: Samples) -> None:
        while self._chunks and self._held - len(self._chunks[0]) > _KEPT_SYMBOLS * self._sps:
            spent = len(self._chunks.popleft())
            self._first, self._held = self._first + spent, self._held - spent
        self._chunks.append(np.array(samples, np.complex64))
        self._held += len(samples)

    def measure(self, capture: Capture) -> None:
        """Take in a frame among the latest samples."""
        start, stop = (round(time * self._sps) for time in (capture.time, capture.end))
        frame = np.concatenate(self._chunks)[max(start - self._first, 0) : stop - self._first]
        size = round(_SEGMENT * self._sps)
        segments = frame[: len(frame) // size * size].reshape(-1, size).astype(np.complex128)
        segments[~np.isfinite(segments)] = 0
        taper = np.hanning(size)
        density = np.mean(np.abs(fft.fft(segments * taper)) ** 2, axis=0) / np.sum(taper**2)
        reach = int(_FLAT * _SEGMENT)
        bins = round(capture.carrier * size / self._sps) + np.arange(-reach, reach + 1)
        flat = density.take(bins, mode="wrap")
        level = float(flat[flat <= _SPUR * np.median(flat)].mean())
        self._frames.append((level * capture.snr / (1 + capture.snr), level / (1 + capture.snr)))

    def end_play(self, end: float, plays: Plays) -> None:
        """Close the play of the frames so far, which lasts until this symbol."""
        levels = np.sum(self._frames, axis=1)
        self.range_db = max(self.range_db, 10 * np.log10(levels.max() / levels.min()))
        signal, noise = np.mean(self._frames, axis=0)
        self._plays.append((self._start, signal, noise, plays))
        self._frames, self._start = [], end * self._sps

    def lowered(self, samples: Samples, first: int, noise: Samples, esn0_db: float) -> Samples:
        """Add `noise` of power 2 to the samples from `first` on, scaled to give this Es/N0.

        A play that has less already is silenced.
        """
        result = np.zeros_like(samples)
        place = bisect.bisect(self._plays, float(first), key=lambda play: play[0]) - 1
        for start, signal, floor, plays in itertools.islice(self._plays, place, None):
            if (at := max(round(start) - first, 0)) >= len(samples):
                break
            added = max(signal / 10 ** (esn0_db / 10) - floor, 0)
            scaled = noise[at:] * np.float32(np.sqrt(added / 2))
            result[at:] = samples[at:] + scaled if plays.esn0_db >= esn0_db else 0
        return result
