"""Recover a frame's timing, carrier and noise level from all of its symbols at once.

Feedback loops slip at the SNRs where the code still works, and one slip loses the frame. These
estimators look both ways and have no state to lose. Times are in symbols and frequencies in
symbol rates.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.channel.signals import Samples, turns
from gr_twofaced.modem.acquire import Lock
from gr_twofaced.modem.header import HEAD_LEN, Header
from gr_twofaced.modem.pulse import Baseband

MAX_CLOCK_ERROR = 3e-4

_TYPICAL_CLOCK_ERROR = 7e-5
_TIMING_BLOCK = 512
_PHASE_BLOCK = 16
_SUREST_LLR = 30.0
_BEST_SNR = 1e5


@dataclass
class Capture:
    """A frame as the demodulator saw it, before decoding."""

    header: Header
    llr: NDArray[np.float32]
    """One for each payload symbol, still whitened; positive means 1."""
    time: float
    """The start of the frame, in symbols from the start of the stream."""
    snr: float
    """Es/N0 as a ratio."""
    carrier: float
    clock_error: float
    """How much longer than stated a symbol lasts, as a share."""
    end_carrier: float = 0.0
    rate: float = 0.0
    held: bool = False
    """The carrier was followed to the end, so that `end_carrier` and `rate` can be trusted."""
    decoded: bool = False
    has_samples: bool = False

    def refine(self) -> bool:
        """Make `llr` as good as it gets without a decoder, and tell whether it changed."""
        return False

    def feed_back(self, posterior: NDArray[np.float32]) -> bool:
        """Improve `llr` with a decoder's soft output, and tell whether it changed."""
        return False

    def release(self) -> None:
        """Let go of the samples."""

    @property
    def end(self) -> float:
        """The time of the first symbol after the frame."""
        return self.time + (HEAD_LEN + self.llr.size) * (1 + self.clock_error)


def demodulate(baseband: Baseband, lock: Lock, backend: str = "auto") -> Capture:
    """Return the LLRs of the frame that `lock` found."""
    indices = np.arange(HEAD_LEN + lock.header.frame_len)
    time, clock_error = _timing(baseband, lock.time, indices.size)
    symbols = baseband.at(time + indices * (1 + clock_error))
    symbols *= turns((baseband.carrier - lock.carrier) * indices)
    symbols *= 1 / (np.sqrt(2 * np.mean(symbols.view(np.float32) ** 2)) + np.float32(1e-30))

    known = 2 * lock.header.bits().astype(np.float32) - 1
    cycles = _phase(symbols, known)
    symbols *= turns(-cycles)
    # Squaring left the sign open. The known symbols settle it.
    soft = symbols.real * np.sign(np.sum(symbols.real[:HEAD_LEN] * known))

    # BPSK leaves the other axis to the noise. The total power is 1.
    variance = max(float(np.mean(symbols.imag**2)), 0.5 / _BEST_SNR)
    energy = max(1 - 2 * variance, 0.01)
    llr = np.clip(soft[HEAD_LEN:] * (2 * energy**0.5 / variance), -_SUREST_LLR, _SUREST_LLR)
    carrier = lock.carrier + float(cycles[-1] - cycles[0]) / indices.size
    return Capture(lock.header, llr, time, energy / (2 * variance), carrier, clock_error, carrier)


def _timing(baseband: Baseband, rough_time: float, count: int) -> tuple[float, float]:
    """Return the first symbol's time and the clock error.

    The filter's output power has a line at the symbol rate (Oerder and Meyr). Its phase is the
    timing, and its frequency the clock error.
    """
    first = round((rough_time - baseband.start) / baseband.step)
    blocks = int(count / baseband.step) // _TIMING_BLOCK
    values = baseband.values[first : first + blocks * _TIMING_BLOCK]
    power = values.real**2 + values.imag**2
    power = (power / (power.mean() + np.float32(1e-30)) - 1).reshape(blocks, _TIMING_BLOCK)
    within = baseband.step * np.arange(_TIMING_BLOCK)
    starts = (
        baseband.start - rough_time + baseband.step * (first + _TIMING_BLOCK * np.arange(blocks))
    )
    line = np.einsum("bt,t->b", power, turns(-within)) * turns(-starts % 1)
    middles = starts + within.mean()

    # The sync word's timing counts as one more observation: it steadies short frames.
    noise = np.mean(np.abs(np.diff(line)) ** 2) / 2 + 1e-9
    line, middles = np.append(line, 3 * noise**0.5), np.append(middles, 0)
    errors = np.linspace(-1, 1, 2 * int(30 * MAX_CLOCK_ERROR * count) + 1) * MAX_CLOCK_ERROR
    sums = np.einsum("eb,b->e", turns(np.outer(errors, middles)), line.astype(np.complex64))
    scores = np.abs(sums) ** 2 / (noise * line.size) - (errors / _TYPICAL_CLOCK_ERROR) ** 2 / 2
    best = scores.argmax()
    return rough_time - float(np.angle(sums[best])) / (2 * np.pi), float(errors[best])


def _phase(symbols: Samples, known: NDArray[np.float32]) -> NDArray[np.float64]:
    """Return each symbol's carrier phase in cycles, up to a half; `symbols` have unit power.

    Squares of BPSK symbols carry no data. They are smoothed over the shortest window that is
    safe from slips at this SNR, so a stronger signal may drift faster.
    """
    coherent = (symbols[:HEAD_LEN] * known).reshape(-1, 64).mean(axis=1)
    energy = float(np.clip(np.mean(np.abs(coherent) ** 2) - 1 / 64, 0.1, 0.99))
    squared_snr = energy**2 / ((1 - energy) * (2 + 2 * energy))
    half = int(np.clip(40 / squared_snr / _PHASE_BLOCK, 3, 128))
    squares = (symbols**2).reshape(-1, _PHASE_BLOCK).sum(axis=1)
    smooth = np.convolve(squares, np.hanning(2 * half + 1))[half:-half]
    middles = _PHASE_BLOCK * (np.arange(squares.size) + 0.5) - 0.5
    return np.interp(np.arange(symbols.size), middles, np.unwrap(np.angle(smooth)) / (4 * np.pi))
