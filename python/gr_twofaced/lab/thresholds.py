"""The SNR that the mixed code needs, as `advise` predicts it: BPSK in Gaussian noise."""

import math

import numpy as np
from numpy.typing import ArrayLike

# Es/N0 in dB at which the mixed code loses 1% of 16,384-bit frames, in the default profile for p.
# Measured with `gr-twofaced ber --code mixed --p P` on up to 800 frames a point, at each profile's
# own p and at the ends of its range. The tests check it against the code.
_MIXED = {
    0.75: 2.3,
    0.775: 1.9,
    0.8: 0.9,
    0.825: 0.6,
    0.85: -0.6,
    0.875: -1.2,
    0.9: -2.2,
    0.925: -3.0,
    0.95: -5.0,
    0.965: -5.9,
    0.98: -8.1,
    0.985: -8.8,
    0.99: -10.1,
    0.9925: -10.8,
    0.995: -12.2,
    0.998: -14.7,
    0.9995: -17.6,
}
LEAST_P = min(_MIXED)
_WATERFALL_DB = 0.12
"""The standard deviation of the SNR at which a frame just decodes."""
_SHORT_FRAME_DB = {1024: 1.3, 4096: 0.5, 16384: 0.0}


def mixed_esn0(ps: ArrayLike, lost: float, frame_lens: ArrayLike = 16384) -> float:
    """Return the Es/N0 at which this share of frames with these priors is lost, or infinity."""
    from scipy.optimize import brentq
    from scipy.special import logit, ndtr, ndtri

    odds = logit(np.array(list(_MIXED)))
    needs = np.interp(logit(ps), odds, list(_MIXED.values()), left=np.inf)
    needs = needs + np.vectorize(_SHORT_FRAME_DB.get)(frame_lens)

    def share(db: float) -> float:
        return np.mean(ndtr((needs - db) / _WATERFALL_DB + ndtri(0.01)))

    return math.inf if share(30) > lost else brentq(lambda db: share(db) - lost, -30, 30)
