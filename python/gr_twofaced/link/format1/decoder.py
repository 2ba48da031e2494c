"""Frame format 1 at the receiver: the LLRs of a payload to its bytes."""

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.checks import Llrs
from gr_twofaced.link.fields import CRC_BYTES, Family, Kind
from gr_twofaced.link.format1.packing import is_consistent, unpack, used_bits
from gr_twofaced.link.format1.payload import decode_mixed, decode_payload, is_known_code
from gr_twofaced.link.recovery import Attempt, BitPriors, FrameDecoder, first_good, recover
from gr_twofaced.modem.demodulate import Capture


class Format1Decoder(FrameDecoder):
    """Decodes frames in the mixed code, in the paper's code, or in none."""

    def is_known(self, capture: Capture) -> bool:
        header = capture.format1
        if header.kind == Kind.PATTERN:
            return True  # its `length` is not one, so it would seem inconsistent
        return header.kind < Kind.PATTERN and is_known_code(header) and is_consistent(header)

    def attempt(self, capture: Capture, llr: Llrs, prior: BitPriors = None) -> Attempt[bytes]:
        header = capture.format1
        p = np.ones(header.frame_len, np.float32)  # the bits that are not in use are zeros
        if prior is None:
            p[: used_bits(header)] = header.p
        else:
            p[: prior.size], p[prior.size : prior.size + 8 * CRC_BYTES] = prior, 0.5
        if header.family == Family.MIXED:
            decoded = decode_mixed(header, llr, capture.slips, p, self.backend)
            return Attempt(*unpack(header, decoded.bits), lambda: decoded.sent_llr)
        if capture.demodulator:
            capture.demodulator.lift_cap(capture)
        guesses = decode_payload(header, capture.llr, p, self.paper_decoder, self.backend)
        return first_good(Attempt(*unpack(header, bits)) for bits in guesses)


def improve(capture: Capture, p: float | NDArray[np.float32], backend: str = "auto") -> None:
    """Make `capture.llr` as good as it gets, for a frame that has no CRC."""
    header = capture.format1
    if header.family != Family.MIXED:
        if demodulator := capture.demodulator:
            demodulator.refine(capture)
            demodulator.lift_cap(capture)
        return

    def attempt(llr: Llrs) -> Attempt[None]:
        decoded = decode_mixed(header, llr, capture.slips, p, backend)
        return Attempt(None, bool(decoded.ok[0]), lambda: decoded.sent_llr)

    recover(capture, attempt)
