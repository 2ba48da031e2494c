"""Turn any modem's soft values into LLRs, by what the known bits among them show.

Behind a matched filter, the LLR grows in line with the value. Behind an FM discriminator, large
values are mostly clicks, so the LLR rises, levels off and falls again. Hard bits have one size.
Each curve of a small family, at each scale, is weighted by how well it predicted the known bits
(Bayesian model averaging, over logistic regressions).

Values are in units of their mean distance from their centre. They must be whitened.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from gr_twofaced.channel.signals import clipped
from gr_twofaced.codes.checks import Llrs

Floats = NDArray[np.float64]

_STEP, _STEPS = 1 / 16, 96
_SIZES = _STEP * np.arange(-_STEPS, _STEPS + 1)
# Where each curve stops rising, starts to fall, and is back at 0. The first is the straight line.
# The others were fitted to GFSK with indices from 0.5 to 2, behind narrow and wide filters.
_CORNERS = ((9, 9, 9), (1, 9, 9), (0.4, 9, 9), (1, 1.75, 3.5), (0.6, 1.25, 2.5), (0.5, 1, 2))
_CURVES = np.sign(_SIZES) * [
    np.interp(np.abs(_SIZES), [0, *corners], np.array([0, 1, 1, 0]) * max(corners[0], 1))
    for corners in _CORNERS
]
_SUREST_LLR = 30.0
_SCALES = np.geomspace(0.5, _SUREST_LLR, 32)
_CHANCES = expit(np.clip(_CURVES[:, None] * _SCALES[:, None], -_SUREST_LLR, _SUREST_LLR))
"""That a bit is 1: by curve, scale and value."""
_COSTS = -np.log(_CHANCES)
_DEAREST = 8.0  # nats that one value may count against a curve, so that no lone impulse decides
_CAPPED_COSTS = np.minimum(_COSTS, _DEAREST)
# What is kept with each frame. The SNR may change fast, but the modem stays the same.
_SCALE_MEMORY, _MODEM_MEMORY = 0.75, 0.97
# True LLRs seem off centre, or not straight, by so much in under one frame of ten million.
_OFF_CENTRE_SIGMAS, _BENT_NATS = 6.0, 14.0
_CENTRE_BLOCK = 512  # values; their mean errs by 4% of their size, and follows a pass's Doppler


class Calibrator:
    """Learns from each frame's known bits, and then gives the LLRs of the frame."""

    def __init__(self) -> None:
        self._costs = np.zeros(_COSTS.shape[:2])
        self._evidence = np.zeros(len(_CURVES))
        self._offset = self._offset_variance = 0.0
        self._curve = self._mean_curve()

    def learn(self, values: Llrs, signs: Llrs) -> float:
        """Take the values of known bits, and their signs. Return their Es/N0, as a ratio."""
        tame = without_outliers(values)
        margins = clipped(_normalised(values, tame) * signs, _SIZES[0], _SIZES[-1])
        steps = np.rint(margins / _STEP).astype(np.intp)
        counts = np.bincount(steps + _STEPS, minlength=_SIZES.size).astype(float)
        self._costs = _SCALE_MEMORY * self._costs + np.einsum("csv,v->cs", _COSTS, counts)
        evidence = np.logaddexp.reduce(-np.einsum("csv,v->cs", _CAPPED_COSTS, counts), axis=1)
        self._evidence = _MODEM_MEMORY * self._evidence + evidence
        if spread := tame.std():
            offset = tame.mean() - np.mean(tame * signs) * signs.mean()
            self._offset = _MODEM_MEMORY * self._offset + offset / spread
            self._offset_variance = _MODEM_MEMORY**2 * self._offset_variance + 1 / tame.size
        self._curve = self._mean_curve()
        return float(margins.mean() ** 2 / (2 * margins.var() + 1e-5))

    def objection(self) -> str | None:
        """Say why the values so far are not LLRs of any scale, if that is plain."""
        if self._offset**2 > _OFF_CENTRE_SIGMAS**2 * self._offset_variance:
            return "they are not centred on zero"
        if self._evidence.max() > self._evidence[0] + _BENT_NATS:
            return "the largest are not the surest, as behind an FM discriminator"
        return None

    def llrs(self, values: Llrs) -> Llrs:
        """Return the LLRs of a frame. The more values it has, the better its centre is known."""
        sizes = _normalised(values, without_outliers(values))
        return np.interp(sizes, _SIZES, self._curve).astype(np.float32)

    def _mean_curve(self) -> Floats:
        scales = -self._costs - np.logaddexp.reduce(-self._costs, axis=1, keepdims=True)
        weights = np.exp(scales + (self._evidence - self._evidence.max())[:, None])
        ones = np.einsum("cs,csv->v", weights, _CHANCES)
        return np.log(ones / ones[::-1])


def without_outliers(values: NDArray[Any]) -> Floats:
    """Return each row with its impulses cut down (winsorised), and its NaNs at the middle.

    The limits lie half the range of the middle three quarters beyond it: 2.3 sigma on noise.
    """
    rows = clipped(values, -3e38, 3e38).astype(np.float64)
    missing = np.isnan(rows)
    eighth = (rows.shape[-1] - missing.sum(axis=-1, keepdims=True) - 1) / 8
    places = np.rint(eighth * [1, 7]).astype(np.intp)  # NaNs are sorted to the end
    limits = np.take_along_axis(np.sort(rows), places, -1)
    limits[np.isnan(limits)] = 0
    low, high = limits[..., :1], limits[..., 1:]
    middle, reach = (low + high) / 2, high - low
    return np.where(missing, middle, clipped(rows, middle - reach, middle + reach))


def _normalised(values: Llrs, tame: Floats) -> Floats:
    """Return the values against their centre, which may drift, and their size. NaN becomes 0."""
    blocks = max(tame.size // _CENTRE_BLOCK, 1)
    edges = np.arange(blocks + 1) * tame.size // blocks

    def running_mean(of: Floats) -> Floats:
        if blocks == 1:
            return of.mean(keepdims=True)
        means = np.add.reduceat(of, edges[:-1]) / (edges[1:] - edges[:-1])
        return np.interp(np.arange(tame.size), (edges[:-1] + edges[1:]) / 2, means)

    # The data's own mean is not quite 0, so the decisions are taken out for a second estimate.
    rough = tame - running_mean(tame)
    centre = running_mean(tame - np.abs(rough).mean() * np.sign(rough))
    unit = np.abs(tame - centre).mean()
    return np.where(np.isnan(values), 0, values - centre) / unit if unit else 0 * tame
