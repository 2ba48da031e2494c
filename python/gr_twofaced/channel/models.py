"""Models of channels for bits. Each turns bits into the LLRs that its receiver would compute.

A point sets the channel for a code that sends one symbol for each source bit. A code that sends
more has less energy for each, and `Channel.send` takes that share.
"""

import math
from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from gr_twofaced.channel.llr import hard_to_llr
from gr_twofaced.codes import theory
from gr_twofaced.codes.checks import ERASURE, Bits, Llrs


class Memory(Protocol):
    """The settings of the channels that have a memory."""

    @property
    def fade_len(self) -> int: ...
    @property
    def burst_len(self) -> float: ...
    @property
    def burst_crossover(self) -> float: ...
    @property
    def gap_crossover(self) -> float: ...


def flip(symbols: Bits, hits: NDArray[np.bool_]) -> Bits:
    """Return what a BSC delivers if it hits these symbols. Erasures pass."""
    return symbols ^ (hits & (symbols != ERASURE))


def erase(symbols: Bits, hits: NDArray[np.bool_]) -> Bits:
    """Return what an erasure channel delivers if it hits these symbols."""
    return np.where(hits, np.uint8(ERASURE), symbols)


class Channel(ABC):
    """A family of channels, of which a point picks one."""

    axis: str
    """What a point is."""
    title: str
    in_db = False
    needs_gnuradio = False

    def __init__(self, settings: Memory) -> None:
        self._settings = settings

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and the highest point."""
        return -60, 60

    @property
    def memory(self) -> float:
        """About how many symbols in a row one mishap spoils."""
        return 1

    @abstractmethod
    def send(self, bits: Bits, point: float, energy: float, rng: Generator) -> Llrs:
        """Return an LLR for each bit, sent with `energy` times the energy that the point means."""

    @abstractmethod
    def crossover(self, point: float) -> float:
        """Return how often the sign of an LLR is wrong."""

    @abstractmethod
    def capacity(self, point: float) -> float:
        """Return the capacity in bits for each symbol, or an upper bound on it."""


def _crossover_at(crossover: float, energy: float) -> float:
    """Return the crossover with another energy, taking a BSC as BPSK with hard decisions."""
    if energy == 1:
        return crossover
    from scipy.special import ndtr, ndtri

    return float(ndtr(ndtri(crossover) * math.sqrt(energy)))


def gaussian_llrs(bits: Bits, esn0: float | Llrs, rng: Generator) -> Llrs:
    mean = np.asarray(4 * esn0, np.float32)
    signs = 2 * bits.astype(np.float32) - 1
    return mean * signs + np.sqrt(2 * mean) * rng.standard_normal(len(bits), np.float32)


class Bsc(Channel):
    axis, title = "crossover probability", "BSC"

    @property
    def span(self) -> tuple[float, float]:
        return 0, 0.5

    def send(self, bits: Bits, point: float, energy: float, rng: Generator) -> Llrs:
        crossover = _crossover_at(point, energy)
        return hard_to_llr(flip(bits, rng.random(len(bits)) < crossover), crossover)

    def crossover(self, point: float) -> float:
        return point

    def capacity(self, point: float) -> float:
        return theory.capacity("bsc", point)


class Erasure(Channel):
    axis, title = "erasure probability", "erasure channel"

    @property
    def span(self) -> tuple[float, float]:
        return 0, 1

    def send(self, bits: Bits, point: float, energy: float, rng: Generator) -> Llrs:
        # With this power, as in Gaussian noise, repeating a bit at the same energy gains nothing.
        return hard_to_llr(erase(bits, rng.random(len(bits)) < point**energy))

    def crossover(self, point: float) -> float:
        return point / 2

    def capacity(self, point: float) -> float:
        return theory.capacity("erasure", point)


class Awgn(Channel):
    axis, title, in_db = "Es/N0 (dB)", "BPSK in Gaussian noise", True

    def send(self, bits: Bits, point: float, energy: float, rng: Generator) -> Llrs:
        return gaussian_llrs(bits, energy * 10 ** (point / 10), rng)

    def crossover(self, point: float) -> float:
        return theory.uncoded_ber(0.5, "awgn", point)

    def capacity(self, point: float) -> float:
        return theory.capacity("awgn", point)


class Rayleigh(Channel):
    """BPSK with a gain that the receiver knows, drawn afresh every `fade_len` symbols."""

    axis, in_db = "mean Es/N0 (dB)", True

    def __init__(self, settings: Memory) -> None:
        super().__init__(settings)
        self.title = "BPSK in Rayleigh fading"
        if settings.fade_len > 1:
            self.title += f", {settings.fade_len} symbols a fade"

    @property
    def memory(self) -> float:
        return self._settings.fade_len

    def send(self, bits: Bits, point: float, energy: float, rng: Generator) -> Llrs:
        fades = np.arange(len(bits)) // self._settings.fade_len
        powers = rng.standard_exponential(fades[-1] + 1, np.float32)[fades]
        return gaussian_llrs(bits, powers * np.float32(energy * 10 ** (point / 10)), rng)

    def crossover(self, point: float) -> float:
        return (1 - (1 + 10 ** (-point / 10)) ** -0.5) / 2

    def capacity(self, point: float) -> float:
        # In the logarithm of the power the integrand is smooth, and a coarse sum is exact enough.
        gains_db = np.arange(-60, 16, 2.0)
        powers = 10 ** (gains_db / 10)
        capacities = [theory.capacity("awgn", point + gain) for gain in gains_db]
        return float(np.average(capacities, weights=powers * np.exp(-powers)))


class GilbertElliott(Bsc):
    """Gilbert-Elliott: a BSC that switches between gaps and bursts, unseen by the receiver.

    The point is the mean crossover, and so decides the share of time spent in bursts.
    """

    axis = "mean crossover probability"

    def __init__(self, settings: Memory) -> None:
        super().__init__(settings)
        self.title = f"bursts of {settings.burst_len:g} at crossover {settings.burst_crossover:g}"
        if settings.gap_crossover:
            self.title += f", gaps at {settings.gap_crossover:g}"

    @property
    def span(self) -> tuple[float, float]:
        gap, burst = self._settings.gap_crossover, self._settings.burst_crossover
        # At the top, the gaps have shrunk to one symbol.
        return gap, gap + (burst - gap) * self.memory / (self.memory + 1)

    @property
    def memory(self) -> float:
        return self._settings.burst_len

    def send(self, bits: Bits, point: float, energy: float, rng: Generator) -> Llrs:
        share = self._share(point)
        gap = _crossover_at(self._settings.gap_crossover, energy)
        burst = _crossover_at(self._settings.burst_crossover, energy)
        crossovers = np.where(self._states(len(bits), share, rng), burst, gap)
        received = flip(bits, rng.random(len(bits)) < crossovers)
        return hard_to_llr(received, gap + share * (burst - gap))

    def capacity(self, point: float) -> float:
        """Return the capacity for a receiver that is told where the bursts are."""
        share = self._share(point)
        gap = theory.capacity("bsc", self._settings.gap_crossover)
        return gap + share * (theory.capacity("bsc", self._settings.burst_crossover) - gap)

    def _share(self, point: float) -> float:
        gap = self._settings.gap_crossover
        return (point - gap) / (self._settings.burst_crossover - gap)

    def _states(self, count: int, share: float, rng: Generator) -> Bits:
        """Return 1 inside bursts. The chain starts in its stationary distribution."""
        leave = np.clip(np.array([share / (1 - share), 1]) / self.memory, 1e-15, 1)
        pair = np.array([1, 0] if rng.random() < share else [0, 1], np.uint8)
        lengths = np.empty(0, np.int64)
        while lengths.sum() < count:
            runs = rng.geometric(leave[pair], (len(lengths) + 64, 2))
            lengths = np.append(lengths, np.minimum(runs, count))
        ends = np.minimum(np.cumsum(lengths), count)
        return np.repeat(np.tile(pair, len(ends) // 2), np.diff(ends, prepend=0))
