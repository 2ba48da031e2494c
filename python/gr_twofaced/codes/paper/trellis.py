"""The BCJR recursion on the transform's trellis, for many windows side by side.

A state is the last l bits of v, the newest in the lowest place. States j and j + 2^(l-1) both lead
to 2j and 2j + 1, and one of the two has even parity, where x equals v.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

RAREST = 1e-12
"""No prior is taken as surer than this, which bounds how far the weights can fall."""

# Each step keeps at least RAREST of the weight, and the state that follows the hard decisions at
# least RAREST^l of that. From this scale the product of both directions neither overflows nor
# vanishes, whatever the input.
_SCALE = 2.0**500
_RESCALE_EVERY = 4
_SUREST = 600


def posteriors(llr: Floats, q: Floats, order: int, core: slice) -> Floats:
    """Return weights in proportion to P(x = 0) and P(x = 1), of shape (2, core, windows).

    Args:
        llr: shape (steps, windows). Nothing is known of the states at either end.
        q: the probability of a 1 in x, of the same shape.
        core: the steps to report.
    """
    steps, windows = llr.shape
    half = 1 << (order - 1)
    parity = np.array([j.bit_count() % 2 for j in range(half)])
    by_parity = np.arange(half) + half * np.array([parity, 1 - parity])
    branch = _branch_weights(llr, q)

    alphas = np.empty((core.stop - core.start, 2, half, windows))
    spare = np.empty_like(alphas[0])
    alpha = np.ones((2 * half, windows))
    for t in range(core.stop):
        if t % _RESCALE_EVERY == 0:
            alpha *= _SCALE / alpha.sum(axis=0)
        before = alphas[t - core.start] if t >= core.start else spare
        alpha.take(by_parity, axis=0, out=before, mode="clip")
        np.einsum("phw,pvw->hvw", before, branch[t], out=alpha.reshape(half, 2, windows))

    joint = np.empty((len(alphas), 2, 2, windows))
    beta = np.ones((2 * half, windows))
    after = beta.reshape(half, 2, windows)
    for t in range(steps - 1, core.start - 1, -1):
        if (steps - 1 - t) % _RESCALE_EVERY == 0:
            beta *= _SCALE / beta.sum(axis=0)
        if t < core.stop:
            np.einsum("phw,hvw->pvw", alphas[t - core.start], after, out=joint[t - core.start])
        beta[by_parity] = np.einsum("pvw,hvw->phw", branch[t], after, out=spare)

    joint *= branch[core]
    return np.array([joint[:, 0, 0] + joint[:, 1, 1], joint[:, 0, 1] + joint[:, 1, 0]])


def _branch_weights(llr: Floats, q: Floats) -> Floats:
    """Return channel times prior, indexed by step, the state's parity, v and window."""
    unlikely = np.exp(-np.fmin(np.abs(llr), _SUREST))
    # NaN fails both comparisons, which makes it an erasure.
    zero, one = np.where(llr > 0, unlikely, 1), np.where(llr < 0, unlikely, 1)
    p = 1 - q
    return np.stack([zero * p, one * q, zero * q, one * p], axis=1).reshape(len(llr), 2, 2, -1)
