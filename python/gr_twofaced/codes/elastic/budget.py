"""How many symbols the elastic code needs."""

import math

from gr_twofaced.codes.checks import check_real
from gr_twofaced.codes.elastic.code import symbol_range
from gr_twofaced.codes.theory import capacity


def symbols_needed(bits: int, entropy: float, esn0_db: float) -> int:
    """Return the symbols with which about 1% of frames are lost, for BPSK on AWGN.

    `entropy` is the mean entropy of a bit under the receiver's priors, from 0 to 1.
    """
    fewest, most = symbol_range(bits)
    information = bits * check_real("entropy", entropy, 0, 1)
    symbols = (1.15 * information + 5 * math.sqrt(information) + 20) / capacity("awgn", esn0_db)
    return min(max(math.ceil(symbols), fewest), most)
