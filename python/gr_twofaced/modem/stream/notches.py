"""Find spurs and DC in the spectrum, and take them out with notches.

Frequencies are in symbol rates. DC is a spur like any other, so a stream without one pays nothing.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from gr_twofaced.channel.signals import Samples, turns

MOST_SPURS = 6

_LINE = 25.0  # times the mean power of the bins nearby; noise reaches about 12
_NEARBY = 64
_MAIN_LOBE = 6  # bins on each side
_FLAT_BAND = 0.4
_WHOLE_BAND = 0.9
_DYNAMIC_RANGE = 1e-7
# A notch leaves an echo that has about 7 times its width as its share of the signal's power.
_WIDTHS = (0.001, 0.002, 0.004, 0.008)
_BLOCK = 4  # symbols, over which a spur's amplitude is taken as constant
_SETTLING = 64  # symbols
_HEADROOM = 16.0


class Spur(NamedTuple):
    """A line in the spectrum, and the notch for it."""

    frequency: float
    amplitude: float
    width: float


class Notch:
    """Follows a spur's complex amplitude and its slope with a second-order loop, and subtracts it.

    It needs no sample ahead, and its output does not depend on how the stream is cut.
    """

    def __init__(self, spur: Spur, sps: float, level: float, opening: Samples) -> None:
        """Start settled on the `opening` samples. `level` is the RMS of the stream."""
        turn = np.exp(2j * np.pi * spur.frequency / sps)
        zeros, self._poles = _notch_polynomials(spur.width / sps, turn)
        self._estimator = self._poles - zeros
        # The loop sees no more than this, or one wild sample would ring for a long time.
        self._limit = _HEADROOM * level
        first = self._limited(opening[: int(_SETTLING * sps)])
        amplitude = np.sum(first * turn ** -np.arange(first.size)) / max(first.size, 1)
        self._state = amplitude * np.array([1, -turn])

    def apply(self, samples: Samples) -> None:
        """Take the spur out of the next samples, in place."""
        estimate, self._state = _filter(
            self._estimator, self._poles, self._limited(samples), self._state
        )
        with np.errstate(over="ignore"):
            samples -= estimate

    def _limited(self, samples: Samples) -> NDArray[np.complex128]:
        parts = samples.astype(np.complex128).view(np.float64)
        return np.clip(parts, -self._limit, self._limit, out=parts).view(np.complex128)


def find_spurs(samples: Samples, sps: float, carrier: float, known: list[Spur]) -> list[Spur]:
    """Return the spurs that could harm a signal near `carrier`, strongest first.

    Those that are `known` stay as they are while they fit, or while the signal may be hiding them.
    """
    parts = samples.view(np.float32)
    peak = float(max(parts.max(initial=0), -parts.min(initial=0)))
    if peak < np.finfo(np.float32).tiny or samples.size < 2 * _SETTLING * sps:
        return known
    samples = (parts / np.float32(peak)).view(np.complex64)
    size = _NEARBY * fft.next_fast_len(-(-samples.size // _NEARBY))
    # The window sums to 1, so a line's bin holds its power.
    power = np.abs(fft.fft(samples * _window(samples.size), size, overwrite_x=True)) ** 2
    band = (np.arange(-_FLAT_BAND, _FLAT_BAND, sps / size) + carrier) * (size / sps)
    floor = _mean_power(power.take(band.astype(np.intp), mode="wrap"))
    spurs = []
    if power.max() > _LINE * floor:
        floors = np.repeat(np.maximum(_mean_power(power.reshape(-1, _NEARBY)), floor), _NEARBY)
        # Outside the signal's band the matched filter deals with all but the strongest.
        distances = np.abs((np.arange(size) * sps / size - carrier + sps / 2) % sps - sps / 2)
        least = np.maximum(_LINE * floors, np.where(distances > _WHOLE_BAND, floor * size / sps, 0))
        peaks = power >= np.max([np.roll(power, n) for n in range(-_MAIN_LOBE, _MAIN_LOBE + 1)], 0)
        lines = np.flatnonzero(peaks & (power > least + _DYNAMIC_RANGE * power.max()))
        for line in lines[np.argsort(-power[lines])][:MOST_SPURS]:
            frequency, width = _examine(samples, sps, (line / size + 0.5) % 1 * sps - sps / 2)
            spurs.append(Spur(frequency, peak * float(power[line]) ** 0.5, width))
    for old in known:
        distance, index = min(
            ((abs(new.frequency - old.frequency), i) for i, new in enumerate(spurs)),
            default=(np.inf, 0),
        )
        if distance < old.width / 8 and old.width / 2 <= spurs[index].width <= old.width:
            spurs[index] = old
        elif distance > _MAIN_LOBE * sps / size and (old.amplitude / peak) ** 2 < 2 * _LINE * floor:
            spurs.append(old)
    return sorted(spurs, key=lambda spur: -spur.amplitude)[:MOST_SPURS]


def _examine(samples: Samples, sps: float, rough: float) -> tuple[float, float]:
    """Return a line's exact frequency, and the width of the notch that leaves least behind."""
    block = round(_BLOCK * sps)
    mixed = samples * turns(np.arange(samples.size, dtype=float) * (-rough / sps) % 1)
    means = mixed[: mixed.size // block * block].reshape(-1, block).mean(axis=1)
    finer = 64
    bins = np.arange(-finer, finer + 1)
    fine = bins[np.abs(fft.fft(means, finer * means.size)[bins]).argmax()] / (finer * means.size)
    means *= turns(-fine * np.arange(means.size))
    state = means[: _SETTLING // _BLOCK].mean() * np.array([-1, 1])
    left = [
        # The median, since an impulse says nothing about the spur. A wider notch must earn it.
        np.median(np.abs(_filter(*_notch_polynomials(width * _BLOCK, 1), means, state)[0])) * 1.1**i
        for i, width in enumerate(_WIDTHS)
    ]
    return float(rough + fine * sps / block), _WIDTHS[int(np.argmin(left))]


def _notch_polynomials(
    width: float, turn: complex
) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    """Return a double zero at `turn`, and Butterworth poles `width` cycles a sample from it."""
    pole = np.exp(2 * np.pi * width * np.exp(0.75j * np.pi))
    powers = np.array([1, turn, turn**2], np.complex128)
    return powers * [1, -2, 1], powers * [1, -2 * pole.real, abs(pole) ** 2]


def _filter(
    zeros: NDArray[np.complex128],
    poles: NDArray[np.complex128],
    samples: NDArray[np.complex128] | Samples,
    state: NDArray[np.complex128],
) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    from scipy.signal import lfilter  # slow to import, and most streams never need it

    if not samples.size:
        return np.zeros(0, np.complex128), state
    return lfilter(zeros, poles, samples, zi=state)


def _mean_power(power: NDArray[np.float32]) -> NDArray[np.float32]:
    """Return the mean of exponential values along the last axis, from their median."""
    middle = power.shape[-1] // 2
    return np.partition(power, middle)[..., middle] / np.log(2)


@lru_cache(maxsize=4)
def _window(size: int) -> NDArray[np.float32]:
    window = np.hanning(size)
    return (window / window.sum()).astype(np.float32)
