"""Finds the carrier: roughly from the spectrum, and for BPSK exactly from the signal's square."""

from collections.abc import Iterator
from functools import lru_cache, reduce

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from gr_twofaced.channel.signals import Samples, turns
from gr_twofaced.modem.blind.paths import best_path, spectrogram, stretches
from gr_twofaced.modem.blind.window import SPS, Window, unit_power
from gr_twofaced.modem.track.smoothing import TINY, Reals, block_sums, box_mean, neighbour_sums

_DOPPLER_HERTZ = 12_000  # a low orbit shifts 437 MHz by 10 kHz, and crystals add to it
_RESOLUTION = 16  # bins in a symbol rate
_BAND_FRAME = 64  # symbols in each spectrum
_BAND_JUMP = 1.0  # its cost, in frames of a strong signal
_SPUR_BINS, _SPUR_HEIGHT = 5, 4  # a line narrower than this is cut to so many times its foot
_LEAST_CORRELATION = 0.07  # of neighbouring samples: 0.15 at an Es/N0 of 0 dB, 0.02 in noise
_SLOW_BAUD = 2500  # below it, the Doppler of a pass would smear the line in long spectra
_LINE_STEP, _LINE_JUMP, _LEAST_LINE = 2.0, 12.0, 12.0  # in nats; noise peaks at about 9
_PHASE_WIDTHS = 6, 16, 48, 144  # symbols on each side, in the averages that give the phase
_PHASE_COSTS = np.array([[12], [8], [3.5], [0]], np.float32)  # in nats, as narrow ones slip


def bands(window: Window, width: float) -> Iterator[tuple[Window, float]]:
    """Yield each part of the window in which the strongest band stays put, and its centre."""
    size = 1 << round(np.log2(_RESOLUTION * window.sps))
    merged = round(_BAND_FRAME * window.sps / size)
    powers = spectrogram(window.samples, size, size, size)
    powers = np.pad(powers, [(0, -len(powers) % merged), (0, 0)]).reshape(-1, merged, size).sum(1)
    powers = np.minimum(powers, _SPUR_HEIGHT * _opening(powers))
    if np.iscomplexobj(window.samples):
        reach = min(max(_DOPPLER_HERTZ / window.baud, 1), window.sps / 2)
        centres, weights = _filter_bank(-reach, reach, width, size, window.sps)
    else:  # nearer the ends, the mirror image would pass for a signal
        edge = 0.7 * width
        centres, weights = _filter_bank(edge, window.sps / 2 - edge, width, size, window.sps)
    levels = powers @ weights
    # Widened in time, so that the frame in which a burst begins goes with the burst.
    levels = ndimage.maximum_filter1d(levels, 3, axis=0)
    path = best_path(levels / (levels.max(axis=1, keepdims=True) + TINY), np.inf, _BAND_JUMP)
    frame = merged * size / window.sps
    for first, last in stretches(np.diff(path) != 0):
        if first * frame < window.span[1] and last * frame > window.span[0]:
            yield window.cut((first - 4) * frame, (last + 4) * frame), float(centres[path[first]])


def _opening(powers: Reals) -> Reals:
    """Return spectra without their narrow lines.

    This is `ndimage.grey_opening` with mode="wrap", which takes 2 to 12 times as long.
    """
    rows = np.concatenate([powers[:, 1 - _SPUR_BINS :], powers, powers[:, : _SPUR_BINS - 1]], 1)
    for pick in (np.minimum, np.maximum):
        count = rows.shape[1] - _SPUR_BINS + 1
        rows = reduce(pick, (rows[:, first : first + count] for first in range(_SPUR_BINS)))
    return rows


@lru_cache(4)
def _filter_bank(
    low: float, high: float, width: float, size: int, sps: float
) -> tuple[NDArray[np.float64], Reals]:
    """Return the centres of triangular filters, and the weight of each FFT bin in each."""
    centres = np.arange(low, high, width / _RESOLUTION)
    distances = (np.fft.fftfreq(size, 1 / sps)[:, None] - centres).astype(np.float32)
    return centres, np.maximum(1 - np.abs(distances) / np.float32(0.8 * width), 0)


def centred(signal: Window) -> tuple[Window, NDArray[np.bool_]]:
    """Move the centroid of each burst's spectrum to 0, and say which samples belong to a burst."""
    samples, block = signal.samples, _BAND_FRAME * SPS
    products = block_sums(samples * np.roll(samples, 1).conj(), SPS)
    steps = block_sums(products, _BAND_FRAME) / (block_sums(np.abs(samples) ** 2, block) + TINY)
    # The long average finds weak bursts, and the short one the gaps between strong bursts.
    short, long = (np.abs(ndimage.uniform_filter1d(steps, width)) for width in (3, 7))
    gaps = short < ndimage.maximum_filter1d(short, 7) / 2 - _LEAST_CORRELATION
    present = (long > _LEAST_CORRELATION) & ~gaps
    if bursts := [(first, last) for first, last in stretches(np.diff(present)) if present[first]]:
        centroids = [_centroid(products[_BAND_FRAME * a : _BAND_FRAME * b]) for a, b in bursts]
        gap_middles = block * np.ravel(bursts)[1:-1].reshape(-1, 2).mean(axis=1)
        radians = np.take(centroids, np.searchsorted(gap_middles, np.arange(samples.size)))
        samples = samples * turns(-np.cumsum(radians, dtype=np.float64) / (2 * np.pi))
    return signal.holding(samples), np.repeat(present, block)[: samples.size]


def _centroid(products: Samples) -> float:
    """Return the mean angle or, in a strong signal, the middle one, which flags do not pull."""
    mean = products.mean()
    angles = np.angle(products[np.abs(products) >= abs(mean) / 2] * mean.conjugate())
    low, high = np.quantile(angles, [0.05, 0.95])
    return np.angle(mean) + (low + high) / 2 * (high - low < np.pi / 2)


def bpsk_carrier(signal: Window) -> Samples | None:
    """Return the carrier at each sample but for its sign (Viterbi and Viterbi), or None for noise.

    A spectrogram of the square gives the frequency, and a local average then gives the phase.
    """
    squares = unit_power(block_sums(signal.samples**2, SPS), 65)
    hop = 16 if signal.baud < _SLOW_BAUD else 48
    powers = spectrogram(squares, 4 * hop, hop, 8 * hop)
    if powers.max() < _LEAST_LINE:
        return None
    path = best_path(powers / 2, _LINE_STEP, _LINE_JUMP)
    frequencies = np.fft.fftfreq(8 * hop, 1.0)[path].astype(np.float32)
    for first, last in stretches(np.abs(np.diff(frequencies)) > 1.5 / (8 * hop)):
        frequencies[first:last] = box_mean(frequencies[first:last], 9)
    symbols = np.arange(squares.size)
    cycles = np.cumsum(np.interp(symbols, hop * np.arange(path.size), frequencies))
    steady = squares * turns(-cycles)
    # Each width is weighed by how well it foretells the symbols nearby, which it leaves out.
    guesses = turns(np.angle(neighbour_sums(steady, _PHASE_WIDTHS)) / (2 * np.pi))
    fits = 96 * ndimage.uniform_filter1d((guesses * steady.conj()).real, 96) - _PHASE_COSTS
    cycles += np.unwrap(np.angle(np.sum(guesses * np.exp(fits - fits.max(0)), 0))) / (2 * np.pi)
    return turns(np.interp(np.arange(signal.samples.size), SPS * (symbols + 0.5) - 0.5, cycles / 2))
