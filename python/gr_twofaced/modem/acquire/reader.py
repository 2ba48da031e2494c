"""From a sighting of a sync word to a lock on a frame.

Times are in symbols and frequencies in symbol rates.
"""

from typing import NamedTuple

import numpy as np

from gr_twofaced.channel.signals import Samples
from gr_twofaced.codes.backend import kernels
from gr_twofaced.codes.checks import Llrs
from gr_twofaced.modem.acquire import format1, format2
from gr_twofaced.modem.acquire.coherent import align_head
from gr_twofaced.modem.acquire.detector import match_score
from gr_twofaced.modem.acquire.schedule import ECHO_SPAN, Candidate
from gr_twofaced.modem.frontend.blanker import blank_impulses
from gr_twofaced.modem.frontend.buffer import SampleBuffer
from gr_twofaced.modem.headers.interface import SYNC, Header, HeadShape
from gr_twofaced.modem.pulse import MatchedFilter, signs_of, without_chirp
from gr_twofaced.modem.track.equaliser import MARGIN, cancel, find_paths
from gr_twofaced.modem.track.frequency import lone_jump, steep_rate
from gr_twofaced.modem.track.gain import steady_squares
from gr_twofaced.modem.track.smoothing import TINY

_FORMATS = {1: format1, 2: format2}
"""By version, the module that has the `decode` and the `salvage` for its headers."""

# Noise has 2**54 headers to choose from, at each of e**25 times and carriers in 10**9 samples.
# That makes e**62 tries, and a head that is sent as it should be scores 150 or more.
_LEAST_SCORE = 75.0
# Behind a sync word so short, the header's code is too weak for what a RAKE leaves of an echo.
_SHORT_SYNC, _EQUALISER_ROUNDS = 64, 3
_ROUGH_LLR = 5.0  # for each unit of a soft bit, at the 3 dB that a strong echo leaves
_PIECE = 16  # symbols, over which the phase stands still on any carrier that is searched
_BPSK_SIGMAS = 2.5  # noise passes once in a hundred times, and then costs only time
_STRONG_ECHO = 8.0  # times the variance of its estimate


class Lock(NamedTuple):
    """A header, and the time and the carrier offset of its frame's first symbol."""

    header: Header
    time: float
    carrier: float
    rate: float = 0.0
    """A guess at how much the carrier grows with each symbol."""
    clock_error: float = 0.0
    """A guess too."""


