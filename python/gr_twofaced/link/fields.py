"""What the numbers in a header mean."""

import zlib
from enum import IntEnum

CRC_BYTES = 4


def crc(data: bytes) -> bytes:
    """Return the CRC-32 as it is sent. A frame's covers its header's fields and then its bytes."""
    return zlib.crc32(data).to_bytes(CRC_BYTES, "big")


class Kind(IntEnum):
    """What a frame carries."""

    FILE = 0
    PACKET = 1
    FIRST = 2
    MIDDLE = 3
    LAST = 4
    PATTERN = 5
    """A test pattern, whose bits the receiver can regenerate."""
    DEFLATED = 6
    """In format 2 only: a deflated packet, or the first part of one."""


class Family(IntEnum):
    """The code that protects the payload."""

    UNCODED = 0
    PAPER = 1
    MIXED = 2


class Packing(IntEnum):
    """How the payload's bytes became bits."""

    PLAIN = 0
    INVERTED = 1
    STRETCHED = 2
