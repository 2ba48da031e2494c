"""Frame format 2: bytes and their CRC, through the elastic code, behind a graded head."""

import zlib
from bisect import bisect_right
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import cast

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.backend import kernels
from gr_twofaced.codes.checks import Bits, Llrs, check_int, check_real
from gr_twofaced.codes.elastic import MAX_BITS, MIN_BITS, ElasticCode, symbol_range, symbols_needed
from gr_twofaced.codes.theory import entropy
from gr_twofaced.codes.whitening import noise_bits
from gr_twofaced.link.fields import CRC_BYTES, Kind
from gr_twofaced.link.recovery import Attempt
from gr_twofaced.modem.headers.format2 import (
    GRADES,
    PAYLOAD_LENS,
    Format2Header,
    grade_for,
    size_for,
)

ESN0_RANGE = (-6, 6)
MOST_BYTES = MAX_BITS // 8 - CRC_BYTES
MOST_SYMBOLS = PAYLOAD_LENS[-1]
PRIORS = (0.5, 0.8, 0.89, 0.945, 0.97, 0.985, 0.995)
"""The elastic code's p for each value of the header's `prior`."""

_ENTROPIES = np.array([entropy(p) for p in PRIORS])
_CAUTION = 1.1  # a code for denser data costs little, and one for sparser data fails
_WHITENING_START = 2048  # beyond the part of the sequence that heads use
_HEAD_SHARE = 1 / 25
_MODEM_LOSS_DB = 0.2
_FILE_HEAD_MARGIN_DB = 3  # so that two rounds of a file, too weak on their own, can be added

BitPriors = NDArray[np.float32] | None
"""The probability of a 0 for each bit of a frame's bytes, or None for no idea."""


class ElasticFramer:
    """Sizes, numbers and encodes frames for a link whose Es/N0 is at least `esn0_db`."""

    def __init__(self, esn0_db: float, backend: str = "auto") -> None:
        self.esn0_db = check_real("esn0_db, the link's Es/N0 in dB,", esn0_db, *ESN0_RANGE)
        kernels(backend)
        self._backend = backend
        self.sequence = -1
        """That of the last frame that was built."""

    def plan(
        self,
        length: int,
        kind: Kind,
        *,
        surprise: float | None = None,
        symbols: float | None = None,
        track: int = 0,
        count: int = 0,
    ) -> Format2Header:
        """Return the next frame's header, for `length` bytes.

        `surprise` is the information, in bits, that they will hold for the receiver; None means
        all. That sets the payload's length, unless `symbols` asks for at least so many.
        """
        bits = source_bits(check_int("length", length, 1, MOST_BYTES, "Split longer data."))
        share = 1.0 if surprise is None else min((surprise + 8 * CRC_BYTES) / bits, 1.0)
        if symbols is None:
            symbols = symbols_needed(bits, share, self.esn0_db - _MODEM_LOSS_DB)
        fewest, most = symbol_range(bits)
        size = size_for(min(max(symbols, fewest), most))
        if kind == Kind.FILE:
            grade = grade_for(self.esn0_db - _FILE_HEAD_MARGIN_DB)
        else:
            grade = max(grade_for(self.esn0_db), _affordable_grade(PAYLOAD_LENS[size]))
        return Format2Header(
            kind=kind,
            length=length,
            size=size - 1 if PAYLOAD_LENS[size] > most else size,
            prior=int(np.abs(np.log(_ENTROPIES / (_CAUTION * share))).argmin()),
            sequence=(self.sequence + 1) % Format2Header.sequences,
            grade=grade,
            track=track,
            count=count,
        )

    def build(self, header: Format2Header, data: bytes) -> Bits:
        """Return the bits of the planned frame, from its sync word on."""
        if len(data) != header.length:
            raise ValueError(f"the header is for {header.length} bytes, got {len(data)}.")
        self.sequence = header.sequence
        source = (data + _crc(header, data)).ljust(MIN_BITS // 8, b"\0")
        coded = _code(header, self._backend).encode(np.unpackbits(np.frombuffer(source, np.uint8)))
        return np.concatenate([header.bits(), coded ^ _whitening(header.frame_len)])


def source_bits(length: int) -> int:
    """Return how many bits go into the code for so many bytes."""
    return max(8 * (length + CRC_BYTES), MIN_BITS)


def is_known_frame(header: Format2Header) -> bool:
    """Tell whether this version can decode the payload."""
    if header.layout or header.prior >= len(PRIORS) or header.length > MOST_BYTES:
        return False
    fewest, most = symbol_range(source_bits(header.length))
    return fewest <= header.frame_len <= most


def decode_frame(
    header: Format2Header, llr: Llrs, p: BitPriors = None, backend: str = "auto"
) -> bytes | None:
    """Return the frame's bytes if their CRC holds, given its payload's LLRs as on the air."""
    return attempt_frame(header, llr, [p], backend).value


def attempt_frame(
    header: Format2Header,
    llr: Llrs,
    priors: Sequence[BitPriors] = (None,),
    backend: str = "auto",
    slips: Llrs | None = None,
) -> Attempt[bytes | None]:
    """Decode with each prior in turn until the CRC holds. This is an attempt for `recover`.

    `slips` are those of the frame's `Capture`.

    No prior reaches the CRC's bits. So a prior that overrules the channel, and makes the decoder
    repeat an earlier packet, cannot supply that packet's CRC too.
    """
    if not is_known_frame(header):
        return Attempt(None, False)
    code, signs = _code(header, backend), _signs()[: header.frame_len]
    llr, end = llr * signs, header.length + CRC_BYTES
    full = np.ones((len(priors), code.bits))
    full[:, : 8 * end] = 0.5
    for row, p in zip(full, priors, strict=True):
        if p is not None:
            row[: 8 * header.length] = p
        source = np.packbits(code.decode_frames(llr, row, give_up=True, slips=slips).bits).tobytes()
        data = source[: header.length]
        if source[header.length : end] == _crc(header, data):
            return Attempt(data, True)

    def posterior() -> Llrs:
        decoded = code.decode_frames(llr, full[0], soft=True, give_up=True, slips=slips)
        return signs * cast(Llrs, decoded.sent_llr)

    return Attempt(None, False, posterior)


def _affordable_grade(symbols: int) -> int:
    """Return the longest head that is slight beside the payload, so that it outlasts a fade."""
    heads = [grade.sync_len + grade.coded_len for grade in GRADES]
    return max(bisect_right(heads, _HEAD_SHARE * symbols) - 1, 0)


def _crc(header: Format2Header, data: bytes) -> bytes:
    return zlib.crc32(header.to_bytes() + data).to_bytes(CRC_BYTES, "big")


def _code(header: Format2Header, backend: str) -> ElasticCode:
    bits = source_bits(header.length)
    build = _short_code if bits + header.frame_len < 1 << 14 else _long_code
    return build(bits, header.frame_len, PRIORS[header.prior], backend=backend)


# A stream of packets uses many short codes; long ones take megabytes each.
_short_code = lru_cache(maxsize=256)(ElasticCode)
_long_code = lru_cache(maxsize=8)(ElasticCode)


def _whitening(symbols: int) -> Bits:
    return noise_bits(_WHITENING_START + symbols)[_WHITENING_START:]


@cache
def _signs() -> Llrs:
    return 1 - 2 * _whitening(MOST_SYMBOLS).astype(np.float32)
