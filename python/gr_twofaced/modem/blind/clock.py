"""Finds bursts and their symbols' times, from the spectral line at the symbol rate.

This is the estimator of Oerder and Meyr, with a search for the rate before it. The line is also
what tells a burst from noise, since a discriminator's noise is louder than its signal.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.channel.signals import Samples, turns
from gr_twofaced.modem.blind.paths import best_path, spectrogram, stretches
from gr_twofaced.modem.blind.window import SPS, Window, unit_power
from gr_twofaced.modem.track.smoothing import Reals, best_direction, block_sums, window_mean

_OVERHANG = 256  # symbols added at each end of a burst, as the ends of a weak one are in doubt
_MOST_RATE_ERROR = 0.045
_GROUP = 4  # symbols in one value of the line, which then shows rates up to 12% off
_FRAME, _HOP, _RATES = 192, 48, 512  # in groups, and bins: rates lie 0.05% apart
_BLOCK, _PHASES = 8, 32  # a phase for each 32 symbols; a step each time follows 0.1% of rate
_AMPLITUDE = 0.8  # of the weakest line worth finding, over the noise of a block
# Costs are in nats, each near the logarithm of the number of choices that it pays for.
_RATE_STEP, _RATE_JUMP, _NOMINAL_RATE_JUMP = 4.0, 16.0, 8.0
_PHASE_STEP, _PHASE_JUMP = 1.0, 8.0
_LEAST_EVIDENCE, _SURE = 9.0, 25.0  # noise reaches the first now and then, and never the second
_SHORTEST = 3  # blocks in a burst
_NARROWEST = 48  # groups on each side, in the average that gives the phase


class Burst(NamedTuple):
    """Symbols that share a clock."""

    times: NDArray[np.float64]
    core: slice = slice(None)
    """Those in which the clock was seen. The others are overhang."""
    is_sure: bool = True
    """Whether noise is ruled out."""

    def weights(self) -> Reals:
        """Return 1 for the core, and for the overhang just enough to keep averages defined."""
        weights = np.full(self.times.size, 1e-3, np.float32)
        weights[self.core] = 1
        return weights


def find_bursts(feature: Window, present: NDArray[np.bool_] | None = None) -> list[Burst]:
    """Return the bursts near the window's span. The real `feature` peaks at each symbol.

    If the caller can tell at which samples a signal is `present`, a fainter line will do.
    """
    size = feature.samples.size - feature.samples.size % (SPS * _GROUP)
    if size < _SHORTEST * _BLOCK * _GROUP * SPS:
        return []
    line = feature.samples[:size].reshape(-1, _GROUP * SPS) @ turns(-np.arange(_GROUP * SPS) / SPS)
    line = unit_power(line, 2 * _BLOCK + 1)  # so that loud noise counts for no more than a burst
    if present is not None:
        line *= present[: size : SPS * _GROUP]
    rates = _rates(line)
    blocks = block_sums(line * turns(-_GROUP * np.cumsum(rates)), _BLOCK) / _BLOCK**0.5
    fits = (blocks[:, None] * turns(-np.arange(_PHASES) / _PHASES)).real
    costs = _AMPLITUDE**2 if present is None else np.where(blocks, 0, _PHASE_JUMP)
    path = best_path(2 * _AMPLITUDE * fits, _PHASE_STEP, _PHASE_JUMP)
    gains = 2 * _AMPLITUDE * fits[np.arange(path.size), path] - costs
    breaks = ((np.diff(path) + 1) % _PHASES > 2) | np.diff(blocks == 0)
    breaks |= np.abs(np.diff(rates[::_BLOCK])) > 1.5 / (_GROUP * _RATES)
    bursts, left = [], stretches(breaks)
    while left:
        first, last = left.pop(0)
        start, stop, evidence = _extent(gains[first:last])
        if evidence < (_LEAST_EVIDENCE if present is None else 1) or stop - start < _SHORTEST:
            continue
        left += [(first, first + start), (first + stop, last)]
        start, stop = _BLOCK * (first + start), min(_BLOCK * (first + stop), line.size)
        begin, end = feature.start + _GROUP * start, feature.start + _GROUP * stop
        if begin - _OVERHANG < feature.span[1] and end + _OVERHANG > feature.span[0]:
            times = feature.start + _times(line, start, stop, float(np.median(rates[start:stop])))
            bursts.append(
                Burst(times, slice(*np.searchsorted(times, [begin, end])), evidence > _SURE)
            )
    return bursts


def _rates(line: Samples) -> NDArray[np.float64]:
    """Return the relative error of the symbol rate at each value of the line."""
    rates = np.fft.fftfreq(_RATES, _GROUP)
    allowed = np.abs(rates) <= _MOST_RATE_ERROR
    rates, powers = rates[allowed], spectrogram(line, _FRAME, _HOP, _RATES)[:, allowed]
    costs = np.where(rates == 0, _NOMINAL_RATE_JUMP, _RATE_JUMP)
    path = best_path(powers * (2 * _HOP / _FRAME), _RATE_STEP, costs)
    return rates[path[np.minimum((np.arange(line.size) + _HOP // 2) // _HOP, path.size - 1)]]


def _extent(gains: NDArray[np.float32]) -> tuple[int, int, float]:
    """Return the start, the stop and the sum of the stretch whose gains sum highest."""
    sums = np.concatenate([[0], np.cumsum(gains)])
    stop = int((sums - np.minimum.accumulate(sums)).argmax())
    start = int(sums[: stop + 1].argmin())
    return start, stop, sums[stop] - sums[start]


def _times(line: Samples, start: int, stop: int, rate: float) -> NDArray[np.float64]:
    """Return the symbols' times from a part of the line, whose rate is known to about 0.1%."""
    centres = _GROUP * (np.arange(start, stop) + 0.5)
    blocks = block_sums(line[start:stop] * turns(-rate * centres), _BLOCK)
    size = 1 << (16 * blocks.size).bit_length()
    errors = np.fft.fftfreq(size, _GROUP * _BLOCK)
    powers = np.abs(np.fft.fft(blocks, size)) ** 2 / (stop - start) + _RATE_STEP * (errors == 0)
    rate += errors[(powers * (np.abs(errors) < 0.002)).argmax()]
    steady = line[start:stop] * turns(-rate * centres)
    width = 2 * best_direction(steady, _NARROWEST)[0]
    cycles = np.unwrap(np.angle(window_mean(steady, width))) / (2 * np.pi)
    ends = max(centres[0] - _OVERHANG, 0), min(centres[-1] + _OVERHANG, _GROUP * (line.size + 1))
    knots = np.concatenate([[ends[0] - 1], centres, [ends[1]]])
    counts = (1 + rate) * knots + np.pad(cycles, 1, "edge")
    return np.interp(np.arange(np.ceil(counts[0]), counts[-1]), counts, knots)
