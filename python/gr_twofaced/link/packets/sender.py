"""Packets to the bits of their frames, in either format."""

from collections import Counter, deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from math import inf, sqrt

import numpy as np

from gr_twofaced.codes.checks import Bits, check_int
from gr_twofaced.link.fields import Kind
from gr_twofaced.link.format1.framer import Framer
from gr_twofaced.link.format2.framer import ElasticFramer
from gr_twofaced.link.packets.parts import check_packet, with_crc
from gr_twofaced.modem.headers.format2 import Format2Header
from gr_twofaced.source.packets.model import PacketModel, surprise
from gr_twofaced.source.packets.tracks import TrackSorter, size_class
from gr_twofaced.source.records import Bytes, as_octets

DEFAULT_KEY_INTERVAL = 60
TRACKS = 16
COUNTS = 16
LONGEST_WHOLE = 4096
"""A longer packet goes in parts, of which the receiver learns nothing."""

# A real receiver has lost other packets than those that the sender pictures, so its surprise may be
# higher by some share. The code's own margin, which grows as the root of the information, more than
# covers that in a short packet. The two terms cancel at 640 bits.
_MISMATCH, _SPARE = 1.15, 3.8
# The share of a surprise that the next packet is sized for too. If a receiver missed every packet
# that could tell it of a change, it would fail on all that follow.
_ECHO = 0.8
# After the keys, the information allowed for falls by no more than a factor for each packet,
# so that a receiver which is a few packets behind can catch up. The factor goes from the first of
# these to the second as the information nears a key's: such data takes more packets to learn.
_DESCENT = (0.7, 0.98)
# A kind with fewer packets in an interval gets two keys, not three. The third would cost it much,
# and the link has the keys of other kinds.
_FREQUENT = 12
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


class _Listener:
    """The sender's picture of a receiver of one track, which lacks the last `lag` packets.

    It never gets the first `missed` packets.
    """

    def __init__(self, model: PacketModel, lag: int, missed: int = 0) -> None:
        self._model, self._lag = model, lag
        self._lacking: deque[bytes] = deque()
        self.heard = -missed

    def hear(self, packet: bytes) -> float:
        """Return the packet's surprise in bits, which is infinite while nothing is known."""
        index, bits = self.heard, inf
        if index > self._lag:
            bits = surprise(self._model.predict(index, len(packet)), packet)
        self.heard += 1
        if index >= 0:
            self._lacking.append(packet)
        if index >= self._lag:
            self._model.learn(index - self._lag, self._lacking.popleft())
        return bits


class _Audience:
    """The two receivers that a track's packets are sized for.

    One has heard every packet. The other is unlucky: it joined during the last key packets, and
    keeps losing packets. Those that come while it knows nothing are the keys. Neither always has
    the harder task, since knowledge can go out of date.
    """

    def __init__(self, new_model: Callable[[], PacketModel], now: int) -> None:
        self._new_model, self._joined = new_model, now
        self._faithful = _Listener(new_model(), lag=0)
        # Every receiver must learn a new kind, so its first interval allows for longer gaps.
        self._unlucky = _Listener(new_model(), lag=2)
        self._last_surprise = 0.0
        self._least: float | None = None
        """The least information for each bit of the next packet, or None just after a key."""

    def information(self, packet: bytes, now: int, key_interval: int) -> float | None:
        """Return the bits to size the packet for, or None for all. `now` counts all packets."""
        if now - self._joined >= key_interval:
            missed = 1 if self._unlucky.heard >= _FREQUENT else 0
            self._unlucky, self._joined = _Listener(self._new_model(), 1, missed), now
        bits = max(self._faithful.hear(packet), self._unlucky.hear(packet))
        if bits == inf:
            self._last_surprise, self._least = 0.0, None
            return None
        share = bits / (8 * len(packet)) if self._least is None else self._least
        self._least = share * float(np.interp(share, (0, 1), _DESCENT))
        information = max(bits, _ECHO * self._last_surprise, share * 8 * len(packet))
        self._last_surprise = bits
        return max(_MISMATCH * information - _SPARE * sqrt(information), 0)


class PacketSender:
    """Turns packets into the bits of format 2 frames, for a link of at least `esn0_db`, -6 to +6.

    Each packet goes as it is, and gets only the symbols that a receiver needs which has learnt from
    the packets before. Every `key_interval` packets, three of each kind (two of a rare kind) are
    sized for a receiver that knows nothing, so that it can join. With `key_interval=1` all are.
    """

    def __init__(
        self, esn0_db: float, *, key_interval: int = DEFAULT_KEY_INTERVAL, backend: str = "auto"
    ) -> None:
        self._framer = ElasticFramer(esn0_db, backend)
        self._key_interval = check_int("key_interval", key_interval, 1, 1 << 20)
        self._backend = backend
        self._sorter = TrackSorter(TRACKS)
        self._audiences: dict[tuple[int, int], _Audience] = {}
        self._counts: Counter[tuple[int, int]] = Counter()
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

    def _plan_whole(self, packet: bytes) -> Format2Header:
        track, is_new = self._sorter.sort(packet)
        key = size_class(len(packet)), track
        if is_new:
            new_model = partial(PacketModel, key[0], self._backend)
            self._audiences[key] = _Audience(new_model, self._packets)
        self._counts[key] += 1
        return self._framer.plan(
            len(packet),
            Kind.PACKET,
            surprise=self._audiences[key].information(packet, self._packets, self._key_interval),
            track=track,
            count=self._counts[key] % COUNTS,
        )
