"""The integer arithmetic of the mixed decoder, which both backends follow to the bit.

A belief is log(P(0) / P(1)) in steps of 1 / NAT, and fits 16 bits. Of two beliefs of sizes a and b,
the XOR has the size min(a, b) - g(|a - b|) + g(a + b), where g(s) = log(1 + exp(-s)). Here g is
(5.5 - s)^4 / (8 * 5.5^3) up to 5.5 nats and 0 beyond, which has the true slope and value at 0.
NAT is such that, in steps 16 times finer, this is (2^14 - s)^4 / 2^45: two 16-bit multiplications.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gr_twofaced.codes.checks import Llrs

Steps = NDArray[np.int32]

NAT = 186
KNOWN = 32767
MAX_CHANNEL = 14 * NAT
"""Less than two checks can send, so that even an infinite LLR can be overruled."""
BIT = 65536
"""The unit of probabilities and of information."""

_MAX_MESSAGE = 4095
_FINER_BITS = 4
_REACH = 1 << 14


def _square(value: Steps) -> Steps:
    return (value * value + (1 << 14)) >> 15


_G = _square(_square(np.arange(_REACH, -1, -1, dtype=np.int32)))
_ODDS = np.exp(-np.arange(MAX_CHANNEL + 1) / NAT)
DOUBT = np.ceil(BIT * _ODDS / (1 + _ODDS)).astype(np.int32)
"""The probability that a belief of each size is wrong."""
SURPRISE = np.ceil(BIT * np.log2(1 + _ODDS)).astype(np.int32)
"""-log2 of the probability that a belief of each size is right."""
SURPRISE_PER_STEP = int(np.ceil(BIT / (NAT * np.log(2))))
"""What each step of a belief's size adds to that if it is wrong."""


def prior_beliefs(p: ArrayLike) -> Steps:
    """Return the beliefs for probabilities of a 0."""
    p = np.asarray(p, np.float64)
    with np.errstate(divide="ignore"):
        return np.rint(np.clip(NAT * np.log(p / (1 - p)), -KNOWN, KNOWN)).astype(np.int32)


def channel_beliefs(llr: Llrs) -> Steps:
    """Return the beliefs for LLRs, in which a positive value means 1 and NaN nothing."""
    with np.errstate(over="ignore"):
        steps = np.where(np.isnan(llr), np.float32(0), llr) * np.float32(-NAT)
    bounded = np.clip(steps, np.float32(-MAX_CHANNEL), np.float32(MAX_CHANNEL))
    return (bounded + np.float32(MAX_CHANNEL + 0.5)).astype(np.int32) - MAX_CHANNEL


def saturate(beliefs: Steps) -> Steps:
    """Limit beliefs to 16 bits, in place."""
    return np.minimum(np.maximum(beliefs, -KNOWN - 1, out=beliefs), KNOWN, out=beliefs)


def _combine(a: Steps, b: Steps) -> Steps:
    loss = _G.take(abs(a - b), mode="clip") - _G.take(a + b, mode="clip")
    return np.maximum(np.minimum(a, b) - loss, 0)


def check_messages(inputs: Steps) -> Steps:
    """Return for each input along the first axis the belief in the XOR of the others."""
    sizes = np.minimum(abs(inputs), _MAX_MESSAGE) << _FINER_BITS
    # Running combinations from both ends at once.
    running = np.stack([sizes[:-1], sizes[:0:-1]], axis=1)
    for i in range(1, len(running)):
        running[i] = _combine(running[i - 1], running[i])
    before, after = running[:, 0], running[::-1, 1]
    others = np.concatenate([after[:1], _combine(before[:-1], after[1:]), before[-1:]])
    sign = (np.bitwise_xor.reduce(inputs) ^ inputs) >> 31
    return (((others + (1 << _FINER_BITS - 1)) >> _FINER_BITS) ^ sign) - sign
