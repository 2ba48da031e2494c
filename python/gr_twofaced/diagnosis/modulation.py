"""Measure a signal without reading it: its rate, its carrier, its fading and its echoes.

These are the blind estimators that the modem has no need of, as it knows the rate and the head.
The power of a train of pulses has a line at the symbol rate, wherever the carrier is. The square
of BPSK carries no data, and is a line at twice the carrier. Unless said otherwise, times are in
symbols and frequencies in symbol rates. `filtered` is the matched filter's output at two values a
symbol, scaled so that the signal's power and the `noise` in one symbol rate add up to 1.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from gr_twofaced.channel.signals import Samples, turns
from gr_twofaced.diagnosis.disturbances import density
from gr_twofaced.modem.passband import HALF_WIDTH
from gr_twofaced.modem.pulse import LARGEST_SPS, raised_cosine
from gr_twofaced.modem.track.fast import power_line

_LINE = 30.0  # times the mean power of the bins nearby; noise reaches about 15
_NEARBY = 256  # bins, whose median is then good to a tenth
_BANDS = LARGEST_SPS  # so that the slowest signal fills one
_SWEEP_LAG = 128  # symbols, over which phase noise that can be decoded stays coherent
_SWEEP_GAIN = 3.0  # by which the right sweep must raise the peak; chance stays under 2
_TIMING_BLOCK = 128  # symbols, which give the timing to 0.02 from about 10 dB on
_TIMING_JUMP = 0.18  # symbols: a dropped sample is 0.25 at the default rate
_LEVEL_BLOCK = 16  # symbols, over which data alone hardly varies in power
_ECHO_DELAYS = (1, 300)  # a later one may be the next frame's likeness to this one
_COHERENCE_LAGS = (2, 10)  # symbols: past the pulse, and short beside any fade


class Echo(NamedTuple):
    delay: float
    level_db: float


def without_empty_bands(samples: Samples) -> Samples:
    """Fade the bands that hold only noise, which squaring would spread about."""
    size = _BANDS * fft.next_fast_len(-(-samples.size // _BANDS))
    bands = fft.fft(samples, size).reshape(_BANDS, -1)
    power = np.mean(np.abs(bands) ** 2, axis=1, keepdims=True, dtype=float) + 1e-30
    weights = np.sqrt(np.maximum(1 - np.quantile(power, 0.2) / power, 0))
    return fft.ifft((bands * weights.astype(np.float32)).ravel())


def find_sweep(samples: Samples, sps: float) -> float:
    """Return the carrier's drift in symbol rates a symbol, or 0 if it shows none that lasts.

    A chirp times its own past is a tone, whose frequency gives the rate: the discrete
    polynomial-phase transform. This has no limit on the rate, which the modem's tracker has.
    """
    squares, lag, size = samples**2, round(_SWEEP_LAG * sps), fft.next_fast_len(4 * samples.size)
    peak = np.abs(fft.fft(squares[lag:] * squares[:-lag].conj(), size)).argmax()
    drift = float(fft.fftfreq(size)[peak]) * sps**2 / (2 * lag)
    steady = without_sweep(samples, sps, drift) ** 2
    before, after = (np.abs(fft.fft(each)).max() ** 2 for each in (squares, steady))
    return drift if after > _SWEEP_GAIN * before else 0.0


def without_sweep(samples: Samples, sps: float, drift: float) -> Samples:
    """Return the samples with the carrier held where it is in their middle."""
    times = (np.arange(samples.size) - samples.size / 2) / sps
    return samples * turns(-drift / 2 * times**2 % 1)


def find_lines(samples: Samples) -> tuple[float | None, float | None]:
    """Return the samples per symbol, and a carrier of BPSK in cycles a sample, where they show."""
    size, slowest = samples.size, samples.size // (LARGEST_SPS + 1) + 1
    rates = _lines(np.abs(fft.rfft(np.abs(samples) ** 2)[slowest:]) ** 2)
    sps = size / (slowest + int(rates.argmax())) if rates.any() else None
    doubled = _lines(np.abs(fft.fft(samples**2)) ** 2)
    if not doubled.any():
        return sps, None
    strongest, apart = int(doubled.argmax()), int(size / (sps or 100) / 2)
    if np.roll(doubled, -strongest)[apart:-apart].max() > doubled[strongest] / 4:
        return None, None  # two like lines, as FSK and MSK have
    # Two carriers, half the sample rate apart, have that square. The signal lies around one.
    carrier = strongest / size / 2
    is_around = (np.vdot(samples[:-1], samples[1:]) * np.exp(-2j * np.pi * carrier)).real >= 0
    return sps, carrier if is_around else carrier - 0.5


def levels(samples: Samples, sps: float, carrier: float, quiet_until: float) -> tuple[float, float]:
    """Return the signal's power, and the noise's within one symbol rate, from the spectrum.

    The noise is read beside the signal, up to `quiet_until` from the carrier, and so fading, drift
    and echoes do not count as noise. A neighbour on one side is passed over.
    """
    power = density(samples, round(128 * sps)) / sps
    places = (fft.fftfreq(power.size, 1 / sps) - carrier + sps / 2) % sps - sps / 2
    sides = (side * places for side in (-1, 1))
    noise = min(np.median(power[(f > HALF_WIDTH + 0.02) & (f < quiet_until)]) for f in sides)
    inside = power[np.abs(places) < HALF_WIDTH]
    return max(float(np.mean(inside - noise)) * 2 * HALF_WIDTH, 0), float(noise)


def on_air(filtered: Samples) -> tuple[int, int]:
    """Return the indices of the signal's first moment and of its end."""
    power = ndimage.uniform_filter1d(np.abs(filtered) ** 2, 512)
    low, high = power.min(), np.quantile(power, 0.99)
    if not high > 1.6 * low:  # noise alone varies less
        return 0, filtered.size
    loud = np.flatnonzero(power > (low + high) / 2 if high < 4 * low else power > low + high / 8)
    return int(loud[0]), int(loud[-1]) + 1


