"""Frame format 2 at the receiver: the LLRs of a payload to its bytes."""

from typing import cast

import numpy as np

from gr_twofaced.codes.checks import Llrs
from gr_twofaced.codes.elastic import symbol_range
from gr_twofaced.codes.whitening import noise_signs
from gr_twofaced.link.fields import CRC_BYTES, Kind, crc
from gr_twofaced.link.format2.framer import (
    MOST_BYTES,
    MOST_SYMBOLS,
    PRIORS,
    WHITENING_START,
    code_of,
    source_bits,
)
from gr_twofaced.link.recovery import Attempt, BitPriors, FrameDecoder
from gr_twofaced.modem.demodulate import Capture
from gr_twofaced.modem.headers.format2 import Format2Header


class Format2Decoder(FrameDecoder):
    """Decodes frames in the elastic code."""

    def is_known(self, capture: Capture) -> bool:
        return is_known_frame(cast(Format2Header, capture.header))

    def attempt(self, capture: Capture, llr: Llrs, prior: BitPriors = None) -> Attempt[bytes]:
        header, slips = cast(Format2Header, capture.header), capture.slips
        code = code_of(header, self.backend)
        signs = noise_signs(WHITENING_START, MOST_SYMBOLS)[: header.frame_len]
        llr, end = llr * signs, header.length + CRC_BYTES
        p = np.ones(code.bits)
        # No prior reaches the CRC's bits. So a prior that overrules the channel, and makes the
        # decoder repeat an earlier packet, cannot supply that packet's CRC too.
        p[: 8 * end] = 0.5
        p[: 8 * header.length] = PRIORS[header.prior] if prior is None else prior
        source = np.packbits(code.decode_frames(llr, p, give_up=True, slips=slips).bits).tobytes()
        data = source[: header.length]

        def posterior() -> Llrs:
            decoded = code.decode_frames(llr, p, soft=True, give_up=True, slips=slips)
            return signs * cast(Llrs, decoded.sent_llr)

        ok = source[header.length : end] == crc(header.to_bytes() + data)
        return Attempt(data, ok, posterior)


def is_known_frame(header: Format2Header) -> bool:
    """Tell whether this version can decode the payload."""
    if header.layout or header.prior >= len(PRIORS) or header.length > MOST_BYTES:
        return False
    fewest, most = symbol_range(source_bits(header.length))
    return header.kind <= max(Kind) and fewest <= header.frame_len <= most
