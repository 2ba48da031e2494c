"""Finds the frames of format 2 in a stream of real soft bits."""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from gr_twofaced.codes.checks import Llrs, as_llrs
from gr_twofaced.codes.theory import entropy
from gr_twofaced.link.format2.decoder import is_known_frame
from gr_twofaced.link.packets.parts import PACKET_KINDS
from gr_twofaced.modem.acquire import format2
from gr_twofaced.modem.demodulate import Capture
from gr_twofaced.modem.headers.format2 import GRADES, PAYLOAD_LENS, Format2Header
from gr_twofaced.modem.headers.interface import SYNC, HeadShape
from gr_twofaced.modem.soft_sync.calibration import Calibrator
from gr_twofaced.modem.soft_sync.search import WordMatch, WordSearch

_STEP = 1536  # places at a time: one FFT of the search, which starts anew behind each frame
# The score that each length of sync word needs, in standard deviations on noise. A false long word
# holds up the short frames behind it until its header would have ended, which on an idle link is
# until the next packet. A true one gives over 9 deviations at -6 dB.
_SCORES = {shape.sync_len: 4.0 if shape.sync_len < 192 else 5.5 for shape in GRADES}
# A header's CRC-16 passes noise about once in 10^9 values. So one that would raise a warning must
# also fit its signs by so many bits: the fields' 48, and 50 that noise reaches once in 10^15.
_BEYOND_CHANCE = 98
# Hard bits show the SNR only by their errors. Heads are pooled until these give it to 0.5 dB.
_POOLED_ERRORS, _POOLED_HEADS = 16, 64


class Deframer:
    """Finds each sync word in any lock of the modem, reads the header, and makes the LLRs.

    A stock modem's soft bits have any scale and offset, and may even be hard. The heads are known
    bits, so they show how to turn the values into LLRs. `decode` is given each frame, and tells
    whether it was good. If not, its payload is searched too, since a slip may have brought the next
    frame forward.
    """

    _held: Llrs

    def __init__(self, decode: Callable[[Capture], bool], backend: str, *, qpsk: bool) -> None:
        self._search = WordSearch(SYNC, _SCORES, qpsk=qpsk)
        self._backend, self._decode = backend, decode
        self._restart()

    def push(self, values: ArrayLike) -> None:
        """Take more values, and decode the frames that they complete."""
        self._held = np.concatenate([self._held, as_llrs(values)])
        self._walk(ended=False)

    def finish(self) -> None:
        """End the stream: try any frames that it cut short, and go back to the start state."""
        self._walk(ended=True)
        self._restart()

    def _restart(self) -> None:
        self._held = np.full(self._search.history, np.nan, np.float32)
        self._time = -self._held.size
        """The place in the stream of `_held[0]`. A header may start behind the search's history."""
        self._needed = 0
        """No frame can be complete until so many values are held."""
        self._due = self._time, GRADES[0]
        """Where the last good frame ended, and its shape. The next mostly follows at once."""
        self._calibrator = Calibrator()
        self._hard_heads: deque[tuple[int, int]] = deque(maxlen=_POOLED_HEADS)
        """The wrong bits and all bits of each, the last first."""

    def _walk(self, ended: bool) -> None:
        history = self._search.history
        while self._held.size > history and (ended or self._held.size >= self._needed):
            resume = min(self._held.size, history + _STEP)
            self._needed = history + GRADES[0].coded_len + PAYLOAD_LENS[0]  # the shortest frame
            for match, shape in self._heads(self._held[: resume - 1]):
                end = match.end + shape.coded_len
                header = self._read_header(match, shape) if end <= self._held.size else None
                end += header.frame_len if header else 0
                if end > self._held.size and not ended:
                    resume, self._needed = match.end, end - match.end + history
                    break
                if header:
                    resume = match.end + 1
                    if self._decode(self._capture(header, match)):
                        resume, self._due = end, (self._time + end, shape)
                    break
            self._held = self._held[resume - history :]
            self._time += resume - history

    def _heads(self, values: Llrs) -> Iterator[tuple[WordMatch, HeadShape]]:
        start, last = self._due
        if self._search.history <= (end := start - self._time + last.sync_len) <= values.size:
            due = self._search.confirm(values, [end], last.sync_len, _SCORES[last.sync_len])
            yield from ((match, last) for match in due)
        for match in self._search.find(values):
            yield from ((match, shape) for shape in GRADES if shape.sync_len == match.length)

    def _read_header(self, match: WordMatch, shape: HeadShape) -> Format2Header | None:
        values = self._held[match.end - match.length : match.end + shape.coded_len]
        llr = match.rotation.undo(self._calibrator.llrs(values))
        header = format2.decode(llr[match.length :], shape, self._backend)
        if not header or (header.kind in PACKET_KINDS and is_known_frame(header)):
            return header
        errors = float(np.mean((llr > 0) != header.bits()))
        return header if llr.size * (1 - entropy(errors)) > _BEYOND_CHANCE else None

    def _capture(self, header: Format2Header, match: WordMatch) -> Capture:
        start = match.end - match.length
        values = np.full(header.head_len + header.frame_len, np.nan, np.float32)
        held = self._held[start : start + values.size]
        values[: held.size] = held
        head = values[: header.head_len]
        signs = match.rotation.apply(2 * header.bits().astype(np.float32) - 1)
        snr = self._calibrator.learn(head, signs)
        llr = self._calibrator.llrs(values)
        if np.unique(head[~np.isnan(head)]).size <= 2:
            snr = self._hard_snr(signs, llr[: head.size])
        return Capture(header, match.rotation.undo(llr)[head.size :], self._time + start, snr, 0, 0)

    def _hard_snr(self, signs: Llrs, llr: Llrs) -> float:
        """Return the Es/N0 at which BPSK errs as often as these hard bits, and those before."""
        self._hard_heads.appendleft((np.count_nonzero(llr * signs < 0), np.count_nonzero(llr)))
        errors = count = 0
        for wrong, bits in self._hard_heads:
            errors, count = errors + wrong, count + bits
            if errors >= _POOLED_ERRORS:
                break
        # Half an error stands for none, which gives a lower bound.
        return float(ndtri(max(errors, 0.5) / max(count, 1)) ** 2 / 2)
