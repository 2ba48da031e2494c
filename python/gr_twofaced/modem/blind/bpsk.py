"""BPSK, from a sideband's sound or from I and Q. Its square has a line at twice the carrier."""

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.channel.signals import Samples, turns
from gr_twofaced.modem.blind import linear
from gr_twofaced.modem.blind.band import bands
from gr_twofaced.modem.blind.clock import Clock
from gr_twofaced.modem.blind.paths import best_path, spectrogram, stretches
from gr_twofaced.modem.blind.runs import Run
from gr_twofaced.modem.blind.window import SPS, Window
from gr_twofaced.modem.track.smoothing import (
    TINY,
    best_direction,
    block_sums,
    box_mean,
    window_mean,
)

_NARROW, _WIDE = 1.1, 2.0
_FRAME, _HOP, _BINS = 128, 64, 256  # in symbols
_STEP_COST, _JUMP_COST = 2.0, 16.0  # in nats
_NARROWEST = 16


class BpskReceiver:
    """Takes the carrier out, which leaves real pulses."""

    def __init__(self) -> None:
        self._clock = Clock()

    def __call__(self, window: Window) -> list[Run]:
        runs = []
        for part, centre in bands(window, 1.0):
            narrow = part.filtered(_NARROW, centre)
            carrier = turns(-_carrier_cycles(narrow.samples))
            narrow = narrow.holding((narrow.samples * carrier).real)
            bursts = self._clock.bursts(narrow.holding(np.abs(narrow.samples)))
            if bursts:
                wide = part.filtered(_WIDE, centre)
                wide = wide.holding((wide.samples * carrier).real)
                runs += [linear.detect(wide, narrow, burst) for burst in bursts]
        return runs


def _carrier_cycles(samples: Samples) -> NDArray[np.float64]:
    """Return the carrier's phase at each sample, but for half a cycle."""
    squares = block_sums(samples**2, SPS)
    squares /= np.sqrt(np.abs(box_mean(np.abs(squares) ** 2, _HOP + 1))) + np.float32(TINY)
    path = best_path(spectrogram(squares, _FRAME, _HOP, _BINS), _STEP_COST, _JUMP_COST)
    cycles = np.zeros(squares.size)
    for first, last in stretches(np.abs(np.diff(path)) > 1):
        start = max(first * _HOP - _HOP // 2, 0)
        stop = squares.size if last == path.size else last * _HOP - _HOP // 2
        frequencies = box_mean((path[first:last] / _BINS - 0.5).astype(np.float32), 5)
        frequencies = np.interp(np.arange(start, stop), _HOP * np.arange(first, last), frequencies)
        coarse = np.cumsum(frequencies)
        steady = squares[start:stop] * turns(-coarse)
        mean = window_mean(steady, best_direction(steady, _NARROWEST)[0])
        fine = coarse + np.unwrap(np.angle(mean)) / (2 * np.pi)
        cycles[start:stop] = fine + np.round(cycles[start - 1] - fine[0])
    return np.interp(
        np.arange(samples.size), SPS * (np.arange(cycles.size) + 0.5) - 0.5, cycles / 2
    )
