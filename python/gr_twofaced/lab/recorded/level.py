"""How much noise brings a recording down to a lower Es/N0.

The pulse's spectrum is flat within 0.325 symbol rates of the carrier. Scale the power density so
that white noise of power N for each sample reads N. The density there is then N (1 + Es/N0), and
with the receiver's Es/N0 it gives both the noise that the recording has and the signal's energy.
"""

from collections import deque

import numpy as np
from scipy import fft

from gr_twofaced.channel.signals import Samples
from gr_twofaced.codes.checks import FRAME_LENS
from gr_twofaced.modem.demodulate import Capture

_FLAT = 0.3
_SEGMENT = 256
# A frame of the greatest length may wait for the receiver to look beyond it.
_KEPT_SYMBOLS = 2 * FRAME_LENS[-1]
# Spurs and DC stand out further from the median than this. An echo's ripple does not.
_SPUR = 3.0


class Levels:
    """The mean energy of a symbol, and the mean noise, over the frames that it is shown."""

    def __init__(self, sps: float) -> None:
        self._sps = sps
        self._chunks: deque[Samples] = deque()
        self._first = self._held = self._frames = 0
        self._signal = self._noise = 0.0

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
        self._frames += 1
        self._signal += (level * capture.snr / (1 + capture.snr) - self._signal) / self._frames
        self._noise += (level / (1 + capture.snr) - self._noise) / self._frames

    def noise_to_add(self, esn0_db: float) -> float:
        """Return the power for each sample that makes this the Es/N0."""
        return max(self._signal / 10 ** (esn0_db / 10) - self._noise, 0)
