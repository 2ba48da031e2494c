"""Samples to packets, in either format."""

from functools import cached_property

import numpy as np

from gr_twofaced.codes.checks import FRAME_LENS
from gr_twofaced.link.fields import Kind
from gr_twofaced.link.format1.prior import PositionPrior
from gr_twofaced.link.packets.parts import PACKET_KINDS, Joiner, Packet
from gr_twofaced.link.packets.predictor import Learner
from gr_twofaced.link.receiver import Receiver
from gr_twofaced.modem.demodulate import Capture


class PacketReceiver(Receiver[Packet]):
    """Returns the packets in a stream of samples. It learns a prior for each bit of a packet."""

    kinds = PACKET_KINDS

    def take(self, capture: Capture) -> list[Packet]:
        """Decode a frame, and return the packet that it ends, if any."""
        header = capture.format1
        slots = np.arange(header.length)
        learns = self._learn and header.kind in (Kind.PACKET, Kind.FIRST)
        frame = self._decode(capture, self._prior.predict(slots, header) if learns else None)
        if not frame.ok:
            self.statistics.bad += 1
            return []
        self.statistics.good += 1
        if learns:
            self._prior.learn(slots, frame.data)
        data = self._joiner.join(header, frame.data)
        return [Packet(data, capture)] if data else []

    def take_format2(self, capture: Capture) -> list[Packet]:
        """Decode a frame, and return the packets that it ends or unlocks."""
        return self._learner.take(capture)

    @cached_property
    def _prior(self) -> PositionPrior:
        return PositionPrior(FRAME_LENS[-1] // 8)

    @cached_property
    def _joiner(self) -> Joiner:
        return Joiner()

    @cached_property
    def _learner(self) -> Learner:
        return Learner(self.statistics, self._learn, self._backend)
