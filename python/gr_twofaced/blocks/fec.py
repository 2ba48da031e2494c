"""The mixed code as definitions for gr-fec's Extended, Tagged and Async blocks.

gr-fec can call only C++ coders, so these have no numpy backend. Each block needs its own object.
"""

from types import ModuleType
from typing import Any

from gr_twofaced.codes.backend import load
from gr_twofaced.codes.mixed.code import DEFAULT_FRAME_LEN, DEFAULT_ITERATIONS, MixedCode

__all__ = ["mixed_fec_decoder", "mixed_fec_encoder"]


def mixed_fec_encoder(
    p: float, frame_len: int = DEFAULT_FRAME_LEN, *, profile: str | None = None
) -> Any:
    """Return a ``fec.generic_encoder``. The arguments are those of `gr_twofaced.MixedCode`.

    A packet keeps its length. It is cut into frames of frame_len and then of the shorter lengths,
    so it should be a multiple of 1,024 bits: what is left over goes uncoded, with a warning.
    """
    code = MixedCode(p, frame_len, profile=profile)
    return _cpp().mixed_fec_encoder(code.p, code.frame_len, code.profile)


def mixed_fec_decoder(
    p: float,
    frame_len: int = DEFAULT_FRAME_LEN,
    *,
    profile: str | None = None,
    estimate: bool = False,
    max_iterations: int = DEFAULT_ITERATIONS,
) -> Any:
    """Return a ``fec.generic_decoder`` that takes LLRs, and estimates p in each frame if asked.

    gr-fec has no way to mark a failed frame; ``frames()`` and ``failed_frames()`` count them.
    """
    code = MixedCode(p, frame_len, profile=profile, max_iterations=max_iterations)
    return _cpp().mixed_fec_decoder(code.p, code.frame_len, code.profile, estimate, max_iterations)


def _cpp() -> ModuleType:
    loaded = load("_blocks")
    if isinstance(loaded, str):
        raise ImportError(
            f"gr-fec can call only C++ coders, and {loaded} "
            "mixed_encoder_bb and mixed_decoder_fb work without them."
        )
    return loaded
