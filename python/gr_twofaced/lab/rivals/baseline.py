"""A rival's whole way with a frame: compress it, add a CRC, encode it, and interleave."""

import binascii
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.checks import Bits, Llrs
from gr_twofaced.lab.rivals import convolutional, dvbs2
from gr_twofaced.source.compressors import COMPRESSORS, DAMAGED

_CRC_BYTES = 2


class Rival(NamedTuple):
    """A standard code for any number of whole bytes."""

    label: str
    encode: Callable[[Bits], Bits]
    decode: Callable[[Llrs], Bits]
    cost: Callable[[float], float]
    """The symbols that so many bits are charged."""

    def symbols_for(self, packed_bytes: float) -> float:
        """Return how many symbols carry a compressed frame of this size."""
        return self.cost(8 * (packed_bytes + _CRC_BYTES))

    def send(self, bits: Bits, compressor: str) -> Bits:
        """Return the symbols for a frame of whole bytes, interleaved against bursts and fades."""
        packed = COMPRESSORS[compressor].pack(np.packbits(bits).tobytes())
        symbols = self.encode(np.unpackbits(np.frombuffer(packed + _crc(packed), np.uint8)))
        return symbols[_interleaver(len(symbols))]

    def receive(self, llr: Llrs, compressor: str, frame_len: int) -> Bits:
        """Return the frame, or zeros, the best guess for sparse data, if it arrived damaged."""
        in_order = np.empty_like(llr)
        in_order[_interleaver(len(llr))] = llr
        received = np.packbits(self.decode(in_order)).tobytes()
        packed, crc = received[:-_CRC_BYTES], received[-_CRC_BYTES:]
        try:
            data = COMPRESSORS[compressor].unpack(packed) if crc == _crc(packed) else b""
        except DAMAGED:
            data = b""
        whole = data.ljust(frame_len // 8, b"\0")
        return np.unpackbits(np.frombuffer(whole, np.uint8))[:frame_len]


CONVOLUTIONAL = Rival(
    "compression + convolutional",
    convolutional.convolve,
    convolutional.viterbi,
    convolutional.symbols_for,
)
LDPC = Rival("compression + LDPC", dvbs2.encode_any, dvbs2.decode_any, dvbs2.symbols_for)


def _crc(data: bytes) -> bytes:
    return binascii.crc_hqx(data, 0xFFFF).to_bytes(_CRC_BYTES, "big")


def _interleaver(count: int) -> NDArray[np.int64]:
    return np.random.default_rng(count).permutation(count)
