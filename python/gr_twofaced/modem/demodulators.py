"""FSK, AFSK and BPSK demodulators for streams of any length.

They are feed-forward: the stream is cut into overlapping windows, and the carrier and the clock
are estimated from both sides of each symbol. So no preamble is spent on pulling a loop in.
"""

from math import ceil
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from gr_twofaced.codes.checks import check_real
from gr_twofaced.modem.blind.receivers import AFSK_BAUD, BlindReceiver
from gr_twofaced.modem.blind.runs import Run, Splicer
from gr_twofaced.modem.blind.window import Window, limited
from gr_twofaced.modem.symbols import SoftSymbols

MODULATIONS = ("fsk", "afsk", "bpsk")

_WORKING_RATE, _WORKING_SPS = 48_000, 5  # the more of these holds a signal and its Doppler shift
_MOST_RATE, _MOST_SPS = 1e7, 10_000  # these keep a window under 200 MB
_LARGEST_SAMPLE = 1e15  # its square fits a float32
_IMPULSE = 3  # samples are limited to so many times the 99th percentile
_NOISE_QUALITY = 0.25  # a run below this is no signal
_PIECE = 1 << 18  # samples at a time, which bounds the temporaries
# A window's middle and each of its margins, in seconds, and then at least and at most in symbols.
# Their sum is the latency. A weak clock needs about a thousand symbols to show.
_HOP = 0.75, 600, 8192
_MARGIN = 0.5, 600, 1024


class SymbolDemodulator:
    """Turns samples into soft symbols. The sizes of the chunks change nothing but rounding."""

    def __init__(self, modulation: str, baud: float, sample_rate: float, *, iq: bool) -> None:
        self._modulation, self._baud, self._pools = modulation, baud, ThreadpoolController()
        self._type = np.complex64 if iq else np.float32
        self._sps = sample_rate / baud
        self._hop, self._margin = (
            ceil(self._sps * np.clip(seconds * baud, least, most))
            for seconds, least, most in (_HOP, _MARGIN)
        )
        self._restart()

    def push(self, samples: NDArray[Any]) -> SoftSymbols:
        """Return the symbols that these samples make final. NaN and infinities count as 0."""
        if np.ndim(samples) != 1:
            raise ValueError(f"samples must have one dimension, got the shape {np.shape(samples)}.")
        if np.iscomplexobj(samples) and self._type is np.float32:
            raise TypeError("this demodulator takes sound, got complex samples. Pass iq=True.")
        parts = []
        for start in range(0, len(samples), _PIECE):
            with np.errstate(over="ignore", invalid="ignore"):
                piece = np.asarray(samples[start : start + _PIECE], self._type)
                piece = np.where(np.abs(piece) < _LARGEST_SAMPLE, piece, self._type(0))
            self._held.append(piece)
            self._end += piece.size
            while self._end >= self._done + self._hop + self._margin:
                parts.append(self._demodulate(self._hop))
        return _joined(parts)

    def finish(self) -> SoftSymbols:
        """Return the rest of the symbols, and begin a new stream."""
        left = self._end - self._done
        parts = [self._demodulate(left)] if left >= self._sps else []
        self._restart()
        return _joined(parts)

    def _restart(self) -> None:
        self._receiver, self._splicer = BlindReceiver(), Splicer(self._modulation != "bpsk")
        self._unit, self._dc = np.inf, 0.0
        self._held: list[NDArray[Any]] = []
        # Indices of samples: the first held, the first not yet demodulated, and the next to come.
        self._first = self._done = self._end = 0

    def _demodulate(self, count: int) -> SoftSymbols:
        held, start = np.concatenate(self._held), self._done - self._first
        span = start / self._sps, (start + count) / self._sps
        window = Window(held[: start + count + self._margin], self._sps, self._baud, span)
        times, values = self._splicer.join(self._runs(window), self._first / self._sps, span)
        self._done += count
        dropped = max(start + count - self._margin, 0)
        self._held, self._first = [held[dropped:]], self._first + dropped
        return SoftSymbols(values, times / self._baud)

    def _runs(self, window: Window) -> list[Run]:
        is_iq, sps = self._type is np.complex64, max(_WORKING_RATE / self._baud, _WORKING_SPS)
        if is_iq and window.sps > 1.5 * sps:
            window = window.filtered(sps, 0, sps)
        samples = window.samples - self._dc
        if (loud := float(np.quantile(np.abs(samples[::7]), 0.99))) < 1 / _LARGEST_SAMPLE:
            return []
        # The unit changes seldom, because the receiver learns a discriminator's scale in it.
        self._unit = self._unit if 0.03 < loud / self._unit < 30 else loud
        scaled = window.holding(limited(samples, _IMPULSE * loud) / np.float32(self._unit))
        with self._pools.limit(limits=1):  # on such small matrices, BLAS's threads only spin
            runs = list(getattr(self._receiver, self._modulation)(scaled))
        # A radio's DC is measured only between bursts, since a tone of FSK may lie at 0 Hz.
        if is_iq and all(run.quality < _NOISE_QUALITY for run in runs):
            self._dc = window.samples.mean()
        return runs


def make_demodulator(
    modulation: str, baud: float, sample_rate: float, *, iq: bool
) -> SymbolDemodulator:
    """Return a demodulator for one of `MODULATIONS`.

    It takes I and Q as complex64 if `iq`, and else sound as float32: an FM discriminator's for
    FSK and AFSK, and a sideband's for BPSK. The true baud rate may be 4% off.
    """
    if modulation not in MODULATIONS:
        raise ValueError(f"modulation must be fsk, afsk or bpsk, got {modulation!r}.")
    baud = check_real("baud", baud, 100, 1e6)
    sample_rate = check_real("sample_rate", sample_rate, 1, min(_MOST_RATE, _MOST_SPS * baud))
    if modulation == "afsk" and baud != AFSK_BAUD:
        raise ValueError(f"AFSK is Bell 202, at 1200 baud, got {baud:g}. Is the signal FSK?")
    # Sound must hold both sides of a BPSK carrier, and I and Q a whole FM channel for AFSK.
    least = baud * {"fsk": 2, "afsk": 10 if iq else 6, "bpsk": 2 if iq else 3}[modulation]
    if sample_rate < least:
        raise ValueError(
            f"{modulation.upper()} at {baud:g} baud needs at least {least:g} samples a second, "
            f"got {sample_rate:g}. Check the baud rate, or record at a higher rate."
        )
    return SymbolDemodulator(modulation, baud, sample_rate, iq=iq)


def _joined(parts: list[SoftSymbols]) -> SoftSymbols:
    values = np.concatenate([np.zeros(0, np.float32), *(part.values for part in parts)])
    return SoftSymbols(values, np.concatenate([np.zeros(0), *(part.times for part in parts)]))
