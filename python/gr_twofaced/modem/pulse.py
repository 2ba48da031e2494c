"""Root-raised-cosine BPSK: the modulator, and the matched filter at any sample rate."""

from dataclasses import dataclass
from functools import lru_cache
from math import ceil

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from gr_twofaced.channel.signals import Samples, interpolate, turns
from gr_twofaced.codes.checks import check_real

ROLLOFF = 0.35
SPAN = 8
"""Symbols on each side of a pulse's peak."""
LARGEST_SPS = 256
AMPLITUDE = 0.5
"""The RMS of a burst. Its peaks stay under 0.85, inside the range of any DAC."""
TAIL = 256
"""Symbols of silence that end a burst: they push its last frame through the filters behind."""
_SHORTEST_TAIL = 2 * SPAN + 8


def check_sps(sps: float) -> float:
    """Return a receiver's samples per symbol, which need not be whole."""
    return check_real("sps, the sample rate over the symbol rate,", sps, 2, LARGEST_SPS)


def short_tail(symbols: int) -> int:
    """Return the fewest symbols that end a burst whose last frame has so many.

    They hold the last pulses, and what the receiver waits for in case the sender's clock is slow.
    """
    return _SHORTEST_TAIL + symbols // 1024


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

    def push(self, bits: NDArray[np.uint8]) -> Samples:
        """Return the samples of a whole frame's bits, `SPAN` symbols late."""
        return self._shape(2 * bits.astype(np.float32) - 1)

    def finish(self, tail: int = TAIL) -> Samples:
        """Return the end of the burst: the last pulses, then silence, `tail` symbols in all."""
        return self._shape(np.zeros(tail, np.float32))

    def _shape(self, symbols: NDArray[np.float32]) -> Samples:
        extended = np.concatenate([self._history, symbols])
        self._history = extended[-2 * SPAN :]
        samples = np.zeros((symbols.size, self.sps), np.complex64)
        for phase, taps in enumerate(self._phases):
            samples.real[:, phase] = np.convolve(extended, taps, "valid")
        return samples.ravel()


@dataclass(frozen=True)
class Baseband:
    """The matched filter's output. Times are in symbols and frequencies in symbol rates."""

    values: Samples
    start: float
    """The time of the first value."""
    step: float
    """The time from one value to the next."""
    carrier: float
    """The offset that has been taken out."""

    def at(self, times: NDArray[np.float64]) -> Samples:
        """Return the output between its samples, by cubic interpolation."""
        return interpolate(self.values, (times - self.start) / self.step)


def matched_filter(
    samples: Samples, start: float, sps: float, carrier: float, oversampling: int
) -> Baseband:
    """Shift by about `carrier`, filter, and resample to at least `oversampling` values a symbol.

    All three are one cut from the spectrum, so `sps` may be any number. The result lacks about
    `SPAN` symbols at each end.
    """
    # Overlap-save, in blocks of 32 parts of which the outer two are thrown away. Many short
    # transforms fill the vector lanes, which one long one does not.
    part_in = fft.next_fast_len(ceil(SPAN * sps), real=True)
    part_out = fft.next_fast_len(ceil(part_in * oversampling / sps), real=True)
    hop, count = 30 * part_in, ceil((samples.size / part_in - 2) / 30)
    padded = np.zeros(count * hop + 2 * part_in, np.complex64)
    padded[: samples.size] = samples
    blocks = sliding_window_view(padded, 32 * part_in)[::hop]

    symbols = 32 * part_in / sps
    shift, response = round(carrier * symbols), _passband(symbols)
    edge = response.size // 2
    band = fft.fft(blocks).take(np.arange(shift - edge, shift + edge + 1), axis=1, mode="wrap")
    band *= response
    band *= turns(-shift * 30 / 32 * np.arange(count) % 1)[:, None]  # keeps the phase continuous
    spectra = np.zeros((count, 32 * part_out), np.complex64)
    spectra[:, : edge + 1], spectra[:, -edge:] = band[:, edge:], band[:, :edge]
    values = fft.ifft(spectra, overwrite_x=True)[:, part_out:-part_out].ravel()
    return Baseband(values, start + part_in / sps, part_in / sps / part_out, shift / symbols)


@lru_cache(maxsize=4)
def _passband(symbols: float) -> NDArray[np.float32]:
    edge = int(symbols * (1 + ROLLOFF) / 2)
    return _root_response(np.arange(-edge, edge + 1) / symbols).astype(np.float32)


def _root_response(frequencies: NDArray[np.float64]) -> NDArray[np.float64]:
    into_slope = (np.abs(frequencies) - (1 - ROLLOFF) / 2) / ROLLOFF
    return np.asarray(np.cos(np.pi / 2 * np.clip(into_slope, 0, 1)), np.float64)
