"""Noncoherent detection of continuous-phase FSK over several symbols (Osborne and Luntz).

The phase runs on from each symbol to the next, so a bit shows in its neighbours too. The signal
around each symbol is correlated with every pattern of bits, and the best with a 1 in the middle
is set against the best with a 0.
"""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from gr_twofaced.channel.signals import Samples, turns
from gr_twofaced.modem.blind.clock import Burst
from gr_twofaced.modem.blind.runs import Run, run_of
from gr_twofaced.modem.blind.window import SPS, Window
from gr_twofaced.modem.track.smoothing import TINY, Reals, window_mean

_FITTING_SYMBOLS, _LONGEST = 5, 7  # each two more cost four times as much
_FITS = 2  # a third step gains nothing
_BLUR = 0.22  # the spread of the Gaussian filter in symbols: BT = 0.6 is amid what senders use
_CARRIER_WIDTH = 256  # symbols on each side, in the average that gives the carrier
_LEAST_POWER = 1e-3  # of a burst's mean; behind a closed squelch only rounding errors are left
_OFFSETS = (np.arange(SPS) + 0.5) / SPS - 0.5  # of a symbol's samples from its middle
_TRIALS = 512  # stretches on which the keyings are compared


class Keying(NamedTuple):
    """The distance between the two frequencies and their middle, in symbol rates."""

    modulation_index: float
    carrier: float = 0.0


def timing_feature(signal: Window, keyings: list[Keying]) -> Window:
    """Return how well the best pattern fits around each sample, summed over the keyings."""
    length = _FITTING_SYMBOLS * SPS
    stretches = sliding_window_view(np.pad(signal.samples, length // 2), length)[:-1].T.copy()
    fits = sum(np.abs(_replicas(k, _FITTING_SYMBOLS) @ stretches).max(axis=0) for k in keyings)
    # A stretch of even length has its middle half a sample early.
    return replace(signal, samples=np.asarray(fits), start=signal.start - 0.5 / SPS)


def detect(signal: Window, burst: Burst, keyings: list[Keying], length: int = _LONGEST) -> Run:
    """Return a burst's run, from patterns of `length` bits in the keying that fits best."""
    symbols = signal.at(burst.times[:, None] + _OFFSETS)
    trial = _stretches(symbols[burst.core], _FITTING_SYMBOLS)
    trial = trial[:: len(trial) // _TRIALS + 1].T
    keying = max(keyings, key=lambda k: np.abs(_replicas(k, _FITTING_SYMBOLS) @ trial).max(0).sum())
    for _ in range(_FITS if length > 1 else 0):
        symbols, keying = _refined(symbols, burst.weights(), keying)
    fits = np.abs(_replicas(keying, length) @ _stretches(symbols, length).T)
    low, high = fits.reshape(1 << length // 2, 2, -1, len(symbols)).max(axis=(0, 2))
    return run_of(burst, high - low)


def _refined(symbols: Samples, weights: Reals, keying: Keying) -> tuple[Samples, Keying]:
    """Take a Gauss-Newton step in carrier and index, on the phase errors of the best patterns."""
    patterns = _replicas(keying, _FITTING_SYMBOLS)
    stretches = _stretches(symbols, _FITTING_SYMBOLS)
    best = np.abs(stretches @ patterns.T).argmax(axis=1)
    products = stretches * patterns[best]
    sums = products.sum(axis=1)
    errors = (products * (weights * sums.conj())[:, None]).imag / np.float32(2 * np.pi)
    powers = weights * np.abs(sums) ** 2 / patterns.shape[1] + np.float32(TINY)
    ramp = (np.arange(patterns.shape[1], dtype=np.float32) - (patterns.shape[1] - 1) / 2) / SPS
    power = np.maximum(window_mean(powers, _CARRIER_WIDTH), _LEAST_POWER * powers.mean())
    carrier = window_mean(errors @ ramp, _CARRIER_WIDTH) / power
    shapes = _phases(_FITTING_SYMBOLS)
    step = np.sum(errors * shapes[best]) / (powers @ np.sum(shapes**2, axis=1)[best])
    cycles = np.cumsum(np.repeat(carrier / (ramp @ ramp) / SPS, SPS), dtype=np.float64)
    refined = Keying(keying.modulation_index + float(step), keying.carrier)
    return symbols * turns(-cycles).reshape(symbols.shape), refined


def _stretches(symbols: Samples, length: int) -> Samples:
    padded = np.pad(symbols.ravel(), length // 2 * SPS)
    return np.ascontiguousarray(sliding_window_view(padded, length * SPS)[::SPS])


def _replicas(keying: Keying, length: int) -> Samples:
    """Return the conjugate of the signal for each pattern of `length` bits."""
    ramp = keying.carrier / SPS * np.arange(length * SPS)
    return turns(-keying.modulation_index * _phases(length) - ramp)


@cache
def _phases(length: int) -> Reals:
    """Return each pattern's phase in cycles for an index of 1, about its mean."""
    fine = 16 * SPS
    bits = np.arange(1 << length)[:, None] >> np.arange(length) & 1
    swings = ndimage.gaussian_filter1d(
        np.repeat(bits - 0.5, fine, 1), _BLUR * fine, mode="constant"
    )
    cycles = swings.cumsum(axis=1)[:, fine // SPS // 2 - 1 :: fine // SPS] / fine
    return (cycles - cycles.mean(axis=1, keepdims=True)).astype(np.float32)