def linewidth(filtered: Samples) -> float:
    """Return the width of the carrier's line, from how fast the square forgets its phase.

    A random walk of the phase with the linewidth w makes the square's correlation fall as
    exp(-4 pi w lag). The result is infinite if the square has no correlation: that is no BPSK.
    """
    squares = filtered**2
    near, far = (abs(np.vdot(squares[: -2 * lag], squares[2 * lag :])) for lag in _COHERENCE_LAGS)
    if near < np.vdot(squares, squares).real * max(6 / np.sqrt(squares.size), 0.1):
        return np.inf
    return max(float(np.log(near / (far + 1e-30))), 0) / (4 * np.pi * np.ptp(_COHERENCE_LAGS))


def fading_db(filtered: Samples, noise: float) -> float:
    """Return how far the weakest twentieth of the time lies below the mean, or 0 for no fading.

    A fading signal spends much of its time at a middling level, which one that keys on and off
    does not. The blocks are long enough for the noise not to put it there.
    """
    power = np.abs(filtered) ** 2
    mean = power.mean() - noise
    if mean < noise / 2:
        return 0.0
    length = 2 * round(_LEVEL_BLOCK * max(1, 4 * (noise / mean) * (2 + noise / mean)))
    level = (ndimage.uniform_filter1d(power, length) - noise) / mean
    if np.mean((level > 0.1) & (level < 0.45)) < 0.1:
        return 0.0
    return -10 * float(np.log10(max(np.quantile(level, 0.05), 0.01)))


def count_timing_jumps(values: Samples) -> int:
    """Return how often the timing jumps, as where samples were dropped, in four values a symbol.

    The timing is the phase of the power's line (Oerder and Meyr). A jump counts only if that phase
    is steady elsewhere, which needs a strong signal.
    """
    line = power_line(values, _TIMING_BLOCK, 0, 4)
    steps = line[2:] * line[:-2].conj()  # across the block that may hold the jump
    cycles = np.abs(np.angle(steps)) / (2 * np.pi)
    if line.size < 8 or np.median(cycles) > _TIMING_JUMP / 7:  # so a jump is 5 sigma
        return 0
    is_jump = (cycles > _TIMING_JUMP) & (np.abs(steps) > np.median(np.abs(steps)) / 3)
    return int(ndimage.label(is_jump)[1])


def find_echo(filtered: Samples, noise: float) -> Echo | None:
    """Return the strongest echo, from the autocorrelation that the pulse does not explain.

    An echo of the amplitude a adds a / (1 + a^2) of the power to the correlation at its delay.
    The modem's equaliser needs known symbols instead, and does not look so late.
    """
    power, size = 1 - noise, fft.next_fast_len(filtered.size)
    shape = raised_cosine(fft.fftfreq(size, 0.5))
    spectrum = np.abs(fft.fft(filtered, size)) ** 2 / filtered.size
    ripple = spectrum - 2 * shape * (noise + power * shape)
    correlation = np.abs(fft.ifft(ripple)) / (power * 2 * np.mean(shape**2))
    first, last = (round(2 * delay) for delay in _ECHO_DELAYS)
    peak = first + int(correlation[first : min(last, size // 4)].argmax())
    share = min(float(correlation[peak]), 0.5)
    if share < max(0.15, 5 * (1 + noise / power) / np.sqrt(filtered.size / 2)):
        return None
    return Echo(peak / 2, 20 * float(np.log10((1 - np.sqrt(1 - 4 * share**2)) / (2 * share))))


def _lines(power: NDArray[np.float32]) -> NDArray[np.float32]:
    """Return the bins that stand far above their neighbours, and 0 for the others."""
    padded = np.pad(power, (0, -power.size % _NEARBY), "reflect").reshape(-1, _NEARBY)
    means = np.median(padded, axis=1, keepdims=True) / np.log(2)
    return np.where(padded > _LINE * means, padded, 0).ravel()[: power.size]
