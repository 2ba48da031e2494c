"""The head of frame format 2, in six grades: the weaker the link, the longer the head.

The header and its CRC go through a tail-biting convolutional code, which each grade punctures or
repeats to its length.
"""

from binascii import crc_hqx
from bisect import bisect_left
from dataclasses import dataclass
from math import ceil
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.checks import check_real
from gr_twofaced.codes.whitening import noise_bits
from gr_twofaced.modem.headers.interface import SYNC_LEN, Header, HeadShape

GRADES = (
    HeadShape(2, 0, esn0_db=5, sync_len=32, coded_len=96),
    HeadShape(2, 1, esn0_db=2, sync_len=64, coded_len=128),
    HeadShape(2, 2, esn0_db=-1, sync_len=112, coded_len=192),
    HeadShape(2, 3, esn0_db=-4, sync_len=192, coded_len=384),
    HeadShape(2, 4, esn0_db=-6, sync_len=256, coded_len=672),
    HeadShape(2, 5, esn0_db=-8, sync_len=256, coded_len=1536),
)
PAYLOAD_LENS = tuple((32 + size % 32) << (1 + size // 32) for size in range(12 * 32 + 1))
"""The numbers of payload symbols that a header can state: 64 to 2**18, 32 to an octave."""
MOST_BYTES = 1 << 13

GENERATORS = (0o133, 0o171, 0o165)
"""Of the convolutional code. The highest bit is the tap on the newest input."""
MEMORY = 6
MESSAGE_BITS = 64

_FIELD_BYTES = 6
# Each field's width, and the value that is sent as 0.
_FIELDS = {
    "layout": (2, 0),
    "kind": (3, 0),
    "prior": (4, 0),
    "size": (9, 0),
    "length": (13, 1),
    "sequence": (9, 0),
    "track": (4, 0),
    "count": (4, 0),
}
# Any first part of this order is spread evenly over the message, and neighbours lie far apart.
_ORDER = np.add.outer([0, 4, 2, 6, 1, 5, 3, 7], np.arange(0, MESSAGE_BITS, 8)).ravel()
PLACES = np.resize(
    np.add.outer(np.arange(len(GENERATORS)), len(GENERATORS) * _ORDER), GRADES[-1].coded_len
)
"""Which bit of the codeword each symbol carries: 3 t + g for generator g at input t."""
_IMPULSE = np.array(GENERATORS) >> np.arange(MEMORY, -1, -1)[:, None] & 1
_IMPULSE = np.pad(_IMPULSE.astype(np.uint8), [(0, MESSAGE_BITS - MEMORY - 1), (0, 0)])
_CODED = [np.roll(_IMPULSE, bit, axis=0).ravel()[PLACES] for bit in range(MESSAGE_BITS)]
_RESPONSES = np.packbits(np.pad(_CODED, [(0, 0), (SYNC_LEN, 0)]), axis=1).view(np.uint64)
"""What each bit of the message adds to the longest head."""


@dataclass(frozen=True)
class Format2Header(Header):
    """The fields of a format 2 header. Any values that fit their widths can arrive."""

    version = 2
    sequences: ClassVar[int] = 1 << 9

    kind: int
    length: int
    """The number of source bytes, 1 to `MOST_BYTES`."""
    size: int
    """An index into `PAYLOAD_LENS`."""
    prior: int
    """The class of the prior that the payload's code was designed for."""
    sequence: int
    grade: int
    """An index into `GRADES`."""
    track: int = 0
    """The sender's label for frames that are alike."""
    count: int = 0
    """Counts the frames of the track."""
    layout: int = 0
    """0 is BPSK without pilots. The others are kept for later versions."""

    @property
    def shape(self) -> HeadShape:
        if not 0 <= self.grade < len(GRADES):
            raise ValueError(f"the header's grade is 0 to {len(GRADES) - 1}, got {self.grade}.")
        return GRADES[self.grade]

    @property
    def frame_len(self) -> int:
        return PAYLOAD_LENS[self.size]

    def to_bytes(self) -> bytes:
        """Return the 48 bits of the fields, highest first. The grade is not among them."""
        number = 0
        for name, (width, least) in _FIELDS.items():
            value = getattr(self, name)
            most = len(PAYLOAD_LENS) - 1 if name == "size" else least + (1 << width) - 1
            if not least <= value <= most:
                raise ValueError(f"the header's {name} is {least} to {most}, got {value}.")
            number = number << width | int(value) - least
        return number.to_bytes(_FIELD_BYTES, "big")

    def bits(self) -> NDArray[np.uint8]:
        sent = slice(SYNC_LEN - self.sync_len, SYNC_LEN + self.shape.coded_len)
        fields = self.to_bytes()
        message = fields + _crc(fields, self.grade).to_bytes(2, "big")
        inputs = np.unpackbits(np.frombuffer(message, np.uint8))
        head = np.bitwise_xor.reduce(_RESPONSES[inputs.view(bool)])
        return np.unpackbits(head.view(np.uint8))[sent] ^ noise_bits(sent.stop)[sent]


def grade_for(esn0_db: float) -> int:
    """Return the grade of the shortest head that holds at this Es/N0, or else of the longest."""
    esn0_db = max(check_real("esn0_db", esn0_db, -100, 100), GRADES[-1].esn0_db)
    return next(index for index, grade in enumerate(GRADES) if grade.esn0_db <= esn0_db)


def size_for(symbols: float) -> int:
    """Return the `size` field of the shortest payload that has at least so many symbols."""
    if not symbols <= PAYLOAD_LENS[-1]:
        raise ValueError(f"a payload has at most {PAYLOAD_LENS[-1]} symbols, got {symbols}.")
    return bisect_left(PAYLOAD_LENS, ceil(symbols))


def parse_header(message: int, grade: int) -> Format2Header | None:
    """Return the header in these `MESSAGE_BITS` bits, or None if they are not one."""
    number, crc = divmod(message, 1 << 16)
    if crc != _crc(number.to_bytes(_FIELD_BYTES, "big"), grade):
        return None
    fields = {}
    for name, (width, least) in reversed(_FIELDS.items()):
        fields[name] = least + number % (1 << width)
        number >>= width
    return Format2Header(grade=grade, **fields) if fields["size"] < len(PAYLOAD_LENS) else None


def _crc(fields: bytes, grade: int) -> int:
    # A long head begins with the coded bits of a shorter one, and must not pass for it.
    return crc_hqx(bytes([grade]) + fields, 0xFFFF)
