"""A rival's whole way with a frame: compress it, add a CRC, encode it, and interleave."""

import binascii
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.checks import Bits, Llrs
from gr_twofaced.codes.interface import Code, Prior
from gr_twofaced.lab.rivals import convolutional, dvbs2
from gr_twofaced.source.compressors import COMPRESSORS, DAMAGED

_CRC_BYTES = 2


class Rival(Code):
    """A standard code for any number of whole bytes. The setup's profile names the compressor."""

    family, whole_frames = "rival", True
    standard: ModuleType
    """It has `encode_any`, `decode_any`, and `symbols_for`: what so many bits are charged."""

    def symbols_for(self, packed_bytes: float) -> float:
        """Return how many symbols carry a compressed frame of this size."""
        return self.standard.symbols_for(8 * (packed_bytes + _CRC_BYTES))

    def encode(self, bits: Bits) -> Bits:
        """Return the symbols for a frame of whole bytes, interleaved against bursts and fades."""
        packed = COMPRESSORS[self.setup.profile or "none"].pack(np.packbits(bits).tobytes())
        checked = np.frombuffer(packed + _crc(packed), np.uint8)
        symbols = self.standard.encode_any(np.unpackbits(checked))
        return symbols[_interleaver(len(symbols))]

    def decode(self, llr: Llrs, p: Prior) -> Bits:
        """Return the frame, or zeros, the best guess for sparse data, if it arrived damaged."""
        in_order = np.empty_like(llr)
        in_order[_interleaver(len(llr))] = llr
        received = np.packbits(self.standard.decode_any(in_order)).tobytes()
        packed, crc = received[:-_CRC_BYTES], received[-_CRC_BYTES:]
        unpack = COMPRESSORS[self.setup.profile or "none"].unpack
        try:
            data = unpack(packed) if crc == _crc(packed) else b""
        except DAMAGED:
            data = b""
        whole = data.ljust(self.setup.frame_len // 8, b"\0")
        return np.unpackbits(np.frombuffer(whole, np.uint8))[: self.setup.frame_len]


class Convolutional(Rival):
    label, standard = "compression + convolutional", convolutional


class Ldpc(Rival):
    label, standard = "compression + LDPC", dvbs2


def _crc(data: bytes) -> bytes:
    return binascii.crc_hqx(data, 0xFFFF).to_bytes(_CRC_BYTES, "big")


def _interleaver(count: int) -> NDArray[np.int64]:
    return np.random.default_rng(count).permutation(count)
