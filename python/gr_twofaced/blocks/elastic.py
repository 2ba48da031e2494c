"""The elastic code's blocks. The stream's first item is the first of a frame.

There is no delay, and a tag leaves as far into its frame as it came. They take the arguments of
`gr_twofaced.ElasticCode`, and:
    flush: at the end of a finite stream, fill a partial frame with zeros and send it too.
    length_tag: the key of a tagged stream's length tag. Each packet then starts a frame and is
        filled with zeros to whole frames, and the tag leaves with the new length.
"""

from typing import Any

from gr_twofaced.blocks.runtime.frames import frame_decoder, frame_encoder
from gr_twofaced.blocks.shell import Framing
from gr_twofaced.codes.backend import choose
from gr_twofaced.codes.elastic import ElasticCode
from gr_twofaced.codes.mixed.frames import DEFAULT_ITERATIONS, PriorArgument

__all__ = ["elastic_decoder_fb", "elastic_encoder_bb"]


def elastic_encoder_bb(
    bits: int,
    symbols: int,
    p: float = 0.5,
    *,
    flush: bool = False,
    length_tag: str | None = None,
    backend: str = "auto",
) -> Any:
    """Return a block that sends `symbols` bits for each frame of `bits` bits."""
    code = ElasticCode(bits, symbols, p, backend=backend)
    framing = Framing.checked(None, None, flush, length_tag)
    if cpp := choose("_blocks", backend):
        return cpp.elastic_encoder_bb(code.bits, code.symbols, code.p, framing)
    return frame_encoder("elastic", code, framing)


def elastic_decoder_fb(
    bits: int,
    symbols: int,
    p: float = 0.5,
    *,
    prior: PriorArgument = None,
    max_iterations: int = DEFAULT_ITERATIONS,
    threads: int = 1,
    flush: bool = False,
    length_tag: str | None = None,
    backend: str = "auto",
) -> Any:
    """Return a block that gives `bits` bits for each frame of `symbols` LLRs.

    ``prior``, ``set_prior``, ``frames()`` and ``failed_frames()`` are as for `mixed_decoder_fb`.
    The first bit of each frame has the tags ``elastic_ok`` and ``elastic_iterations``.
    """
    code = ElasticCode(
        bits, symbols, p, max_iterations=max_iterations, threads=threads, backend=backend
    )
    framing = Framing.checked(None, None, flush, length_tag)
    if cpp := choose("_blocks", backend):
        block = cpp.elastic_decoder_fb(
            code.bits, code.symbols, code.p, max_iterations, threads, framing
        )
    else:
        block = frame_decoder("elastic", code, framing)
    block.set_prior(prior)
    return block
