"""Move the signal between baseband and its place in a wider band: sound, or a radio's samples.

Frequencies are in symbol rates and `sps` is in samples for each symbol, unless hertz are named.
"""

from math import ceil, floor

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.channel.signals import Samples, interpolate, turns
from gr_twofaced.modem.pulse import LARGEST_SPS, ROLLOFF, Modulator

AUDIO_RATE = 48000
AUDIO_BAUD = 1600
AUDIO_CARRIER = 1500
"""In hertz. The signal then fills 420 to 2,580 Hz, inside a voice channel's 300 to 2,700."""
HALF_WIDTH = (1 + ROLLOFF) / 2
LARGEST_WIDE_SPS = 1 << 16

_SMOOTH_SPS = 16  # cubic interpolation from so many samples a symbol errs by under -70 dB
_PIECE_SAMPLES = 1 << 18  # 2 MB at a time
_STOPBAND_DB = 70  # as clean as a converter of 12 bits
_NARROWEST_SLOPE = 0.05  # bounds the filter's length where the signal nearly touches its image


class Upconverter:
    """Turns bits into samples at any `sps`, whole or not, on a carrier at `offset`."""

    def __init__(self, sps: float, offset: float = 0.0) -> None:
        is_direct = sps == int(sps) and sps <= LARGEST_SPS
        self._modulator = Modulator(int(sps) if is_direct else _SMOOTH_SPS)
        self._step = self._modulator.sps / sps
        self._cycles = offset / sps
        self._held = np.zeros(0, np.complex64)
        self._first_held = 0
        self.samples = 0
        """How many have been returned."""
        self.piece_symbols = max(int(_PIECE_SAMPLES / sps), 1)
        """Push no more at a time to keep the output small."""

    def push(self, bits: NDArray[np.uint8]) -> Samples:
        """Return the samples of these bits."""
        return self._convert(self._modulator.push(bits))

    def finish(self) -> Samples:
        """Return the end of the burst: the last pulses, then silence."""
        return self._convert(self._modulator.finish())

    def _convert(self, samples: Samples) -> Samples:
        if self._step != 1:
            samples = self._resample(samples)
        if self._cycles:
            samples = samples * carrier(self._cycles, self.samples, samples.size)
        self.samples += samples.size
        return samples

    def _resample(self, samples: Samples) -> Samples:
        held = np.concatenate([self._held, samples])
        end = self._first_held + held.size
        # The cubic reads one value before a place and two after it.
        places = np.arange(self.samples, ceil((end - 2) / self._step)) * self._step
        result = interpolate(held, places - self._first_held)
        self._held, self._first_held = held[-4:], end - 4
        return result


class Downconverter:
    """Shifts `offset` to the centre, filters, and keeps one sample in so many.

    The output has at least `least_sps`. It keeps all within `reach` of the carrier. The filter also
    removes the mirror image of a real input, which lies beyond 0 Hz and half the sample rate.
    """

    def __init__(
        self, sps: float, offset: float, reach: float, least_sps: float, *, is_real: bool
    ) -> None:
        from scipy import signal

        self._factor = max(floor(sps / least_sps), 1)
        self.sps = sps / self._factor
        """That of the output."""
        stop = self.sps / 2
        if is_real:
            stop = min(stop, offset, sps / 2 - offset)
        slope = max(stop - reach, _NARROWEST_SLOPE)
        count, beta = signal.kaiserord(_STOPBAND_DB, slope / (sps / 2))
        # With a history of whole output samples, each piece starts on the same phase of the filter.
        self._history = ceil(count / self._factor)
        count = self._history * self._factor + 1
        taps = signal.firwin(count, stop - slope / 2, window=("kaiser", beta), fs=sps)
        self._taps = taps.astype(np.float32)
        self._cycles, self._done = -offset / sps, 0
        self._held = np.zeros(count - 1, np.complex64)

    def push(self, samples: Samples) -> Samples:
        """Return the output that these samples complete."""
        from scipy import signal

        mixed = samples * carrier(self._cycles, self._done, samples.size)
        self._done += samples.size
        held = np.concatenate([self._held, mixed])
        count = ceil(held.size / self._factor) - self._history
        self._held = held[count * self._factor :]
        if not count:
            return held[:0]
        filtered = signal.upfirdn(self._taps, held, down=self._factor)
        return filtered[self._history : self._history + count].astype(np.complex64)

    def finish(self) -> Samples:
        """Return what is still inside the filter."""
        return self.push(np.zeros(self._taps.size // 2, np.complex64))


def sound_in_stereo(pairs: Samples, low: float, high: float) -> complex | None:
    """Tell left and right from I and Q. For sound, return u such that Re(pairs / u) is the sound.

    Sound that both channels share, or that only one carries, lies along a line u of the complex
    plane, so X(f) X(-f) has the angle of u squared at every frequency. For I and Q that product
    averages to nothing, unless the signal is BPSK with no carrier offset. That is as dense near
    0 Hz as anywhere, while the sound stands out from `low` to `high`, in cycles a sample.
    """
    pairs = np.nan_to_num(pairs, posinf=0, neginf=0).astype(np.complex128)
    pairs -= pairs.mean()
    if np.var(pairs.real - pairs.imag) < 1e-3 * np.var(pairs):
        return 1 + 1j
    spectrum = np.fft.fft(pairs * np.hanning(pairs.size))
    mirrored = np.roll(spectrum[::-1], 1)
    frequencies = np.fft.fftfreq(pairs.size, 1.0)

    def shared(first: float, last: float) -> tuple[complex, float]:
        """Return the mean product in this band, and three times its standard error."""
        products = (spectrum * mirrored)[(first < frequencies) & (frequencies < last)]
        if products.size < 2:
            return 0j, np.inf
        # The window makes neighbouring bins alike, which halves their number.
        return products.mean(), 3 * float(products.std() / np.sqrt(products.size / 2))

    (inside, inside_error), (below, below_error) = shared(low, high), shared(low / 10, low / 3)
    if abs(inside) - inside_error > 1.5 * (abs(below) + below_error):
        return complex(np.sqrt(inside / abs(inside)))
    return None


def carrier(cycles: float, first: int, count: int) -> Samples:
    """Return a carrier of so many cycles a sample, from sample `first` on."""
    return turns((cycles * first % 1 + cycles * np.arange(count)) % 1)
