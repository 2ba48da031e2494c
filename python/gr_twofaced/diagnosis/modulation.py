"""Measure a signal without reading it: its rate, its carrier's path, its fading and its echoes.

The power of a train of pulses has a line at the symbol rate, wherever the carrier is. The square
of BPSK carries no data, and is a line at twice the carrier. Unless said otherwise, times are in
symbols and frequencies in symbol rates.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from gr_twofaced.diagnosis.disturbances import Wave, density
from gr_twofaced.modem.passband import HALF_WIDTH
from gr_twofaced.modem.pulse import LARGEST_SPS, ROLLOFF

Reals = NDArray[np.float64]

_LINE = 30.0  # times the mean power of the bins nearby; noise reaches about 15
_NEARBY = 256
_BANDS = 256
_TRACK_BLOCKS = (32, 128, 512, 2048)
_SMALLEST_JUMP = 0.004
_JUMP_LASTS = 15  # blocks
_TIMING_BLOCK = 128
_TIMING_JUMP = 0.18
_LEVEL_BLOCK = 16
_ECHO_DELAYS = (1, 300)  # a later one may be the next frame's likeness to this one
_COHERENCE_LAGS = (2, 10)


class Lines(NamedTuple):
    """What the whole stretch shows, in cycles a sample; None where there is no line."""

    symbol_rate: float | None
    carrier: float | None
    is_two_tone: bool
    """The square has two like lines, as FSK and MSK have."""


class CarrierPath(NamedTuple):
    times: Reals
    carriers: Reals
    drift: float
    """In symbol rates for each symbol, between any jumps."""
    jump: float
    """The largest, or 0."""


class Echo(NamedTuple):
    delay: float
    level_db: float


def find_lines(samples: Wave) -> Lines:
    """Return the lines of the power and of the square."""
    size = _BANDS * fft.next_fast_len(-(-samples.size // _BANDS))
    bands = fft.fft(samples, size).reshape(_BANDS, -1)
    # Fade the bands that hold only noise: squaring would spread them about.
    power = np.mean(np.abs(bands) ** 2, axis=1, keepdims=True) + 1e-30
    weights = np.sqrt(np.maximum(1 - np.quantile(power, 0.2) / power, 0))
    samples = fft.ifft((bands * weights).ravel())

    slowest = size // (LARGEST_SPS + 1) + 1
    rates = _lines(np.abs(fft.rfft(np.abs(samples) ** 2)[slowest:]) ** 2)
    rate = (slowest + int(rates.argmax())) / size if rates.any() else None
    doubled = _lines(np.abs(fft.fft(samples**2)) ** 2)
    if not doubled.any():
        return Lines(rate, None, False)
    strongest = int(doubled.argmax())
    # Two carriers, half the sample rate apart, have that square. The signal lies around one.
    carrier = strongest / size / 2
    if (np.vdot(samples[:-1], samples[1:]) * np.exp(-2j * np.pi * carrier)).real < 0:
        carrier -= 0.5
    others = np.roll(doubled, -strongest)
    apart = int(size * (rate or 0.01) / 2)
    return Lines(rate, carrier, others[apart:-apart].max() > doubled[strongest] / 4)


def baseband(samples: Wave, sps: float, carrier: float) -> Wave:
    """Return the band within one symbol rate of the carrier, at two samples a symbol."""
    size = fft.next_fast_len(samples.size)
    symbols = round(size / sps)
    bins = np.arange(-symbols, symbols) + round(carrier * size / sps)
    band = fft.fft(samples, size).take(bins, mode="wrap") * (2 * symbols / size)
    return fft.ifft(fft.ifftshift(band))[: int(2 * samples.size / sps)]


def levels(band: Wave, quiet_until: float) -> tuple[float, float]:
    """Return the signal's power, and the noise's within one symbol rate, from the spectrum.

    The noise is read beside the signal, up to `quiet_until` from the carrier, and so fading, drift
    and echoes do not count as noise. A neighbour on one side is passed over.
    """
    power = density(band, 256) / 2
    frequencies = fft.fftfreq(power.size, 0.5)
    sides = (side * frequencies for side in (-1, 1))
    noise = min(np.median(power[(f > HALF_WIDTH + 0.02) & (f < quiet_until)]) for f in sides)
    inside = power[np.abs(frequencies) < HALF_WIDTH]
    return max(float(np.mean(inside - noise)) * 2 * HALF_WIDTH, 0), float(noise)


def matched(band: Wave) -> Wave:
    """Return the band with the noise beside the signal taken off."""
    size = fft.next_fast_len(band.size)
    weights = np.sqrt(_raised_cosine(fft.fftfreq(size, 0.5)))
    return fft.ifft(fft.fft(band, size) * weights)[: band.size]


def on_air(filtered: Wave) -> slice:
    """Return the part from the signal's first moment to its last."""
    power = ndimage.uniform_filter1d(np.abs(filtered) ** 2, 512)
    low, high = power.min(), np.quantile(power, 0.99)
    if not high > 1.6 * low:  # noise alone varies less
        return slice(0, filtered.size)
    loud = np.flatnonzero(power > (low + high) / 2 if high < 4 * low else power > low + high / 8)
    return slice(loud[0], loud[-1] + 1)


