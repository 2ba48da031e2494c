"""Frame format 2: bytes and their CRC, through the elastic code, behind a graded head."""

from bisect import bisect_right
from functools import lru_cache

import numpy as np

from gr_twofaced.codes.backend import kernels
from gr_twofaced.codes.checks import Bits, check_int, check_real
from gr_twofaced.codes.elastic import MAX_BITS, MIN_BITS, ElasticCode, symbol_range, symbols_needed
from gr_twofaced.codes.theory import entropy
from gr_twofaced.codes.whitening import noise_bits
from gr_twofaced.link.fields import CRC_BYTES, Kind, crc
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
WHITENING_START = 2048  # beyond the part of the sequence that heads use
_HEAD_SHARE = 1 / 25  # of the payload, up to which a sturdier head is worth having: 0.17 dB
_MODEM_LOSS_DB = 0.2  # what our own synchronisation costs, against an ideal one
_FILE_HEAD_MARGIN_DB = 3  # so that two rounds of a file, too weak on their own, can be added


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
        source = (data + crc(header.to_bytes() + data)).ljust(MIN_BITS // 8, b"\0")
        coded = code_of(header, self._backend).encode(
            np.unpackbits(np.frombuffer(source, np.uint8))
        )
        whitening = noise_bits(WHITENING_START + header.frame_len)[WHITENING_START:]
        return np.concatenate([header.bits(), coded ^ whitening])


def source_bits(length: int) -> int:
    """Return how many bits go into the code for so many bytes."""
    return max(8 * (length + CRC_BYTES), MIN_BITS)


def _affordable_grade(symbols: int) -> int:
    """Return the longest head that is slight beside the payload, so that it outlasts a fade."""
    heads = [grade.sync_len + grade.coded_len for grade in GRADES]
    return max(bisect_right(heads, _HEAD_SHARE * symbols) - 1, 0)


def code_of(header: Format2Header, backend: str) -> ElasticCode:
    """Return the code of a frame's payload."""
    bits = source_bits(header.length)
    build = _short_code if bits + header.frame_len < 1 << 14 else _long_code
    return build(bits, header.frame_len, PRIORS[header.prior], backend=backend)


# A stream of packets uses many short codes; long ones take megabytes each.
_short_code = lru_cache(maxsize=256)(ElasticCode)
_long_code = lru_cache(maxsize=8)(ElasticCode)
