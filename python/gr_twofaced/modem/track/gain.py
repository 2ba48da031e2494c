"""A phase, an amplitude and a noise level for each symbol.

The phase starts from the squares of the symbols, and is then refined from soft decisions, which
may draw on a prior: the known head, or what a decoder believes.

With the phase out, the data lie along I. So Q holds noise alone, and I^2 - Q^2 is on average the
signal's energy, however weak it is.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.channel.signals import Samples, turns
from gr_twofaced.modem.track.smoothing import (
    TINY,
    Reals,
    best_direction,
    box_mean,
    local_mean,
    neighbour_sums,
    typical_level,
    window_mean,
)

SUREST_LLR = 30.0  # beyond any decoder's range
BEST_SNR = 1e5  # 50 dB, which keeps the LLRs of a signal without noise finite

_DEEPEST_FADE = 1e-3  # as Es/N0 at the least noise, so that silence is no signal
_LOUD = 2.5  # times the typical power, over 9 symbols; noise gets there once in 2,000 times
_CALM = 4.0  # the same for the errors, whose mean has half as many terms
# A length, and the mean square error that noise exceeds over it once in 10,000 times.
_BURSTS = ((3, 4.6), (17, 2.2))


@dataclass(frozen=True)
class GainFit:
    """Symbols, and the channel that each went through."""

    symbols: Samples
    """With `phase` taken out."""
    phase: Samples
    """Of magnitude 1."""
    amplitude: Reals
    floor: Reals
    """The variance of the steady noise along Q."""
    variance: Reals
    """The variance of all that disturbs I."""
    in_burst: NDArray[np.bool_]
    weights: Reals
    """1, but less in loud bursts."""
    width: int
    """Of the phase's window, to either side."""

    @property
    def llr(self) -> Reals:
        """What each symbol says by itself; positive means 1."""
        llr = 2 * self.amplitude * self.symbols.real / self.variance
        return np.clip(llr, -SUREST_LLR, SUREST_LLR)

    @property
    def quality(self) -> float:
        """About the bits that a symbol can carry, were it not limited to one."""
        return float(np.mean(np.log2(1 + self.amplitude**2 / self.variance))) / 2


def steady_squares(symbols: Samples) -> Samples:
    """Return the squares, each weighted by how far it can be trusted."""
    weights, level = _calm_weights(symbols)
    return symbols**2 * (weights / level)


def halved_phase(squares: Samples) -> NDArray[np.float64]:
    """Return half the phase of each, in cycles, with no step of more than a quarter."""
    cycles = np.angle(squares).astype(np.float64) / (2 * np.pi)
    cycles[1:] -= np.cumsum(np.rint(np.diff(cycles)))
    return cycles / 2


def fit_blindly(symbols: Samples, known: Reals) -> GainFit:
    """Return the channel, with the phase from the squares; the `known` head gives its sign."""
    squares = steady_squares(symbols)
    width, _ = best_direction(squares, 8)
    phase = turns(halved_phase(window_mean(squares, width)))
    # The head may hold a slip, so its end counts most.
    agreement = (symbols[: known.size] * phase[: known.size].conj()).real * known
    recency = np.exp(np.arange(-known.size, 0) / (2 * width))
    phase = phase if np.sum(agreement * recency) >= 0 else -phase
    return _fit_levels(symbols, phase, width, _calm_weights(symbols)[0])


def refit(symbols: Samples, phase: Samples, width: int, prior: Reals) -> GainFit:
    """Return the channel, starting from a rough `phase`, given a prior LLR for each symbol."""
    return refined(_fit_levels(symbols, phase, width, _calm_weights(symbols)[0]), prior)


def refined(fit: GainFit, prior: Reals) -> GainFit:
    """Return the channel that best explains the soft decisions of this fit."""
    symbols = fit.symbols * fit.phase
    decided = symbols * (np.tanh((fit.llr + prior) / 2) * fit.floor / fit.variance * fit.weights)
    width, _ = best_direction(decided * fit.amplitude, 8)
    sums = neighbour_sums(decided, [width])[0]
    phase = np.where(np.abs(sums) > TINY, sums, 1)
    return _fit_levels(symbols, phase / np.abs(phase), width, fit.weights)


def _calm_weights(symbols: Samples) -> tuple[Reals, Reals]:
    """Return a weight that is 1 but for loud bursts, and the typical power."""
    power = np.abs(symbols) ** 2
    level = typical_level(power)
    return 1 / np.maximum(box_mean(power, 9) / (_LOUD * level), 1) ** 2, level


def _fit_levels(symbols: Samples, phase: Samples, width: int, weights: Reals) -> GainFit:
    """Return the amplitudes and noise levels that go with this phase."""
    turned = symbols * phase.conj()
    along, across = np.abs(turned.real), turned.imag**2
    energy = local_mean(along**2 - across, weights, 24)
    least = np.float32(max(np.mean(energy), TINY) / BEST_SNR)
    amplitude = np.sqrt(np.maximum(energy, least * _DEEPEST_FADE))

    # Leftover echoes and bad timing disturb I alone. The distance to the nearer symbol shows
    # them when the signal is strong; when it is weak, that distance understates the noise.
    missed = (along - amplitude) ** 2
    errors = (across + missed) / 2
    calm = (box_mean(errors, 9) < _CALM * typical_level(errors)).astype(np.float32)
    floor = np.maximum(local_mean(across, calm, 128), least / 2)
    variance = steady = np.maximum(floor, local_mean(missed, calm, 128))
    for length, threshold in _BURSTS:
        recent = box_mean(errors, length)
        variance = np.where(recent > threshold * steady, np.maximum(recent, variance), variance)
    return GainFit(turned, phase, amplitude, floor, variance, variance > steady, weights, width)
