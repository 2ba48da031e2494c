"""Frames for any other modem: a sync word before whitened bits, and the search for it.

Version 1 sends 320 bits of one sequence, and then the frame XORed with the bits that follow them.
Another version would have another sequence, so no receiver can mistake its frames for these.
"""

import hashlib
from typing import NamedTuple

import numpy as np

from gr_twofaced.codes.checks import Bits, Llrs, check_int
from gr_twofaced.modem.pulse import signs_of
from gr_twofaced.modem.soft_sync.calibration import Calibrator
from gr_twofaced.modem.soft_sync.search import RANKED, Rotation, WordSearch

WORD_LEN = 320
LONGEST_FRAME = 1 << 20
TAIL_LEN = 512
"""Bits that end a finite stream: they push its last frame through a modem's filters."""

# The word scores 11.9 at -4 dB, and 9.6 where QPSK shares that between two bits. Noise reaches the
# first score at under one place in 10^11, and the second, which holds only where the next frame is
# due, at about one in 10^6.
_FOUND, _STILL_THERE = 7.0, 5.0
# Whether the values are LLRs is checked on a few frames in so many, since it takes time.
_CHECKED, _CHECK_CYCLE = 8, 32
_LONGEST_SEARCH = 1 << 16  # values at a time, to stay in the cache


def _sequence(count: int) -> Bits:
    digest = hashlib.shake_128(b"gr-twofaced sync 1").digest(-(-count // 8))
    return np.unpackbits(np.frombuffer(digest, np.uint8), count=count)


def _check_frame_len(frame_len: object) -> int:
    return check_int("frame_len", frame_len, 1, LONGEST_FRAME)


class Inserter:
    """A coder that whitens each frame and puts the word before it. It holds nothing back."""

    lookahead = 0

    def __init__(self, frame_len: int) -> None:
        self.frame_len = _check_frame_len(frame_len)
        self._word, self._whitening = np.split(_sequence(WORD_LEN + self.frame_len), [WORD_LEN])
        self._into_frame = 0

    def push(self, bits: Bits) -> Bits:
        parts = [bits[:0]]
        while len(bits):
            if not self._into_frame:
                parts.append(self._word)
            whitening = self._whitening[self._into_frame :][: len(bits)]
            parts.append(bits[: len(whitening)] ^ whitening)
            bits = bits[len(whitening) :]
            self._into_frame = (self._into_frame + len(whitening)) % self.frame_len
        return np.concatenate(parts)

    def finish(self) -> Bits:
        """Fill the last frame with zeros, and add the tail."""
        filling = self.push(np.zeros(-self._into_frame % self.frame_len, np.uint8))
        return np.concatenate([filling, _sequence(WORD_LEN + TAIL_LEN)[WORD_LEN:]])


class Found(NamedTuple):
    values: Llrs
    """The frame, turned back and without its whitening."""
    position: int
    """Of its sync word in the stream."""
    rotation: Rotation


class Finder:
    """Takes soft values, positive for 1, and returns each frame as soon as its last one is in.

    With `qpsk`, two values in a row are a symbol's imaginary and real part. With `calibrate` they
    are turned into LLRs. By default that starts once the sync words show that it is needed.
    """

    def __init__(self, frame_len: int, qpsk: bool = False, calibrate: bool | None = None) -> None:
        self.frame_len, self._calibrate = _check_frame_len(frame_len), calibrate
        if qpsk and self.frame_len % 2:
            raise ValueError(
                f"with QPSK, frame_len must be whole symbols, so even, got {frame_len}."
            )
        signs = signs_of(_sequence(WORD_LEN + self.frame_len))
        self._word, self._whitening = signs[:WORD_LEN], -signs[WORD_LEN:]
        self._search = WordSearch(self._word, {WORD_LEN: _FOUND}, qpsk=qpsk)
        self.restart()

    def restart(self) -> None:
        """Begin a new stream."""
        self._chunks: list[Llrs] = [np.full(RANKED, np.nan, np.float32)]
        self.first = 0
        """No frame will start before this position. The values are held from `RANKED` before it."""
        self.count = self._frames = 0
        self.objection: str | None = None
        """Why the values are being calibrated unasked."""
        self._calibrator = Calibrator()
        self._is_due = False
        self._rotation: Rotation | None = None  # of the word at `first`, if there is one

    def push(self, values: Llrs) -> list[Found]:
        self._chunks.append(np.array(values, np.float32))
        self.count += len(values)
        frames = []
        while self.count >= self.first + WORD_LEN + self.frame_len:
            if len(self._chunks) > 1:
                self._chunks = [np.concatenate(self._chunks)]
            if self._rotation:
                frames.append(self._cut(self._rotation))
            else:
                self._find_word()
        return frames

    def _find_word(self) -> None:
        """Move `first` to the next word, or past what has been searched."""
        held, search = self._chunks[0], self._search
        due = [search.history + self.frame_len] * self._is_due
        matches = search.confirm(held, due, WORD_LEN, _STILL_THERE)
        if not matches:
            held = held[: _LONGEST_SEARCH + search.history]
            matches = search.find(held)
        self._forget((matches[0].end if matches else len(held) + 1) - search.history)
        self._is_due, self._rotation = False, matches[0].rotation if matches else None

    def _cut(self, rotation: Rotation) -> Found:
        values, position = self._chunks[0][RANKED:][: WORD_LEN + self.frame_len], self.first
        # If values were dropped, the next word lies inside this frame. So the frame is kept.
        self._forget(WORD_LEN)
        self._is_due, self._rotation = True, None
        self._frames += 1
        is_checked = self._calibrate is None and self._frames % _CHECK_CYCLE < _CHECKED
        if self._calibrate or self.objection or is_checked:
            self._calibrator.learn(values[:WORD_LEN], rotation.apply(self._word))
        if is_checked:
            self.objection = self.objection or self._calibrator.objection()
        if self._calibrate or self.objection:
            values = self._calibrator.llrs(values)
        return Found(rotation.undo(values[WORD_LEN:]) * self._whitening, position, rotation)

    def _forget(self, count: int) -> None:
        self._chunks[0] = self._chunks[0][count:]
        self.first += count
