"""Soft bits to packets: format 2 behind a modem that is not ours."""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from gr_twofaced.codes.backend import kernels
from gr_twofaced.codes.checks import check_int
from gr_twofaced.link.format2.decoder import Format2Decoder
from gr_twofaced.link.packets.deframer import Deframer
from gr_twofaced.link.packets.parts import PACKET_KINDS, Packet
from gr_twofaced.link.packets.reader import PacketReader
from gr_twofaced.link.receiver import Statistics
from gr_twofaced.modem.demodulate import Capture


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
        self._deframer = Deframer(bits_per_symbol, backend)
        self._decoder = Format2Decoder(backend)
        self._reader = PacketReader(self.statistics, self._decoder, learn)

    def push(self, llr: ArrayLike) -> list[Packet]:
        """Take more soft bits, and return the packets that they complete."""
        return self._take_all(self._deframer.push(llr))

    def finish(self) -> list[Packet]:
        """End the stream, and return what was still held."""
        return self._take_all(self._deframer.finish())

    def _take_all(self, captures: Iterable[Capture]) -> list[Packet]:
        packets = []
        for capture in captures:
            if self.statistics.admit(capture, self._decoder, PACKET_KINDS):
                packets += self._reader.take(capture)
        return packets
