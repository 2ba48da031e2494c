"""Decodes the packet frames of format 2, each with what the frames before it have taught."""

import logging
from collections import deque
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from gr_twofaced.link.fields import Kind
from gr_twofaced.link.format2.framer import source_bits
from gr_twofaced.link.packets.parts import Joiner, Packet
from gr_twofaced.link.packets.sender import COUNTS, LONGEST_WHOLE
from gr_twofaced.link.receiver import Statistics
from gr_twofaced.link.recovery import BitPriors, FrameDecoder, first_good
from gr_twofaced.modem.demodulate import Capture
from gr_twofaced.modem.headers.format2 import Format2Header
from gr_twofaced.source.packets.experts import Shares
from gr_twofaced.source.packets.model import PacketModel, surprise
from gr_twofaced.source.packets.tracks import size_class

_WAITING_FRAMES = 64
_WAITING_LLRS = 1 << 20
_RETRY_AFTER = (1, 2, 4, 8, 16)  # good frames in a row
_RETRIES_IN_VAIN = 3
_USELESS = 0.9  # bits of surprise for each bit
_STALE = 2  # times the usual surprise
_RATE = 1 / 8
_HISTORY = 32  # good packets of each track
_KEY_RUNS = 2
_KEYS_APART = 2  # packets, at most, between two keys of one run
_NOT_LEARNING = (
    "packets are lost that were sized for a receiver that learns. Pass learn=True, or give the "
    "sender key_interval=1."
)


@dataclass
class _Track:
    model: PacketModel
    count: int
    """That of the last header."""
    index: int = 0
    """Counts the track's packets, lost ones too."""
    usual: float = 1.0
    """The mean surprise of late, in bits for each bit."""
    first: int = 0
    """The index from which on `model` has learnt."""
    history: deque[tuple[int, bytes]] = field(default_factory=lambda: deque(maxlen=_HISTORY))
    """The last good packets and their indices, whatever `model` has forgotten."""
    key_runs: deque[int] = field(default_factory=lambda: deque(maxlen=_KEY_RUNS))
    """The index at which each of the last runs of good key packets began."""
    successes: int = 0
    """Good frames since the last that failed."""


@dataclass(eq=False)
class _Waiting:
    track: _Track
    index: int
    capture: Capture