def follow_carrier(band: Wave) -> CarrierPath | None:
    """Return the carrier's path, from the shortest blocks whose squares mostly have a line."""
    for length in _TRACK_BLOCKS:
        count = band.size // (2 * length)
        if count < 8:
            break
        squares = band[: count * 2 * length].reshape(count, -1) ** 2
        spectra = fft.fftshift(np.abs(fft.fft(squares, 16 * length)) ** 2, axes=1)
        middle = spectra[:, 4 * length : 12 * length]
        # The strongest of n bins of noise is about ln(n) times their mean.
        peaks = spectra.max(axis=1)
        has_line = peaks > (np.log(length) + 7) * np.median(middle, axis=1) / np.log(2)
        if has_line.mean() > 0.75:
            times = (np.flatnonzero(has_line) + 0.5) * length
            carriers = (_peak_places(spectra[has_line]) / (8 * length) - 1) / 2
            carriers = np.unwrap(carriers, period=1)  # the square's line wraps round the band
            return _fit(times, ndimage.median_filter(carriers, 5, mode="mirror"), length)
    return None


def steadied(band: Wave, track: CarrierPath) -> Wave:
    """Return the band with the carrier's path, smoothed so as to leave its jitter, taken out."""
    slow = ndimage.uniform_filter1d(track.carriers, 8, mode="nearest")
    path = np.interp(np.arange(band.size) / 2, track.times, slow)
    return band * np.exp(-1j * np.pi * np.cumsum(path))


def linewidth(filtered: Wave) -> float:
    """Return the width of the carrier's line, from how fast the square forgets its phase.

    A random walk of the phase with the linewidth w makes the square's correlation fall as
    exp(-4 pi w lag). The result is infinite if the square has no correlation: that is no BPSK.
    """
    squares = filtered**2
    near, far = (abs(np.vdot(squares[: -2 * lag], squares[2 * lag :])) for lag in _COHERENCE_LAGS)
    if near < np.vdot(squares, squares).real * max(6 / np.sqrt(squares.size), 0.1):
        return np.inf
    return max(float(np.log(near / (far + 1e-30))), 0) / (4 * np.pi * np.ptp(_COHERENCE_LAGS))


def fading_db(filtered: Wave, noise: float) -> float:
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


