"""How many symbols the elastic code needs."""

import math

from gr_twofaced.codes import theory
from gr_twofaced.codes.checks import check_real
from gr_twofaced.codes.elastic.code import symbol_range
from gr_twofaced.codes.elastic.designs import DESIGNS, RATIO_UNIT

# The capacity that the symbols must have, for I bits of information, is a * I + b * sqrt(I) + c: a
# long code's gap to the limit, and the spread of a short frame's luck. Both grow with the share of
# capacity that noise takes, and with how much of the work the prior does. The factors below are for
# 1, 1 - capacity and sqrt(1 - entropy). They are a least-squares fit to 260 simulated thresholds,
# raised by its scatter, which is 2% with no prior and 7% with one.
_PER_BIT = (1.075, 0.04, 0.15)
_PER_ROOT = (0.5, 8.2, 7.5)
_PER_FRAME = 10

_LEAST_RATIOS = sorted((theory.entropy(d.least_p), d.least_ratio) for d in DESIGNS if d.least_ratio)
"""However clean the channel, each family of graphs starts at some ratio."""


def symbols_needed(bits: int, entropy: float, esn0_db: float) -> int:
    """Return the symbols with which about 1% of frames or fewer are lost, for BPSK on AWGN.

    Args:
        bits: the source bits of a frame, from 64 to 65,536.
        entropy: the mean entropy of a bit under the receiver's priors, from 0 to 1. Build the code
            with the p that has it.
        esn0_db: the Es/N0. The result is at most 8 * bits, which with no prior reaches down to
            about -9 dB. Below that it is too few.
    """
    fewest, most = symbol_range(bits)
    entropy = check_real("entropy", entropy, 0, 1)
    capacity = theory.capacity("awgn", check_real("esn0_db", esn0_db, -100, 100))
    terms, information = (1, max(1 - capacity, 0), math.sqrt(1 - entropy)), bits * entropy
    needed = _PER_FRAME + sum(
        term * (per_bit * information + per_root * math.sqrt(information))
        for term, per_bit, per_root in zip(terms, _PER_BIT, _PER_ROOT, strict=True)
    )
    ratio = next(ratio for most_entropy, ratio in _LEAST_RATIOS if entropy <= most_entropy)
    return min(max(math.ceil(max(needed / capacity, bits * ratio / RATIO_UNIT)), fewest), most)
