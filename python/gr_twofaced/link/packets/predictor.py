"""What a receiver has learnt of one track of one sender."""

from collections import deque
from collections.abc import Iterator
from copy import deepcopy

from gr_twofaced.modem.headers.format2 import Format2Header
from gr_twofaced.source.packets.experts import Shares
from gr_twofaced.source.packets.model import PacketModel

COUNTS = 16
"""A header's `count` counts the packets of its track modulo this."""

NEAR_COUNTS = COUNTS // 2  # a longer step is as likely to be one backwards
_NEAR_FRAMES = 128  # a quarter of the sequence numbers, for a rare kind among frequent ones
_UNUSUAL = 2  # times the usual surprise; few packets of a steady kind reach it
_RATE = 1 / 8  # of the mean surprise, which so settles well within one interval between keys
_HISTORY = 32  # packets, after which the model learns little more
_KEY_RUNS = 2  # a surprising packet looks like a key too, so the last run may not be the sender's
_KEYS_APART = 2  # packets, at most, between two keys of one run


class Predictor:
    """Predicts the packets that follow a first `header`, of up to `capacity` bytes."""

    def __init__(self, header: Format2Header, capacity: int, backend: str) -> None:
        self._capacity, self._backend = capacity, backend
        self.model = PacketModel(capacity, backend)
        self._start = 0  # the index from which on the model has learnt
        self.header, self.index = header, 0
        """Of the last packet that it learnt. The index counts lost packets too."""
        self.usual = 1.0
        """The mean surprise of late, in bits for each bit."""
        self.run = 0
        """Good frames since the last that failed."""
        self.run_start = header, 0
        self._history: deque[tuple[int, bytes]] = deque(maxlen=_HISTORY)
        self._key_runs: deque[int] = deque(maxlen=_KEY_RUNS)  # the index at which each began
        self._last_key = 0

    def is_near(self, header: Format2Header) -> bool:
        """Tell whether the header's numbers follow closely on those of the last packet."""
        counted = (header.count - self.header.count) % COUNTS or not header.count
        frames = frames_between(self.header, header)
        return 0 < counted <= NEAR_COUNTS and counted <= frames < _NEAR_FRAMES

    def predict(self, header: Format2Header, length: int) -> Shares:
        """Return the probability of a 0 for each bit of a later packet."""
        return self.model.predict(self.index + packets_between(self.header, header), length)

    def is_unusual(self, share: float) -> bool:
        """Tell whether a packet of this surprise suggests a new kind, or another sender."""
        return share > min(_UNUSUAL * self.usual, 1)

    def other_pasts(self) -> Iterator["Predictor"]:
        """Yield copies that have learnt from other points of the history on, the latest first.

        The sender sizes a frame for a receiver that joined at its last keys, and for one that heard
        everything. Ours may be neither.
        """
        oldest = self._history[0][0]
        starts = {max(start, oldest) for start in (oldest, self._last_key, *self._key_runs)}
        for start in sorted(starts - {max(self._start, oldest)}, reverse=True):
            twin = deepcopy(self)
            twin._learn_afresh(start)
            yield twin

    def learn(self, header: Format2Header, packet: bytes, share: float) -> None:
        """Take in the next good packet, whose surprise was `share`."""
        is_key, is_near = header.prior == 0, self.is_near(header)
        self.header, self.index = header, self.index + packets_between(self.header, header)
        self.run *= is_near
        # A key may be of a new kind or sender, or end an outage. If it was only a surprise, and
        # starting afresh proves wrong, the history brings back what was known.
        if is_key and (self.is_unusual(share) or not is_near):
            self._learn_afresh(self.index)
            self.usual = 1.0
        else:
            self.usual += max(_RATE, self.usual / 2) * (min(share, 1) - self.usual)
        if is_key:
            if not is_near or not self._key_runs or self.index - self._key_runs[-1] > _KEYS_APART:
                self._key_runs.append(self.index)
            self._last_key = self.index
        self.model.learn(self.index, packet)
        self._history.append((self.index, packet))
        if not self.run:
            self.run_start = header, self.index
        self.run += 1

    def _learn_afresh(self, start: int) -> None:
        self.model, self._start = PacketModel(self._capacity, self._backend), start
        for index, packet in self._history:
            if index >= start:
                self.model.learn(index, packet)


def frames_between(earlier: Format2Header, later: Format2Header) -> int:
    """Return the step in the sequence numbers."""
    return (later.sequence - earlier.sequence) % later.sequences


def packets_between(earlier: Format2Header, later: Format2Header) -> int:
    """Return the step in a track's count. A sender that keeps no count repeats one value."""
    return (later.count - earlier.count) % COUNTS or 1
