"""Frames for any other modem: a sync word before whitened bits, and the search for it.

Version 1 sends 320 bits of one sequence, and then the frame XORed with the bits that follow them.
Another version would have another sequence, so no receiver can mistake its frames for these.

A place's score is the correlation of its 320 values with the word, over their norm. On noise of any
level that is about a standard normal variable. On the word, at Es/N0 = s for each bit, it is about
sqrt(320 * 2 s / (2 s + 1)): 11.9 at -4 dB, and 9.6 where QPSK shares that between two bits.
"""

import hashlib
import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from gr_twofaced.codes.checks import Bits, Llrs, check_int

WORD_LEN = 320
LONGEST_FRAME = 1 << 20
TAIL_LEN = 512
"""Bits that end a finite stream: they push its last frame through a modem's filters."""

# Noise reaches the first score at under one place in 10^12, and the second, which holds only where
# the next frame is due, at under one in 10^6. The third, of the signs alone, picks what to score.
_FOUND, _STILL_THERE, _WORTH_SCORING = 7.0, 5.0, 4.5
_FFT_LEN = 4096
_LONGEST_SEARCH = 1 << 16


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
    degrees: int
    """How far the modem's phase was off."""


class Finder:
    """Takes soft values, positive for 1, and returns each frame as soon as its last one is in.

    With `qpsk`, two values in a row are a symbol's imaginary and real part.
    """

    def __init__(self, frame_len: int, qpsk: bool = False) -> None:
        self.frame_len = _check_frame_len(frame_len)
        if qpsk and self.frame_len % 2:
            raise ValueError(
                f"with QPSK, frame_len must be whole symbols, so even, got {frame_len}."
            )
        signs = 2 * _sequence(WORD_LEN + self.frame_len).astype(np.float32) - 1
        word, self._whitening = signs[:WORD_LEN], -signs[WORD_LEN:]
        self._words = np.array([word, -_turned_back(word)] if qpsk else [word])
        self._spectra = fft.rfft(self._words, _FFT_LEN).conj()
        self.restart()

    def restart(self) -> None:
        """Begin a new stream."""
        self._chunks: list[Llrs] = []
        self.first = 0
        """The position of the first value that is held. No frame will start before it."""
        self.count = 0
        self._due: int | None = None
        self._word_at: tuple[int, int] | None = None

    def push(self, values: Llrs) -> list[Found]:
        self._chunks.append(np.array(values, np.float32))
        self.count += len(values)
        frames = []
        while self.count >= self._needed():
            if len(self._chunks) > 1:
                self._chunks = [np.concatenate(self._chunks)]
            if self._word_at:
                frames.append(self._cut(*self._word_at))
            elif self._due is not None:
                self._word_at, self._due = self._score(self._due, _STILL_THERE), None
            else:
                self._search()
        return frames

    def _needed(self) -> int:
        if self._due is not None:
            return self._due + WORD_LEN
        return (self._word_at[0] if self._word_at else self.first) + WORD_LEN + self.frame_len

    def _cut(self, position: int, degrees: int) -> Found:
        # If values were dropped, the next word lies inside this frame. So the frame is kept.
        self._forget(position + WORD_LEN)
        self._word_at, self._due = None, self.first + self.frame_len
        values = self._chunks[0][: self.frame_len]
        if degrees % 180:
            values = _turned_back(values)
        signs = self._whitening if degrees < 180 else -self._whitening
        return Found(values * signs, position, degrees)

    def _search(self) -> None:
        held = self._chunks[0][: _LONGEST_SEARCH + WORD_LEN]
        places, hop = len(held) - WORD_LEN + 1, _FFT_LEN - WORD_LEN + 1
        signs = np.zeros(-(-places // hop) * hop + WORD_LEN - 1, np.float32)
        signs[: len(held)] = (held > 0).view(np.int8) - (held < 0).view(np.int8)
        spectra = fft.rfft(sliding_window_view(signs, _FFT_LEN)[::hop])
        sums = fft.irfft(spectra * self._spectra[:, None])[..., :hop]
        # The sums are whole numbers, so no rounding decides this.
        likely = (np.abs(sums) > int(_WORTH_SCORING * math.sqrt(WORD_LEN)) + 0.5).any(axis=0)
        for place in np.flatnonzero(likely.ravel()[:places]).tolist():
            self._word_at = self._score(self.first + place, _FOUND)
            if self._word_at:
                return
        self._forget(self.first + places)

    def _score(self, position: int, least: float) -> tuple[int, int] | None:
        """Return the position and the phase, if the word scores this much there."""
        start = position - self.first
        values = np.nan_to_num(self._chunks[0][start : start + WORD_LEN]).astype(np.float64)
        # An impulse must not drown the word. Gaussian noise seldom reaches this limit.
        limit = 2 * np.partition(np.abs(values), 3 * WORD_LEN // 4)[3 * WORD_LEN // 4]
        values = np.clip(values, -limit, limit)
        sums = np.einsum("wt,t->w", self._words, values)
        best = int(np.abs(sums).argmax())
        if abs(sums[best]) <= least * math.sqrt(np.sum(values**2)):
            return None
        # Turned by 90 degrees, every other value of the word matches it one place further on.
        weak, strong = sorted((self._words[best] * values).reshape(-1, 2).sum(axis=0) / sums[best])
        if len(self._words) > 1 and weak < strong / 2:
            return None
        return position, 90 * best + (180 if sums[best] < 0 else 0)

    def _forget(self, before: int) -> None:
        self._chunks[0] = self._chunks[0][before - self.first :]
        self.first = before


def _turned_back(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """Return QPSK's pairs of an imaginary and a real part, turned by -90 degrees."""
    return np.column_stack([-values[1::2], values[::2]]).ravel()
