"""Turn soft symbols of any scale and offset into LLRs, with no known bits to go by.

Expectation-maximisation fits two Gaussians of equal width, the eye, to windows of the stream.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gr_twofaced.codes.checks import Llrs

_Rows = NDArray[np.float32]

_BLOCK = 64  # symbols that share one fit
_GROUP = 16  # symbols that choose between fits together: fewer than follow a frame in its burst
_WINDOW_BLOCKS = 5  # enough symbols to know the SNR within 0.5 dB, and fewer than a short burst has
_WINDOW = _WINDOW_BLOCKS * _BLOCK
_MARGIN = _WINDOW - _BLOCK
_RANKS = _WINDOW // 16, _WINDOW - _WINDOW // 16  # unscrambled flags keep one level 7/8 of the time
_ITERATIONS = 4
_LARGEST_VALUE = 1e30  # beyond any level, and clear of overflow
_LEAST_VARIANCE = 1e-3  # of the squared range, which stands in for the noise of hard decisions
_CLICK = 1.5  # of the eye's opening: behind a discriminator, a larger value is no surer


class EyeTracker:
    """Gives each symbol its LLR, 256 to 320 symbols late, whatever the sizes of the chunks."""

    def __init__(self) -> None:
        self._held = np.zeros(0, np.float32)
        self._has_begun = False

    def push(self, soft: Llrs) -> Llrs:
        """Return the LLRs that these symbols make final. NaN counts as 0."""
        finite = np.clip(np.nan_to_num(soft), -_LARGEST_VALUE, _LARGEST_VALUE)
        self._held = np.concatenate([self._held, finite])
        if not self._has_begun and self._held.size >= _MARGIN:
            self._begin()
        count = (self._held.size - 2 * _MARGIN) // _BLOCK * _BLOCK
        if count <= 0:
            return np.zeros(0, np.float32)
        llrs = _llrs(self._held[: count + 2 * _MARGIN])
        self._held = self._held[count:]
        return llrs

    def finish(self) -> Llrs:
        """Return the rest, and begin a new stream."""
        llrs = self._held[:0]
        if self._held.size:
            if not self._has_begun:
                self._begin()
            count = self._held.size - _MARGIN
            llrs = _llrs(np.pad(self._held, (0, -count % _BLOCK + _MARGIN), "symmetric"))[:count]
        self._held, self._has_begun = self._held[:0], False
        return llrs

    def _begin(self) -> None:
        self._held, self._has_begun = np.pad(self._held, (_MARGIN, 0), "symmetric"), True


def _llrs(values: Llrs) -> Llrs:
    """Return the LLRs of whole blocks, given a margin on both sides of them.

    Each few symbols take the best fit of three: of the windows that end with their block, centre on
    it and start with it. So the noise beside a burst does not blur its first and last symbols.
    """
    fits = np.stack(_fit(sliding_window_view(values, _WINDOW)[::_BLOCK]))
    groups = values[_MARGIN:-_MARGIN].reshape(-1, _GROUP)
    block = np.arange(len(groups)) * _GROUP // _BLOCK
    centre, opening, deviation = fits[
        :, block + np.c_[[0, _WINDOW_BLOCKS // 2, _WINDOW_BLOCKS - 1]]
    ]
    with np.errstate(over="ignore"):
        sizes = np.clip((groups - centre) / deviation, -1e3, 1e3)
    level = opening / deviation
    nearer = np.minimum((np.abs(sizes) - level) ** 2 / 2, 8)  # no lone impulse decides
    costs = nearer - np.log1p(np.exp(-2 * level * np.abs(sizes))) + np.log(deviation)
    best = costs.sum(axis=2).argmin(axis=0), np.arange(len(groups))
    limit = _CLICK * np.maximum(level[best], 1)
    return (2 * level[best] * np.clip(sizes[best], -limit, limit)).ravel()


def _fit(windows: _Rows) -> tuple[_Rows, _Rows, _Rows]:
    """Return each row's centre, the distance of its levels from that, and its noise's deviation."""
    low, high = np.sort(windows)[:, _RANKS].T[..., None]
    middle, reach = (low + high) / 2, np.maximum((high - low) / 2, 1 / _LARGEST_VALUE)
    x = np.clip(windows - middle, -_CLICK * reach, _CLICK * reach) / reach
    mean, variance = x.mean(axis=1, keepdims=True), x.var(axis=1, keepdims=True)
    x -= mean
    signs = np.sign(x + mean)
    for _ in range(_ITERATIONS):
        balance = signs.mean(axis=1, keepdims=True)
        covariance = np.einsum("ij,ij->i", x, signs)[:, None] / _WINDOW
        opening = covariance / np.maximum(1 - balance**2, _LEAST_VARIANCE)
        noise = np.maximum(variance - opening * covariance, _LEAST_VARIANCE)
        centre = -opening * balance
        signs = np.tanh((x - centre) * (opening / noise))
    return middle + reach * (mean + centre), reach * opening, reach * np.sqrt(noise)
