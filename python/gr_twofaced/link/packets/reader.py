"""Decodes the packet frames of format 2, each with what the frames before it have taught.

This is joint source-channel decoding: a model of the packets gives the code's decoder a prior for
each bit. A wrong prior only fails the CRC, so a frame is tried with one after another.
"""

import logging
from collections import deque
from collections.abc import Iterator
from copy import deepcopy
from itertools import chain, islice
from typing import NamedTuple, cast

import numpy as np

from gr_twofaced.link.fields import Kind
from gr_twofaced.link.format2.framer import source_bits
from gr_twofaced.link.packets.parts import LONGEST_WHOLE, Joiner, Packet
from gr_twofaced.link.packets.predictor import Predictor, frames_between, packets_between
from gr_twofaced.link.packets.senders import Predictors, label_of
from gr_twofaced.link.receiver import Statistics
from gr_twofaced.link.recovery import Attempt, BitPriors, FrameDecoder, first_good, recover
from gr_twofaced.modem.demodulate import Capture
from gr_twofaced.modem.headers.format2 import Format2Header
from gr_twofaced.source.packets.experts import Shares

WAITING_FRAMES = 256
"""A failed frame is kept while so many more are found: four senders' interval between keys."""

_WAITING_LLRS = 1 << 20  # 4 MB
_RETRY_AFTER = (1, 2, 4, 8, 16)  # good frames in a row; the model gains about as much at each
_RETRIES_IN_VAIN = 3  # in a row, after which the frames before are too far from what is known
_MOST_TRIED = 8  # predictors, one for each sender
_KEYS_IN_A_RUN = 3  # the most that our senders send
# The guess at a key that fails by a dB has about 78% of its bits right, and keys differ a little.
_GUESS_IS_RIGHT = 0.74
_KEY_ROUNDS = 3  # the second gains about 0.3 dB, the third a little, and a fourth hardly any
_NOT_LEARNING = (
    "packets are lost that were sized for a receiver that learns. Pass learn=True, or give the "
    "sender key_interval=1."
)

_Prior = tuple[BitPriors, Predictor | None]
"""A prior, and the predictor that it came from, if any."""


class _Failed(NamedTuple):
    header: Format2Header
    capture: Capture
    number: int
    """Counts the frames that were found."""


