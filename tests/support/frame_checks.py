"""What the tests of the mixed and the elastic code share."""

import numpy as np
from numpy.testing import assert_array_equal

from reference import awgn_llr, biased


def pattern(n, one_in):
    """The test pattern of docs/formats.md."""
    states = [0]
    for _ in range(n):
        states.append((1664525 * states[-1] + 1013904223) % 2**32)
    return ((np.array(states[1:]) >> 16) % one_in == 0).astype(np.uint8)


def transmit(code, frames, esn0_db, p=None, seed=1):
    x = biased(frames * code.frame_len, p or code.p, seed)
    return x, awgn_llr(code.encode(x), esn0_db, seed + 1)


def wrong_frames(code, x, result):
    return (x != result.bits).reshape(-1, code.frame_len).any(axis=1)


def assert_same(result, other):
    for field in ("bits", "ok", "iterations"):
        assert_array_equal(getattr(result, field), getattr(other, field))


def assert_decodes(code, x, llr, p=None):
    result = code.decode_frames(llr, p)
    assert_array_equal(result.bits, x)
    assert result.ok.all()
    return result
