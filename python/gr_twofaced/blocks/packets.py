"""The link as blocks: packets to baseband samples or to bits, and back."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from math import log10

import numpy as np
import pmt

from gr_twofaced.blocks.pdus import NEWER_FORMAT, BurstSource, PacketSink
from gr_twofaced.channel.signals import Samples
from gr_twofaced.codes.checks import Bits, check_int, check_real
from gr_twofaced.codes.whitening import noise_bits
from gr_twofaced.link.format1.framer import DEFAULT_DENSITY, Framer
from gr_twofaced.link.packets import (
    Packet,
    PacketDecoder,
    PacketReceiver,
    PacketSender,
    packet_frames,
)
from gr_twofaced.link.packets.sender import DEFAULT_KEY_INTERVAL, DEFAULT_KEY_SECONDS
from gr_twofaced.modem.pulse import TAIL, Modulator, check_sps, short_tail
from gr_twofaced.modem.synchroniser import DEFAULT_MAX_OFFSET, LARGEST_MAX_OFFSET, Synchroniser

__all__ = ["packet_decoder_f", "packet_encoder_b", "packet_rx", "packet_tx"]

_FILLER = noise_bits(1 << 17)[1 << 16 :]  # far from the sync word
_IDLE_BITS = 1024  # of filler at a time, behind which a packet may have to wait
_LONGEST_PIECE = 1 << 14  # a tagged block stops for good if its buffers cannot hold a whole piece


class packet_tx(BurstSource):
    """Turns each PDU on the port "pdus" into frames of BPSK samples.

    With `esn0_db`, the lowest Es/N0 of the link from -6 to +6, it sends frame format 2: a packet
    gets only the symbols that a receiver needs which has learnt from the packets before.
    `key_interval`, `key_seconds` and `deflate` are those of `PacketSender`. Without `esn0_db` it
    sends format 1, with the `code`, `order`, `frame_len` and `density` of `gr-twofaced tx`.

    Packets that wait go out back to back as one burst, tagged "tx_sob" and "tx_eob". With `fill`
    there are no tags, and zeros fill the time between bursts, for a sink that must never run dry.
    The message `pmt.PMT_EOF` ends the stream after the packets before it.
    """

    def __init__(
        self,
        sps: int = 4,
        *,
        code: str = "mixed",
        order: int = 4,
        frame_len: int = 16384,
        density: float = DEFAULT_DENSITY,
        fill: bool = False,
        backend: str = "auto",
        esn0_db: float | None = None,
        key_interval: int = DEFAULT_KEY_INTERVAL,
        key_seconds: float = DEFAULT_KEY_SECONDS,
        deflate: bool = True,
    ) -> None:
        self._modulator = Modulator(sps)
        self._frames: Callable[[bytes], Iterator[Bits]]
        self._tail: Callable[[int], int]
        if esn0_db is None:
            if (key_interval, key_seconds) != (DEFAULT_KEY_INTERVAL, DEFAULT_KEY_SECONDS):
                raise ValueError("key_interval and key_seconds are for format 2. Pass esn0_db too.")
            framer = Framer(
                code, order=order, frame_len=frame_len, density=density, backend=backend
            )
            self._frames, self._tail = partial(packet_frames, framer=framer), lambda _: TAIL
        elif (code, order, frame_len, density) != ("mixed", 4, 16384, DEFAULT_DENSITY):
            raise ValueError(
                "esn0_db chooses the code and the frames itself. Pass either it, or code, order, "
                "frame_len and density."
            )
        else:
            sender = PacketSender(
                esn0_db,
                key_interval=key_interval,
                key_seconds=key_seconds,
                deflate=deflate,
                backend=backend,
            )
            self._frames, self._tail = sender.frames, short_tail
        super().__init__("packet_tx", np.complex64, fill)

    def _burst(self, packets: Iterator[bytes]) -> Iterator[Samples]:
        if not self._fill:
            self._tag("tx_sob", pmt.PMT_T)
        for packet in packets:
            for bits in self._frames(packet):
                yield self._modulator.push(bits)
        tail = self._modulator.finish(self._tail(bits.size))
        if not self._fill:
            self._tag("tx_eob", pmt.PMT_T, tail.size - 1)
        yield tail

    def _idle(self, room: int) -> Samples:
        return np.zeros(room, np.complex64)


class packet_rx(PacketSink):
    """Publishes each packet that arrives whole, in any frame format, as a PDU on the port "pdus".

    The metadata holds "snr_db" (Es/N0), "carrier_offset" (in symbol rates), "clock_ppm" and
    "sequence". The arguments are those of `gr-twofaced rx`. Given the `sample_rate`, `offset_hz`
    and `max_offset_hz` may stand for `offset` and `max_offset`, and the metadata gains
    "carrier_offset_hz". In format 2, later packets may unlock one that failed. That one comes out
    of order, and has the key "late".
    """

    def __init__(
        self,
        sps: float = 4,
        *,
        offset: float = 0.0,
        max_offset: float = DEFAULT_MAX_OFFSET,
        decoder: str = "map",
        learn: bool = True,
        backend: str = "auto",
        sample_rate: float | None = None,
        offset_hz: float | None = None,
        max_offset_hz: float | None = None,
    ) -> None:
        baud = None
        if sample_rate is not None:
            baud = check_real("sample_rate", sample_rate, 1, 1e12) / check_sps(sps)
        if offset_hz is not None:
            offset = _from_hertz("offset", offset != 0, offset_hz, baud, -sps / 2, sps / 2)
        if max_offset_hz is not None:
            given = max_offset != DEFAULT_MAX_OFFSET
            max_offset = _from_hertz(
                "max_offset", given, max_offset_hz, baud, 0, LARGEST_MAX_OFFSET
            )
        receiver = PacketReceiver(
            sps, offset=offset, max_offset=max_offset, decoder=decoder, learn=learn, backend=backend
        )
        describe = partial(_describe_with_carrier, baud=baud)
        complain = partial(_complaints, receiver.synchroniser)
        missing = receiver.synchroniser.missing
        super().__init__("packet_rx", np.complex64, receiver, describe, backend, complain, missing)


class packet_encoder_b(BurstSource):
    """Turns each PDU on the port "pdus" into the unpacked bits of format 2 frames, for any modem.

    `esn0_db`, `key_interval`, `key_seconds` and `deflate` are those of `packet_tx`, where Es is the
    energy of one of these bits.

    Packets that wait go out back to back. Before and after such a burst come `padding`
    pseudo-random bits, for the modem's loops to lock on and its filters to empty. With `fill`, such
    bits never stop between bursts, and a packet waits behind those in the buffers: on a slow link,
    shorten them with `set_max_output_buffer`. Every piece is a whole number of bytes and at most
    16,384 bits, tagged with its length under `length_tag`. The message `pmt.PMT_EOF` ends the
    stream after the packets before it.
    """

    def __init__(
        self,
        esn0_db: float,
        *,
        key_interval: int = DEFAULT_KEY_INTERVAL,
        key_seconds: float = DEFAULT_KEY_SECONDS,
        deflate: bool = True,
        padding: int = 128,
        fill: bool = False,
        length_tag: str = "packet_len",
        backend: str = "auto",
    ) -> None:
        self._sender = PacketSender(
            esn0_db,
            key_interval=key_interval,
            key_seconds=key_seconds,
            deflate=deflate,
            backend=backend,
        )
        self._padding = _whole_bytes(_FILLER[: check_int("padding", padding, 0, _FILLER.size)])
        if not isinstance(length_tag, str):
            raise TypeError(f"length_tag must be a string, or '' for no tags, got {length_tag!r}.")
        self._length_tag, self._filled = length_tag, 0
        super().__init__("packet_encoder_b", np.uint8, fill)

    def _burst(self, packets: Iterator[bytes]) -> Iterator[Bits]:
        frames = (_whole_bytes(bits) for packet in packets for bits in self._sender.frames(packet))
        for bits in chain([self._padding], frames, [self._padding]):
            for start in range(0, bits.size, _LONGEST_PIECE):
                yield self._tagged(bits[start : start + _LONGEST_PIECE])

    def _idle(self, room: int) -> Bits:
        start = self._filled
        bits = _FILLER[start : start + _IDLE_BITS]
        self._filled = (start + bits.size) % _FILLER.size
        return self._tagged(bits)

    def _tagged(self, bits: Bits) -> Bits:
        if self._length_tag:
            self._tag(self._length_tag, pmt.from_long(bits.size))
        return bits


class packet_decoder_f(PacketSink):
    """Finds the frames of `packet_encoder_b` in soft bits, and publishes their packets as PDUs.

    A larger value means 1. The stream may start anywhere, be inverted, and have any scale and
    offset, so hard bits will do. With `bits_per_symbol=2` it is QPSK's, in any lock of the carrier
    loop and mirrored too. With `learn`, each packet is predicted from those that arrived before it.
    The metadata holds "snr_db" (Es/N0 of one bit), "sequence" and perhaps "late".
    """

    def __init__(
        self, *, learn: bool = True, bits_per_symbol: int = 1, backend: str = "auto"
    ) -> None:
        decoder = PacketDecoder(learn=learn, bits_per_symbol=bits_per_symbol, backend=backend)
        super().__init__("packet_decoder_f", np.float32, decoder, _describe, backend)


def _whole_bytes(bits: Bits) -> Bits:
    return np.concatenate([bits, _FILLER[: -bits.size % 8]])


def _from_hertz(
    name: str, given: bool, hertz: float, baud: float | None, least: float, most: float
) -> float:
    """Return in symbol rates the argument `name`_hz. `given` tells that `name` came too."""
    if baud is None:
        raise ValueError(f"{name}_hz needs the sample_rate too.")
    if given:
        raise ValueError(f"pass either {name} or {name}_hz, not both.")
    return min(max(check_real(f"{name}_hz", hertz, least * baud, most * baud) / baud, least), most)


def _describe(packet: Packet) -> dict[str, float]:
    capture = packet.capture
    metadata = {"snr_db": 10 * log10(max(capture.snr, 1e-9)), "sequence": capture.header.sequence}
    return metadata | {"late": 1} if packet.late else metadata


def _describe_with_carrier(packet: Packet, baud: float | None) -> dict[str, float]:
    capture, metadata = packet.capture, _describe(packet)
    metadata |= {"carrier_offset": capture.carrier, "clock_ppm": capture.clock_error * 1e6}
    return metadata | {"carrier_offset_hz": capture.carrier * baud} if baud else metadata


def _complaints(synchroniser: Synchroniser) -> Iterator[str]:
    if synchroniser.bad_samples:
        yield "got samples that are NaN or infinite. They count as 0."
    if synchroniser.other_versions:
        yield NEWER_FORMAT
