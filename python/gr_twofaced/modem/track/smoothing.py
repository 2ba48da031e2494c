"""Local averages whose width the data choose.

Each average leaves its own item out. So how well it predicts that item is a fair score for the
width (cross-validation), and a symbol's own noise never votes for the symbol.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from gr_twofaced.channel.signals import Samples

Reals = NDArray[np.float32]

TINY = 1e-12
"""Keeps a division finite. Symbols have about unit power."""

_PHASE_BLOCK = 4  # values; smaller blocks would cost time and gain nothing
_BLOCKS_A_WIDTH = 4  # so that the steps between blocks are small against the window
_WIDEST = 8192  # values, whose mean is as good as exact at any SNR


def block_sums(values: NDArray[Any], length: int) -> NDArray[Any]:
    """Return the sum of each `length` values. The last block may be short."""
    return np.add.reduceat(values, np.arange(0, values.size, length))


def box_mean(values: Reals, width: int) -> Reals:
    """Return the mean of the `width` values around each, itself included; `width` is odd."""
    return ndimage.uniform_filter1d(values, width)


def typical_level(values: Reals, block: int = 32, blocks: int = 17) -> Reals:
    """Return the median of the means of the blocks nearby: it follows steps, but not bursts."""
    means = block_sums(values, block) / block
    means[-1] *= block / (values.size - block * (means.size - 1))
    medians = ndimage.median_filter(means, min(blocks, means.size), mode="mirror")
    return np.repeat(medians + np.float32(TINY), block)[: values.size]


def neighbour_sums(values: NDArray[Any], widths: Sequence[int]) -> NDArray[Any]:
    """Return a row for each width: the sum of each item's neighbours times width - distance."""
    count, margin = values.size, max(widths) + 1
    twice = np.zeros(count + 2 * margin, np.result_type(values, np.float64))
    twice[margin + 1 : margin + 1 + count] = values
    summed = twice[margin:]
    summed.cumsum(out=summed).cumsum(out=summed)
    middle = 2 * summed[:count]
    sums = np.empty((len(widths), count), values.dtype)
    for row, width in zip(sums, widths, strict=True):
        row[:] = summed[width : width + count] + twice[margin - width :][:count] - middle
        row -= width * values
    return sums


def window_mean(values: NDArray[Any], width: int) -> NDArray[Any]:
    """Return the mean under the window of `neighbour_sums`, with each item itself included."""
    return (neighbour_sums(values, [width])[0] + width * values) * np.float32(width**-2)


def best_direction(values: Samples, narrowest: int) -> tuple[int, float]:
    """Return the width at which neighbours best predict each value's phase, and its score."""
    block = max(narrowest // _BLOCKS_A_WIDTH, _PHASE_BLOCK)
    blocks, widths = block_sums(values, block), _widths(narrowest, block, values.size)
    sums = neighbour_sums(blocks, widths)
    scores = np.sum((sums * blocks.conj()).real / (np.abs(sums) + np.float32(TINY)), axis=1)
    return block * widths[scores.argmax()], float(scores.max())


def local_mean(values: NDArray[Any], weights: Reals, narrowest: int) -> NDArray[Any]:
    """Return the weighted mean of each value's neighbours, at the width of least squared error."""
    block = narrowest // _BLOCKS_A_WIDTH
    totals, blocks = block_sums(weights, block), block_sums(values * weights, block)
    widths = _widths(narrowest, block, values.size)
    means = neighbour_sums(blocks, widths) / np.maximum(neighbour_sums(totals, widths), TINY)
    errors = np.sum(totals * np.abs(means - blocks / (totals + TINY)) ** 2, axis=1)
    return np.repeat(means[errors.argmin()], block)[: values.size]


def _widths(narrowest: int, block: int, count: int) -> list[int]:
    """Return the widths to try, in blocks. The score is flat enough for steps of three."""
    widths = [narrowest // block]
    while widths[-1] * block < min(count, _WIDEST) / 2:
        widths.append(3 * widths[-1])
    return widths
