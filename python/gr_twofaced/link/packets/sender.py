"""Packets to the bits of their frames, in either format."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from math import inf

import numpy as np

from gr_twofaced.codes.checks import Bits, check_int, check_real
from gr_twofaced.link.fields import Kind
from gr_twofaced.link.format1.framer import Framer
from gr_twofaced.link.format2.framer import ElasticFramer
from gr_twofaced.link.packets.parts import LONGEST_WHOLE, check_packet, with_crc
from gr_twofaced.link.packets.predictor import COUNTS
from gr_twofaced.link.packets.sizing import TrackSizer
from gr_twofaced.modem.headers.format2 import Format2Header
from gr_twofaced.source.compressors import COMPRESSORS
from gr_twofaced.source.packets.model import PacketModel
from gr_twofaced.source.packets.tracks import TrackSorter, size_class
from gr_twofaced.source.records import Bytes, as_octets

DEFAULT_KEY_INTERVAL = 60  # packets; keys then take about an eighth of the symbols of telemetry
DEFAULT_KEY_SECONDS = 30.0  # a twentieth of a low satellite's pass
TRACKS = 16  # as many as the header can name

_PART_MARGIN = 1.08  # a packet needs all its parts, so each must be lost far less often
# A deflated frame has no margin, since a receiver cannot predict it, or decode such keys together.
# So while the sender has saved enough, it pays this much more to send a packet plain, and this much
# more, 1.3 dB, for a key: plain if that will do, and otherwise deflated with more symbols.
_PREMIUM, _KEY_PREMIUM = 0.1, 0.3
_OVERDRAFT = 0.25  # of one frame, so that the very first keys get some of that too
_SIZE_STEP = 33 / 32  # the most by which a payload is rounded up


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


class PacketSender:
    """Turns packets into the bits of format 2 frames, for a link of at least `esn0_db`, -6 to +6.

    A packet gets only the symbols that a receiver needs which has learnt from the packets before.
    Keys are packets that need no such knowledge, so that a receiver can join. Each kind of packet
    has two or three in a row every `key_interval` packets, or sooner if that would take more than
    `key_seconds` by the `clock`. With `key_interval=1` all packets are keys.

    A packet is deflated where that costs less, so a stream costs at most a quarter of a frame more
    than deflating all. Receivers that do not know deflated packets need `deflate=False`.
    """

    def __init__(
        self,
        esn0_db: float,
        *,
        key_interval: int = DEFAULT_KEY_INTERVAL,
        key_seconds: float = DEFAULT_KEY_SECONDS,
        deflate: bool = True,
        clock: Callable[[], float] = time.monotonic,
        backend: str = "auto",
    ) -> None:
        self._framer = ElasticFramer(esn0_db, backend)
        self._key_interval = check_int("key_interval", key_interval, 1, 1 << 20)
        self._key_seconds = check_real("key_seconds", key_seconds, 0, inf)
        self._deflate = COMPRESSORS["deflate" if deflate else "none"].pack
        self._clock, self._backend = clock, backend
        self._sorter = TrackSorter(TRACKS)
        self._sizers: dict[tuple[int, int], TrackSizer] = {}
        self._counts: Counter[tuple[int, int]] = Counter()
        self._packets = 0
        self._saved = 0
        """The symbols saved so far, against deflating every packet."""

    @property
    def sequence(self) -> int:
        """The sequence number of the last frame, which a receiver reports with its packet."""
        return self._framer.sequence

    def encode(self, packet: Bytes) -> Bits:
        """Return the bits to send for the next packet. Their number is its cost in symbols."""
        return np.concatenate(list(self.frames(packet)))

    def frames(self, packet: Bytes) -> Iterator[Bits]:
        """Yield the same bits frame by frame. Only a packet above 4,096 bytes may take several."""
        data = as_octets(packet).tobytes()
        check_packet(data)
        self._packets += 1
        shortest = min(data, self._deflate(data), key=len)
        if len(data) <= LONGEST_WHOLE:
            yield self._framer.build(*self._plan_whole(data, shortest))
        elif len(shortest) <= LONGEST_WHOLE:
            yield self._framer.build(self._framer.plan(len(shortest), Kind.DEFLATED), shortest)
        else:
            yield from self._parts(shortest, Kind.FIRST if shortest is data else Kind.DEFLATED)

    def _parts(self, data: bytes, first: Kind) -> Iterator[Bits]:
        parts = np.array_split(as_octets(with_crc(data)), len(data) // LONGEST_WHOLE + 1)
        kinds = [first, *[Kind.MIDDLE] * (len(parts) - 2), Kind.LAST]
        for kind, part in zip(kinds, parts, strict=True):
            symbols = _PART_MARGIN * self._framer.plan(part.size, kind).frame_len
            header = self._framer.plan(part.size, kind, symbols=symbols)
            yield self._framer.build(header, part.tobytes())

    def _plan_whole(self, packet: bytes, shortest: bytes) -> tuple[Format2Header, bytes]:
        """Return the header and the bytes of a packet's one frame: plain, or deflated."""
        track, is_new = self._sorter.sort(packet)
        label = size_class(len(packet)), track
        if is_new:
            new_model = partial(PacketModel, label[0], self._backend)
            self._sizers[label] = TrackSizer(new_model, self._key_interval, self._key_seconds)
        self._counts[label] += 1
        information = self._sizers[label].information(packet, self._packets, self._clock())
        plan = partial(self._framer.plan, track=track, count=self._counts[label] % COUNTS)
        # A prior has a price in the code, so a packet that is hardly predictable is sized as a key.
        plain = (plan(len(packet), Kind.PACKET, surprise=bits) for bits in (information, None))
        header, data = min(plain, key=_symbols), packet
        deflated = plan(len(shortest), Kind.DEFLATED)
        least, premium = _symbols(deflated), _KEY_PREMIUM if information is None else _PREMIUM
        extra = min(premium * least, max(self._saved + _OVERDRAFT * least, 0))
        if _symbols(header) > least + extra:
            header, data = deflated, shortest
            if information is None:
                symbols = max((header.frame_len + extra) / _SIZE_STEP, header.frame_len)
                header = plan(len(data), Kind.DEFLATED, symbols=symbols)
        self._saved += least - _symbols(header)
        return header, data


def _symbols(header: Format2Header) -> int:
    return header.head_len + header.frame_len
