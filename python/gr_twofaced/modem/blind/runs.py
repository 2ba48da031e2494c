"""LLRs from a detector's output, and one stream from what several detectors made of the bursts."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.modem.blind.clock import Burst
from gr_twofaced.modem.blind.paths import stretches
from gr_twofaced.modem.track.smoothing import TINY, Reals, box_mean, window_mean

_LEVEL_WIDTH = 128  # symbols on each side, in the averages of amplitude and noise
_LARGEST_LLR = 30.0
_DOUBTFUL = 0.4  # of the mean magnitude: a value below it is near the threshold
_DOUBTFUL_IN_NOISE = 0.25  # the share of such values in Gaussian noise
_FADE = 64  # symbols of overhang that cost a run all of its quality
_COMPARED = 64  # symbols by which a run's sign is matched to the one before


class Run(NamedTuple):
    """One detector's reading of one burst."""

    burst: Burst
    llr: Reals
    quality: float
    """From 0 for noise to 1 for an open eye."""


def quality_of(values: Reals) -> float:
    """Return how seldom values lie near 0. That foretells errors, whatever the noise is like."""
    sizes = np.abs(values)
    doubt = np.maximum(1 - sizes / (2 * _DOUBTFUL * box_mean(sizes, 65) + np.float32(TINY)), 0)
    return 1 - float(np.mean(doubt**2)) / 0.168


def run_of(burst: Burst, values: Reals) -> Run:
    """Return the run for values that are plus or minus a slowly changing level, and noise."""
    inside = np.full(values.size, 1e-3, np.float32)
    inside[burst.core] = 1
    weights = window_mean(inside, _LEVEL_WIDTH)
    power = window_mean(inside * values**2, _LEVEL_WIDTH) / weights
    signs = np.sign(values)
    # Expectation maximisation, from hard decisions.
    for _ in range(3):
        level = window_mean(inside * signs * values, _LEVEL_WIDTH) / weights
        variance = np.maximum(power - level**2, 0.01 * np.abs(power) + np.float32(TINY))
        llr = np.clip(2 * level * values / variance, -_LARGEST_LLR, _LARGEST_LLR)
        signs = np.tanh(llr / 2)
    return Run(burst, llr, quality_of(values[burst.core]))


class Splicer:
    """Takes each symbol from the best run that holds it, and fills the gaps with zeros."""

    def __init__(self, keeps_sign: bool) -> None:
        self._keeps_sign = keeps_sign
        self._times = np.array([-1.0])
        self._values = np.zeros(1, np.float32)

    def join(
        self, runs: list[Run], origin: float, span: tuple[float, float]
    ) -> tuple[NDArray[np.float64], Reals]:
        """Return the times and LLRs of the next span. The runs' times count from `origin`."""
        grid = np.arange(*span)
        merits = np.full((1 + len(runs), grid.size), -np.inf)
        for row, (burst, _, quality) in zip(merits[1:], runs, strict=True):
            first, last = burst.times[burst.core][[0, -1]]
            held = slice(*np.searchsorted(grid, burst.times[[0, -1]] + [1, -2]))
            beyond = np.maximum(np.maximum(first - grid[held], grid[held] - last), 0)
            row[held] = quality - beyond / _FADE
        owners = merits.argmax(axis=0)
        before = self._times.size
        for start, stop in stretches(np.diff(owners) != 0):
            end = origin + min(span[0] + stop, span[1])
            if owners[start]:
                run = runs[owners[start] - 1]
                self._append(origin + run.burst.times, run.llr, end)
            else:
                times = np.arange(self._times[-1] + 1, end)
                self._append(times, np.zeros(times.size, np.float32), end)
        joined = self._times[before:], self._values[before:]
        self._times, self._values = self._times[-_COMPARED:], self._values[-_COMPARED:].copy()
        return joined

    def _append(self, times: NDArray[np.float64], values: Reals, end: float) -> None:
        first, last = np.searchsorted(times, [self._times[-1] + 0.5, end])
        shared = min(first, self._times.size, _COMPARED)
        agreement = values[first - shared : first] @ self._values[self._values.size - shared :]
        if agreement < 0 and not self._keeps_sign:
            values = -values
        self._times = np.concatenate([self._times, times[first:last]])
        self._values = np.concatenate([self._values, values[first:last]])
