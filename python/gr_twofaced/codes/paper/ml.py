"""The likeliest sequence: on the trellis while that is small, and by matching at higher orders."""

from numpy.typing import ArrayLike

from gr_twofaced.codes.backend import kernels
from gr_twofaced.codes.checks import Bits, as_llrs, as_word, check_int, check_p
from gr_twofaced.codes.paper.matching import MatchingDecoder
from gr_twofaced.codes.paper.viterbi import MAX_VITERBI_ORDER, ViterbiDecoder
from gr_twofaced.codes.stream import Coder, run

MAX_ML_ORDER = 8192


def ml_word(order: int, word: ArrayLike | None) -> Bits:
    """Return the checked start word."""
    return as_word(word, check_int("order", order, 1, MAX_ML_ORDER))


def ml_decoder(word: Bits, p: float, patient: bool, backend: str) -> Coder:
    """Return the coder for this order. A patient one holds more back, to decode frames whole."""
    cpp = kernels(backend)
    if len(word) > MAX_VITERBI_ORDER:
        return MatchingDecoder(word, p, patient)
    return (cpp.ViterbiDecoder if cpp else ViterbiDecoder)(word, p, patient)


def decode_ml(
    llr: ArrayLike, order: int, p: float, word: ArrayLike | None = None, *, backend: str = "auto"
) -> Bits:
    """Return the likeliest sequence x, given the LLRs of v. Above order 8 it needs PyMatching.

    The result is exact for a word of up to 16,384 bits, or 512 (order + 1) bits if that is more,
    to at most 2^20. A longer word is decoded in overlapping windows.

    Args:
        llr: as for `decode_map`.
        order: from 1 to 8,192.
        p: the probability of a 0 in x, above 0.5 and below 1.
        word: as for `encode`.
        backend: as for `encode`. Above order 8, PyMatching does the work of both.
    """
    return run(ml_decoder(ml_word(order, word), check_p(p), True, backend), as_llrs(llr))
