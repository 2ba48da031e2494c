"""Root-raised-cosine BPSK: the modulator, and the matched filter at any sample rate."""

from functools import cache
from math import ceil, floor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.channel.signals import Samples, interpolate, turns
from gr_twofaced.codes.checks import check_real
from gr_twofaced.modem.polyphase import PolyphaseFilter

ROLLOFF = 0.35
SPAN = 8
"""Symbols on each side of a pulse's peak."""
FILTER_SPAN = 5
"""The same for the matched filter. What it leaves out is 40 dB below the signal."""
LARGEST_SPS = 256
AMPLITUDE = 0.5
"""The RMS of a burst. Its peaks stay under 0.85, inside the range of any DAC."""
TAIL = 256
"""Symbols of silence that end a burst: they push its last frame through the filters behind."""
_SHORTEST_TAIL = 2 * SPAN + 24
_FILTERS_PER_SYMBOL = 192  # the nearest one errs by less than the filter leaves out
_TAPER = 2  # symbols; the pulse's main lobes stay as they are


def check_sps(sps: float) -> float:
    """Return a receiver's samples per symbol, which need not be whole."""
    return check_real("sps, the sample rate over the symbol rate,", sps, 2, LARGEST_SPS)


def short_tail(symbols: int) -> int:
    """Return the fewest symbols that end a burst whose last frame has so many.

    They hold the last pulses, what the receiver waits for, also if the sender's clock is slow, and
    some to spare for the blocks between the two.
    """
    return _SHORTEST_TAIL + symbols // 1024


def signs_of(bits: NDArray[np.uint8]) -> NDArray[np.float32]:
    """Return BPSK's symbols: +1 for a 1, and -1 for a 0."""
    return 2 * bits.astype(np.float32) - 1


def without_chirp(values: Samples, rate: float, origin: float) -> Samples:
    """Return the values less a frequency that grows by `rate` with each, from 0 at `origin`."""
    if not rate:
        return values
    return values * turns(-rate / 2 * (np.arange(values.size, dtype=float) - origin) ** 2 % 1)


class Modulator:
    """Turns bits into complex baseband samples, `sps` for each; a 1 is sent as +1."""

    def __init__(self, sps: int = 4) -> None:
        if not check_sps(sps).is_integer():
            raise ValueError(
                f"a transmitter's sps must be a whole number, got {sps}. Resample its output."
            )
        self.sps = int(sps)
        taps = np.roll(_pulse(self.sps), SPAN * self.sps)[: (2 * SPAN + 1) * self.sps]
        taps *= AMPLITUDE * np.sqrt(self.sps / np.sum(taps**2))
        self._phases = taps.reshape(-1, self.sps).T.astype(np.float32)
        self._history = np.zeros(2 * SPAN, np.float32)

    def push(self, bits: NDArray[np.uint8]) -> Samples:
        """Return the samples of a whole frame's bits, `SPAN` symbols late."""
        return self._shape(signs_of(bits))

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


class MatchedFilter(PolyphaseFilter):
    """The root-raised-cosine filter, at any sample rate."""

    def __init__(self, sps: float, backend: str = "auto") -> None:
        phases, width = ceil(_FILTERS_PER_SYMBOL / sps), 2 * floor(FILTER_SPAN * sps)
        places = phases * (np.arange(width) - width // 2 + 1) - np.arange(phases)[:, None]
        # Fading the ends out keeps a strong neighbour from leaking in.
        inside = np.clip((FILTER_SPAN - np.abs(places) / (phases * sps)) / _TAPER, 0, 1)
        taps = _pulse(phases * sps)[places] * np.sin(np.pi / 2 * inside) ** 2
        super().__init__((taps / taps[0].sum()).astype(np.float32), sps, backend)


class Baseband(NamedTuple):
    """The matched filter's output. Times are in symbols and frequencies in symbol rates."""

    values: Samples
    start: float
    """The time of the first value."""
    step: float
    """The time from one value to the next."""
    carrier: float
    """The offset that has been taken out."""
    rate: float = 0.0
    """A chirp that has been taken out too, from the start of the frame on."""

    def at(self, time: float, step: float, count: int, carrier: float, backend: str) -> Samples:
        """Return the output between its values, by cubic interpolation, against this carrier."""
        grid = (time - self.start) / self.step, step / self.step, count
        return _cubic(backend)((self.values, 0), *grid, (carrier - self.carrier) * self.step)


@cache
def _cubic(backend: str) -> PolyphaseFilter:
    places = np.linspace(1, 2, _FILTERS_PER_SYMBOL, endpoint=False)
    taps = np.array([interpolate(unit, places) for unit in np.eye(4, dtype=np.complex64)])
    return PolyphaseFilter(taps.real.T.copy(), 1, backend)


def _pulse(sps: float) -> NDArray[np.float64]:
    """Return the pulse with its peak at index 0, and its first half at negative indices."""
    # Sampled in frequency, where the pulse has no singular points.
    size = 64 * SPAN * ceil(sps)
    return np.fft.irfft(np.sqrt(raised_cosine(np.fft.rfftfreq(size, 1 / sps))))


def raised_cosine(frequencies: NDArray[Any]) -> NDArray[Any]:
    """Return the signal's power spectrum at frequencies in symbol rates. It is 1 in the middle."""
    into_slope = (np.abs(frequencies) - (1 - ROLLOFF) / 2) / ROLLOFF
    return np.cos(np.pi / 2 * np.clip(into_slope, 0, 1)) ** 2
