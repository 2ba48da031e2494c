"""Find echoes, and undo them.

The channel is a few paths, half a symbol apart, each of which delivers the raised-cosine pulse.
They are picked one at a time, for as long as one explains more than noise would (orthogonal least
squares). The equaliser is the filter of least mean square error. Where the symbols are partly
known, their echoes are subtracted first and the filter deals with the rest (turbo equalisation).

Signals here have two values a symbol. Times are in symbols, and frequencies in symbol rates.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from gr_twofaced.channel.signals import Samples
from gr_twofaced.modem.pulse import raised_cosine
from gr_twofaced.modem.track.smoothing import TINY, Reals, box_mean, typical_level

EARLIEST, LATEST = -24, 64
"""The delays of the paths that are looked for, against the one on which the header was read."""
MARGIN = 128
"""Symbols around a stretch that its filter may reach."""

_MOST_PATHS = 48  # an echo between two taps takes several
_SIGNIFICANT = 10.0  # times the noise in a path's estimate; chance does it in one search of 150
_FAINTEST = 1e-3  # of the signal's energy: -30 dB, which no code notices
_RIDGE = 2e-3  # keeps a row of neighbouring paths from growing large and cancelling out
# A symbol is erased where the paths miss by so many times the usual, and so much of its energy.
_MISFIT, _MISFIT_SHARE = 5.0, 0.1
_HARMLESS = 0.02  # of the signal's energy, outside the main path


@dataclass(frozen=True)
class Paths:
    """A channel, against the gain that the expected symbols already had."""

    delays: NDArray[np.float64]
    gains: Samples
    noise: float
    """The power that they leave unexplained."""
    snr: float = 0.0
    """What they explain over that, as Es/N0."""

    def response(self, size: int) -> Samples:
        """Return the frequency response, in the order of an FFT."""
        taps = np.zeros(size, np.complex64)
        taps[np.rint(2 * self.delays).astype(np.intp)] = self.gains
        return fft.fft(taps)

    def pulse(self, size: int = 8 * MARGIN) -> Samples:
        """Return what one symbol looks like after the matched filter; it wraps around."""
        return fft.ifft(2 * _spectrum(size) * self.response(size))

    @property
    def energy(self) -> float:
        """Of a symbol, over all paths."""
        size = 8 * MARGIN
        return 2 * float(np.mean(_spectrum(size) * np.abs(self.response(size)) ** 2))

    @property
    def matter(self) -> bool:
        """Whether an equaliser has anything to gain."""
        return bool(self.delays.any()) and abs(self.pulse()[0]) ** 2 < (1 - _HARMLESS) * self.energy


def find_paths(values: Samples, expected: Samples | Reals) -> Paths:
    """Return the paths that turn the `expected` symbols into `values`, which has margins."""
    size = _size(values)
    received, sent = fft.fft(values, size), _spread(expected, MARGIN, size)
    pulses = 2 * _spectrum(size) * sent
    # A short stretch cannot tell many paths apart.
    reach = expected.size // 4
    lags = np.arange(2 * max(EARLIEST, -reach), 2 * min(LATEST, reach) + 1)
    matches = fft.ifft(received * sent.conj())[lags].astype(np.complex128)
    overlaps = fft.ifft(pulses * sent.conj()).astype(np.complex128)
    inside = slice(2 * MARGIN, 2 * (MARGIN + expected.size))
    powers = np.abs(values) ** 2
    power = float(np.mean(powers[inside]))
    # A delayed path reaches past the stretch, where unknown symbols count as noise.
    outside = max(np.mean(powers[: inside.start]), np.mean(powers[inside.stop :]), power)
    beyond = outside * np.abs(lags) / (2 * expected.size)

    overlaps[0] += _RIDGE * overlaps[0] + TINY
    left, norms, explained = matches.copy(), np.full(lags.size, overlaps[0].real), 0.0
    chosen: list[int] = []
    basis = np.zeros((_MOST_PATHS, lags.size), np.complex128)
    while len(chosen) < _MOST_PATHS:
        gains = np.abs(left) ** 2 / norms
        unexplained = max(power - explained / expected.size, 0) + beyond
        worth = gains - np.maximum(_SIGNIFICANT * unexplained, _FAINTEST * explained)
        best = int(worth.argmax()) if chosen else -lags[0]  # the header came over the delay 0
        if chosen and worth[best] <= 0:
            break
        column = overlaps[lags - lags[best]] - np.einsum("pl,p", basis, basis[:, best].conj())
        basis[len(chosen)] = column = column / np.sqrt(norms[best])
        left -= column * left[best] / np.sqrt(norms[best])
        norms -= np.abs(column) ** 2
        norms[best] = np.inf
        explained += gains[best]
        chosen.append(best)

    picked = lags[chosen]
    gram = overlaps[picked[:, None] - picked]
    paths = Paths(picked / 2, np.linalg.solve(gram, matches[chosen]).astype(np.complex64), 0)
    errors = fft.ifft(received - pulses * paths.response(size))[inside]
    noise = float(np.mean(np.abs(errors) ** 2)) + TINY
    return Paths(paths.delays, paths.gains, noise, explained / expected.size / noise)


def matched_power(values: Samples, paths: Paths) -> float:
    """Return the power behind a filter matched to the paths. The true ones make it largest."""
    size = _size(values)
    return float(np.mean(np.abs(fft.fft(values, size) * _filter(paths.response(size), 0)) ** 2))


def equalise(values: Samples, paths: Paths) -> Samples:
    """Return the values without their echoes, at four a symbol."""
    size = _size(values)
    spectrum = fft.fft(values, size) * _filter(
        paths.response(size), paths.snr / (paths.energy + TINY)
    )
    return 2 * fft.ifft(np.insert(spectrum, size // 2, np.zeros(size)))[: 2 * values.size]


def cancel(values: Samples, paths: Paths, expected: Samples, doubt: float) -> Samples:
    """Return each symbol without the echoes of the others, or 0 where that cannot be done.

    `expected` is the mean of each symbol, over the margins too, and `doubt` its variance.
    """
    size = _size(values)
    response = paths.response(size)
    rest = fft.fft(values, size) - 2 * _spectrum(size) * response * _spread(expected, 0, size)
    noise = max(paths.noise - doubt * paths.energy, paths.noise / 4) + TINY
    # The filter passes a symbol with a gain of 1, so its own expected value drops out.
    symbols = expected + fft.ifft(rest * _filter(response, doubt / noise))[: values.size : 2]
    # In a burst or a blanked gap, wrong decisions would confirm each other.
    misfit = box_mean(np.abs(fft.ifft(rest)[: values.size : 2]) ** 2, 3)
    least = _MISFIT_SHARE * paths.energy * box_mean(np.abs(expected) ** 2, 33)
    spoilt = misfit > np.maximum(
        _MISFIT * np.maximum(typical_level(misfit), paths.noise / 2), least
    )
    return symbols * ~ndimage.maximum_filter1d(spoilt, 3)


def _filter(response: Samples, signal_to_noise: float) -> Samples:
    """Return the filter matched to the channel, then the best one at the symbol rate."""
    shape = _spectrum(response.size)
    power = shape * np.abs(response) ** 2
    folded = power + np.roll(power, response.size // 2)
    weights = 1 / (1 + np.float32(signal_to_noise) * folded)
    weights /= np.mean(weights * folded) + np.float32(TINY)
    return response.conj() * (weights * (shape > TINY))


def _size(values: Samples) -> int:
    return 2 * fft.next_fast_len(values.size // 2)


def _spread(symbols: Samples | Reals, start: int, size: int) -> Samples:
    """Return the spectrum of the symbols as impulses, the first at `start`."""
    impulses = np.zeros(size // 2, np.complex64)
    impulses[start : start + symbols.size] = symbols
    return np.tile(fft.fft(impulses), 2)


def _spectrum(size: int) -> NDArray[np.float32]:
    return raised_cosine(np.fft.fftfreq(size, 0.5).astype(np.float32))
