"""When a recording gives no frame, try the usual other modes on its liveliest stretches."""

from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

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
_STRETCHES = 2  # eight modes on more would take longer than the recording itself did
_BANDS, _BINS = 16, 256
_MEMORY = 1 / 64  # the weight of each slice in the usual spectrum


class Highlights:
    """Keeps the stretches whose spectrum differs most from the usual one, which is noise's."""

    def __init__(self, sample_rate: float) -> None:
        self._size = int(np.clip(_SLICE_SECONDS * sample_rate, _BINS, _LARGEST_SLICE))
        self._held: list[NDArray[Any]] = []
        self._slices: deque[tuple[NDArray[Any], NDArray[Any]]] = deque(maxlen=_SLICES)
        self._usual: Any = 0.0
        self._count = 0
        self._kept: list[tuple[float, int, list[NDArray[Any]]]] = []

    def push(self, samples: NDArray[Any]) -> None:
        """Take the next samples."""
        self._held.append(samples)
        if sum(map(len, self._held)) >= self._size:
            held = np.concatenate(self._held)
            *slices, rest = np.split(held, range(self._size, held.size + 1, self._size))
            self._held = [rest]
            for piece in slices:
                self._add(piece)

    def stretches(self) -> list[NDArray[Any]]:
        """Return the liveliest stretches, and the last one."""
        last = [*(piece for piece, _ in self._slices), *self._held]
        kept = [pieces for _, _, pieces in self._kept]
        return [np.concatenate(pieces) for pieces in [*kept, last] if pieces]

    def _add(self, piece: NDArray[Any]) -> None:
        rows = np.nan_to_num(piece[: piece.size // _BINS * _BINS], posinf=0, neginf=0)
        powers = np.abs(np.fft.fft(rows.reshape(-1, _BINS)[::4])) ** 2
        levels = np.log(powers.mean(axis=0).reshape(_BANDS, -1).mean(axis=1) + 1e-20)
        self._slices.append((piece, levels))
        self._count += 1
        self._usual += max(1 / self._count, _MEMORY) * (levels - self._usual)
        if self._count < _SLICES:
            return
        score = float(np.abs(self._slices[_SLICES // 2][1] - self._usual).sum())
        overlapping = [kept for kept in self._kept if kept[1] > self._count - _SLICES]
        if all(score > kept[0] for kept in overlapping):
            others = self._kept[: len(self._kept) - len(overlapping)]
            self._kept = [*others, (score, self._count, [piece for piece, _ in self._slices])]
            if len(self._kept) > _STRETCHES:
                del self._kept[min(range(len(self._kept)), key=lambda i: self._kept[i][0])]


def options_that_work(
    stretches: list[NDArray[Any]], tried: Ax25Mode, sample_rate: float, is_stereo: bool
) -> str | None:
    """Return the options of the command under which these stretches hold a frame, if any."""
    for extra, samples in _readings(stretches, is_stereo):
        for modulation, baud in dict.fromkeys([(tried.modulation, tried.baud), *_USUAL]):
            scrambled = _find_frame(samples, modulation, baud, sample_rate)
            if scrambled is not None:
                plain = " --no-scrambler" * (not scrambled and modulation != "afsk")
                return f"--modulation {modulation} --baud {baud:g}{plain}{extra}"
    return None


def _readings(stretches: list[NDArray[Any]], is_stereo: bool) -> Iterator[tuple[str, NDArray[Any]]]:
    if stretches:
        samples = np.concatenate(stretches)
        yield "", samples
        if is_stereo and np.iscomplexobj(samples):
            yield " --sound-channel 1", samples.real
            yield " --sound-channel 2", samples.imag


def _find_frame(samples: NDArray[Any], modulation: str, baud: float, rate: float) -> bool | None:
    """Return whether a frame was found with the scrambler or without it, or else None."""
    try:
        demodulator = make_demodulator(modulation, baud, rate, iq=np.iscomplexobj(samples))
    except ValueError:  # the sample rate is too low for this mode
        return None
    llrs = np.concatenate([demodulator.push(samples).values, demodulator.finish().values])
    if not llrs.any():  # there is no clock at this baud rate
        return None
    for scrambled in (False,) if modulation == "afsk" else (True, False):
        decoder = Ax25Decoder(scrambled, calibrated=True)
        if decoder.push(llrs) + decoder.finish():
            return scrambled
    return None
