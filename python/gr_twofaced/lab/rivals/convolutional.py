"""gr-fec's convolutional code of K = 7 and rate 1/2, on arrays."""

import ctypes
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.checks import Bits, Llrs

_CONSTRAINT, _POLYNOMIALS = 7, [109, 79]
_TAIL = _CONSTRAINT - 1
# The decoder takes bytes centred on 128. Its error rate is lowest, and flat, from 32 to 96.
_MEAN_AMPLITUDE = 48
_SUREST = 1e7

_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)(
    ("PyCapsule_New", ctypes.pythonapi)
)


def symbols_for(bits: float) -> float:
    """Return the length of the terminated code word."""
    return 2 * (bits + _TAIL)


def encode_any(bits: Bits) -> Bits:
    """Return gr-fec's terminated code word."""
    from gnuradio import fec

    encoder = fec.cc_encoder.make(len(bits), _CONSTRAINT, 2, _POLYNOMIALS, 0, fec.CC_TERMINATED)
    return _work(encoder, bits)


def decode_any(llr: Llrs) -> Bits:
    """Return what gr-fec's soft-decision Viterbi decoder makes of the LLRs of a code word."""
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
