"""The tracker that every frame goes through, in numpy or C++ (lib/kernels/modem/tracking.cc).

It assumes a steady channel: one amplitude, one noise level, and a carrier that stays near the
header's. Times are in symbols, and frequencies in symbol rates.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.channel.signals import Samples, turns
from gr_twofaced.codes.backend import kernels
from gr_twofaced.codes.checks import Bits, Llrs
from gr_twofaced.modem.pulse import signs_of
from gr_twofaced.modem.track.gain import BEST_SNR, SUREST_LLR, halved_phase
from gr_twofaced.modem.track.smoothing import block_sums, window_mean

PHASE_BLOCK = 16  # symbols that share a phase: one vector of the C++

_TINY = 1e-30
_HEAD_BLOCK = 32  # short enough to stay coherent under phase noise
_LOOP_SNR = 36  # of the squares over a window's half: safe from slips, and loses 0.02 dB
_ENERGIES = (0.1, 0.99)  # shares of the power, at -10 and +20 dB
_WIDTHS = (3, 512)  # blocks: the least that smooths, and what -10 dB needs
_SHORTEST_WINDOW = 8  # blocks; in fewer, noise would look like a fade


class FastFit(NamedTuple):
    """A frame's LLRs, and what was measured on the way. Energies are shares of the power."""

    llr: Llrs
    cycles: NDArray[np.float64]
    """The phase of each block."""
    head_energy: float
    energy: float
    weakest_energy: float
    """In any stretch as long as `width`. It drops in a fade, and where the carrier gets away."""
    variance: float
    width: int
    """Of the phase's window to either side, in blocks."""


def power_line(values: Samples, length: int, start: float, per_symbol: int) -> Samples:
    """Return the symbol-rate line of the power, against its mean, in each `length` symbols.

    The first value's time is `start`.
    """
    blocks = values.size // (length * per_symbol)
    parts = values[: blocks * length * per_symbol].view(np.float32).reshape(blocks, length, -1)
    squares = np.square(parts).swapaxes(1, 2).copy().sum(axis=2)
    powers = squares[:, ::2] + squares[:, 1::2]
    line = (powers * turns(-(start + np.arange(per_symbol) / per_symbol) % 1)).sum(axis=1)
    return line * (length / (powers.sum(axis=1) + np.float32(_TINY)))


def follow_phase(symbols: Samples, head: Bits, backend: str) -> FastFit:
    """Return the LLRs of the symbols that follow the known `head`.

    Squares of BPSK symbols carry no data (Viterbi and Viterbi). They are smoothed over the shortest
    window that is safe from slips at the head's SNR, so a stronger signal may wander faster.
    """
    if cpp := kernels(backend):
        llr = np.empty(symbols.size - head.size, np.float32)
        cycles = np.empty(-(-symbols.size // PHASE_BLOCK))
        return FastFit(llr, cycles, *cpp.follow_phase(symbols, head, llr, cycles))
    symbols = symbols * np.float32((np.mean(np.abs(symbols) ** 2) + _TINY) ** -0.5)
    known = signs_of(head)
    coherent = block_sums(symbols[: head.size] * known, _HEAD_BLOCK)[: head.size // _HEAD_BLOCK]
    share = (np.mean(np.abs(coherent) ** 2) / _HEAD_BLOCK - 1) / (_HEAD_BLOCK - 1)
    head_energy = float(np.clip(share, *_ENERGIES))
    squared_snr = head_energy**2 / ((1 - head_energy) * (2 + 2 * head_energy))
    width = int(np.clip(_LOOP_SNR / squared_snr / PHASE_BLOCK, *_WIDTHS))

    squares = block_sums(symbols**2, PHASE_BLOCK)
    cycles = halved_phase(window_mean(squares, width))
    middles = PHASE_BLOCK * (np.arange(squares.size) + 0.5) - 0.5
    symbols *= np.interp(np.arange(symbols.size), middles, turns(-cycles))

    # BPSK leaves Q to the noise.
    energies = block_sums((symbols**2).real, PHASE_BLOCK)
    energy = max(float(energies.sum()) / symbols.size, 1 / BEST_SNR)
    variance = max(float(np.mean(symbols.imag**2)), 0.5 / BEST_SNR)
    stretch = min(max(width, _SHORTEST_WINDOW), energies.size)
    weakest = np.convolve(energies, np.ones(stretch), "valid").min() / (stretch * PHASE_BLOCK)
    # Squaring left the sign open. The known symbols settle it.
    sign = -1 if np.sum(symbols.real[: head.size] * known) < 0 else 1
    llr = symbols.real[head.size :] * np.float32(sign * 2 * energy**0.5 / variance)
    llr = np.clip(llr, -SUREST_LLR, SUREST_LLR)
    return FastFit(llr, cycles, head_energy, energy, float(weakest), variance, width)
