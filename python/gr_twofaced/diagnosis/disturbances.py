"""Find what is in the samples besides a signal and noise: clipping, spurs and impulses.

The modem's front end finds the spurs and the impulses, and this measures what it found. None of it
needs a frame. Frequencies are in cycles a sample, and powers in the samples' units.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from gr_twofaced.channel.signals import Samples, turns
from gr_twofaced.modem.frontend.blanker import blank_impulses
from gr_twofaced.modem.frontend.spurs import find_spurs
from gr_twofaced.modem.track.smoothing import block_sums, window_mean

_SPUR_SHARE = 0.01  # of the power that is left: a weaker line disturbs no measurement
_SPUR_WINDOWS = 256  # in a stretch: each is short for a spur's wander, and long for any symbol
_BLOCK = 16  # samples, whose mean power in Gaussian noise stays within a factor of 3
_TWO_LEVELS = 10.0  # a ratio of powers that those blocks of noise never span
_MANY_BURSTS = 16  # fewer may be a transmitter that keys on and off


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


def is_one_channel(samples: NDArray[np.complex128]) -> bool:
    """Tell whether I and Q are successive samples of one real signal.

    Then a Q is as like the next I as it is like its own, and the Q before that is less so.
    """
    i, q = samples.real - samples.real.mean(), samples.imag - samples.imag.mean()
    own, following, far = np.mean(i * q), np.mean(q[:-1] * i[1:]), np.mean(i[:-1] * q[1:])
    return bool(abs(own) > i.var() / 5 and abs(own - following) < abs(far - following) / 5)


def density(samples: Samples, bins: int) -> NDArray[np.float64]:
    """Return Welch's power spectrum in the FFT's order, scaled so that its mean is the power."""
    from scipy import signal  # slow to import, and a good reception never gets here

    options = {"window": "blackmanharris", "detrend": False, "return_onesided": False}
    return signal.welch(samples.astype(complex), nperseg=min(bins, samples.size), **options)[1]


def remove_spurs(samples: Samples) -> tuple[Samples, list[SpectralLine]]:
    """Return the samples without their narrow lines, and those lines, the strongest first."""
    lines, width = [], max(samples.size // _SPUR_WINDOWS, _BLOCK)
    coverage = window_mean(np.ones(samples.size, np.float32), width)
    # At 1 sample a symbol the whole band counts as the signal's, whose place is in doubt. A second
    # look, taken once the first lines are gone, finds those that they outshone.
    for _ in range(2):
        for spur in find_spurs(samples, 1, 0, []):
            carrier = turns(spur.frequency * np.arange(samples.size, dtype=float) % 1)
            tone = window_mean(samples * carrier.conj(), width) / coverage
            if mean_power(tone) > _SPUR_SHARE * mean_power(samples):
                samples = samples - tone * carrier
                lines.append(SpectralLine(spur.frequency, mean_power(tone)))
    return samples, lines


def remove_impulses(samples: Samples, sps: float, least: float) -> tuple[Samples, Impulses | None]:
    """Return the samples with short bursts blanked, if those matter and have over `least` power."""
    hit = blank_impulses(samples, sps)[0] != samples
    power = mean_power(samples[hit])
    if power <= least or power * hit.mean() < mean_power(samples[~hit]) / 10:
        return samples, None
    # The blanker spares bursts that crowd each other, but they are as loud as those that it found.
    hit |= ndimage.uniform_filter1d(np.abs(samples) ** 2, _BLOCK) > power / 2
    rest = mean_power(samples[~hit & (samples != 0)])
    return (samples * ~hit, Impulses(float(hit.mean()), power / rest)) if rest else (samples, None)


def find_dense_impulses(samples: Samples) -> Impulses | None:
    """Return bursts that fill so much of the time that the blanker takes them for the rule."""
    power = block_sums(np.abs(samples) ** 2, _BLOCK)
    low, high = np.quantile(power, [0.1, 0.9])
    hit = power > np.sqrt(low * high)
    if not 0 < _TWO_LEVELS * low < high or ndimage.label(hit)[1] < _MANY_BURSTS:
        return None
    return Impulses(float(hit.mean()), float(high / low))


def mean_power(samples: Samples) -> float:
    return float(np.sum(np.abs(samples) ** 2, dtype=float)) / max(samples.size, 1)
