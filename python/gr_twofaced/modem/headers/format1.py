"""The head of frame format 1: the sync word, and a header that outlasts the payload in noise.

The fields and their CRC are sent as ten words of the Reed-Muller code RM(1, 6), and one of parity.
"""

from binascii import crc_hqx
from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import xor
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.checks import FRAME_LENS
from gr_twofaced.codes.whitening import noise_bits
from gr_twofaced.modem.headers.interface import SYNC_LEN, Header, HeadShape

VERSION = 1
SEQUENCES = 1 << 14

WORD_LEN = 64
WORDS = 11
HEAD_LEN = SYNC_LEN + WORDS * WORD_LEN
SHAPE = HeadShape(VERSION, 0, -6, SYNC_LEN, WORDS * WORD_LEN)

WIDTHS = {
    "version": 4,
    "kind": 3,
    "family": 2,
    "variant": 6,
    "size": 2,
    "packing": 2,
    "ones": 8,
    "length": 13,
    "sequence": 14,
}

# Row v is the Reed-Muller word of the 7-bit value v: a Walsh function, inverted if v >= 64.
_CODEWORDS = np.array(
    [[((v & t).bit_count() + (v >> 6)) & 1 for t in range(WORD_LEN)] for v in range(128)], np.uint8
)
WALSH = 2 * _CODEWORDS[:WORD_LEN].astype(np.float32) - 1
HEADER_SIGNS = 1 - 2 * noise_bits(HEAD_LEN)[SYNC_LEN:].astype(np.float32)


@dataclass(frozen=True)
class Format1Header(Header):
    """The fields of a header, as they are sent. Any values that fit their widths can arrive."""

    sequences: ClassVar[int] = SEQUENCES

    kind: int
    family: int
    variant: int
    size: int
    packing: int
    ones: int
    length: int
    sequence: int
    version: int = VERSION

    @property
    def shape(self) -> HeadShape:
        return SHAPE

    @property
    def frame_len(self) -> int:
        return FRAME_LENS[self.size]

    @property
    def p(self) -> float:
        """The share of zeros among the payload bits that are in use."""
        return share_of_zeros(self.ones)

    def to_bytes(self) -> bytes:
        number = 0
        for name, width in WIDTHS.items():
            value = getattr(self, name)
            if not 0 <= value < 1 << width:
                raise ValueError(f"the header's {name} has {width} bits, got {value}.")
            number = number << width | value
        return number.to_bytes(7, "big")

    def bits(self) -> NDArray[np.uint8]:
        return _head_bits(self).copy()


@lru_cache(maxsize=4)  # a receiver asks several times for each frame
def _head_bits(header: Format1Header) -> NDArray[np.uint8]:
    values = word_values(int.from_bytes(header.to_bytes(), "big"))
    head = noise_bits(HEAD_LEN).copy()
    head[SYNC_LEN:] ^= _CODEWORDS.take(values, axis=0).ravel()
    return head


def word_values(fields: int) -> list[int]:
    """Return the 7 bits of each word: the fields, their CRC, and the XOR of the words before."""
    number = fields << 16 | crc_hqx(fields.to_bytes(7, "big"), 0xFFFF)
    values = [number >> 7 * i & 127 for i in reversed(range(WORDS - 1))]
    return [*values, reduce(xor, values)]


def parse_header(fields: int) -> Format1Header:
    """Return the header whose `to_bytes` is this number."""
    values = {}
    for name, width in reversed(WIDTHS.items()):
        fields, values[name] = divmod(fields, 1 << width)
    return Format1Header(**values)


def share_of_zeros(ones: int) -> float:
    """Return the p that the header's `ones` field stands for; steps are finest on sparse data."""
    return 1 - (ones / 256) ** 2


def ones_field(share_of_ones: float) -> int:
    """Return the nearest `ones` field."""
    return min(max(round(256 * share_of_ones**0.5), 1), 255)
