"""Models of channels for bits. Each turns bits into the LLRs that its receiver would compute.

A point sets the channel for a code that sends one symbol for each source bit. A code that sends
more has less energy for each, and `Channel.send` takes that share.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from gr_twofaced.channel.llr import hard_to_llr
from gr_twofaced.codes import theory
from gr_twofaced.codes.checks import ERASURE, Bits, Llrs


def flip(symbols: Bits, hits: NDArray[np.bool_]) -> Bits:
    """Return what a BSC delivers if it hits these symbols. Erasures pass."""
    return symbols ^ (hits & (symbols != ERASURE))


def erase(symbols: Bits, hits: NDArray[np.bool_]) -> Bits:
    """Return what an erasure channel delivers if it hits these symbols."""
    return np.where(hits, np.uint8(ERASURE), symbols)


class Channel(ABC):
    """A family of channels, of which a point picks one."""

    kind: str
    """What `theory` calls it."""
    axis: str
    """What a point is."""
    title: str
    in_db = False
    span: tuple[float, float] = -60, 60
    """The lowest and the highest point."""
    memory: float = 1
    """About how many symbols in a row one mishap spoils."""

    @abstractmethod
    def send(self, bits: Bits, point: float, energy: float, rng: Generator) -> Llrs:
        """Return an LLR for each bit, sent with `energy` times the energy that the point means."""

    def crossover(self, point: float) -> float:
        """Return how often the sign of an LLR is wrong."""
        return theory.uncoded_ber(0.5, self.kind, point)

    def capacity(self, point: float) -> float:
        """Return the capacity in bits for each symbol, or an upper bound on it."""
        return theory.capacity(self.kind, point)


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
    kind, axis, title = "bsc", "crossover probability", "BSC"
    span: tuple[float, float] = 0, 0.5

    def send(self, bits: Bits, point: float, energy: float, rng: Generator) -> Llrs:
        crossover = _crossover_at(point, energy)
        return hard_to_llr(flip(bits, rng.random(len(bits)) < crossover), crossover)


class Erasure(Channel):
    kind, axis, title = "erasure", "erasure probability", "erasure channel"
    span = 0, 1

    def send(self, bits: Bits, point: float, energy: float, rng: Generator) -> Llrs:
        # With this power, as in Gaussian noise, repeating a bit at the same energy gains nothing.
        return hard_to_llr(erase(bits, rng.random(len(bits)) < point**energy))


class Awgn(Channel):
    kind, axis, in_db = "awgn", "Es/N0 (dB)", True

    def __init__(self, title: str = "BPSK in Gaussian noise") -> None:
        self.title = title

    def send(self, bits: Bits, point: float, energy: float, rng: Generator) -> Llrs:
        return gaussian_llrs(bits, energy * 10 ** (point / 10), rng)


class Rayleigh(Channel):
    """BPSK with a gain that the receiver knows, drawn afresh every `fade_len` symbols."""

    axis, in_db = "mean Es/N0 (dB)", True

    def __init__(self, fade_len: int) -> None:
        self.title, self.memory = "BPSK in Rayleigh fading", fade_len
        if fade_len > 1:
            self.title += f", {fade_len} symbols a fade"

    def send(self, bits: Bits, point: float, energy: float, rng: Generator) -> Llrs:
        fades = np.arange(len(bits)) // int(self.memory)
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
    """A BSC that switches between gaps and bursts, unseen by the receiver.

    The point is the mean crossover, and so decides the share of time spent in bursts.
    """

    axis = "mean crossover probability"

    def __init__(self, burst_len: float, burst: float, gap: float) -> None:
        """Take the mean symbols in a burst, and the crossover inside and between bursts."""
        self.memory, self._burst, self._gap = burst_len, burst, gap
        # At the top, the gaps have shrunk to one symbol.
        self.span = gap, gap + (burst - gap) * burst_len / (burst_len + 1)
        self.title = f"bursts of {burst_len:g} at crossover {burst:g}"
        if gap:
            self.title += f", gaps at {gap:g}"

    def send(self, bits: Bits, point: float, energy: float, rng: Generator) -> Llrs:
        share = self._share(point)
        gap = _crossover_at(self._gap, energy)
        burst = _crossover_at(self._burst, energy)
        crossovers = np.where(self._states(len(bits), share, rng), burst, gap)
        received = flip(bits, rng.random(len(bits)) < crossovers)
        return hard_to_llr(received, gap + share * (burst - gap))

    def capacity(self, point: float) -> float:
        """Return the capacity for a receiver that is told where the bursts are."""
        share = self._share(point)
        gap = theory.capacity("bsc", self._gap)
        return gap + share * (theory.capacity("bsc", self._burst) - gap)

    def _share(self, point: float) -> float:
        return (point - self._gap) / (self._burst - self._gap)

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
