"""When a recording gives no frame, try the usual other modes on its likeliest stretches."""

from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.channel.signals import Samples
from gr_twofaced.link.ax25.decoder import Ax25Decoder
from gr_twofaced.link.ax25.receiver import Ax25Mode
from gr_twofaced.modem.demodulators import make_demodulator

_USUAL = (
    *(("fsk", baud) for baud in (9600, 4800, 19200, 2400, 1200)),
    ("afsk", 1200),
    *(("bpsk", baud) for baud in (1200, 9600)),
)
_SLICE_SECONDS, _LARGEST_SLICE = 0.5, 1 << 18
_SLICES = 9  # in a stretch, whose middle then lies in a whole frame even at 1,200 baud
_WEIGHTS = np.hanning(_SLICES + 2)[1:-1]  # which draw a burst to the middle
_BINS = 256
_TAPER = np.hanning(_BINS).astype(np.float32)
_SILENT = -1e3  # a score below that of any sound, so that a closed squelch is not taken for quiet
_FLOOR = 1e-3  # of a spectrum's mean, so that clicks in a filter's stopband count for little
_UNUSUAL = 0.05  # nats from the mean level: five deviations on noise


class Highlights:
    """Keeps the loudest stretch and the quietest, by the mean of the spectrum's logarithm.

    A signal adds to the noise in I and Q or in a sideband, but it quiets an FM receiver.
    """

    def __init__(self, sample_rate: float) -> None:
        self._size = int(np.clip(_SLICE_SECONDS * sample_rate, _BINS, _LARGEST_SLICE))
        self._held = np.zeros(0, np.complex64)
        self._slices: deque[Samples] = deque(maxlen=_SLICES)
        self._levels = deque([(_SILENT, _SILENT)] * _SLICES, _SLICES)
        """How loud and how quiet each slice is."""
        self._scores, self._usual, self._count = np.full(2, -np.inf), 0.0, 0
        self._best: list[list[Samples]] = [[], []]

    def push(self, samples: Samples) -> None:
        """Take the next samples."""
        held = np.concatenate([self._held, samples])
        *slices, self._held = np.split(held, range(self._size, held.size + 1, self._size))
        for piece in slices:
            self._slices.append(piece)
            if (level := _level(piece)) is None:
                self._levels.append((_SILENT, _SILENT))
            else:
                self._levels.append((level, -level))
                self._count += 1
                self._usual += (level - self._usual) / self._count
            scores = _WEIGHTS @ np.array(self._levels) / _WEIGHTS.sum()
            for which in np.flatnonzero(scores >= self._scores):
                self._scores[which], self._best[which] = scores[which], list(self._slices)

    def stretches(self) -> Iterator[Samples]:
        """Yield the more unusual of the two, and then the other unless it is like the rest."""
        excess = self._scores - [self._usual, -self._usual]
        for which in np.argsort(-excess)[: 1 + (np.abs(excess).min() > _UNUSUAL)]:
            best = self._best[which]
            is_latest = not best or best[-1] is self._slices[-1]
            yield np.concatenate([*best, self._held[: None if is_latest else 0]])


def _level(samples: Samples) -> float | None:
    """Return the mean logarithm of short spectra, or None for silence."""
    rows = samples[: samples.size // _BINS * _BINS].reshape(-1, _BINS)[::4]
    powers = np.abs(np.fft.fft(_TAPER * np.nan_to_num(rows, posinf=0, neginf=0))) ** 2
    if not (powers := powers[powers.any(axis=1)]).size:
        return None
    return float(np.log(powers + _FLOOR * powers.mean(axis=1, keepdims=True)).mean())


def options_that_work(samples: NDArray[Any], tried: Ax25Mode, sample_rate: float) -> str | None:
    """Return the options of the command under which these samples hold a frame, if any."""
    iq = np.iscomplexobj(samples)
    for modulation, baud in dict.fromkeys([(tried.modulation, tried.baud), *_USUAL]):
        try:
            demodulator = make_demodulator(modulation, baud, sample_rate, iq=iq)
        except ValueError:  # the sample rate is too low for this mode
            continue
        llrs = np.concatenate([demodulator.push(samples).values, demodulator.finish().values])
        framings = {False: ""} if modulation == "afsk" else {True: "", False: " --no-scrambler"}
        for scrambled, option in framings.items() if llrs.any() else ():
            decoder = Ax25Decoder(scrambled, calibrated=True)
            if decoder.push(llrs) + decoder.finish():
                return f"--modulation {modulation} --baud {baud:g}{option}"
    return None
