"""A packet's limits, and the joining of one that took several frames."""

import zlib
from dataclasses import dataclass

from gr_twofaced.link.fields import CRC_BYTES, Kind
from gr_twofaced.modem.demodulate import Capture
from gr_twofaced.modem.headers.interface import Header

LARGEST_PACKET = 1 << 20
PACKET_KINDS = frozenset({Kind.PACKET, Kind.FIRST, Kind.MIDDLE, Kind.LAST})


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
    return packet + zlib.crc32(packet).to_bytes(CRC_BYTES, "big")


class Joiner:
    """Makes packets of the good frames of either format."""

    def __init__(self) -> None:
        self._parts: bytearray | None = None
        self._next_sequence = 0

    def join(self, header: Header, data: bytes) -> bytes | None:
        """Return the packet that this frame ends, if that is whole."""
        if header.kind == Kind.PACKET:
            return data
        parts, self._parts = self._parts, None
        if header.kind == Kind.FIRST:
            parts = bytearray()
        elif parts is None or header.sequence != self._next_sequence:
            return None
        parts += data
        if header.kind == Kind.LAST:
            packet = bytes(parts[:-CRC_BYTES])
            return packet if parts == with_crc(packet) else None
        if len(parts) < LARGEST_PACKET + CRC_BYTES:
            self._parts, self._next_sequence = parts, (header.sequence + 1) % header.sequences
        return None
