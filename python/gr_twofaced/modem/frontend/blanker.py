"""Set impulses to zero, before the matched filter can smear them.

An impulse is a run of short blocks that is much louder than the median around it, and starts and
ends at once. The second test spares the peaks of a fading signal, and steps in the gain.
"""

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.channel.signals import Samples
from gr_twofaced.modem.frontend.spikes import SpikeBlanker, has_spikes

_LOUD = 4.0  # noise gets there in one block of ten million
_ABRUPT = 2.5  # times the level on both flanks, which the peak of a fade stays under
_FLANK = 8  # blocks, over which no fade that can be tracked moves by much
_NEIGHBOURHOOD = 256  # blocks, so that an impulse of 100 symbols does not move their median
_TAME = (1e-30, 1e30)  # powers that single precision can add up


def blank_impulses(samples: Samples, sps: float) -> tuple[Samples, float]:
    """Return the samples, copied if any had to go, and the RMS of what is left."""
    block = max(round(2 * sps), 8)
    if samples.size < block:
        return samples, 0.0
    parts = samples[: samples.size // block * block].view(np.float32).reshape(-1, 2 * block)
    quick = np.einsum("bt,bt->b", parts, parts)
    mean = float(quick.sum(dtype=np.float64)) / quick.size
    if _TAME[0] < mean < _TAME[1] and quick.max() < _LOUD * mean:
        return samples, (mean / block) ** 0.5
    blocks = np.pad(samples, (0, -samples.size % block)).reshape(-1, block)
    powers = _mean_powers(blocks)
    if powers.max() >= _LOUD * powers.mean():
        if has_spikes(samples):
            SpikeBlanker().apply(blocks.ravel())
            powers = _mean_powers(blocks)
        hit = _impulses(powers)
        blocks[hit], powers[hit] = 0, 0
        samples = blocks.ravel()[: samples.size]
    return samples, float(powers.mean()) ** 0.5


def _mean_powers(blocks: Samples) -> NDArray[np.float64]:
    parts = blocks.view(np.float32)
    return np.asarray(np.einsum("bt,bt->b", parts, parts, dtype=np.float64) / blocks.shape[1])


def _impulses(powers: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Return which blocks belong to impulses."""
    groups = max(powers.size // _NEIGHBOURHOOD, 1)
    grouped = np.pad(powers, (0, -powers.size % groups), "reflect").reshape(groups, -1)
    levels = np.repeat(np.median(grouped, axis=1), grouped.shape[1])[: powers.size]
    loud = powers > _LOUD * levels
    # A run goes on through blocks that an impulse only partly covers.
    runs = np.convolve(loud, np.ones(3, bool))[1:-1] & (powers > _LOUD / 2 * levels)
    starts, ends = np.flatnonzero(np.diff(runs, prepend=False, append=False)).reshape(-1, 2).T
    if not starts.size:
        return runs
    padded = np.concatenate([np.full(_FLANK, levels[0]), powers, np.full(_FLANK, levels[-1])])
    flanks = padded[np.array([starts, ends + _FLANK])[:, :, None] + np.arange(_FLANK)]
    means = np.add.reduceat(powers * runs, starts) / (ends - starts)
    abrupt = means > _ABRUPT * np.median(flanks, axis=2).max(axis=0)
    runs[runs] = np.repeat(abrupt, ends - starts)
    return runs