def count_timing_jumps(filtered: Wave) -> int:
    """Return how often the symbols' timing jumps, as it does where samples were dropped.

    The timing is the phase of the power's line at the symbol rate. A jump counts only if that
    phase is steady elsewhere, which needs a strong signal.
    """
    count = filtered.size // (2 * _TIMING_BLOCK)
    if count < 8:
        return 0
    spectrum = fft.fftshift(fft.fft(filtered[: count * 2 * _TIMING_BLOCK]))
    power = np.abs(fft.ifft(np.pad(spectrum, spectrum.size // 2))) ** 2  # four samples a symbol
    line = power.reshape(count, -1, 4).sum(axis=1) @ np.array([1, -1j, -1, 1j])
    steps = line[2:] * line[:-2].conj()  # across the block that may hold the jump
    cycles = np.abs(np.angle(steps)) / (2 * np.pi)
    if np.median(cycles) > _TIMING_JUMP / 6:
        return 0
    is_jump = (cycles > _TIMING_JUMP) & (np.abs(steps) > np.median(np.abs(steps)) / 3)
    return int(ndimage.label(is_jump)[1])


def find_echo(filtered: Wave, power: float, noise: float) -> Echo | None:
    """Return the strongest echo, from the correlation that the pulse alone does not explain.

    An echo of the amplitude a adds a / (1 + a^2) of the power to the correlation at its delay.
    """
    size = fft.next_fast_len(filtered.size)
    shape = _raised_cosine(fft.fftfreq(size, 0.5))
    spectrum = np.abs(fft.fft(filtered, size)) ** 2 / filtered.size
    ripple = spectrum - 2 * shape * (noise + power * shape)
    correlation = np.abs(fft.ifft(ripple)) / (power * 2 * np.mean(shape**2))
    first, last = (round(2 * delay) for delay in _ECHO_DELAYS)
    peak = first + int(correlation[first : min(last, size // 4)].argmax())
    share = min(float(correlation[peak]), 0.5)
    if share < max(0.15, 5 * (1 + noise / power) / np.sqrt(filtered.size / 2)):
        return None
    return Echo(peak / 2, 20 * float(np.log10((1 - np.sqrt(1 - 4 * share**2)) / (2 * share))))


def _peak_places(spectra: Reals) -> Reals:
    """Return the top of the parabola through each row's peak and its neighbours, in bins."""
    rows, bins = np.arange(len(spectra)), spectra.argmax(axis=1)
    left, peak, right = (spectra[rows, (bins + i) % spectra.shape[1]] for i in (-1, 0, 1))
    return bins + (right - left) / (2 * (2 * peak - left - right) + 1e-300)


def _fit(times: Reals, carriers: Reals, length: int) -> CarrierPath:
    """Take the drift from the steps that are like the others, and a jump from one that is not."""
    steps, spans = np.diff(carriers), np.diff(times)
    surprise = steps - np.median(steps / spans) * spans
    is_jump = np.abs(surprise) > max(_SMALLEST_JUMP, 0.4 / length)
    # A jump inside a block shows in the steps on both sides of it.
    is_near_jump = ndimage.binary_dilation(is_jump, iterations=2)
    steady = np.append(0, np.cumsum(np.where(is_near_jump, 0, steps)))
    elapsed = np.append(0, np.cumsum(np.where(is_near_jump, 0, spans)))
    drift = 0.0
    if elapsed[-1]:
        slope = float(np.polyfit(elapsed, steady, 1)[0])
        wander = np.std(steady - slope * elapsed)
        if abs(slope) * elapsed[-1] > max(8 * wander, 0.1 / length):
            drift = slope
    # Noise makes the path jump back at once, or all the time.
    around = ndimage.uniform_filter1d(surprise, _JUMP_LASTS, mode="constant") * _JUMP_LASTS
    lasting = np.abs(surprise[is_jump & (np.abs(around) > np.abs(surprise) / 2)])
    is_rare = is_near_jump.mean() < 0.25 and 2 * lasting.size > is_jump.sum()
    return CarrierPath(times, carriers, drift, float(lasting.max()) if is_rare else 0.0)


def _raised_cosine(frequencies: Reals) -> Reals:
    return np.sin(np.pi / 2 * np.clip((HALF_WIDTH - np.abs(frequencies)) / ROLLOFF, 0, 1)) ** 2


def _lines(power: Reals) -> Reals:
    """Return the bins that stand far above their neighbours, and 0 for the others."""
    padded = np.pad(power, (0, -power.size % _NEARBY), "reflect").reshape(-1, _NEARBY)
    means = np.median(padded, axis=1, keepdims=True) / np.log(2)
    return np.where(padded > _LINE * means, padded, 0).ravel()[: power.size]
