"""Turn a head's symbols into soft bits, given that its carrier is steady.

The sync word's carrier is too rough to hold the phase through the header. The squares of the
header's symbols carry no data, and show twice the phase. For a signal that has the share e of the
power, the log-likelihood of a phase f is close to

    2 sqrt(e) Re(A exp(-j f)) + e / (1 + e) Re(B exp(-2 j f)),

over 1 - e, where A is the sum over the sync word and B that of the squares. Each trial carrier gets
the phase between those of A and B that their curvatures suggest, and the likeliest one wins.

lib/kernels/modem/head.cc is the same.
"""

from math import ceil
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.channel.signals import Samples, turns
from gr_twofaced.modem.headers.interface import SYNC

_BLOCK = 8  # symbols that are summed first; no trial carrier turns them by much
_LOUD = 2.5  # times the median power of a block
_REACH = 0.5  # cycles over the sync word: twice what the detector may miss by
_CARRIER_STEP = 0.08  # cycles over the head, which loses under 0.1 dB


def align_head(
    symbols: Samples, sync_len: int, module: ModuleType | None
) -> tuple[NDArray[np.float32], float]:
    """Return the head's soft bits, from symbols scaled to unit power, and the carrier left."""
    if module:
        soft = np.empty(symbols.size, np.float32)
        return soft, module.align_head(symbols, SYNC[-sync_len:], soft)
    symbols = level_head(symbols)
    sync = (symbols[:sync_len] * SYNC[-sync_len:]).reshape(-1, _BLOCK).sum(axis=1)
    squares = (symbols[sync_len:] ** 2).reshape(-1, _BLOCK).sum(axis=1)
    step = _CARRIER_STEP / symbols.size
    reach = ceil(_REACH / sync_len / step)
    carriers = step * np.arange(-reach, reach + 1)
    cycles = -np.outer(carriers, np.arange(0, symbols.size, _BLOCK) + (_BLOCK - 1) / 2)
    known = np.einsum("cb,b->c", turns(cycles[:, : sync.size]), sync)
    blind = np.einsum("cb,b->c", turns(2 * cycles[:, sync.size :]), squares)

    share = min(float(np.abs(known).max() / sync_len) ** 2, 1)
    a, b = 2 * share**0.5 * np.abs(known), share / (1 + share) * np.abs(blind)
    apart = np.angle(blind * known.conj() ** 2) / 2
    moved = apart * 4 * b / (4 * b + a + 1e-30)
    best = np.argmax(a * np.cos(moved) + b * np.cos(2 * (apart - moved)))
    phase = (np.angle(known[best]) + moved[best]) / (2 * np.pi)
    aligned = symbols * turns(-phase - carriers[best] * np.arange(symbols.size))
    return np.ascontiguousarray(aligned.real), float(carriers[best])


def level_head(symbols: Samples) -> Samples:
    """Return the symbols at unit power, with loud stretches weighted down as the noise they are."""
    blocks = symbols.astype(np.complex128).reshape(-1, _BLOCK)
    blocks[~np.isfinite(blocks).all(axis=1)] = 0
    powers = np.sum(np.abs(blocks) ** 2, axis=1)
    median = np.sort(powers)[powers.size // 2]
    loud = powers > _LOUD * median
    blocks[loud] *= (median / powers[loud])[:, None]
    return (blocks.ravel() / (np.sqrt(np.mean(np.abs(blocks) ** 2)) or 1)).astype(np.complex64)
