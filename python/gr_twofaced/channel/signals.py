"""Arithmetic on samples, which the impairments, the modem and the link share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Samples = NDArray[np.complex64]


def clipped(values: NDArray[Any], low: ArrayLike, high: ArrayLike) -> NDArray[Any]:
    """Do as `np.clip`, whose checks take most of its time on a short frame."""
    return np.minimum(np.maximum(values, low), high)


def interpolate(values: Samples, places: NDArray[np.float64]) -> Samples:
    """Return the values between their indices, from the cubic through the nearest four."""
    whole = places.astype(np.intp)
    t = (places - whole).astype(np.float32)
    a, b, c, d = (values.take(whole + i, mode="clip") for i in (-1, 0, 1, 2))
    inner, outer = (t + 1) * (t - 2) / 2, t * (t - 1) / 6
    return np.asarray(inner * ((t - 1) * b - t * c) + outer * ((t + 1) * d - (t - 2) * a))


def turns(cycles: NDArray[np.float64]) -> Samples:
    """Return exp(2 pi j cycles), several times faster than `np.exp`."""
    angles = (2 * np.pi * cycles).astype(np.float32)
    out = np.empty(angles.shape, np.complex64)
    out.real, out.imag = np.cos(angles), np.sin(angles)
    return out
