"""Find what is in the samples besides a signal and noise: clipping, spurs and impulses.

None of this needs a frame. Frequencies are in cycles a sample, and powers in the samples' units.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

Wave = NDArray[np.complex128]

_MOST_SPURS = 16
_SPUR_OVER_NEIGHBOURS = 20.0
_SPUR_NEIGHBOURS = 41
_SPUR_SHARE = 0.01  # of the power that is left: a weaker line disturbs no measurement
_IMPULSE_OVER_MEDIAN = 5.0  # the mean power of 16 Gaussian samples never gets there
_IMPULSE_WINDOW = 16
_DENSE_IMPULSES = 0.05  # beyond this share of the time, clusters of them raise the local median
_MANY_BURSTS = 16
_LONGEST_IMPULSE = 250  # symbols; the shortest frame is longer


class SpectralLine(NamedTuple):
    frequency: float
    power: float


class Impulses(NamedTuple):
    share: float
    """Of the time."""
    over_rest: float
    """Their power while they last, as a ratio to that between them."""


def clipped_share(parts: NDArray[np.float32]) -> float:
    """Return the share of the values that pile up at the highest and the lowest among them.

    A sine wave lingers at its peaks too: it has 2.4 times as many values in a thin outer layer as
    in the next. So many are not counted.
    """
    low, high = float(parts.min(initial=0)), float(parts.max(initial=0))
    layer = (high - low) / 1000
    if not low + 2 * layer < 0 < high - 2 * layer or not np.isfinite(layer):
        return 0.0
    outer, both = (np.mean((parts >= high - d) | (parts <= low + d)) for d in (layer, 2 * layer))
    return max(float(outer - 2.4 * (both - outer)), 0.0)


def gap_share(samples: Wave, shortest: int) -> float:
    """Return the share of the samples that lie in runs of zeros, other than at the ends."""
    runs = np.diff(np.flatnonzero(samples)) - 1
    return float(runs[runs >= shortest].sum() / max(samples.size, 1))


def density(samples: Wave, bins: int) -> NDArray[np.float64]:
    """Return the power spectrum in the FFT's order, scaled so that its mean is the mean power."""
    from scipy import signal  # slow to import, and a good reception never gets here

    bins = min(bins, samples.size)
    return signal.welch(
        samples, window="blackmanharris", nperseg=bins, detrend=False, return_onesided=False
    )[1]


def remove_spurs(samples: Wave) -> tuple[Wave, list[SpectralLine]]:
    """Return the samples without their narrow lines, and those lines, the strongest first.

    The bins are so fine that even the slowest signal is a broad hump, which a running median
    follows. A line is then subtracted as the local mean at its frequency, so it may wander.
    """
    bins = 1 << max(samples.size // 16, 64).bit_length() - 1
    power = density(samples, bins)
    floor = ndimage.median_filter(power, _SPUR_NEIGHBOURS, mode="wrap")
    is_peak = power == ndimage.maximum_filter1d(power, 9, mode="wrap")
    is_line = (
        is_peak & (power > _SPUR_OVER_NEIGHBOURS * floor) & (power > _SPUR_SHARE * floor.sum())
    )
    lines = sorted(np.flatnonzero(is_line), key=lambda line: -power[line])[:_MOST_SPURS]
    spurs = []
    size = fft.next_fast_len(2 * samples.size)
    fine = np.abs(fft.fft(samples, size)) if lines else power
    for line in lines:
        nearby = np.arange((line - 1) * size // power.size, (line + 1) * size // power.size)
        frequency = (nearby[fine[nearby % size].argmax()] / size + 0.5) % 1 - 0.5
        carrier = np.exp(2j * np.pi * frequency * np.arange(samples.size))
        tone = _local_mean(samples * carrier.conj(), power.size // 8)
        samples = samples - tone * carrier
        spurs.append(SpectralLine(float(frequency), float(np.mean(np.abs(tone) ** 2))))
    return samples, spurs


def remove_impulses(samples: Wave, sps: float, least: float) -> tuple[Wave, Impulses | None]:
    """Return the samples with short bursts blanked, and those bursts if they matter.

    A burst stands far above the median power around it. Fading and a transmitter that keys on
    change the power too, but so slowly or for so long that the median follows. Bursts with a
    power under `least` are passed over.
    """
    window = max(_IMPULSE_WINDOW, round(2 * sps))
    count = samples.size // window
    power = np.mean(np.abs(samples[: count * window].reshape(count, window)) ** 2, axis=1)
    usual = ndimage.median_filter(power, int(2 * _LONGEST_IMPULSE * sps / window) | 1)
    may_be_hit = (usual > 0) & (power > least)
    hit = may_be_hit & (power > _IMPULSE_OVER_MEDIAN * usual)
    if hit.mean() > _DENSE_IMPULSES:
        usual = np.minimum(usual, np.median(usual[hit]))
        hit = may_be_hit & (power > _IMPULSE_OVER_MEDIAN * usual)
    if not hit.any() or power[hit].sum() < power[~hit].sum() / 10:
        return samples, None
    blanked = samples.copy()
    blanked[: count * window][np.repeat(hit, window)] = 0
    return blanked, Impulses(float(hit.mean()), float(power[hit].mean() / usual[hit].mean()))


def find_dense_impulses(samples: Wave) -> Impulses | None:
    """Return bursts that fill so much of the time that no median lies between them."""
    count = samples.size // _IMPULSE_WINDOW
    power = np.mean(np.abs(samples[: count * _IMPULSE_WINDOW].reshape(count, -1)) ** 2, axis=1)
    low, high = np.quantile(power, [0.1, 0.9])
    hit = power > np.sqrt(low * high)
    if not 0 < 2 * _IMPULSE_OVER_MEDIAN * low < high or ndimage.label(hit)[1] < _MANY_BURSTS:
        return None
    return Impulses(float(hit.mean()), float(high / low))


def _local_mean(values: Wave, length: int) -> Wave:
    from scipy import signal

    window = np.hanning(length + 2 | 1)
    weight = signal.oaconvolve(np.ones(values.size), window, "same")
    return signal.oaconvolve(values, window, "same") / weight
