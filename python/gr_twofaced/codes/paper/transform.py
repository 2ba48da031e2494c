"""The two-faced transform and its inverse.

The transform is v[i] = x[i] + v[i-1] + ... + v[i-l] over GF(2). Adding the equation for i - 1 gives
x[i] + x[i-1] = v[i] + v[i-l-1], so each direction is a running XOR, whatever the order.
"""

import numpy as np
from numpy.typing import ArrayLike

from gr_twofaced.codes.backend import kernels
from gr_twofaced.codes.checks import Bits, as_bits, as_word
from gr_twofaced.codes.stream import run


def _recur(source: Bits, source_lag: int, past: Bits) -> Bits:
    """Return past followed by y, where y[i] = y[i - len(past)] + s[i] + s[i - source_lag].

    The source s comes with its own source_lag items of history in front.
    """
    y = np.concatenate([past, source[source_lag:] ^ source[:-source_lag]])
    # Doubling the stride takes a few vectorised passes; bitwise_xor.accumulate is scalar.
    stride = len(past)
    while stride < len(y):
        y[stride:] = y[stride:] ^ y[:-stride]
        stride *= 2
    return y


class _Transform:
    """The state that both directions share: the last l + 1 bits of v and the last bit of x."""

    lookahead = 0

    def __init__(self, word: Bits) -> None:
        # Any bit may precede the word, as long as x[-1] agrees with it.
        self._start = np.insert(word, 0, 0), np.array([np.count_nonzero(word) % 2], np.uint8)
        self._v, self._x = self._start

    def _remember(self, v: Bits, x: Bits) -> None:
        self._v, self._x = v[-len(self._v) :].copy(), x[-1:].copy()

    def finish(self) -> Bits:
        self._v, self._x = self._start
        return np.empty(0, np.uint8)


class Encoder(_Transform):
    """The paper's phi, as a coder."""

    def push(self, bits: Bits) -> Bits:
        x = np.concatenate([self._x, bits])
        v = _recur(x, 1, self._v)
        self._remember(v, x)
        return v[len(self._v) :]


class Inverse(_Transform):
    """The paper's psi, as a coder."""

    def push(self, bits: Bits) -> Bits:
        v = np.concatenate([self._v, bits])
        x = _recur(v, len(self._v), self._x)
        self._remember(v, x)
        return x[1:]


def encode(
    bits: ArrayLike, order: int, word: ArrayLike | None = None, *, backend: str = "auto"
) -> Bits:
    """Return v, where v[i] = x[i] XOR v[i-1] XOR ... XOR v[i-order]: the paper's phi.

    Args:
        bits: x, shape (n,), values 0 and 1.
        order: l, from 1 to 65,536.
        word: the ``order`` bits that precede v, oldest first; zeros by default.
        backend: "auto", "numpy" or "cpp".
    """
    cpp = kernels(backend)
    return run((cpp.Encoder if cpp else Encoder)(as_word(word, order)), as_bits(bits))


def invert(
    bits: ArrayLike, order: int, word: ArrayLike | None = None, *, backend: str = "auto"
) -> Bits:
    """Return x, where x[i] = v[i] XOR ... XOR v[i-order]: the paper's psi, which undoes `encode`.

    One wrong bit of v makes order + 1 bits of x wrong. The arguments are those of `encode`.
    """
    cpp = kernels(backend)
    return run((cpp.Inverse if cpp else Inverse)(as_word(word, order)), as_bits(bits))
