"""LLRs from a detector's output, and one stream from what several detectors made of the bursts."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.modem.blind.clock import Burst
from gr_twofaced.modem.blind.paths import stretches
from gr_twofaced.modem.track.smoothing import TINY, Reals, block_sums, box_mean, window_mean

_LEVEL_WIDTH = 128  # symbols on each side, in the averages of amplitude and noise
_LARGEST_LLR = 30.0
_DOUBTFUL, _OUTLYING = 0.8, 2.0  # of the mean magnitude: below one and above the other is doubt
_DOUBT_OF_NOISE = 0.25  # the mean square of that doubt for Gaussian noise
_LUCK = 2.0  # a fit to n symbols may look better by this over the root of n
_LEADS = 0.03, 0.09  # in quality: a smaller lead is chance, and a larger one is clear
_FADE = 64  # symbols of overhang that cost a run all of its quality
_COMPARED = 64  # symbols by which a run's sign is matched to the one before


class Run(NamedTuple):
    """One detector's reading of one burst."""

    burst: Burst
    llr: Reals
    quality: float
    """From 0 for noise to 1 for an open eye."""


def run_of(burst: Burst, values: Reals) -> Run:
    """Return the run for values that are plus or minus a slow level, in Gaussian noise."""
    weights, signs = burst.weights(), np.sign(values)
    total = window_mean(weights, _LEVEL_WIDTH)
    power = np.abs(window_mean(weights * values**2, _LEVEL_WIDTH) / total) + np.float32(TINY)
    for _ in range(3):  # expectation maximisation, from hard decisions
        level = window_mean(weights * signs * values, _LEVEL_WIDTH) / total
        llr = 2 * level * values / np.maximum(power - level**2, 0.01 * power)
        signs = np.tanh(llr / 2)
    return Run(burst, np.clip(llr, -_LARGEST_LLR, _LARGEST_LLR), _quality(values[burst.core]))


def blend(first: Run, second: Run) -> Run:
    """Return the first of two runs of a burst, mixed with the second as far as that is better."""
    share = float(np.interp(second.quality - first.quality, _LEADS, [0, 1]))
    return first._replace(llr=first.llr + share * (second.llr - first.llr))


def _quality(values: Reals) -> float:
    """Return how seldom values lie near 0 or far out, which foretells errors in any noise."""
    sizes = np.abs(values) / (np.abs(box_mean(np.abs(values), 65)) + np.float32(TINY))
    doubt = np.maximum(1 - sizes / _DOUBTFUL, sizes > _OUTLYING)
    # A bare carrier has an open eye too, but HDLC's flags change sign in every fourth symbol.
    liveliness = min(10 * float(np.mean(values * np.roll(values, 1) < 0)), 1)
    # The worst fifth is left out, as the ends of a burst may be noise.
    doubts = np.sort(block_sums(doubt**2, 32))[: 1 + doubt.size // 40] / 32
    return (1 - float(doubts.mean()) / _DOUBT_OF_NOISE) * liveliness - _LUCK / values.size**0.5


class Splicer:
    """Takes each symbol from the best run that holds it, and fills the gaps with zeros."""

    def __init__(self, keeps_sign: bool) -> None:
        self._keeps_sign = keeps_sign
        self._times, self._values = np.array([-1.0]), np.zeros(1, np.float32)

    def join(
        self, runs: list[Run], origin: float, span: tuple[float, float]
    ) -> tuple[NDArray[np.float64], Reals]:
        """Return the times and LLRs of the next span. The runs' times count from `origin`."""
        grid = np.arange(*span)
        nominal = np.arange(span[0] - 2, span[1] + 3)
        runs = [Run(Burst(nominal), np.zeros(nominal.size, np.float32), -np.inf), *runs]
        merits = np.full((len(runs), grid.size), -np.inf)
        for row, (burst, _, quality) in zip(merits, runs, strict=True):
            first, last = burst.times[burst.core][[0, -1]]
            held = slice(*np.searchsorted(grid, burst.times[[0, -1]] + [1, -2]))
            beyond = np.maximum(np.maximum(first - grid[held], grid[held] - last), 0)
            row[held] = quality - beyond / _FADE
        owners = merits.argmax(axis=0)
        before = self._times.size
        for start, stop in stretches(np.diff(owners) != 0):
            burst, llr, _ = runs[owners[start]]
            times, end = origin + burst.times, origin + min(span[0] + stop, span[1])
            first, last = np.searchsorted(times, [self._times[-1] + 0.5, end])
            shared = min(first, self._times.size, _COMPARED)
            agreement = llr[first - shared : first] @ self._values[self._values.size - shared :]
            llr = -llr if agreement < 0 and not self._keeps_sign else llr
            self._times = np.concatenate([self._times, times[first:last]])
            self._values = np.concatenate([self._values, llr[first:last]], dtype=np.float32)
        joined = self._times[before:], self._values[before:]
        self._times, self._values = self._times[-_COMPARED:], self._values[-_COMPARED:]
        return joined
