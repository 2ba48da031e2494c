"""The mixed code's blocks. The stream's first item is the first of a frame, and there is no delay.

They take the arguments of `gr_twofaced.MixedCode`, and:
    flush: at the end of a finite stream, fill a partial frame with zeros and send it too.
"""

from typing import Any

from gr_twofaced.blocks.runtime.frames import frame_decoder, frame_encoder
from gr_twofaced.blocks.shell import Framing
from gr_twofaced.codes.backend import choose
from gr_twofaced.codes.mixed.code import (
    DEFAULT_FRAME_LEN,
    DEFAULT_ITERATIONS,
    MixedCode,
    PriorArgument,
)

__all__ = ["mixed_decoder_fb", "mixed_encoder_bb"]


def mixed_encoder_bb(
    p: float,
    frame_len: int = DEFAULT_FRAME_LEN,
    *,
    profile: str | None = None,
    flush: bool = False,
    backend: str = "auto",
) -> Any:
    """Return a block that turns frames of biased bits x into as many bits v."""
    code = MixedCode(p, frame_len, profile=profile, backend=backend)
    framing = Framing.checked(None, None, flush)
    if cpp := choose("_blocks", backend):
        return cpp.mixed_encoder_bb(code.p, code.frame_len, code.profile, framing.flush)
    return frame_encoder("mixed", code, framing)


def mixed_decoder_fb(
    p: float,
    frame_len: int = DEFAULT_FRAME_LEN,
    *,
    profile: str | None = None,
    prior: PriorArgument = None,
    max_iterations: int = DEFAULT_ITERATIONS,
    threads: int = 1,
    flush: bool = False,
    backend: str = "auto",
) -> Any:
    """Return a block that turns LLRs of v into x.

    ``prior`` is None for p, another probability of a 0, one for each position in a frame, or
    "estimate"; ``set_prior`` changes it while the block runs. The first bit of each frame has the
    tags ``mixed_ok`` and ``mixed_iterations``; ``frames()`` and ``failed_frames()`` count.
    """
    code = MixedCode(
        p,
        frame_len,
        profile=profile,
        max_iterations=max_iterations,
        threads=threads,
        backend=backend,
    )
    framing = Framing.checked(None, None, flush)
    if cpp := choose("_blocks", backend):
        block = cpp.mixed_decoder_fb(
            code.p, code.frame_len, code.profile, max_iterations, threads, framing.flush
        )
    else:
        block = frame_decoder("mixed", code, framing)
    block.set_prior(prior)
    return block
