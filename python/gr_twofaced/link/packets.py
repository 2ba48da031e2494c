"""Packets over the link: each in as few frames as it needs, and delivered whole or not at all."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.checks import FRAME_LENS
from gr_twofaced.link.fields import CRC_BYTES, Kind
from gr_twofaced.link.framer import Framer
from gr_twofaced.link.prior import PositionPrior
from gr_twofaced.link.receiver import Frame, Receiver
from gr_twofaced.modem.demodulate import Capture
from gr_twofaced.modem.header import SEQUENCES

LARGEST_PACKET = 1 << 20


@dataclass(frozen=True)
class Packet:
    """A packet that arrived whole, with what the demodulator saw of its last frame."""

    data: bytes
    capture: Capture


def check_packet(packet: bytes) -> None:
    """Refuse a packet that is too short or too long."""
    if not 1 <= len(packet) <= LARGEST_PACKET:
        raise ValueError(
            f"a packet must have 1 to {LARGEST_PACKET} bytes, got {len(packet)}. "
            "Send longer data as several packets, or as a file."
        )


def packet_frames(packet: bytes, framer: Framer) -> Iterator[NDArray[np.uint8]]:
    """Yield the bits of each frame of a packet."""
    check_packet(packet)
    header = framer.plan(packet, Kind.PACKET)
    if header.length == len(packet):
        yield framer.build(header, packet)
        return
    # Sequence numbers repeat, so they alone cannot prove that the parts belong together.
    data = packet + _crc(packet)
    done = 0
    while done < len(data):
        part = data[done : done + framer.most_bytes]
        header = framer.plan(part, Kind.MIDDLE if done else Kind.FIRST)
        done += header.length
        yield framer.build(replace(header, kind=Kind.LAST) if done == len(data) else header, part)


class PacketReceiver(Receiver[Packet]):
    """Returns the packets in a stream of samples. It learns a prior for each bit of a packet."""

    kinds = frozenset(Kind) - {Kind.FILE, Kind.PATTERN}
    _parts: bytearray | None = None
    _next_sequence = 0

    def take(self, capture: Capture) -> list[Packet]:
        """Decode a frame, and return the packet that it ends, if any."""
        header = capture.header
        slots = np.arange(header.length)
        learns = self._learn and header.kind in (Kind.PACKET, Kind.FIRST)
        frame = self._decode(capture, self._prior.predict(slots, header) if learns else None)
        if not frame.ok:
            self.statistics.bad += 1
            return []
        self.statistics.good += 1
        if learns:
            self._prior.learn(slots, frame.data)
        data = frame.data if header.kind == Kind.PACKET else self._join(frame)
        return [Packet(data, capture)] if data else []

    @cached_property
    def _prior(self) -> PositionPrior:
        return PositionPrior(FRAME_LENS[-1] // 8)

    def _join(self, frame: Frame) -> bytes | None:
        """Add a part to the packet in hand, and return that packet once it is whole."""
        parts, self._parts = self._parts, None
        if frame.header.kind == Kind.FIRST:
            parts = bytearray()
        elif parts is None or frame.header.sequence != self._next_sequence:
            return None
        parts += frame.data
        if frame.header.kind == Kind.LAST:
            packet = bytes(parts[:-CRC_BYTES])
            return packet if parts[-CRC_BYTES:] == _crc(packet) else None
        if len(parts) < LARGEST_PACKET + CRC_BYTES:
            self._parts, self._next_sequence = parts, (frame.header.sequence + 1) % SEQUENCES
        return None


def _crc(packet: bytes) -> bytes:
    return zlib.crc32(packet).to_bytes(CRC_BYTES, "big")
