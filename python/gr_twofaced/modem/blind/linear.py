"""Detects binary pulses in a real signal, through an equaliser fitted to each burst."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gr_twofaced.modem.blind.clock import Burst
from gr_twofaced.modem.blind.runs import Run, run_of
from gr_twofaced.modem.blind.window import SPS, Window
from gr_twofaced.modem.track.smoothing import TINY, Reals, box_mean, local_mean, window_mean

_REACH = 3  # symbols on each side that the equaliser sees
_TIMING_WIDTH = 64 * SPS + 1  # the clock's baseline settles within a few flags
_SOFT_LIMIT = 1.5  # of the mean magnitude; it raises a weak clock's line by a third
_BASELINE_WIDTH, _NARROWEST_BASELINE = 256, 16  # symbols: before decisions, and with AC coupling


def timing_feature(pulses: Window) -> Window:
    """Return the magnitude of low-passed pulses about their baseline, with clicks limited."""
    mean = partial(box_mean, width=_TIMING_WIDTH)
    sizes = np.abs(pulses.samples - _middle(pulses.samples, mean))
    return pulses.holding(np.tanh(sizes / (_SOFT_LIMIT * np.abs(mean(sizes)) + np.float32(TINY))))


def detect(wide: Window, narrow: Window, burst: Burst) -> tuple[Run, float]:
    """Return a burst's run and the height of its pulses.

    Decisions behind the `narrow` filter give the baseline, and train an equaliser on the `wide`.
    """
    values, halves = narrow.at(burst.times), wide.at(burst.times[:, None] + [0, 0.5])
    weights = _trust(burst, values - np.median(values[burst.core]))
    total = window_mean(weights, _BASELINE_WIDTH)
    baseline = _middle(values, lambda v: window_mean(weights * v, _BASELINE_WIDTH) / total)
    run = run_of(burst, values - baseline)
    for _ in range(2):
        decisions = np.tanh(run.llr / 2)
        level = (weights * decisions) @ (values - baseline) / (weights @ decisions**2 + TINY)
        weights = _trust(burst, values - baseline - level * decisions)
        baseline = local_mean(values - level * decisions, weights, _NARROWEST_BASELINE)
        padded = np.pad((halves - baseline[:, None]).ravel(), 2 * _REACH)
        inputs = sliding_window_view(padded, 4 * _REACH + 1)[::2].copy()
        run = run_of(burst, _fitted(inputs, decisions, weights))
    return run, max(float(level), TINY)


def _middle(values: Reals, mean: Callable[[Reals], Reals]) -> Reals:
    """Return the middle of two levels. Flags spend 7 of 8 symbols at one, which pulls the mean."""
    swing = values - (centre := mean(values))
    balance = mean(np.sign(swing)).clip(-0.8, 0.8)
    return centre - mean(np.abs(swing)) * balance / (1 - balance**2)


def _trust(burst: Burst, misfit: Reals) -> Reals:
    """Return weights that leave out the overhang, and any stretch that is noisier than usual."""
    noise = box_mean(misfit**2, 33)
    excess = noise / (np.abs(np.median(noise[burst.core])) + np.float32(TINY))
    return burst.weights() / np.clip(excess, 1, 30) ** 2


def _fitted(inputs: Reals, wanted: Reals, weights: Reals) -> Reals:
    """Return the combination of the inputs' columns that is nearest to `wanted`."""
    weighted = inputs.T * weights
    products = (weighted @ inputs).astype(np.float64)
    products += np.eye(len(products)) * (1e-3 * products.diagonal().mean() + TINY)
    return inputs @ np.linalg.solve(products, weighted @ wanted).astype(np.float32)
