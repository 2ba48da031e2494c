"""The mixed code's blocks. The stream's first item is the first of a frame, and there is no delay.

They take the arguments of `gr_twofaced.MixedCode`, and:
    flush: at the end of a finite stream, fill a partial frame with zeros and send it too.
"""

from typing import Any

import numpy as np
import pmt

from gr_twofaced.blocks.shell import Framing, Items, Shell, Wiring
from gr_twofaced.codes.backend import choose
from gr_twofaced.codes.checks import Bits, Llrs
from gr_twofaced.codes.mixed.code import (
    DEFAULT_FRAME_LEN,
    DEFAULT_ITERATIONS,
    MixedCode,
    Prior,
    as_prior,
)
from gr_twofaced.codes.mixed.decoder import BATCH
from gr_twofaced.codes.mixed.stream import FrameCoder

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
    wiring = Wiring("twofaced_mixed_encoder_bb", batch=BATCH)
    return Shell(FrameCoder(code.encode, code.frame_len, np.uint8), wiring, framing).block()


def mixed_decoder_fb(
    p: float,
    frame_len: int = DEFAULT_FRAME_LEN,
    *,
    profile: str | None = None,
    prior: Prior = None,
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
        block = _DecoderShell(code, framing).block()
    block.set_prior(prior)
    return block


class _DecoderShell(Shell):
    def __init__(self, code: MixedCode, framing: Framing) -> None:
        self._code = code
        self._prior: Prior = None
        self._untagged: list[tuple[bool, int]] = []
        self._frames = self._failed_frames = 0
        wiring = Wiring(
            "twofaced_mixed_decoder_fb",
            in_type=np.float32,
            batch=max(BATCH, code.frame_len * code.threads),
        )
        super().__init__(FrameCoder(self._decode, code.frame_len, np.float32), wiring, framing)

    def frames(self) -> int:
        return self._frames

    def failed_frames(self) -> int:
        return self._failed_frames

    def set_prior(self, prior: Prior) -> None:
        code = self._code
        values, estimate = as_prior(prior, code.p, code.frame_len, code.frame_len)
        self._prior = "estimate" if estimate else values.copy().squeeze()

    def coded(self, block: Any, offset: int, items: Items) -> None:
        for ok, iterations in self._untagged:
            for key, value in (("mixed_ok", ok), ("mixed_iterations", iterations)):
                block.add_item_tag(0, offset, pmt.intern(key), pmt.to_pmt(value))
            offset += self._code.frame_len
            self._frames += 1
            self._failed_frames += not ok
        self._untagged = []

    def _decode(self, llr: Llrs) -> Bits:
        result = self._code.decode_frames(llr, self._prior)
        self._untagged += zip(result.ok.tolist(), result.iterations.tolist(), strict=True)
        return result.bits
