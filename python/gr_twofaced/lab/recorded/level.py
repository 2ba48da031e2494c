"""How much noise brings a recording down to a lower Es/N0.

The pulse's spectrum is flat within 0.325 symbol rates of the carrier. Scale the power density so
that white noise of power N for each sample reads N. The density there is then N (1 + Es/N0), and
with the receiver's Es/N0 it gives both the noise that the recording has and the signal's energy.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from gr_twofaced.channel.signals import Samples
from gr_twofaced.codes.checks import FRAME_LENS
from gr_twofaced.diagnosis.excerpt import Passage
from gr_twofaced.lab.recorded.plays import PlayLog
from gr_twofaced.modem.demodulate import Capture

_FLAT = 0.3
_SEGMENT = 256
# A frame of the greatest length may wait for the receiver to look beyond it.
_KEPT_SYMBOLS = 2 * FRAME_LENS[-1]
# Spurs and DC stand out further from the median than this. An echo's ripple does not.
_SPUR = 3.0


class Levels:
    """The energy of a symbol, and the noise, in the frames that it is shown."""

    def __init__(self, sps: float) -> None:
        self._sps, self._recent = sps, Passage()
        self._frames: list[tuple[float, float, float]] = []  # the end, the energy and the noise

    def push(self, samples: Samples) -> None:
        self._recent = self._recent.followed_by(samples, _KEPT_SYMBOLS * self._sps + samples.size)

    def measure(self, capture: Capture) -> None:
        """Take in a frame among the latest samples."""
        start, stop = (round(time * self._sps) for time in (capture.time, capture.end))
        frame = self._recent.samples(start)[: stop - max(start, 0)]
        size = round(_SEGMENT * self._sps)
        segments = frame[: len(frame) // size * size].reshape(-1, size).astype(np.complex128)
        taper = np.hanning(size)
        density = np.mean(np.abs(fft.fft(segments * taper)) ** 2, axis=0) / np.sum(taper**2)
        reach = int(_FLAT * _SEGMENT)
        bins = round(capture.carrier * size / self._sps) + np.arange(-reach, reach + 1)
        flat = density.take(bins, mode="wrap")
        level = float(flat[flat <= _SPUR * np.median(flat)].mean())
        noise = level / (1 + capture.snr)
        self._frames.append((capture.end, level - noise, noise))

    def range_db(self, log: PlayLog) -> float:
        """Return the widest range of the frames' levels within a play."""
        return max(np.ptp(10 * np.log10(play.sum(axis=1))) for play in self._by_play(log))

    def noise_scales(self, log: PlayLog, esn0_db: float) -> NDArray[np.float32]:
        """Return each play's standard deviation of the noise that gives this Es/N0, in I and in Q.

        It is -1 for a play that has less already.
        """
        signal, noise = np.transpose([play.mean(axis=0) for play in self._by_play(log)])
        scales = np.sqrt(np.maximum(signal / 10 ** (esn0_db / 10) - noise, 0) / 2)
        return np.where([p.esn0_db >= esn0_db for _, p in log.ends], scales, -1).astype(np.float32)

    def _by_play(self, log: PlayLog) -> list[NDArray[np.float64]]:
        frames, ends = np.array(self._frames), [end for end, _ in log.ends[:-1]]
        return np.split(frames[:, 1:], np.searchsorted(frames[:, 0], ends, "right"))
