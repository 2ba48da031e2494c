"""The paper's decoder for the binary symmetric channel."""

import math

from numpy.typing import ArrayLike

from gr_twofaced.codes.backend import kernels
from gr_twofaced.codes.checks import Bits, as_bits, as_word, check_crossover, check_order, check_p
from gr_twofaced.codes.paper.inverse_window import InverseWindow
from gr_twofaced.codes.stream import run


def flip_threshold(order: int, p: float, crossover: float) -> int:
    """Return the paper's Delta: the fewest zeros, of order + 1 inverse bits, that keep a bit.

    It is the least s >= 1 with (1 - pi) p^s q^(l+1-s) >= pi q^s p^(l+1-s).
    """
    order, p, crossover = check_order(order), check_p(p), check_crossover(crossover)
    if crossover == 0:
        return 1
    # In logarithms, since p ** order underflows at large orders. The margin keeps the exact tie at
    # crossover = 1 - p from being settled by rounding.
    trust = (math.log1p(-crossover) - math.log(crossover)) / math.log(p / (1 - p))
    return math.ceil(max(1, (order + 1 - trust) / 2 - 1e-9))


class BscDecoder:
    """Flips each received bit whose inverse bits hold fewer than Delta zeros."""

    def __init__(self, word: Bits, p: float, crossover: float) -> None:
        self.lookahead = len(word)
        self._window = InverseWindow(word)
        self.p, self.crossover = p, crossover

    def push(self, bits: Bits) -> Bits:
        received, zeros = self._window.push(bits, bits)
        threshold = flip_threshold(self.lookahead, self.p, self.crossover)
        return received[: len(zeros)] ^ (zeros < threshold)

    def finish(self) -> Bits:
        return self._window.finish()


def correct_bsc(
    bits: ArrayLike,
    order: int,
    p: float,
    crossover: float,
    word: ArrayLike | None = None,
    *,
    backend: str = "auto",
) -> Bits:
    """Return the paper's estimate of v from a BSC's output. Pass it to `invert` for x.

    The last ``order`` bits pass unchanged. This rule mostly loses to sending x uncoded;
    `decode_map` does not.

    Args:
        bits: the received bits, shape (n,).
        order, word, backend: as for `encode`.
        p: the probability of a 0 in x, above 0.5 and below 1.
        crossover: the probability that the channel flips a bit, from 0 to 0.5.
    """
    cpp = kernels(backend)
    make = cpp.BscDecoder if cpp else BscDecoder
    return run(make(as_word(word, order), check_p(p), check_crossover(crossover)), as_bits(bits))
