"""What users would pick instead: compress, add a CRC, and send with gr-fec's K=7, rate-1/2 code."""

import binascii
import ctypes
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.checks import Bits, Llrs
from gr_twofaced.source.compressors import COMPRESSORS, DAMAGED

CRC_BYTES = 2
_CONSTRAINT, _POLYNOMIALS = 7, [109, 79]
_TAIL = _CONSTRAINT - 1
# The decoder takes bytes centred on 128. Its error rate is lowest, and flat, from 32 to 96.
_MEAN_AMPLITUDE = 48
_SUREST = 1e7

_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)(
    ("PyCapsule_New", ctypes.pythonapi)
)


def symbols_for(packed_bytes: float) -> float:
    """Return how many symbols carry a compressed frame of this size."""
    return 2 * (8 * (packed_bytes + CRC_BYTES) + _TAIL)


def send(bits: Bits, compressor: str) -> Bits:
    """Return the symbols for a frame of whole bytes, interleaved against bursts and fades."""
    packed = COMPRESSORS[compressor].pack(np.packbits(bits).tobytes())
    symbols = convolve(np.unpackbits(np.frombuffer(packed + _crc(packed), np.uint8)))
    return symbols[_interleaver(len(symbols))]


def receive(llr: Llrs, compressor: str, frame_len: int) -> Bits:
    """Return the frame, or zeros, the best guess for sparse data, if it arrived damaged."""
    in_order = np.empty_like(llr)
    in_order[_interleaver(len(llr))] = llr
    received = np.packbits(viterbi(in_order)).tobytes()
    packed, crc = received[:-CRC_BYTES], received[-CRC_BYTES:]
    try:
        data = COMPRESSORS[compressor].unpack(packed) if crc == _crc(packed) else b""
    except DAMAGED:
        data = b""
    return np.unpackbits(np.frombuffer(data.ljust(frame_len // 8, b"\0"), np.uint8))[:frame_len]


def convolve(bits: Bits) -> Bits:
    """Return gr-fec's terminated code word."""
    from gnuradio import fec

    encoder = fec.cc_encoder.make(len(bits), _CONSTRAINT, 2, _POLYNOMIALS, 0, fec.CC_TERMINATED)
    return _work(encoder, bits)


def viterbi(llr: Llrs) -> Bits:
    """Return what gr-fec's soft-decision decoder makes of the LLRs of a code word."""
    from gnuradio import fec

    count = len(llr) // 2 - _TAIL
    decoder = fec.cc_decoder.make(count, _CONSTRAINT, 2, _POLYNOMIALS, 0, 0, fec.CC_TERMINATED)
    llr = np.clip(np.nan_to_num(llr), -_SUREST, _SUREST)
    # Erasures are left out of the mean, so that the scale suits the symbols that did arrive.
    mean = float(np.abs(llr).sum()) / max(np.count_nonzero(llr), 1)
    soft = np.clip(128 + llr * (_MEAN_AMPLITUDE / (mean or 1)), 0, 255)
    return _work(decoder, soft.astype(np.uint8))


def _work(coder: Any, items: NDArray[np.uint8]) -> Bits:
    """Run one frame through a gr-fec coder. A flowgraph for each frame would cost far more."""
    items = np.ascontiguousarray(items)
    out = np.zeros(coder.get_output_size(), np.uint8)
    coder.generic_work(*(_capsule(array.ctypes.data, None, None) for array in (items, out)))
    return out


def _crc(data: bytes) -> bytes:
    return binascii.crc_hqx(data, 0xFFFF).to_bytes(CRC_BYTES, "big")


def _interleaver(count: int) -> NDArray[np.int64]:
    return np.random.default_rng(count).permutation(count)
