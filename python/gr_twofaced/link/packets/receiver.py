"""Samples to packets, in either format."""

from typing import Any

import numpy as np

from gr_twofaced.codes.checks import FRAME_LENS
from gr_twofaced.link.fields import Kind
from gr_twofaced.link.format1.prior import PositionPrior
from gr_twofaced.link.packets.parts import PACKET_KINDS, Joiner, Packet
from gr_twofaced.link.packets.reader import PacketReader
from gr_twofaced.link.receiver import Receiver
from gr_twofaced.modem.demodulate import Capture


class PacketReceiver(Receiver[Packet]):
    """Returns the packets in a stream of samples. The arguments are those of `Receiver`."""

    kinds = PACKET_KINDS

    def __init__(self, sps: float = 4, **options: Any) -> None:
        super().__init__(sps, **options)
        self._prior, self._joiner = PositionPrior(FRAME_LENS[-1] // 8), Joiner()
        format2 = PacketReader(self.statistics, self.decoders[2], self._learn)
        self.readers = {1: self._take_format1, 2: format2.take}

    def _take_format1(self, capture: Capture) -> list[Packet]:
        header = capture.format1
        slots = np.arange(header.length)
        learns = self._learn and header.kind in (Kind.PACKET, Kind.FIRST)
        learnt = self._prior.predict(slots, header) if learns else None
        # The header's own prior comes second, so that a learnt one can do no harm.
        result = self.decoders[1].decode(capture, [None] if learnt is None else [learnt, None])
        if not result.ok:
            self.statistics.bad += 1
            return []
        self.statistics.good += 1
        if learns:
            self._prior.learn(slots, result.value)
        data = self._joiner.join(header, result.value)
        return [Packet(data, capture)] if data else []
