"""A frame's Es/N0 from the symbols that were sent, which are known once it has been decoded.

The receiver's own estimate is blind. It takes the noise along Q for that along I, which clipping
makes false, and lags behind steps of the gain. This one is data-aided, and block by block.
"""

from typing import NamedTuple

import numpy as np

from gr_twofaced.channel.signals import Samples
from gr_twofaced.codes.checks import Bits
from gr_twofaced.modem.track.gain import BEST_SNR

_BLOCK = 128  # symbols; a block's variance then scatters by 0.55 dB
_STEP = 10 ** (5 / 10)  # the range of the noise's level that chance does not reach
_PRESENT = 4.0  # standard errors from 0; a block at -6 dB stands 8 from it
_LOSS = 10 ** (3 / 10)  # more than the receiver loses to the impairments that it is made for
_FLAWLESS = 10 ** (13 / 10)  # an uncoded BER of 1e-10


class Reading(NamedTuple):
    snr: float
    """Es/N0 as a ratio."""
    has_gain_steps: bool
    is_damaged: bool
    """Part of the frame is far worse than the noise explains."""
    vanishes: bool
    """The frame's last block holds none of its symbols."""


def read_snr(symbols: Samples, sent: Bits, blind_snr: float) -> Reading:
    """Return what a payload's symbols show. `blind_snr` is the receiver's estimate."""
    blocks = (symbols * (2.0 * sent - 1)).reshape(-1, _BLOCK)
    energy = blocks.real.mean(axis=1) ** 2
    least = max(energy.mean() / BEST_SNR / 2, np.finfo(float).tiny)
    along, across = (np.maximum(part.var(axis=1), least) for part in (blocks.real, blocks.imag))
    # The mean of an inverse variance is too large, and that of a squared mean too.
    by_i, by_q = ((energy * (_BLOCK - 3) / noise - 1) / (2 * _BLOCK) for noise in (along, across))
    has_gain_steps = bool(across.max() > _STEP * across.min())
    snr = max(by_i.mean(), by_q.mean() if has_gain_steps else blind_snr, 1 / BEST_SNR)
    is_present = energy * _BLOCK > _PRESENT**2 * along
    is_damaged = not is_present.all() or by_i.mean() < min(snr / _LOSS, _FLAWLESS)
    # In a clean signal, what steps is the receiver's own error.
    has_gain_steps = has_gain_steps and bool(snr < _FLAWLESS)
    return Reading(min(float(snr), BEST_SNR), has_gain_steps, bool(is_damaged), not is_present[-1])
