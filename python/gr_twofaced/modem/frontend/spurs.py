"""Find spurs and DC in the spectrum, and choose a notch for each.

Frequencies are in symbol rates. DC is a spur like any other, so a stream without one pays nothing.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from gr_twofaced.channel.signals import Samples, turns
from gr_twofaced.modem.frontend.notch import SETTLING, Spur, estimate_spur, poles_of

MOST_SPURS = 6  # each notch costs time, and a little of the signal

_LINE = 25.0  # times the mean power of the bins nearby; noise reaches about 12
_NEARBY = 64  # bins, among which a line's own few do not move the median
_MAIN_LOBE = 6  # bins on each side: the window's main lobe, and its first side lobes
_FLAT_BAND = 0.4  # on each side of the carrier, where the signal's spectrum is level
_WHOLE_BAND = 0.9  # the signal's edge, and the farthest that its carrier may be off
_DYNAMIC_RANGE = 1e-7  # below this, a line may be the rounding of the strongest
# A notch leaves an echo that has about 7 times its width as its share of the signal's power.
_WIDTHS = (0.001, 0.002, 0.004, 0.008, 0.016)
_ROOM = 5  # widths between a notch and the next line
_BLOCK = 4  # symbols, over which a spur's amplitude is taken as constant
# A notch follows a spur that has this share of the power in the band, unless it is DC: that may
# wander through zero, where it has no frequency.
_FOLLOWED = 0.3
_DC = 0.002


def find_spurs(samples: Samples, sps: float, carrier: float, known: list[Spur]) -> list[Spur]:
    """Return the spurs that could harm a signal near `carrier`, strongest first.

    Those that are `known` stay as they are while they fit, or while the signal may be hiding them.
    """
    parts = samples.view(np.float32)
    peak = float(max(parts.max(initial=0), -parts.min(initial=0)))
    if peak < np.finfo(np.float32).tiny or samples.size < 2 * SETTLING * sps:
        return known
    samples = (parts / np.float32(peak)).view(np.complex64)
    size = _NEARBY * fft.next_fast_len(-(-samples.size // _NEARBY))
    # The window sums to 1, so a line's bin holds its power.
    power = np.abs(fft.fft(samples * _window(samples.size), size, overwrite_x=True)) ** 2
    band = (np.arange(-_FLAT_BAND, _FLAT_BAND, sps / size) + carrier) * (size / sps)
    floor = float(_mean_power(power.take(band.astype(np.intp), mode="wrap")))
    lines = _lines(power, floor, sps, carrier) if power.max() > _LINE * floor else []
    roughly = [(line / size + 0.5) % 1 * sps - sps / 2 for line in lines]
    spurs = []
    for line, rough in zip(lines, roughly, strict=True):
        room = min((abs(other - rough) for other in roughly if other != rough), default=np.inf)
        frequency, width = _examine(samples, sps, rough, room / _ROOM)
        followed = power[line] > _FOLLOWED * floor * size / sps and abs(frequency) > _DC
        spurs.append(Spur(frequency, peak * float(power[line]) ** 0.5, width, bool(followed)))
    for old in known:
        distance, index = min(
            ((abs(new.frequency - old.frequency), i) for i, new in enumerate(spurs)),
            default=(np.inf, 0),
        )
        if distance < (old.width if old.followed else old.width / 8):
            # One quiet look does not prove that a spur has come to rest.
            width = spurs[index].width
            if old.width / 2 <= width <= old.width:
                spurs[index] = old
            else:
                spurs[index] = spurs[index]._replace(width=max(width, old.width / 2))
        elif distance > _MAIN_LOBE * sps / size and (old.amplitude / peak) ** 2 < 2 * _LINE * floor:
            spurs.append(old)
    return sorted(spurs, key=lambda spur: -spur.amplitude)[:MOST_SPURS]


def _lines(power: NDArray[np.float32], floor: float, sps: float, carrier: float) -> list[int]:
    """Return the bins of the strongest lines. `floor` is a bin's power in the signal's band."""
    size = power.size
    floors = np.repeat(np.maximum(_mean_power(power.reshape(-1, _NEARBY)), floor), _NEARBY)
    # Outside the signal's band the matched filter deals with all but the strongest.
    distances = np.abs((np.arange(size) * sps / size - carrier + sps / 2) % sps - sps / 2)
    least = np.maximum(_LINE * floors, np.where(distances > _WHOLE_BAND, floor * size / sps, 0))
    lines = np.flatnonzero(power > least + _DYNAMIC_RANGE * power.max())
    around = power.take(lines[:, None] + np.arange(-_MAIN_LOBE, _MAIN_LOBE + 1), mode="wrap")
    lines = lines[around.argmax(axis=1) == _MAIN_LOBE]
    return lines[np.argsort(-power[lines])][:MOST_SPURS].tolist()


def _examine(samples: Samples, sps: float, rough: float, widest: float) -> tuple[float, float]:
    """Return a line's exact frequency, and the width of the notch that leaves least behind."""
    block = round(_BLOCK * sps)
    mixed = samples * turns(np.arange(samples.size, dtype=float) * (-rough / sps) % 1)
    means = mixed[: mixed.size // block * block].reshape(-1, block).mean(axis=1)
    finer = 64
    bins = np.arange(-finer, finer + 1)
    fine = bins[np.abs(fft.fft(means, finer * means.size)[bins]).argmax()] / (finer * means.size)
    means *= turns(-fine * np.arange(means.size))
    exact = means.astype(np.complex128)
    memories = exact[: SETTLING // _BLOCK].mean() * np.array([1, -1])
    widths = [width for width in _WIDTHS if width <= max(widest, _WIDTHS[0])]
    estimates = (estimate_spur(exact, poles_of(width * _BLOCK), 0, memories)[0] for width in widths)
    # Not squared, since an impulse says nothing about the spur. A wider notch must earn its width.
    left = [np.abs(exact - one).mean() * 1.02**index for index, one in enumerate(estimates)]
    return float(rough + fine * sps / block), _WIDTHS[int(np.argmin(left))]


def _mean_power(power: NDArray[np.float32]) -> NDArray[np.float32]:
    """Return the mean of exponential values along the last axis, from their median."""
    middle = power.shape[-1] // 2
    return np.partition(power, middle)[..., middle] / np.log(2)


@lru_cache(maxsize=4)
def _window(size: int) -> NDArray[np.float32]:
    window = np.hanning(size)
    return (window / window.sum()).astype(np.float32)
