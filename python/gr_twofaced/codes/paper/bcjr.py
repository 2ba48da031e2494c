"""The decoder with the lowest BER for the paper's code: MAP, bit by bit, in overlapping windows."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from gr_twofaced.codes.backend import kernels
from gr_twofaced.codes.checks import Bits, Llrs, as_llrs, as_priors, as_word, check_int, check_p
from gr_twofaced.codes.paper.trellis import RAREST, Floats, posteriors
from gr_twofaced.codes.stream import run

MAX_MAP_ORDER = 10
FIRST_GUESS = 0.9
"""The p from which an estimate starts."""

_CORE = 512
_MAX_OVERLAP = 1 << 16
_EPOCH = 16 * _CORE
# What one batch of windows may hold: 64 MB of forward weights, and about 100 MB for its steps.
_MOST_WEIGHTS, _MOST_STEPS = 1 << 23, 1 << 20
_ESTIMATE_RANGE = (1e-4, 0.499)
_MAX_SOFT = 50
# Erasures often leave two readings equally likely. Rounding should not choose between them.
_TIE = 1.0001


def map_settings(order: int, word: ArrayLike | None, overlap: int | None) -> tuple[Bits, int]:
    """Return the checked start word and overlap."""
    advice = "The trellis has 2^order states; decode_ml and ml_decoder_fb take higher orders."
    order = check_int("order", order, 1, MAX_MAP_ORDER, advice)
    if overlap is None:
        overlap = max(128, 32 * order)
    return as_word(word, order), check_int("overlap", overlap, order, _MAX_OVERLAP)


class MapDecoder:
    """Decides each run of 512 bits from its LLRs and ``overlap`` more on each side.

    The windows lie on a grid from the start of the word. With ``estimate``, p moves after every
    8,192 bits, half of the way to their expected share of zeros.
    """

    def __init__(self, word: Bits, p: float, overlap: int, estimate: bool, soft: bool) -> None:
        self.p, self.estimate = p, estimate
        self.lookahead = _CORE + overlap - 1
        self._order, self._overlap, self._soft = len(word), overlap, soft
        # The start word enters as bits received for sure.
        self._start = np.zeros(overlap, np.float32)
        self._start[-len(word) :] = np.where(word, np.inf, -np.inf)
        self._llr, self._position = self._start, 0
        self._priors: Floats | None = None
        self._excess_ones, self._epoch_bits = 0.0, 0

    def use_priors(self, priors: Floats) -> None:
        """Take the probability of a 0 for each bit of the word, in place of p."""
        self._priors = priors

    def push(self, llr: Llrs) -> NDArray[Any]:
        self._llr = np.concatenate([self._llr, llr])
        parts = [self._nothing()]
        while (windows := (len(self._llr) - 2 * self._overlap) // _CORE) > 0:
            steps = _CORE + 2 * self._overlap
            windows = min(
                windows, 256, (_MOST_WEIGHTS >> self._order) // _CORE, _MOST_STEPS // steps
            )
            if self.estimate:
                windows = min(windows, -((self._epoch_bits - _EPOCH) // _CORE))
            parts.append(self._decide(windows, self._overlap, _CORE, self._overlap))
        return np.concatenate(parts)

    def finish(self) -> NDArray[Any]:
        parts = [self._nothing()]
        while rest := len(self._llr) - self._overlap:
            left = min(self._overlap, self._position + self._order)
            core = min(rest, _MOST_WEIGHTS >> self._order)
            parts.append(self._decide(1, left, core, rest - core))
        self._llr, self._position = self._start, 0
        return np.concatenate(parts)

    def _nothing(self) -> NDArray[Any]:
        return np.empty(0, np.float32 if self._soft else np.uint8)

    def _decide(self, windows: int, left: int, core: int, right: int) -> NDArray[Any]:
        count = windows * core
        llr = self._llr[self._overlap - left : self._overlap + count + right].astype(np.float64)
        p = np.full(len(llr), self.p)
        if self._priors is not None:
            p = self._priors.take(np.arange(len(llr)) + self._position - left, mode="clip")
        q = np.clip(1 - p, RAREST, 1 - RAREST)
        side_by_side = [
            sliding_window_view(a, left + core + right)[::core].T.copy() for a in (llr, q)
        ]
        weights = posteriors(
            side_by_side[0], side_by_side[1], self._order, slice(left, left + core)
        )
        zero, one = weights.transpose(0, 2, 1).reshape(2, -1)
        self._llr, self._position = self._llr[count:], self._position + count
        if self.estimate:
            self._learn(one / (zero + one))
        if not self._soft:
            return (one > zero * _TIE).view(np.uint8)
        with np.errstate(divide="ignore"):
            return np.clip(np.log(one) - np.log(zero), -_MAX_SOFT, _MAX_SOFT).astype(np.float32)

    def _learn(self, ones: Floats) -> None:
        self._excess_ones += float(np.sum(ones - (1 - self.p)))
        self._epoch_bits += len(ones)
        if self._epoch_bits >= _EPOCH:
            q = 1 - self.p + self._excess_ones / self._epoch_bits / 2
            self.p = 1 - float(np.clip(q, *_ESTIMATE_RANGE))
            self._excess_ones, self._epoch_bits = 0.0, 0


def decode_map(
    llr: ArrayLike,
    order: int,
    p: float | ArrayLike | None,
    word: ArrayLike | None = None,
    *,
    soft: bool = False,
    overlap: int | None = None,
    backend: str = "auto",
) -> NDArray[Any]:
    """Return the likeliest value of each bit of x, given the LLRs of v (the BCJR algorithm).

    Args:
        llr: log P(received | v = 1) / P(received | v = 0), shape (n,). Its scale matters. NaN is an
            erasure, and an infinity a sure bit. `hard_to_llr` converts bits and erasures.
        order: from 1 to 10.
        p: the probability of a 0 in x: a number, one for each bit, or None for `estimate_p`.
        word, backend: as for `encode`.
        soft: return the posterior LLRs of x, as float32 within +-50, in place of bits.
        overlap: the context on each side of a window; max(128, 32 * order) by default. A word
            shorter than 512 + overlap bits is decoded exactly.
    """
    start, overlap = map_settings(order, word, overlap)
    values = as_llrs(llr)
    if p is None:
        p = estimate_p(values, order, start, backend=backend)
    if isinstance(p, np.ndarray) and p.ndim == 0:
        p = p.item()
    for_each_bit = np.ndim(p) > 0  # type: ignore[arg-type]
    settings = start, FIRST_GUESS if for_each_bit else check_p(p), overlap, False
    if cpp := kernels(backend):
        decoder = (cpp.SoftMapDecoder if soft else cpp.MapDecoder)(*settings)
    else:
        decoder = MapDecoder(*settings, soft)
    if for_each_bit:
        decoder.use_priors(as_priors(p, len(values)))  # type: ignore[arg-type]
    return run(decoder, values)


def estimate_p(
    llr: ArrayLike, order: int, word: ArrayLike | None = None, *, backend: str = "auto"
) -> float:
    """Return the likeliest probability of a 0 in x, from 0.501 to 0.9999, given the LLRs of v.

    It decodes the word a few times (expectation maximisation). The arguments are `decode_map`'s.
    """
    values, q = as_llrs(llr), 1 - FIRST_GUESS
    for _ in range(50):
        soft = decode_map(values, order, 1 - q, word, soft=True, backend=backend)
        share = np.mean(1 / (1 + np.exp(-soft)), dtype=np.float64) if len(soft) else q
        last, q = q, float(np.clip(share, *_ESTIMATE_RANGE))
        if abs(q - last) < 2e-3 * q:
            break
    return 1 - q
