"""A frame's symbol clock.

The matched filter's output is strongest at the symbols, so its power has a line at the symbol rate
(Oerder and Meyr). The line's phase is the timing, and its frequency the clock's error.
"""

from cmath import phase
from functools import lru_cache
from math import remainder, tau
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from gr_twofaced.channel.signals import Samples

MAX_CLOCK_ERROR = 3e-4  # two cheap crystals or sound cards, at opposite limits
LINE_BLOCK = 256  # symbols, over which the worst clock moves by under a tenth of one

_TYPICAL_CLOCK_ERROR = 7e-5  # two crystals of 50 ppm
_STEPS_PER_CYCLE = 32  # the nearest trial clock is 1/128 symbol off at a frame's ends
_HEAD_WEIGHT = 0.05  # nats for each of the head's symbols: what they are worth at -5 dB


class FrameClock(NamedTuple):
    """When the symbols come."""

    time: float
    """Of the first, in symbols from the start of the stream."""
    error: float
    """How much longer than stated a symbol lasts, as a share."""


def fit_clock(rough: FrameClock, line: Samples, spacing: float, head: int) -> FrameClock:
    """Return the likeliest clock, given the line against `rough` in each `spacing` symbols.

    `line` is in units of the log-likelihood. That the header was read on the rough clock counts as
    one more observation, which steadies short frames.
    """
    line = line.copy()
    line[int(head / 2 / spacing)] += _HEAD_WEIGHT * head
    size = fft.next_fast_len(_STEPS_PER_CYCLE * line.size)
    reach = int((MAX_CLOCK_ERROR + abs(rough.error)) * spacing * size)
    bins, costs = _trials(reach, spacing * size)
    sums = fft.ifft(line, size, norm="forward").take(bins)
    best = int((np.abs(sums) - costs).argmax())
    cycles = best - reach
    # Each value of the line stands for the middle of its block.
    delay = -remainder(phase(sums[best]) / tau + cycles / size / 2, 1)
    return FrameClock(rough.time + delay, rough.error + cycles / (spacing * size))


@lru_cache(maxsize=8)
def _trials(reach: int, symbols: float) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Return the bins to try of a transform over so many symbols, and their prior costs."""
    bins = np.arange(-reach, reach + 1)
    return bins, (bins / symbols / _TYPICAL_CLOCK_ERROR) ** 2 / 2
