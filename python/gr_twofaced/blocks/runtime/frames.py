"""The blocks of a code that works on whole frames: the mixed code, or the elastic code."""

from typing import Any

import numpy as np
import pmt

from gr_twofaced.blocks.runtime.scheduling import Items
from gr_twofaced.blocks.shell import Framing, Shell, Wiring
from gr_twofaced.codes.checks import Bits, Llrs
from gr_twofaced.codes.mixed.decoder import BATCH
from gr_twofaced.codes.mixed.frames import FrameCode, PriorArgument, as_prior
from gr_twofaced.codes.mixed.stream import FrameCoder


def frame_encoder(family: str, code: FrameCode, framing: Framing) -> Any:
    """Return the numpy block that encodes."""
    name = f"twofaced_{family}_encoder_bb"
    wiring = Wiring(name, batch=BATCH, takes=code.frame_len, sends=code.symbols)
    return Shell(FrameCoder(code.encode, code.frame_len, np.uint8), wiring, framing).block()


def frame_decoder(family: str, code: FrameCode, framing: Framing) -> Any:
    """Return the numpy block that decodes. Its tags' keys begin with the family's name."""
    return _DecoderShell(family, code, framing).block()


class _DecoderShell(Shell):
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
