"""Packets to the bits of their frames, in either format."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from gr_twofaced.codes.checks import Bits, check_int
from gr_twofaced.link.fields import Kind
from gr_twofaced.link.frame2 import ElasticFramer
from gr_twofaced.link.framer import Framer
from gr_twofaced.link.packets.parts import check_packet, with_crc
from gr_twofaced.modem.graded_header import GradedHeader
from gr_twofaced.source.packets.model import PacketModel, surprise
from gr_twofaced.source.packets.tracks import TrackSorter, size_class
from gr_twofaced.source.records import Bytes, as_octets

DEFAULT_KEY_INTERVAL = 56
TRACKS = 16
COUNTS = 16
LONGEST_WHOLE = 4096
"""A longer packet goes in parts, of which the receiver learns nothing."""

_PART_MARGIN = 1.08  # a packet needs all its parts, so each must be lost far less often


def packet_frames(packet: bytes, framer: Framer) -> Iterator[Bits]:
    """Yield the bits of each frame of a packet, in format 1."""
    check_packet(packet)
    header = framer.plan(packet, Kind.PACKET)
    if header.length == len(packet):
        yield framer.build(header, packet)
        return
    data = with_crc(packet)
    done = 0
    while done < len(data):
        part = data[done : done + framer.most_bytes]
        header = framer.plan(part, Kind.MIDDLE if done else Kind.FIRST)
        done += header.length
        yield framer.build(replace(header, kind=Kind.LAST) if done == len(data) else header, part)


@dataclass
class _Listener:
    """The sender's picture of an unlucky receiver of one track.

    It tuned in at the last key packet, and always lacks the packet before the present one.
    """

    model: PacketModel
    joined: int
    """How many packets the link had carried by then."""
    index: int
    lacking: bytes | None = None
    informed: bool = False


class PacketSender:
    """Turns packets into the bits of format 2 frames, for a link of at least `esn0_db`, -6 to +6.

    Each packet goes as it is, and gets only the symbols that a receiver needs which has learnt from
    the packets before. Every `key_interval` packets, two of each kind are sized for a receiver that
    knows nothing, so that it can join. With `key_interval=1` all are.
    """

    def __init__(
        self, esn0_db: float, *, key_interval: int = DEFAULT_KEY_INTERVAL, backend: str = "auto"
    ) -> None:
        self._framer = ElasticFramer(esn0_db, backend)
        self._key_interval = check_int("key_interval", key_interval, 1, 1 << 20)
        self._backend = backend
        self._sorter = TrackSorter(TRACKS)
        self._listeners: dict[tuple[int, int], _Listener] = {}
        self._packets = 0

    @property
    def sequence(self) -> int:
        """The sequence number of the last frame, which a receiver reports with its packet."""
        return self._framer.sequence

    def encode(self, packet: Bytes) -> Bits:
        """Return the bits to send for the next packet. Their number is its cost in symbols."""
        return np.concatenate(list(self.frames(packet)))

    def frames(self, packet: Bytes) -> Iterator[Bits]:
        """Yield the same bits frame by frame. Only a packet above 4,096 bytes takes several."""
        data = as_octets(packet).tobytes()
        check_packet(data)
        self._packets += 1
        if len(data) <= LONGEST_WHOLE:
            yield self._framer.build(self._plan_whole(data), data)
            return
        parts = np.array_split(as_octets(with_crc(data)), len(data) // LONGEST_WHOLE + 1)
        kinds = [Kind.FIRST, *[Kind.MIDDLE] * (len(parts) - 2), Kind.LAST]
        for kind, part in zip(kinds, parts, strict=True):
            symbols = _PART_MARGIN * self._framer.plan(part.size, kind).frame_len
            header = self._framer.plan(part.size, kind, symbols=symbols)
            yield self._framer.build(header, part.tobytes())

    def _plan_whole(self, packet: bytes) -> GradedHeader:
        track, is_new = self._sorter.sort(packet)
        capacity = size_class(len(packet))
        listener = self._listeners.get((capacity, track))
        if is_new or not listener or self._packets - listener.joined >= self._key_interval:
            model = PacketModel(capacity, self._backend)
            listener = _Listener(model, self._packets, listener.index if listener else 0)
            self._listeners[capacity, track] = listener
        listener.index += 1
        information = None
        if listener.informed:
            information = surprise(listener.model.predict(listener.index, len(packet)), packet)
        if listener.lacking:
            listener.model.learn(listener.index - 1, listener.lacking)
            listener.informed = True
        listener.lacking = packet
        count = listener.index % COUNTS
        return self._framer.plan(
            len(packet), Kind.PACKET, surprise=information, track=track, count=count
        )
