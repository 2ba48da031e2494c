"""The paper's four blocks. On numpy each is a `gr.sync_block`, unless it flushes.

They share these arguments:
    order, word, backend: as for `gr_twofaced.encode`.
    frame_len: if set, each frame of this many items is a word of its own, and there is no delay.
    reset_tag: the key of a tag that starts a new word, and frame, at its item.
    flush: at the end of a finite stream, also send the last ``delay()`` items or the partial frame.
    length_tag: the key of a tagged stream's length tag. Each packet is then a word of its own, of
        any length, and there is no delay.
"""

from typing import Any

from numpy.typing import ArrayLike

from gr_twofaced.blocks.shell import Framing, Shell, Wiring
from gr_twofaced.codes.backend import choose
from gr_twofaced.codes.checks import as_word, check_crossover, check_p, check_seed
from gr_twofaced.codes.paper.bsc import BscDecoder
from gr_twofaced.codes.paper.erasure import ErasureDecoder
from gr_twofaced.codes.paper.transform import Encoder, Inverse

__all__ = ["bsc_decoder_bb", "encoder_bb", "erasure_decoder_bb", "inverse_bb"]


def encoder_bb(
    order: int,
    word: ArrayLike | None = None,
    *,
    frame_len: int | None = None,
    reset_tag: str | None = None,
    flush: bool = False,
    backend: str = "auto",
    length_tag: str | None = None,
) -> Any:
    """Return a block that turns biased bits x into two-faced bits v, with no delay."""
    start, framing = as_word(word, order), Framing.checked(frame_len, reset_tag, flush, length_tag)
    if cpp := choose("_blocks", backend):
        return cpp.encoder_bb(order, start, framing)
    return Shell(Encoder(start), Wiring("twofaced_encoder_bb"), framing).block()


def inverse_bb(
    order: int,
    word: ArrayLike | None = None,
    *,
    frame_len: int | None = None,
    reset_tag: str | None = None,
    flush: bool = False,
    backend: str = "auto",
    length_tag: str | None = None,
) -> Any:
    """Return a block that turns two-faced bits v back into x, with no delay."""
    start, framing = as_word(word, order), Framing.checked(frame_len, reset_tag, flush, length_tag)
    if cpp := choose("_blocks", backend):
        return cpp.inverse_bb(order, start, framing)
    return Shell(Inverse(start), Wiring("twofaced_inverse_bb"), framing).block()


def erasure_decoder_bb(
    order: int,
    word: ArrayLike | None = None,
    seed: int = 0,
    *,
    frame_len: int | None = None,
    reset_tag: str | None = None,
    flush: bool = False,
    backend: str = "auto",
    length_tag: str | None = None,
) -> Any:
    """Return a block that fills the erasures (2) in v by the paper's rule.

    On a continuous stream it sends the start word first, so its delay is ``order`` items.
    """
    start, framing = as_word(word, order), Framing.checked(frame_len, reset_tag, flush, length_tag)
    seed = check_seed(seed)
    if cpp := choose("_blocks", backend):
        return cpp.erasure_decoder_bb(order, start, seed, framing)
    wiring = Wiring("twofaced_erasure_decoder_bb", erasures=True, lead=start)
    return Shell(ErasureDecoder(start, seed), wiring, framing).block()


def bsc_decoder_bb(
    order: int,
    p: float,
    crossover: float,
    word: ArrayLike | None = None,
    *,
    frame_len: int | None = None,
    reset_tag: str | None = None,
    flush: bool = False,
    backend: str = "auto",
    length_tag: str | None = None,
) -> Any:
    """Return a block that corrects flipped bits of v by the paper's rule.

    On a continuous stream it sends the start word first, so its delay is ``order`` items.
    ``set_p`` and ``set_crossover`` work while it runs.
    """
    start, framing = as_word(word, order), Framing.checked(frame_len, reset_tag, flush, length_tag)
    p, crossover = check_p(p), check_crossover(crossover)
    if cpp := choose("_blocks", backend):
        return cpp.bsc_decoder_bb(order, p, crossover, start, framing)
    wiring = Wiring("twofaced_bsc_decoder_bb", lead=start)
    return _BscShell(BscDecoder(start, p, crossover), wiring, framing).block()


class PriorShell(Shell):
    """A decoder whose p may change while it runs."""

    def p(self) -> float:
        return self.coder.p

    def set_p(self, p: float) -> None:
        with self.lock:
            self.coder.p = check_p(p)


class _BscShell(PriorShell):
    def crossover(self) -> float:
        return self.coder.crossover

    def set_crossover(self, crossover: float) -> None:
        with self.lock:
            self.coder.crossover = check_crossover(crossover)