class HeadReader:
    """Reads heads from a buffer, which must hold their samples."""

    def __init__(self, buffer: SampleBuffer, matched: MatchedFilter, backend: str) -> None:
        self._buffer, self._matched = buffer, matched
        self._backend, self._module = backend, kernels(backend)

    def read(self, attempt: Candidate, rate: float) -> Lock | None:
        """Read a head the quick way, which takes the carrier as steady but for this rate."""
        (time, carrier, sync_len, _), shape = attempt.sighting, attempt.shape
        start = time - sync_len
        symbols = self._matched(self._buffer.held(), start, 1, round(attempt.end - start), carrier)
        symbols = without_chirp(symbols, rate, sync_len / 2)
        soft, finer = align_head(symbols, sync_len, self._module)
        header = self._decode(soft, shape)
        if header:
            match = float(soft.dot(signs_of(header.bits())))
            if match_score(match**2 / soft.size, soft.size, soft.size) < _LEAST_SCORE:
                return None
        elif sync_len <= _SHORT_SYNC:
            header = self._equalised(soft, shape, start, carrier + finer)
        return Lock(header, start, carrier + finer - rate * sync_len / 2, rate) if header else None

    def _decode(self, soft: Llrs, shape: HeadShape) -> Header | None:
        return _FORMATS[shape.version].decode(soft[shape.sync_len :], shape, self._backend)

    def _equalised(
        self, soft: Llrs, shape: HeadShape, start: float, carrier: float
    ) -> Header | None:
        """Read a head through echoes, which are measured on its own decisions and cancelled."""
        values = self._matched(self._buffer.held(), start, 0.5, 2 * soft.size, carrier)
        peak = np.abs(values.view(np.float32)).max()
        if not np.finfo(np.float32).tiny < peak < np.inf:
            return None
        values, llr = np.pad(values / peak, 2 * MARGIN), _ROUGH_LLR * soft
        for _ in range(_EQUALISER_ROUNDS):
            decisions = np.append(SYNC[-shape.sync_len :], np.tanh(llr[shape.sync_len :] / 2))
            paths = find_paths(values, decisions)
            if not paths.matter:
                return None
            doubt = float(np.mean(1 - decisions**2))
            symbols = cancel(values, paths, np.pad(decisions, MARGIN), doubt)[MARGIN:-MARGIN]
            llr = 2 * symbols.real / (np.mean(symbols.imag**2) + doubt / 2 + np.float32(TINY))
            if header := self._decode(llr, shape):
                snr = find_paths(values, signs_of(header.bits())).snr
                return header if soft.size * np.log1p(snr) > _LEAST_SCORE else None
        return None

    def salvage(self, attempt: Candidate, rate: float, last: Header | None) -> Lock | None:
        """Read a head the slow way, through impulses, echoes and an unsteady carrier.

        `rate` is only a guess. `last` is the header of the frame before, if there was one.
        """
        (time, carrier, sync_len, score), shape = attempt.sighting, attempt.shape
        start, count = time - sync_len - ECHO_SPAN, round(attempt.end - time) + sync_len
        samples, first = self._buffer.between(start, attempt.end + ECHO_SPAN)
        samples, level = blank_impulses(samples, self._matched.sps)
        if level < np.finfo(np.float32).tiny:
            return None
        values = self._matched(
            (samples, first), start, 1, count + 2 * ECHO_SPAN, carrier, 1 / level
        )
        measured = steep_rate(steady_squares(values))
        for guess in dict.fromkeys([measured, rate]):
            symbols = without_chirp(values, guess, ECHO_SPAN + sync_len / 2)
            if not score and not _looks_like_bpsk(symbols[ECHO_SPAN:-ECHO_SPAN]):
                continue
            if guess != rate and (lock := self.read(attempt, guess)):
                return lock
            offset = -guess * sync_len / 2
            # A radio that is retuned after a steep carrier jumps too far for the readers.
            if guess and (track := lone_jump(steady_squares(symbols))):
                symbols, offset = symbols * track.turns(), offset + track.frequencies[-1]
            symbols, reader = _rake(symbols, sync_len), _FORMATS[shape.version]
            if header := reader.salvage(symbols, shape, last, score > 0, self._backend):
                return Lock(header, time - sync_len, carrier + offset, guess)
        return None


def _looks_like_bpsk(symbols: Samples) -> bool:
    """Return whether the squares of neighbouring symbols have more in common than on noise."""
    squares = (symbols**2).reshape(-1, _PIECE)
    together, apart = np.sum(np.abs(squares.sum(axis=1)) ** 2), np.sum(np.abs(squares) ** 2)
    return bool(together > apart * (1 + _BPSK_SIGMAS / len(squares) ** 0.5))


def _rake(symbols: Samples, sync_len: int) -> Samples:
    """Add up the paths that the sync word shows (a RAKE), at unit power and without the margins."""
    paths = np.lib.stride_tricks.sliding_window_view(symbols, symbols.size - 2 * ECHO_SPAN)
    gains = np.einsum("pt,t->p", paths[:, :sync_len], SYNC[-sync_len:])
    strong = np.abs(gains) ** 2 > _STRONG_ECHO * np.sum(np.abs(symbols[:sync_len]) ** 2)
    head = paths[ECHO_SPAN]
    if strong[ECHO_SPAN]:
        head = np.einsum("pt,p->t", paths[strong], gains[strong].conj())
    return np.asarray(head / (np.sqrt(np.mean(np.abs(head) ** 2)) or 1), np.complex64)
