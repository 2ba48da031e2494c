"""Predicts a packet from others of its kind, whichever of them are known."""

from collections.abc import Collection

import numpy as np

from gr_twofaced.source.packets.experts import Octets, Shares, make_experts

_KEPT = 24  # packets: more than the 16 after which a receiver last looks back at failed frames
_FARTHEST = 64  # a longer gap counts as this one


class PacketModel:
    """A model of one kind of packet, of up to `capacity` bytes. It knows no protocol.

    `index` counts the packets of the kind that were sent. Any may be missing, they may be learnt
    forwards or backwards, and their lengths may vary. `copy.deepcopy` copies a model.
    """

    def __init__(self, capacity: int, backend: str = "auto") -> None:
        self._experts = make_experts(capacity, backend)
        self._known: dict[int, bytes] = {}
        self._lines = 0

    def predict(self, index: int, length: int) -> Shares:
        """Return the probability of a 0 for each bit of this packet."""
        return self._experts.predict(*self._guess(index, length))

    def learn(self, index: int, packet: bytes) -> None:
        """Take in a packet."""
        if self._lines or self._slope_pair(self._known):
            self._lines += 1
        guess = self._guess(index, len(packet))
        self._experts.learn(*guess, np.frombuffer(packet, np.uint8), self._lines)
        # A short packet leaves what is known of the bytes beyond its end.
        last = next(reversed(self._known.values()), b"")
        self._known[index] = packet + last[len(packet) :]
        if len(self._known) > _KEPT:
            del self._known[next(iter(self._known))]

    def _guess(self, index: int, length: int) -> tuple[Octets, float, float]:
        """Return the experts' guesses, gap and reach.

        The straight lines take a whole packet as one number, so that a field needs no boundaries:
        its neighbour can disturb it by no more than a carry. They start at the nearest packet.
        """
        nearest_first = sorted(self._known, key=lambda known: abs(known - index))
        if not nearest_first:
            return np.zeros(3 * length, np.uint8), 1, 1
        start = nearest_first[0]
        steps, gap = index - start, min(max(abs(index - start), 1), _FARTHEST)
        guesses = base = self._cut(start, length)
        if not (pair := self._slope_pair(nearest_first)):
            return np.frombuffer(3 * base, np.uint8), gap, gap
        earlier, later = (self._cut(known, length) for known in pair)
        for order in ("big", "little"):
            rise = int.from_bytes(later, order) - int.from_bytes(earlier, order)
            line = int.from_bytes(base, order) + steps * rise // (pair[1] - pair[0])
            guesses += (line & ((1 << 8 * length) - 1)).to_bytes(length, order)
        # The error of a smooth curve grows with the gap, and with the age of the slope.
        age = abs(index + start - sum(pair)) / 2
        return np.frombuffer(guesses, np.uint8), gap, gap * min(max(age, 1), _FARTHEST) ** 0.5

    def _slope_pair(self, nearest_first: Collection[int]) -> tuple[int, int] | None:
        """Return the first two known packets in a row, or failing that, with one between.

        Halving a rise spoils only the top bit of the field below. Other divisors would spoil all.
        """
        pairs = ((known - apart, known) for apart in (1, 2) for known in nearest_first)
        return next((pair for pair in pairs if pair[0] in self._known), None)

    def _cut(self, index: int, length: int) -> bytes:
        return self._known[index][:length].ljust(length, b"\0")


def surprise(p: Shares, packet: bytes) -> float:
    """Return the packet's information in bits, given the probability of a 0 for each of its own."""
    return -float(np.log2(np.abs(p - np.unpackbits(np.frombuffer(packet, np.uint8)))).sum())
