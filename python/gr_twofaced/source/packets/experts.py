"""Five simple rules for each bit of a packet, and a vote among them for each byte.

The rules, or experts, give the probability of a 1:

- The bit is as in the nearest known packet, but for its own rate of flips.
- The bit is as in a straight-line guess, read as big-endian numbers; and as little-endian ones.
  No field boundaries are needed. Each bit is taken as the units of a fixed-point number whose
  fraction is the 7 bits below it, and has a mean error of its own. The guess is wrong if the
  error carries the fraction out of 0..1, and errors are taken to have tails that fall as 1/x**2.
- The bit is a 1 as often as it has been: over many packets; and over the last few.

A byte's weights are Bayes' rule, tempered, with a little weight always given back to the losers:
the fixed-share algorithm for prediction with expert advice.
lib/kernels/packet_experts.cc is the same in C++.
"""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.backend import kernels

Octets = NDArray[np.uint8]
Shares = NDArray[np.float32]

_EXPERTS = 5
_SLOW_RATE = 1 / 32  # of the running means, which so settle within one interval between keys
_FAST_RATE = 1 / 4  # follows a change of mode within a few packets
_DOUBT = 0.04  # the wrong guesses that each expert is charged with before it starts
_FIRST_DOUBT = 1 / 7  # the share of bits in which a second packet is taken to differ
_MEMORY = 128  # packets, after which a steady bit gets no surer
_LEAST_ERROR = 0.005  # of the straight line, after one packet
_TEMPER = 1 / 4  # the power of the likelihood that updates a weight
_GIVEN_BACK = 0.01  # so that an expert that has lost can win again within a few packets


class Experts(Protocol):
    """What is known of each position of packets up to some length.

    `guesses` holds three packets in a row: the nearest known one, which is `gap` packets away, and
    the big-endian and the little-endian straight line, whose errors are `reach` times the usual.
    """

    def predict(self, guesses: Octets, gap: float, reach: float) -> Shares:
        """Return the probability of a 0 for each bit."""

    def learn(self, guesses: Octets, gap: float, reach: float, packet: Octets, lines: int) -> None:
        """Take in the packet that was guessed at. The lines have had a slope `lines` times."""


def make_experts(capacity: int, backend: str) -> Experts:
    """Return experts that have seen nothing, for packets of up to `capacity` bytes."""
    cpp = kernels(backend)
    return cpp.PacketExperts(capacity) if cpp else _NumpyExperts(capacity)


class _NumpyExperts:
    def __init__(self, capacity: int) -> None:
        self._seen = np.zeros((capacity, 1), np.float32)
        self._weights = np.full((_EXPERTS, capacity, 1), 1 / _EXPERTS, np.float32)
        # A running mean for each expert and bit: of flips, of errors (twice), and of ones (twice).
        self._means = np.zeros((_EXPERTS, capacity, 8), np.float32)

    def predict(self, guesses: Octets, gap: float, reach: float) -> Shares:
        opinions = self._opinions(guesses.reshape(3, -1), gap, reach)
        return 1 - (self._weights[:, : opinions.shape[1]] * opinions).sum(axis=0).ravel()

    def learn(self, guesses: Octets, gap: float, reach: float, packet: Octets, lines: int) -> None:
        guesses, bits = guesses.reshape(3, -1), _bits(packet)
        seen = self._seen[: packet.size]
        weights, means = self._weights[:, : packet.size], self._means[:, : packet.size]

        likelihoods = np.abs(1 - bits - self._opinions(guesses, gap, reach))
        weights *= likelihoods.prod(axis=2, keepdims=True) ** _TEMPER
        weights *= (1 - _GIVEN_BACK) / weights.sum(axis=0)
        weights += _GIVEN_BACK / _EXPERTS

        errors = (_numbers(packet, packet) - _numbers(guesses[1], guesses[2])).view(np.int8)
        # A flip takes two packets to see, and the error of a straight line three.
        means[0] += _rate(seen, _SLOW_RATE) * (np.abs(bits - _bits(guesses[0])) - means[0])
        line_rate = _rate(np.minimum(seen - 1, np.float32(lines)), _SLOW_RATE)
        means[1:3] += line_rate * (np.abs(errors / np.float32(128)) - means[1:3])
        means[3] += _rate(seen + 1, _SLOW_RATE) * (bits - means[3])
        means[4] += _rate(seen + 1, _FAST_RATE) * (bits - means[4])
        np.minimum(seen + 1, _MEMORY, out=seen)

    def _opinions(self, guesses: Octets, gap: float, reach: float) -> Shares:
        """Return each expert's probability of a 1, for each byte and bit."""
        seen = self._seen[: guesses.shape[1]]
        opinions = self._means[:, : guesses.shape[1]].copy()
        flips = opinions[0] * (seen > 1)
        opinions[0] = np.abs(_bits(guesses[0]) - gap * flips / (1 + 2 * (gap - 1) * flips))

        numbers = _numbers(guesses[1], guesses[2])
        fraction = ((numbers & 127) + np.float32(0.5)) / 128
        error = reach * (opinions[1:3] * (seen > 1) + _LEAST_ERROR / np.maximum(seen, 1))
        below, above = error / (error + fraction), error / (error + 1 - fraction)
        opinions[1:3] = np.abs((numbers >> 7) - np.minimum(below**2 + above**2, 1) / 2)

        doubt = _DOUBT / (np.maximum(seen - 1, 0) + _DOUBT / _FIRST_DOUBT)
        return np.where(seen > 0, doubt + (1 - 2 * doubt) * opinions, np.float32(0.5))


def _rate(samples: Shares, least: float) -> Shares:
    """Return the step of a running mean: a plain mean at first, which later forgets."""
    return np.maximum(1 / np.maximum(samples, 1), least)


def _bits(packet: Octets) -> Shares:
    return np.unpackbits(packet).reshape(-1, 8).astype(np.float32)


def _numbers(big_endian: Octets, little_endian: Octets) -> Octets:
    """Return each bit together with the 7 bits below it, for both packets."""
    words = np.stack([big_endian, little_endian]).astype(np.uint16) << 8
    words[0, :-1] |= big_endian[1:]
    words[1, 1:] |= little_endian[:-1]
    return (words[..., None] >> np.arange(8, 0, -1, dtype=np.uint16)).astype(np.uint8)