class PacketReader:
    """Turns the known packet frames of format 2 into packets, and counts them as good or bad.

    A frame that fails is kept, and tried again as good ones of its track follow.
    """

    def __init__(self, statistics: Statistics, decoder: FrameDecoder, learn: bool) -> None:
        self._statistics, self._decoder, self._learns = statistics, decoder, learn
        self._joiner, self._warned = Joiner(), False
        self.predictors = Predictors(decoder.backend)
        self.waiting: deque[_Failed] = deque()

    def take(self, capture: Capture) -> list[Packet]:
        """Decode a frame. Return the packets that it unlocks, and then its own."""
        header = cast(Format2Header, capture.header)
        while self.waiting and self._statistics.found - self.waiting[0].number >= WAITING_FRAMES:
            self.waiting.popleft()
        if self._learns and header.kind == Kind.PACKET and header.length <= LONGEST_WHOLE:
            data, used = self._decode_with_priors(header, capture)
        else:
            data, used = self._decode_alone(header, capture), {}
        if data is None:
            self._statistics.bad += 1
            return []
        self._statistics.good += 1
        if not (packet := self._joiner.join(header, data)):
            return []
        unlocked = []
        is_whole = header.kind in (Kind.PACKET, Kind.DEFLATED) and len(packet) <= LONGEST_WHOLE
        if self._learns and is_whole:
            unlocked = self._retry(self.predictors.learn(header, packet, used), len(packet))
        self._statistics.good += len(unlocked)
        self._statistics.bad -= len(unlocked)
        return [*unlocked, Packet(packet, capture)]

    def _decode_alone(self, header: Format2Header, capture: Capture) -> bytes | None:
        result = self._decoder.decode(capture, [None, *_unbiased(header)])
        if not result.ok and header.prior and not self._learns and not self._warned:
            self._warned = True
            logging.getLogger("gr_twofaced").warning(_NOT_LEARNING)
        return result.value if result.ok else None

    def _decode_with_priors(
        self, header: Format2Header, capture: Capture
    ) -> tuple[bytes | None, dict[Predictor, Shares]]:
        """Return the bytes and any predictor whose prior found them, or keep the frame."""
        near, far = self.predictors.find(header, header.length)
        priors, tried = self._priors(header, capture, near, far), list[_Prior]()

        def attempt(prior: _Prior) -> Attempt[bytes]:
            tried.append(prior)
            return self._decoder.attempt(capture, capture.llr, prior[0])

        # Only the likeliest, one for each sender that is due, are worth demodulating again for.
        likely = list(islice(priors, max(len(near[:_MOST_TRIED]) + (header.prior == 0), 1)))
        result = recover(capture, lambda _: first_good(map(attempt, likely)))
        result = first_good(chain([result], map(attempt, priors)))
        if result.ok:
            p, predictor = tried[-1]
            return result.value, {predictor: cast(Shares, p)} if predictor else {}
        for predictor in near:
            predictor.run = 0
        self._statistics.keyless += header.prior > 0 and not near
        self.waiting.append(_Failed(header, capture, self._statistics.found))
        while sum(frame.capture.llr.size for frame in self.waiting) > _WAITING_LLRS:
            self.waiting.popleft()
        return None, {}

    def _priors(
        self, header: Format2Header, capture: Capture, near: list[Predictor], far: list[Predictor]
    ) -> Iterator[_Prior]:
        """Yield the priors to try a frame with, in order. Each is made only when asked for.

        A predictor that is not due may still be the right one, after an outage.
        """
        ranked = (near + far)[:_MOST_TRIED]
        due, others = ranked[: len(near)], ranked[len(near) :]
        pasts = (past for one in due or others[:1] for past in one.other_pasts())
        yield from ((one.predict(header, header.length), one) for one in due)
        yield None, None  # the header's own: of a key, or of a sender that keeps no state
        yield from ((one.predict(header, header.length), one) for one in chain(others, pasts))
        for p in _unbiased(header) if header.prior else self._from_failed_keys(header, capture):
            yield p, None

    def _from_failed_keys(self, header: Format2Header, capture: Capture) -> Iterator[BitPriors]:
        """Yield priors for a key from the keys before it that failed too, which gains over 1 dB.

        The keys of a run are much alike, so each one's best guess is a prior for the next, round
        and round, as in a turbo decoder.
        """
        keys = [
            frame.capture
            for frame in self._failed_before(header, header.length)
            if frame.header.prior == 0 and packets_between(frame.header, header) < _KEYS_IN_A_RUN
        ][: _KEYS_IN_A_RUN - 1]
        guess = None
        for key in [*reversed(keys), capture] * _KEY_ROUNDS if keys else ():
            p = None if guess is None else _leaning_to(guess, key.header.length)
            if key is capture:
                yield p
            guess = self._decoder.attempt(key, key.llr, p).value

    def _failed_before(self, header: Format2Header, length: int) -> list[_Failed]:
        """Return the track's failed frames whose numbers come before, the nearest first."""
        frames = [
            frame
            for frame in reversed(self.waiting)
            if label_of(frame.header, frame.header.length) == label_of(header, length)
            and frames_between(frame.header, header) <= WAITING_FRAMES
        ]
        return sorted(frames, key=lambda frame: frames_between(frame.header, header))

    def _retry(self, predictor: Predictor, length: int) -> list[Packet]:
        """Walk back through the track's failed frames, with a model that learns from each."""
        if predictor.run not in _RETRY_AFTER:
            return []
        later, index = predictor.run_start
        frames = self._failed_before(later, length)
        model = deepcopy(predictor.model) if frames else predictor.model
        unlocked, in_vain = [], set[int]()  # by sequence number, which senders may share
        for frame in frames:
            header, capture, _ = frame
            if len(in_vain | {header.sequence}) > _RETRIES_IN_VAIN:
                break
            at = index - packets_between(header, later)
            result = self._decoder.attempt(capture, capture.llr, model.predict(at, header.length))
            in_vain = set() if result.ok else in_vain | {header.sequence}
            if result.ok:
                later, index = header, at
                model.learn(index, result.value)
                unlocked.append(Packet(result.value, capture, late=True))
                self.waiting.remove(frame)
        return unlocked[::-1]


def _unbiased(header: Format2Header) -> Iterator[BitPriors]:
    """Yield the prior of coin flips, if the header states another and has the symbols for this."""
    if header.prior and header.frame_len > source_bits(header.length):
        yield np.full(8 * header.length, 0.5, np.float32)


def _leaning_to(guess: bytes, length: int) -> Shares:
    p = np.full(8 * length, 0.5, np.float32)
    bits = np.unpackbits(np.frombuffer(guess[:length], np.uint8))
    p[: bits.size] = np.where(bits, 1 - _GUESS_IS_RIGHT, _GUESS_IS_RIGHT)
    return p
