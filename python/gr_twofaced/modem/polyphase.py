"""Mix, filter and resample in one pass. lib/kernels/modem/polyphase.cc is the same.

Times are in symbols and frequencies in symbol rates.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gr_twofaced.channel.signals import Samples, turns
from gr_twofaced.codes.backend import kernels

Excerpt = tuple[Samples, int]
"""Some samples, and the index in the stream of the first. A filter takes all others as zeros."""

_TILE = 1 << 17  # products at a time, to stay in the cache


class PolyphaseFilter:
    """Each output takes the nearest of a bank of filters, so `sps` may be any number.

    Row p of `taps` is for an output p / rows after the sample at its tap columns / 2 - 1.
    """

    def __init__(self, taps: NDArray[np.float32], sps: float, backend: str) -> None:
        self.sps, self._taps, module = sps, taps, kernels(backend)
        self.kernel = module and module.Polyphase(taps.ravel(), len(taps), sps)

    def __call__(
        self,
        excerpt: Excerpt,
        time: float,
        step: float,
        count: int,
        carrier: float,
        gain: float = 1,
    ) -> Samples:
        """Return `count` outputs, `step` symbols apart from `time` on, with `carrier` taken out."""
        out = np.empty(count, np.complex64)
        if self.kernel:
            self.kernel.run(*excerpt, time, step, carrier, gain, out)
            return out
        samples, first = excerpt
        phases, width = self._taps.shape
        tile = max(_TILE // width, 1)
        for begin in range(0, count, tile):
            times = time + step * np.arange(begin, min(begin + tile, count))
            nearest = np.floor(times * (self.sps * phases) + 0.5).astype(np.int64)
            starts, phase = np.divmod(nearest - (width // 2 - 1) * phases, phases)
            indices = np.arange(starts[0], starts[-1] + width)
            mixed = turns(-carrier / self.sps * indices % 1) * np.float32(gain)
            indices -= first
            held = (indices >= 0) & (indices < samples.size)
            mixed[~held] = 0
            with np.errstate(over="ignore", invalid="ignore"):
                mixed[held] *= samples[indices[held]]
            windows = sliding_window_view(mixed, width)[starts - starts[0]]
            out[begin : begin + tile] = np.einsum("ot,ot->o", windows, self._taps[phase])
        return out
