"""FSK, AFSK and BPSK demodulators for streams of any length.

They are feed-forward: the stream is cut into overlapping windows, and the carrier and the clock
are estimated from both sides of each symbol. So no preamble is spent on pulling a loop in.
"""

from collections.abc import Callable
from math import ceil
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.checks import check_real
from gr_twofaced.modem.blind import afsk, bpsk, fsk
from gr_twofaced.modem.blind.runs import Run, Splicer
from gr_twofaced.modem.blind.window import Decimator, Window
from gr_twofaced.modem.symbols import SoftSymbols

MODULATIONS = ("fsk", "afsk", "bpsk")

_SOUND_RATE = 48_000  # wide enough for an FM channel and its Doppler shift
_WORKING_SPS = 5  # the same for faster signals
_MOST_SAMPLE_RATE = 1e8
_LARGEST_SAMPLE = 1e15  # its square fits a float32
_PIECE = 1 << 18  # samples at a time, which bounds the temporaries
# A window's middle and each of its margins, in seconds, and then at least and at most in symbols.
# Their sum is the latency. A weak clock needs about a thousand symbols to show.
_HOP = 0.6, 600, 8192
_MARGIN = 0.5, 600, 1024


class SymbolDemodulator:
    """Turns samples into soft symbols. The sizes of the chunks do not change the result."""

    def __init__(
        self,
        make_receiver: Callable[[], Callable[[Window], list[Run]]],
        baud: float,
        sample_rate: float,
        *,
        iq: bool,
        keeps_sign: bool,
    ) -> None:
        self._make_receiver, self._baud, self._keeps_sign = make_receiver, baud, keeps_sign
        self._type = np.complex64 if iq else np.float32
        # A discriminator's sound is kept whole, since filtering would blunt its clicks.
        rate = max(_SOUND_RATE, _WORKING_SPS * baud)
        self._factor = sample_rate / rate if sample_rate > (1.5 if iq else 4) * rate else 1
        self._sps = sample_rate / self._factor / baud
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
            self._hold(self._decimator.push(piece) if self._decimator else piece)
            while self._end >= self._done + self._hop + self._margin:
                parts.append(self._demodulate(self._hop))
        return _joined(parts)

    def finish(self) -> SoftSymbols:
        """Return the rest of the symbols, and begin a new stream."""
        if self._decimator:
            self._hold(self._decimator.finish())
        left = self._end - self._done
        parts = [self._demodulate(left)] if left >= self._sps else []
        self._restart()
        return _joined(parts)

    def _restart(self) -> None:
        self._receiver, self._splicer = self._make_receiver(), Splicer(self._keeps_sign)
        self._decimator = Decimator(self._factor) if self._factor > 1 else None
        self._held: list[NDArray[Any]] = []
        # Indices of samples: the first held, the first not yet demodulated, and the next to come.
        self._first = self._done = self._end = 0

    def _hold(self, samples: NDArray[Any]) -> None:
        self._held.append(samples if self._type is np.complex64 else samples.real)
        self._end += samples.size

    def _demodulate(self, count: int) -> SoftSymbols:
        held, start = np.concatenate(self._held), self._done - self._first
        samples = held[: start + count + self._margin]
        peak = np.abs(samples).max()
        span = start / self._sps, (start + count) / self._sps
        runs = []
        if peak > 1 / _LARGEST_SAMPLE:
            runs = self._receiver(Window(samples / peak, self._sps, self._baud, span))
        times, values = self._splicer.join(runs, self._first / self._sps, span)
        self._done += count
        dropped = max(start + count - self._margin, 0)
        self._held, self._first = [held[dropped:]], self._first + dropped
        return SoftSymbols(values, times / self._baud)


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
    sample_rate = check_real("sample_rate", sample_rate, 1, _MOST_SAMPLE_RATE)
    if modulation == "afsk" and baud != afsk.BAUD:
        raise ValueError(f"AFSK is Bell 202, at 1200 baud, got {baud:g}. Is the signal FSK?")
    # Sound must hold both sides of a BPSK carrier, and I and Q a whole FM channel for AFSK.
    least = baud * {"fsk": 2, "afsk": 10 if iq else 6, "bpsk": 2 if iq else 3}[modulation]
    if sample_rate < least:
        raise ValueError(
            f"{modulation.upper()} at {baud:g} baud needs at least {least:g} samples a second, "
            f"got {sample_rate:g}. Check the baud rate, or record at a higher rate."
        )
    receivers: dict[str, Callable[[], Callable[[Window], list[Run]]]] = {
        "fsk": fsk.IqReceiver if iq else fsk.DiscriminatorReceiver,
        "afsk": afsk.AfskReceiver,
        "bpsk": bpsk.BpskReceiver,
    }
    keeps_sign = modulation != "bpsk"
    return SymbolDemodulator(receivers[modulation], baud, sample_rate, iq=iq, keeps_sign=keeps_sign)


def _joined(parts: list[SoftSymbols]) -> SoftSymbols:
    return SoftSymbols(
        np.concatenate([np.zeros(0, np.float32), *(part.values for part in parts)]),
        np.concatenate([np.zeros(0), *(part.times for part in parts)]),
    )
