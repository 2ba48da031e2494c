"""The 8-bit arithmetic of the mixed decoder, which both backends follow to the bit.

A belief is log(P(0) / P(1)) in steps of 1 / NAT. The sum-product rule multiplies tanh(size / 2)
over a check's inputs. So give a belief the strength s = -log(-log(tanh(size / 2)) / 2): then the
XOR of two bits has the strength min(a, b) - log(1 + exp(-|a - b|)), which takes one look-up. Above
2 nats a strength equals the size, and below it spreads the small sizes out, which keeps them
accurate. Strengths count half steps, and every table has 16 entries, to fit a byte shuffle.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gr_twofaced.codes.checks import Llrs

Steps = NDArray[np.int16]

NAT = 8
KNOWN = 127
MAX_CHANNEL = 14 * NAT
"""Less than two checks can send, so that even an infinite LLR can be overruled."""
BIT = 65536
"""The unit of probabilities and of information."""

_MAX_PRIOR = 14 * NAT
_ZERO_STRENGTH = 12
"""What stands for a strength of 0. Weaker than minus this, a belief rounds to nothing."""
_DROPPED_BITS = 18
"""Of the odds as a float32. What remains indexes a table, so that no bit needs a logarithm."""


def _phi(size: ArrayLike) -> NDArray[np.float64]:
    """Return -log(tanh(size / 2)), which is its own inverse."""
    return np.asarray(-np.log(np.tanh(np.divide(size, 2))))


def _tabulate_check() -> tuple[Steps, Steps, Steps]:
    """Return the strength of each size, the loss at each gap, and the size of each strength."""
    entries, levels = np.arange(16), np.arange(256)
    strengths = _ZERO_STRENGTH - 2 * NAT * np.log(_phi(entries[1:] / NAT) / 2)
    raised = np.append(0, np.rint(strengths) - 2 * entries[1:])
    # An entry of these two serves 4 gaps or 2 strengths, and is taken at their middle.
    losses = np.rint(2 * NAT * np.log1p(np.exp(-(4 * entries + 0.5) / (2 * NAT))))
    sizes = NAT * _phi(2 * np.exp((_ZERO_STRENGTH + 0.5 - 2 * entries) / (2 * NAT)))
    lowered, halves = entries - np.rint(sizes), (levels + 1) // 2
    return (
        np.minimum(2 * levels + raised.take(levels, mode="clip"), 255).astype(np.int16),
        losses.take(halves // 2, mode="clip").astype(np.int16),
        (halves - lowered.take(halves, mode="clip")).astype(np.int16),
    )


def _tabulate_priors() -> Steps:
    infinity = np.float32(np.inf).view(np.uint32) >> _DROPPED_BITS
    middles = (2 * np.arange(infinity, dtype=np.uint32) + 1) << (_DROPPED_BITS - 1)
    steps = np.rint(NAT * np.log(middles.astype(np.uint32).view(np.float32).astype(np.float64)))
    return np.array([-KNOWN, *np.clip(steps[1:], -_MAX_PRIOR, _MAX_PRIOR), KNOWN], np.int16)


_STRENGTH, _LOSS, _SIZE = _tabulate_check()
_PRIOR = _tabulate_priors()

CHANCE_OF_ONE = np.rint(BIT / (1 + np.exp(np.arange(-128, 128) / NAT))).astype(np.int32)
"""For each belief, from -128."""
SCALES = NAT << np.arange(4)
"""The steps to a nat if beliefs are taken at their word, or at a half, a quarter or an eighth."""
SURPRISE = np.ceil(BIT * np.log2(1 + np.exp(-np.arange(KNOWN + 1) / SCALES[:, None]))).astype(int)
"""For each scale: -log2 of the probability that a belief of each size is right."""
SURPRISE[:, KNOWN] = 0
SURPRISE_PER_STEP = np.ceil(BIT / (SCALES * np.log(2))).astype(int)
"""What each step of a belief's size adds to that if it is wrong."""


def prior_beliefs(p: ArrayLike) -> Steps:
    """Return the beliefs for probabilities of a 0. Those of 0 and 1 are KNOWN."""
    p = np.asarray(p, np.float64)
    with np.errstate(divide="ignore"):
        odds = abs(p / (1 - p)).astype(np.float32)
    return _PRIOR.take(odds.view(np.int32) >> _DROPPED_BITS)


def channel_beliefs(llr: Llrs) -> Steps:
    """Return the beliefs for LLRs, in which a positive value means 1 and NaN nothing."""
    with np.errstate(over="ignore"):
        steps = np.where(np.isnan(llr), np.float32(0), llr) * np.float32(-NAT)
    bounded = np.clip(steps, np.float32(-MAX_CHANNEL), np.float32(MAX_CHANNEL))
    return (bounded + np.float32(MAX_CHANNEL + 0.5)).astype(np.int16) - np.int16(MAX_CHANNEL)


def saturate(beliefs: Steps) -> Steps:
    """Limit beliefs to 8 bits, in place."""
    return np.minimum(np.maximum(beliefs, -KNOWN - 1, out=beliefs), KNOWN, out=beliefs)


def _combine(a: Steps, b: Steps) -> Steps:
    return np.maximum(np.minimum(a, b) - _LOSS.take(abs(a - b)), 0)


def check_messages(inputs: Steps) -> Steps:
    """Return for each input along the first axis the belief in the XOR of the others."""
    strengths = _STRENGTH.take(abs(inputs))
    # Running combinations from both ends at once.
    running = np.stack([strengths[:-1], strengths[:0:-1]], axis=1)
    for i in range(1, len(running)):
        running[i] = _combine(running[i - 1], running[i])
    before, after = running[:, 0], running[::-1, 1]
    others = np.concatenate([after[:1], _combine(before[:-1], after[1:]), before[-1:]])
    sign = (np.bitwise_xor.reduce(inputs) ^ inputs) >> 15
    return (_SIZE.take(others) ^ sign) - sign
