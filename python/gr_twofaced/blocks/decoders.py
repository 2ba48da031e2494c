"""The best decoders of the paper's code.

Each turns the LLRs of v into x, so it takes the place of a paper's decoder and the inverse. On a
continuous stream it sends ``delay()`` zeros first. ``set_p`` works while it runs. The keywords
frame_len, reset_tag, flush, backend and length_tag are those of `encoder_bb`.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gr_twofaced.blocks.paper import PriorShell
from gr_twofaced.blocks.shell import Framing, Wiring
from gr_twofaced.codes.backend import choose
from gr_twofaced.codes.checks import check_p
from gr_twofaced.codes.paper.bcjr import FIRST_GUESS, MapDecoder, map_settings
from gr_twofaced.codes.paper.ml import ml_decoder, ml_word
from gr_twofaced.codes.paper.viterbi import MAX_VITERBI_ORDER

__all__ = ["map_decoder_fb", "map_decoder_ff", "ml_decoder_fb"]


def map_decoder_fb(
    order: int,
    p: float | None,
    word: ArrayLike | None = None,
    *,
    overlap: int | None = None,
    frame_len: int | None = None,
    reset_tag: str | None = None,
    flush: bool = False,
    backend: str = "auto",
    length_tag: str | None = None,
) -> Any:
    """Return a block that gives the likeliest value of each bit, as `decode_map` does.

    With p=None it estimates p from the stream, and ``p()`` returns the estimate.
    """
    framing = Framing.checked(frame_len, reset_tag, flush, length_tag)
    return _map_block(False, order, p, word, overlap, framing, backend)


def map_decoder_ff(
    order: int,
    p: float | None,
    word: ArrayLike | None = None,
    *,
    overlap: int | None = None,
    frame_len: int | None = None,
    reset_tag: str | None = None,
    flush: bool = False,
    backend: str = "auto",
    length_tag: str | None = None,
) -> Any:
    """Return a block like `map_decoder_fb` that gives the posterior LLR of each bit."""
    framing = Framing.checked(frame_len, reset_tag, flush, length_tag)
    return _map_block(True, order, p, word, overlap, framing, backend)


def ml_decoder_fb(
    order: int,
    p: float,
    word: ArrayLike | None = None,
    *,
    frame_len: int | None = None,
    reset_tag: str | None = None,
    flush: bool = False,
    backend: str = "auto",
    length_tag: str | None = None,
) -> Any:
    """Return a block that gives the likeliest sequence, on frames just as `decode_ml` does."""
    framing = Framing.checked(frame_len, reset_tag, flush, length_tag)
    start, p = ml_word(order, word), check_p(p)
    cpp = choose("_blocks", backend)
    if cpp and order <= MAX_VITERBI_ORDER:
        return cpp.ml_decoder_fb(order, p, start, framing)
    coder = ml_decoder(start, p, not framing.continuous, "numpy")
    wiring = Wiring("twofaced_ml_decoder_fb", np.float32, lead=np.zeros(coder.lookahead))
    return PriorShell(coder, wiring, framing).block()


def _map_block(
    soft: bool,
    order: int,
    p: float | None,
    word: ArrayLike | None,
    overlap: int | None,
    framing: Framing,
    backend: str,
) -> Any:
    name = "map_decoder_ff" if soft else "map_decoder_fb"
    start, overlap = map_settings(order, word, overlap)
    p = None if p is None else check_p(p)
    if cpp := choose("_blocks", backend):
        return getattr(cpp, name)(order, p, start, overlap, framing)
    coder = MapDecoder(start, p or FIRST_GUESS, overlap, p is None, soft)
    out_type = np.float32 if soft else np.uint8
    lead = np.zeros(coder.lookahead)
    wiring = Wiring(f"twofaced_{name}", np.float32, out_type, lead=lead)
    return _MapShell(coder, wiring, framing).block()


class _MapShell(PriorShell):
    def set_p(self, p: float | None) -> None:
        with self.lock:
            if p is not None:
                self.coder.p = check_p(p)
            self.coder.estimate = p is None
