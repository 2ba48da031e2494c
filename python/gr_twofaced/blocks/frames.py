"""The blocks of the mixed and the elastic code. The stream's first item is the first of a frame.

There is no delay, and a tag leaves as far into its frame as it came. They take the arguments of
`gr_twofaced.MixedCode` or `gr_twofaced.ElasticCode`, and:
    flush: at the end of a finite stream, fill a partial frame with zeros and send it too.
    length_tag: the key of a tagged stream's length tag. Each packet then starts a frame and is
        filled with zeros to whole frames, and the tag leaves with the new length.
"""

from typing import Any

import numpy as np
import pmt

from gr_twofaced.blocks.runtime.scheduling import Items
from gr_twofaced.blocks.shell import Framing, Shell, Wiring
from gr_twofaced.codes.backend import choose
from gr_twofaced.codes.checks import Bits, Llrs
from gr_twofaced.codes.elastic import ElasticCode
from gr_twofaced.codes.mixed.code import DEFAULT_FRAME_LEN, MixedCode
from gr_twofaced.codes.mixed.decoder import BATCH
from gr_twofaced.codes.mixed.frames import DEFAULT_ITERATIONS, FrameCode, PriorArgument, as_prior
from gr_twofaced.codes.stream import FrameCoder

__all__ = ["elastic_decoder_fb", "elastic_encoder_bb", "mixed_decoder_fb", "mixed_encoder_bb"]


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
    return _numpy_encoder("mixed", code, framing)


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
        block = _DecoderShell("mixed", code, framing).block()
    block.set_prior(prior)
    return block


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
    return _numpy_encoder("elastic", code, framing)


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
        block = _DecoderShell("elastic", code, framing).block()
    block.set_prior(prior)
    return block


def _numpy_encoder(family: str, code: FrameCode, framing: Framing) -> Any:
    """Return the numpy block that encodes."""
    name = f"twofaced_{family}_encoder_bb"
    wiring = Wiring(name, batch=BATCH, takes=code.frame_len, sends=code.symbols)
    return Shell(FrameCoder(code.encode, code.frame_len, np.uint8), wiring, framing).block()


class _DecoderShell(Shell):
    """The numpy block that decodes. Its tags' keys begin with the family's name."""

    def __init__(self, family: str, code: FrameCode, framing: Framing) -> None:
        self._code = code
        self._keys = pmt.intern(f"{family}_ok"), pmt.intern(f"{family}_iterations")
        self._prior: PriorArgument = None
        self._untagged: list[tuple[bool, int]] = []
        self._frames = self._failed_frames = 0
        wiring = Wiring(
            f"twofaced_{family}_decoder_fb",
            in_type=np.float32,
            batch=max(BATCH, code.symbols * code.threads),
            takes=code.symbols,
            sends=code.frame_len,
        )
        super().__init__(FrameCoder(self._decode, code.symbols, np.float32), wiring, framing)

    def frames(self) -> int:
        return self._frames

    def failed_frames(self) -> int:
        return self._failed_frames

    def set_prior(self, prior: PriorArgument) -> None:
        code = self._code
        values, estimate = as_prior(prior, code.p, code.frame_len, code.frame_len)
        self._prior = "estimate" if estimate else values.copy().squeeze()

    def coded(self, block: Any, offset: int, items: Items) -> None:
        for ok, iterations in self._untagged:
            for key, value in zip(self._keys, (ok, iterations), strict=True):
                block.add_item_tag(0, offset, key, pmt.to_pmt(value))
            offset += self._code.frame_len
            self._frames += 1
            self._failed_frames += not ok
        self._untagged = []

    def _decode(self, llr: Llrs) -> Bits:
        result = self._code.decode_frames(llr, self._prior)
        self._untagged += zip(result.ok.tolist(), result.iterations.tolist(), strict=True)
        return result.bits
