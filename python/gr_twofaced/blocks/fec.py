"""The mixed and elastic codes as definitions for gr-fec's Extended, Tagged and Async blocks.

gr-fec can call only C++ coders, so these have no numpy backend. Each block needs its own object.
"""

from types import ModuleType
from typing import Any

from gr_twofaced.codes.backend import load
from gr_twofaced.codes.elastic import ElasticCode
from gr_twofaced.codes.mixed.code import DEFAULT_FRAME_LEN, MixedCode
from gr_twofaced.codes.mixed.frames import DEFAULT_ITERATIONS

__all__ = ["elastic_fec_decoder", "elastic_fec_encoder", "mixed_fec_decoder", "mixed_fec_encoder"]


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

    gr-fec has no way to mark a failed frame, so they are logged, and ``frames()`` and
    ``failed_frames()`` count.
    """
    code = MixedCode(p, frame_len, profile=profile, max_iterations=max_iterations)
    estimate = _flag("estimate", estimate)
    return _cpp().mixed_fec_decoder(code.p, code.frame_len, code.profile, estimate, max_iterations)


def elastic_fec_encoder(bits: int, symbols: int, p: float = 0.5) -> Any:
    """Return a ``fec.generic_encoder``. The arguments are those of `gr_twofaced.ElasticCode`.

    A stream is cut into frames of `bits`. A packet gets a code of its own length at the same rate;
    one of under 64 bits is only repeated. If `symbols` is no multiple of `bits`, packets are filled
    with zeros to whole bytes on both sides of the code, and the MTU needs 8 bytes to spare.
    """
    code = ElasticCode(bits, symbols, p)
    return _cpp().elastic_fec_encoder(code.bits, code.symbols, code.p)


def elastic_fec_decoder(
    bits: int,
    symbols: int,
    p: float = 0.5,
    *,
    true_llrs: bool = False,
    max_iterations: int = DEFAULT_ITERATIONS,
) -> Any:
    """Return a ``fec.generic_decoder`` that takes soft values of any scale, positive for 1.

    It finds their scale in each frame, for Gaussian noise, unless told that they are `true_llrs`.
    Failed frames are logged and counted, as by `mixed_fec_decoder`.
    """
    code = ElasticCode(bits, symbols, p, max_iterations=max_iterations)
    shape = code.bits, code.symbols, code.p
    return _cpp().elastic_fec_decoder(*shape, _flag("true_llrs", true_llrs), max_iterations)


def _flag(name: str, value: object) -> bool:
    if value not in (True, False, None):
        raise TypeError(f"{name} must be True or False, got {value!r}.")
    return bool(value)


def _cpp() -> ModuleType:
    loaded = load("_blocks")
    if isinstance(loaded, str):
        raise ImportError(
            f"gr-fec can call only C++ coders, and {loaded}. The stream blocks, such as "
            "mixed_encoder_bb and elastic_encoder_bb, work without them."
        )
    return loaded
