"""A packet's limits, and the joining of one that was deflated or took several frames."""

import zlib
from dataclasses import dataclass

from gr_twofaced.link.fields import CRC_BYTES, Kind, crc
from gr_twofaced.modem.demodulate import Capture
from gr_twofaced.modem.headers.interface import Header

LARGEST_PACKET = 1 << 20
LONGEST_WHOLE = 4096
"""In format 2, a longer packet goes in parts, of which the receiver learns nothing."""
PACKET_KINDS = frozenset({Kind.PACKET, Kind.FIRST, Kind.MIDDLE, Kind.LAST, Kind.DEFLATED})

_MOST_UNFINISHED = 8  # packets, one for each sender


@dataclass(frozen=True)
class Packet:
    """A packet that arrived whole, with what the demodulator saw of its last frame."""

    data: bytes
    capture: Capture
    late: bool = False
    """It failed when it came, and later packets unlocked it. So it may be out of order."""


def check_packet(packet: bytes) -> None:
    """Refuse a packet that is too short or too long."""
    if not 1 <= len(packet) <= LARGEST_PACKET:
        raise ValueError(
            f"a packet must have 1 to {LARGEST_PACKET} bytes, got {len(packet)}. "
            "Send longer data as several packets, or as a file."
        )


def with_crc(packet: bytes) -> bytes:
    """Return what is cut into parts. Sequence numbers repeat, and cannot prove that parts match."""
    return packet + crc(packet)


class Joiner:
    """Makes packets of the good frames of either format."""

    def __init__(self) -> None:
        self._unfinished: dict[int, tuple[int, bytearray]] = {}
        """The kind of the first frame and the bytes so far, by the next sequence number."""

    def join(self, header: Header, data: bytes) -> bytes | None:
        """Return the packet that this frame ends, if that is whole."""
        if header.kind == Kind.PACKET:
            return data
        if header.kind == Kind.DEFLATED and (packet := _inflate(data)):
            return packet
        if header.kind in (Kind.FIRST, Kind.DEFLATED):
            first, parts = header.kind, bytearray()
        elif header.sequence in self._unfinished:
            first, parts = self._unfinished.pop(header.sequence)
        else:
            return None
        parts += data
        if header.kind == Kind.LAST:
            packet = bytes(parts[:-CRC_BYTES])
            if parts == with_crc(packet):
                return _inflate(packet) if first == Kind.DEFLATED else packet
        elif len(parts) < LARGEST_PACKET + CRC_BYTES:
            self._unfinished[(header.sequence + 1) % header.sequences] = first, parts
            if len(self._unfinished) > _MOST_UNFINISHED:
                del self._unfinished[next(iter(self._unfinished))]
        return None


def _inflate(data: bytes) -> bytes | None:
    """Return the packet, if `data` is exactly one raw deflate stream of an allowed size."""
    inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    try:
        packet = inflater.decompress(data, LARGEST_PACKET + 1)
    except zlib.error:
        return None
    is_whole = inflater.eof and not inflater.unused_data
    return packet if is_whole and len(packet) <= LARGEST_PACKET else None