class Learner:
    """Keeps a model for each track, and the last frames that failed.

    As good frames follow, the failed ones of their track are tried again, at longer and longer
    intervals. Memory is bounded, since a header can name only 16 tracks in 7 classes of length.
    """

    def __init__(self, statistics: Statistics, decoder: FrameDecoder, learn: bool) -> None:
        self._statistics, self._decoder, self._learns = statistics, decoder, learn
        self._backend = decoder.backend
        self._joiner, self._warned = Joiner(), False
        self._tracks: dict[tuple[int, int], _Track] = {}
        self._waiting: deque[_Waiting] = deque(maxlen=_WAITING_FRAMES)

    def take(self, capture: Capture) -> list[Packet]:
        """Decode and count a frame. Return the packets that it unlocks, and then its own."""
        header = cast(Format2Header, capture.header)
        if self._learns and header.kind == Kind.PACKET and header.length <= LONGEST_WHOLE:
            frames = self._decode_and_learn(header, capture)
        else:
            data = self._recover(header, capture, None)
            frames = [Packet(data, capture)] if data else []
            if not data and header.prior and not self._learns and not self._warned:
                self._warned = True
                logging.getLogger("gr_twofaced").warning(_NOT_LEARNING)
        # An unlocked frame was counted as bad when it came.
        self._statistics.good += len(frames)
        self._statistics.bad += 1 - len(frames)
        if header.kind == Kind.PACKET or not frames:
            return frames
        data = self._joiner.join(header, frames[0].data)
        return [Packet(data, capture)] if data else []

    def _decode_and_learn(self, header: Format2Header, capture: Capture) -> list[Packet]:
        track = self._advance(header)
        p = track.model.predict(track.index, header.length)
        is_key = header.prior == 0
        if is_key and track.usual > _USELESS:
            data = self._recover(header, capture, None) or self._decode(capture, [p])
        else:
            data = self._recover(header, capture, p)
            if not data and track.history:
                data = self._decode_with_other_pasts(header, capture, track)
                data = data or self._decode(capture, [*_weaker_priors(header, p)])
        if not data and header.prior:
            data = self._recover(header, capture, None)
        if not data:
            track.successes = 0
            self._waiting.append(_Waiting(track, track.index, capture))
            while sum(frame.capture.llr.size for frame in self._waiting) > _WAITING_LLRS:
                self._waiting.popleft()
            return []

        share = surprise(p, data) / p.size
        # A key packet may open a new kind, or end an outage. If it was only a surprise, and
        # starting afresh proves wrong, the history brings back what was known.
        if is_key and share > min(_STALE * track.usual, 1):
            track.model, track.usual = PacketModel(size_class(header.length), self._backend), 1.0
            track.first = track.index
        else:
            track.usual += max(_RATE, track.usual / 2) * (min(share, 1) - track.usual)
        if is_key and not (track.key_runs and track.index - track.key_runs[-1] <= _KEYS_APART):
            track.key_runs.append(track.index)
        track.model.learn(track.index, data)
        track.history.append((track.index, data))
        return [*self._retry(track), Packet(data, capture)]

    def _decode_with_other_pasts(
        self, header: Format2Header, capture: Capture, track: _Track
    ) -> bytes | None:
        """Try models that start at other points of the history, and keep one that succeeds.

        The sender sized the frame for a receiver that joined at its last keys, and for one that
        heard everything. A surprising packet looks like a key too, so two runs of keys are tried.
        """
        oldest = track.history[0][0]
        starts = {max(start, oldest) for start in (oldest, *track.key_runs)}
        for start in sorted(starts - {max(track.first, oldest)}, reverse=True):
            model = PacketModel(size_class(header.length), self._backend)
            for index, packet in track.history:
                if index >= start:
                    model.learn(index, packet)
            if data := self._decode(capture, [model.predict(track.index, header.length)]):
                track.model, track.first = model, start
                return data
        return None

    def _advance(self, header: Format2Header) -> _Track:
        key = size_class(header.length), header.track
        if track := self._tracks.get(key):
            # A sender that keeps no count repeats one value.
            track.index += (header.count - track.count) % COUNTS or 1
            track.count = header.count
        else:
            track = self._tracks[key] = _Track(PacketModel(key[0], self._backend), header.count)
        return track

    def _retry(self, track: _Track) -> list[Packet]:
        """Walk back through the track's failed frames, with a model that learns from each."""
        track.successes += 1
        if track.successes not in _RETRY_AFTER:
            return []
        frames = [frame for frame in self._waiting if frame.track is track]
        model = deepcopy(track.model) if frames else track.model
        unlocked, in_vain = [], 0
        for frame in reversed(frames):
            data = None
            if in_vain < _RETRIES_IN_VAIN:
                p = model.predict(frame.index, frame.capture.header.length)
                data = self._decode(frame.capture, [p])
                in_vain = 0 if data else in_vain + 1
            if data:
                model.learn(frame.index, data)
                unlocked.append(Packet(data, frame.capture, late=True))
            if data or track.successes == _RETRY_AFTER[-1]:
                self._waiting.remove(frame)
        return unlocked[::-1]

    def _recover(self, header: Format2Header, capture: Capture, p: BitPriors) -> bytes | None:
        result = self._decoder.decode(capture, [p])
        return result.value if result.ok else None

    def _decode(self, capture: Capture, priors: list[BitPriors]) -> bytes | None:
        result = first_good(self._decoder.attempt(capture, capture.llr, p) for p in priors)
        capture.decoded = result.ok
        return result.value if result.ok else None


def _weaker_priors(header: Format2Header, p: Shares) -> Iterator[BitPriors]:
    """Yield half the log-odds of `p`; and no prior, if there are the symbols for that."""
    zeros, ones = np.sqrt(p), np.sqrt(1 - p)
    yield zeros / (zeros + ones)
    if header.frame_len > source_bits(header.length):
        yield np.full(p.size, 0.5, np.float32)
