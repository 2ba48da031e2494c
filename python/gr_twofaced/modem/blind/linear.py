"""Detects binary pulses in a real signal, through an equaliser fitted to each burst."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gr_twofaced.channel.signals import interpolate
from gr_twofaced.modem.blind.clock import Burst
from gr_twofaced.modem.blind.runs import Run, run_of
from gr_twofaced.modem.blind.window import SPS, Window
from gr_twofaced.modem.track.smoothing import TINY, Reals, box_mean, local_mean, window_mean

_REACH = 3  # symbols on each side that the equaliser sees
_RIDGE = 4.0  # symbols' worth of belief in the plain filter, which steadies a short burst
_BASELINE_WIDTH = 256
_NARROWEST_BASELINE = 16


def timing_feature(pulses: Window) -> Window:
    """Return the magnitude of low-passed pulses, about their local mean."""
    return pulses.holding(np.abs(pulses.samples - box_mean(pulses.samples, 64 * SPS + 1)))


def detect(wide: Window, narrow: Window, burst: Burst) -> Run:
    """Return a burst's run. The `narrow` filter's decisions train an equaliser on the `wide`."""
    weights = np.full(burst.times.size, 1e-3, np.float32)
    weights[burst.core] = 1
    values = interpolate(narrow.samples, narrow.places(burst.times))
    weights /= box_mean((values - np.median(values[burst.core])) ** 2, 33) + np.float32(TINY)
    baseline = window_mean(weights * values, _BASELINE_WIDTH)
    baseline /= window_mean(weights, _BASELINE_WIDTH)
    run = run_of(burst, values - baseline)
    halves = interpolate(wide.samples, wide.places(burst.times[:, None] + [0, 0.5]))
    for _ in range(2):
        decisions = np.tanh(run.llr / 2)
        level = np.average(decisions * (values - baseline), weights=weights)
        level /= np.average(decisions**2, weights=weights) + TINY
        misfit = values - baseline - level * decisions
        weights = np.full(burst.times.size, 1e-3, np.float32)
        weights[burst.core] = 1
        noise = box_mean(misfit**2, 33)
        weights /= np.maximum(noise / (np.median(noise[burst.core]) + np.float32(TINY)), 1) ** 2
        baseline = local_mean(values - level * decisions, weights, _NARROWEST_BASELINE)
        taps = sliding_window_view(
            np.pad((halves - baseline[:, None]).ravel(), 2 * _REACH), 4 * _REACH + 1
        )[::2]
        run = run_of(burst, _fitted(taps, decisions, weights))
    return run


def _fitted(inputs: Reals, wanted: Reals, weights: Reals) -> Reals:
    """Return the combination of the inputs' columns that is nearest to `wanted`."""
    weighted = inputs.T * weights
    products = (weighted @ inputs).astype(np.float64)
    products += np.eye(len(products)) * (1e-3 * products.diagonal().mean() + TINY)
    return inputs @ np.linalg.solve(products, weighted @ wanted).astype(np.float32)
