"""The Viterbi algorithm for a parameter that drifts within a burst and jumps between bursts."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft


def best_path(
    scores: NDArray[Any], step_cost: float, jump_cost: float | NDArray[Any]
) -> NDArray[np.intp]:
    """Return the column for each row that gives the highest total of scores less costs.

    The columns form a ring. A move to a neighbour costs `step_cost`. Any other move, and the
    start, costs the `jump_cost` of the column at which it arrives.
    """
    rows, columns = scores.shape
    jumps = np.full(columns, jump_cost)
    totals = np.empty((rows, columns + 2))
    reached = -jumps
    for row, score in zip(totals, scores.astype(float), strict=True):
        own = np.add(reached, score, out=row[1:-1])
        row[0], row[-1] = own[-1], own[0]
        stepped = np.maximum(row[:-2], row[2:]) - step_cost
        reached = np.maximum(np.maximum(own, stepped), own[own.argmax()] - jumps)
    path = totals[:, 1:-1].argmax(axis=1).tolist()
    for index in range(rows - 2, -1, -1):
        leader, column = path[index : index + 2]
        below, same, above = totals[index, column : column + 3].tolist()
        path[index] = max(
            (same, column),
            (below - step_cost, (column - 1) % columns),
            (above - step_cost, (column + 1) % columns),
            (totals.item(index, leader + 1) - jumps.item(column), leader),
        )[1]
    return np.array(path)


def stretches(breaks: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """Return the start and stop of each stretch, where `breaks[i]` parts item i from the next."""
    return list(pairwise([0, *(np.flatnonzero(breaks) + 1).tolist(), breaks.size + 1]))


def spectrogram(values: NDArray[Any], length: int, hop: int, size: int) -> NDArray[np.float32]:
    """Return the power at `size` frequencies, for frames centred on every `hop`th value."""
    taper = np.sin(np.pi * (np.arange(length, dtype=np.float32) + 0.5) / length)
    frames = sliding_window_view(np.pad(values, length // 2), length)[: values.size : hop]
    spectra = fft.fft(frames * (taper * (2 / length) ** 0.5), size)  # white noise keeps its power
    return spectra.real**2 + spectra.imag**2
