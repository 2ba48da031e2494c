"""To packets: from samples in either format, or from another modem's soft bits in format 2."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gr_twofaced.codes.backend import kernels
from gr_twofaced.codes.checks import FRAME_LENS, check_int
from gr_twofaced.link.fields import Kind
from gr_twofaced.link.format1.prior import PositionPrior
from gr_twofaced.link.format2.decoder import Format2Decoder
from gr_twofaced.link.packets.deframer import Deframer
from gr_twofaced.link.packets.parts import PACKET_KINDS, Joiner, Packet
from gr_twofaced.link.packets.reader import PacketReader
from gr_twofaced.link.receiver import Receiver, Statistics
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


class PacketDecoder:
    """Takes the soft bits of what a `PacketSender` made, in chunks of any size.

    A larger value means 1. The stream may start anywhere, be inverted, and have any scale and
    offset. With `bits_per_symbol=2` it is QPSK's, in pairs, in any lock of the carrier loop and
    mirrored too. With `learn`, each packet is predicted from those that arrived before it.
    """

    def __init__(
        self, *, learn: bool = True, bits_per_symbol: int = 1, backend: str = "auto"
    ) -> None:
        check_int("bits_per_symbol", bits_per_symbol, 1, 2, "1 is BPSK or FSK, and 2 is QPSK.")
        kernels(backend)
        self.statistics = Statistics()
        self._deframer = Deframer(self._decode, backend, qpsk=bits_per_symbol == 2)
        self._decoder = Format2Decoder(backend)
        self._reader = PacketReader(self.statistics, self._decoder, learn)
        self._packets: list[Packet] = []

    def push(self, llr: ArrayLike) -> list[Packet]:
        """Take more soft bits, and return the packets that they complete."""
        self._packets = []
        self._deframer.push(llr)
        return self._packets

    def finish(self) -> list[Packet]:
        """End the stream, and return what was still held."""
        self._packets = []
        self._deframer.finish()
        return self._packets

    def _decode(self, capture: Capture) -> bool:
        good = self.statistics.good
        if self.statistics.admit(capture, self._decoder, PACKET_KINDS):
            self._packets += self._reader.take(capture)
        return self.statistics.good > good
