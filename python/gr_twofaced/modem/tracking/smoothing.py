"""Local averages whose width the data choose.

Each average leaves its own item out. So how well it predicts that item is a fair score for the
width (cross-validation), and a symbol's own noise never votes for the symbol.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.channel.signals import Samples

Reals = NDArray[np.float32]

TINY = 1e-12
"""Keeps a division finite. Symbols have about unit power."""

_SCORING_BLOCK = 4
_WIDEST = 8192


def block_sums(values: NDArray[Any], length: int) -> NDArray[Any]:
    """Return the sum of each `length` values. The last block may be short."""
    return np.add.reduceat(values, np.arange(0, values.size, length))


def box_mean(values: Reals, width: int) -> Reals:
    """Return the mean of the `width` values around each, itself included; `width` is odd."""
    return np.convolve(values, np.full(width, 1 / width, np.float32))[width // 2 :][: values.size]


def typical_level(values: Reals, block: int = 32, reach: int = 8) -> Reals:
    """Return the median of the means of the blocks nearby: it follows steps, but not bursts."""
    means = block_sums(values, block) / block_sums(np.ones_like(values), block)
    nearby = np.abs(np.arange(means.size)[:, None] + np.arange(-reach, reach + 1))
    nearby = np.abs(means.size - 1 - np.abs(means.size - 1 - nearby)) % means.size  # mirrored
    medians = np.sort(means[nearby], axis=1)[:, reach]
    return np.repeat(medians + np.float32(TINY), block)[: values.size]


def neighbour_sums(values: NDArray[Any], widths: Sequence[int]) -> Iterator[NDArray[Any]]:
    """For each width, yield the sum of each item's neighbours, weighted by width - distance."""
    count, margin = values.size, max(widths) + 1
    twice = np.zeros(count + 2 * margin, np.result_type(values, np.float64))
    twice[margin + 1 : margin + 1 + count] = values
    twice = twice.cumsum().cumsum()
    middle = 2 * twice[margin : margin + count]
    for width in widths:
        sums = twice[margin + width :][:count] + twice[margin - width :][:count] - middle
        yield sums.astype(values.dtype) - width * values


def best_direction(values: Samples, narrowest: int) -> tuple[int, float]:
    """Return the width at which neighbours best predict each value's phase, and its score."""
    blocks = block_sums(values, _SCORING_BLOCK)
    widths = _block_widths(narrowest, values.size)
    scores = [
        float(np.sum((blocks * sums.conj()).real / (np.abs(sums) + TINY)))
        for sums in neighbour_sums(blocks, widths)
    ]
    return _SCORING_BLOCK * widths[int(np.argmax(scores))], max(scores)


def local_mean(values: NDArray[Any], weights: Reals, narrowest: int) -> NDArray[Any]:
    """Return the weighted mean of each value's neighbours, at the width of least squared error."""
    totals = block_sums(weights, _SCORING_BLOCK) + TINY
    blocks = block_sums(values * weights, _SCORING_BLOCK)
    means, widths = blocks / totals, _block_widths(narrowest, values.size)
    errors = [
        np.sum(totals * np.abs(means - sums / (counts + TINY)) ** 2)
        for sums, counts in zip(
            neighbour_sums(blocks, widths), neighbour_sums(totals, widths), strict=True
        )
    ]
    width = [_SCORING_BLOCK * widths[int(np.argmin(errors))]]
    counts = np.maximum(next(neighbour_sums(weights, width)), TINY)
    return next(neighbour_sums(values * weights, width)) / counts


def _block_widths(narrowest: int, count: int) -> list[int]:
    widths = [narrowest // _SCORING_BLOCK]
    while widths[-1] * _SCORING_BLOCK < min(count, _WIDEST):
        widths.append(2 * widths[-1])
    return widths
