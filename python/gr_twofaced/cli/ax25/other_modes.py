"""When a recording gives no frame, try the usual other modes on its liveliest stretch."""

from collections import deque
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
_BANDS, _BINS = 16, 256
_MEMORY = 1 / 64  # the weight of each slice in the usual spectrum


class Highlight:
    """Keeps the stretch whose spectrum differs most from the usual one, which is noise's."""

    def __init__(self, sample_rate: float) -> None:
        self._size = int(np.clip(_SLICE_SECONDS * sample_rate, _BINS, _LARGEST_SLICE))
        self._held = np.zeros(0, np.complex64)
        self._slices: deque[Samples] = deque(maxlen=_SLICES)
        self._spectra: deque[NDArray[np.float64]] = deque(maxlen=_SLICES)
        self._usual, self._count = np.zeros(_BANDS), 0
        self._best: list[Samples] = []
        self._best_spectra = np.zeros((0, _BANDS))

    def push(self, samples: Samples) -> None:
        """Take the next samples."""
        held = np.concatenate([self._held, samples])
        *slices, self._held = np.split(held, range(self._size, held.size + 1, self._size))
        for piece in slices:
            rows = piece[: piece.size // _BINS * _BINS].reshape(-1, _BINS)[::4]
            powers = np.abs(np.fft.fft(np.nan_to_num(rows, posinf=0, neginf=0))) ** 2
            self._slices.append(piece)
            self._spectra.append(np.log(powers.reshape(len(rows), _BANDS, -1).mean((0, 2)) + 1e-20))
            self._count += 1
            self._usual += max(1 / self._count, _MEMORY) * (self._spectra[-1] - self._usual)
            spectra = np.array(self._spectra)
            if self._count <= _SLICES or self._score(spectra) > self._score(self._best_spectra):
                self._best, self._best_spectra = list(self._slices), spectra

    def stretch(self) -> Samples:
        """Return the liveliest stretch."""
        is_latest = not self._best or self._best[-1] is self._slices[-1]
        return np.concatenate([*self._best, self._held[: None if is_latest else 0]])

    def _score(self, spectra: NDArray[np.float64]) -> float:
        return _WEIGHTS @ np.abs(spectra - self._usual).sum(axis=1)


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
