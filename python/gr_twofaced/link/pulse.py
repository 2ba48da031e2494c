"""Root-raised-cosine BPSK: the modulator, and the matched filter at any sample rate."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from gr_twofaced.codes.checks import check_real

Samples = NDArray[np.complex64]

ROLLOFF = 0.35
SPAN = 8
"""Symbols on each side of a pulse's peak."""
LARGEST_SPS = 256
AMPLITUDE = 0.5
"""The RMS of a burst. Its peaks stay under 0.85, inside the range of any DAC."""
TAIL = 256
"""Symbols of silence that end a burst: they push its last frame through the filters behind."""


def check_sps(sps: float) -> float:
    """Return a receiver's samples per symbol, which need not be whole."""
    return check_real("sps, the sample rate over the symbol rate,", sps, 2, LARGEST_SPS)


class Modulator:
    """Turns bits into complex baseband samples, `sps` for each; a 1 is sent as +1."""

    def __init__(self, sps: int = 4) -> None:
        if not check_sps(sps).is_integer():
            raise ValueError(
                f"a transmitter's sps must be a whole number, got {sps}. Resample its output."
            )
        self.sps = int(sps)
        # Sampled in frequency, where the pulse has no singular points.
        size = 64 * SPAN * self.sps
        pulse = np.fft.irfft(_root_response(np.fft.rfftfreq(size, 1 / self.sps)))
        taps = np.roll(pulse, SPAN * self.sps)[: (2 * SPAN + 1) * self.sps]
        taps *= AMPLITUDE * np.sqrt(self.sps / np.sum(taps**2))
        self._phases = taps.reshape(-1, self.sps).T.astype(np.float32)
        self._history = np.zeros(2 * SPAN, np.float32)

    def push(self, bits: NDArray[np.uint8]) -> NDArray[np.complex64]:
        """Return the samples of a whole frame's bits, `SPAN` symbols late."""
        return self._shape(2 * bits.astype(np.float32) - 1)

    def finish(self) -> NDArray[np.complex64]:
        """Return the end of the burst: the last pulses, then silence."""
        return self._shape(np.zeros(TAIL, np.float32))

    def _shape(self, symbols: NDArray[np.float32]) -> NDArray[np.complex64]:
        extended = np.concatenate([self._history, symbols])
        self._history = extended[-2 * SPAN :]
        samples = np.zeros((symbols.size, self.sps), np.complex64)
        for phase, taps in enumerate(self._phases):
            samples.real[:, phase] = np.convolve(extended, taps, "valid")
        return samples.ravel()


@dataclass(frozen=True)
class Baseband:
    """The matched filter's output. Times are in symbols and frequencies in symbol rates."""

    values: NDArray[np.complex64]
    start: float
    """The time of the first value."""
    step: float
    """The time from one value to the next."""
    carrier: float
    """The offset that has been taken out."""

    def at(self, times: NDArray[np.float64]) -> NDArray[np.complex64]:
        """Return the output between its samples, by cubic interpolation."""
        places = (times - self.start) / self.step
        whole = places.astype(np.intp)
        t = (places - whole).astype(np.float32)
        a, b, c, d = (self.values.take(whole + i, mode="clip") for i in (-1, 0, 1, 2))
        inner, outer = (t + 1) * (t - 2) / 2, t * (t - 1) / 6
        return np.asarray(inner * ((t - 1) * b - t * c) + outer * ((t + 1) * d - (t - 2) * a))


def matched_filter(
    samples: NDArray[np.complex64], start: float, sps: float, carrier: float, oversampling: int
) -> Baseband:
    """Shift by about `carrier`, filter, and resample to at least `oversampling` values a symbol.

    All three are one cut from the spectrum, so `sps` may be any number. The first and last `SPAN`
    symbols of the result are not valid.
    """
    size = fft.next_fast_len(samples.size, real=True)
    symbols = size / sps
    shift = round(carrier * symbols)
    bins, response = _passband(symbols)
    spectrum = np.zeros(fft.next_fast_len(int(oversampling * symbols) + 1, real=True), np.complex64)
    spectrum[bins] = fft.fft(samples, size).take(bins + shift) * response
    values = fft.ifft(spectrum, overwrite_x=True)
    return Baseband(values, start, symbols / values.size, shift / symbols)


@lru_cache(maxsize=16)
def _passband(symbols: float) -> tuple[NDArray[np.intp], NDArray[np.float32]]:
    edge = int(symbols * (1 + ROLLOFF) / 2)
    bins = np.arange(-edge, edge + 1)
    return bins, _root_response(bins / symbols).astype(np.float32)


def _root_response(frequencies: NDArray[np.float64]) -> NDArray[np.float64]:
    into_slope = (np.abs(frequencies) - (1 - ROLLOFF) / 2) / ROLLOFF
    return np.asarray(np.cos(np.pi / 2 * np.clip(into_slope, 0, 1)), np.float64)
