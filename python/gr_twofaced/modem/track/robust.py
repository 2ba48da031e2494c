"""Track a frame that the fast tracker could not: assume little, and spend what it takes.

In turn: stray tones; echoes, from the head; the carrier, from the squares, which need no timing;
the clock; each symbol's gain and noise. Where the symbols are known well enough, from their own
strength or from a decoder, the echoes are then measured again along the frame, and cancelled.
"""

from itertools import pairwise

import numpy as np

from gr_twofaced.channel.signals import Samples, turns
from gr_twofaced.codes.checks import Llrs
from gr_twofaced.modem.acquire.reader import Lock
from gr_twofaced.modem.pulse import Baseband, signs_of, without_chirp
from gr_twofaced.modem.track.equaliser import (
    MARGIN,
    Paths,
    cancel,
    equalise,
    find_paths,
    matched_power,
)
from gr_twofaced.modem.track.frequency import CarrierTrack, follow_carrier
from gr_twofaced.modem.track.gain import (
    SUREST_LLR,
    GainFit,
    fit_blindly,
    refined,
    refit,
    steady_squares,
)
from gr_twofaced.modem.track.slips import mend_slips
from gr_twofaced.modem.track.smoothing import TINY, Reals, block_sums, local_mean
from gr_twofaced.modem.track.timing import LINE_BLOCK, FrameClock, fit_clock
from gr_twofaced.modem.track.tones import without_tones

_WINDOW = 4096  # symbols over which the echoes are taken to stand still
_SURE = 0.8  # the mean square of soft decisions that are good enough to train on
_SMALL_TURN = 0.02  # cycles by which an echo may turn against the main path, unheeded
# A troubled channel has outliers that no model sees. If one were surer than a slip, the decoder
# would explain it by two slips or a wrong bit.
_SUREST_OUTPUT = 7.0
_LOUDEST = 6.0  # times the median magnitude, which no Rayleigh fade reaches


class RobustTracker:
    """Holds the best estimate of one frame's channel so far."""

    def __init__(self, baseband: Baseband, lock: Lock, backend: str) -> None:
        baseband = without_tones(baseband)
        size = np.float32(np.mean(np.abs(baseband.values)) + 1e-30)
        self._baseband = baseband._replace(values=baseband.values / size)
        self._lock, self._backend = lock, backend
        self._known = signs_of(lock.header.bits())
        self._prior = np.pad(SUREST_LLR * self._known, (0, lock.header.frame_len))
        self._count = self._prior.size
        self.clock = FrameClock(lock.time, lock.clock_error)

        self.paths = self._head_paths()
        """The echoes: those of the head, or of the last stretch in which they mattered."""
        self.head_snr = self.paths.snr
        """Es/N0 as a ratio, with the echoes counted as signal."""
        self._equalised = None
        if self.paths.matter:
            self._equalised = self._equalise(CarrierTrack(np.zeros(self._count), 0))
        self.track = follow_carrier(steady_squares(self._without_echoes(1)))
        """The carrier, against the lock's."""
        if self._equalised and (motion := self._motion_of_echoes()):
            self._equalised = self._equalise(motion)
            self.track = follow_carrier(steady_squares(self._without_echoes(1)))
        self.line = self._timing_line()
        """The log-likelihood's line at the symbol rate in each block, against the lock's clock."""
        self.clock = fit_clock(self.clock, self.line, LINE_BLOCK, self._known.size)
        symbols = self._without_echoes(1) * self.track.turns()
        fit = refined(fit_blindly(symbols, self._known), self._prior)
        self.fit = refined(mend_slips(fit), self._prior)
        for _ in range(2):
            decisions = np.tanh((self.fit.llr + self._prior) / 2)
            if np.mean(decisions**2) < _SURE:
                break
            cancelled = self._cancel_echoes(decisions, self._prior)
            if not cancelled or cancelled.quality <= self.fit.quality:
                break
            self.fit = cancelled

    @property
    def llr(self) -> Llrs:
        """Of the payload."""
        return np.clip(self.fit.llr[self._known.size :], -_SUREST_OUTPUT, _SUREST_OUTPUT)

    def feed_back(self, extrinsic: Llrs) -> None:
        """Estimate again, given what the code says of each payload symbol apart from its LLR."""
        prior = np.concatenate([self._prior[: self._known.size], extrinsic])
        fit = self._cancel_echoes(np.tanh(prior / 2), prior)
        self.fit = fit or refined(refined(self.fit, prior), prior)

    def _sample(self, per_symbol: int, margin: int = 0, source: Baseband | None = None) -> Samples:
        """Return the frame on the clock, without the lock's carrier."""
        source, period = source or self._baseband, 1 + self.clock.error
        grid = self.clock.time - margin * period, period / per_symbol
        count = (self._count + 2 * margin) * per_symbol
        values = source.at(*grid, count, self._lock.carrier, self._backend)
        rate = (self._lock.rate - source.rate) / per_symbol**2
        return without_chirp(values, rate, margin * per_symbol)

    def _without_echoes(self, per_symbol: int) -> Samples:
        return self._sample(per_symbol, source=self._equalised)

    def _head_paths(self) -> Paths:
        values = _limited(self._sample(2, MARGIN)[: 2 * (self._known.size + 2 * MARGIN)])
        gains = values[2 * MARGIN : -2 * MARGIN : 2] * self._known
        gains = local_mean(gains, np.ones_like(self._known), 32)
        return find_paths(values, gains * self._known)

    def _motion_of_echoes(self) -> CarrierTrack | None:
        """Return the track that the echoes move along, if it is not the lock's.

        They stand still if the transmitter drifts, and move with the carrier if the receiver does.
        """
        still = CarrierTrack(-self._lock.rate * np.arange(self._count, dtype=np.float64), 0)
        longest = np.abs(self.paths.delays).max()
        others = [x for x in (still, self.track) if np.ptp(x.frequencies) * longest > _SMALL_TURN]
        if not others:
            return None
        values = _limited(self._sample(2, MARGIN))
        powers = [matched_power(values * x.turns(2, MARGIN), self.paths) for x in others]
        best = int(np.argmax(powers))
        return others[best] if powers[best] > matched_power(values, self.paths) else None

    def _equalise(self, track: CarrierTrack) -> Baseband:
        """Undo the head's echoes, taking them to move along this track."""
        values = self._sample(2, MARGIN) * track.turns(2, MARGIN)
        values = equalise(values, self.paths) * track.turns(4, MARGIN).conj()
        period = 1 + self.clock.error
        start = self.clock.time - MARGIN * period
        return Baseband(values, start, period / 4, self._lock.carrier, self._lock.rate)

    def _timing_line(self) -> Samples:
        """Return how the likelihood of the symbols varies with their timing.

        An echo can cancel the band's edges, and with them the line in the power. The likelihood
        also sees that the symbols gather at two points.
        """
        values = self._without_echoes(4) * self.track.turns(4)
        fit = fit_blindly(values[::4], self._known)
        # No surer than at 3 dB, or the stretches that are already on time would outvote the rest.
        variance = np.maximum(fit.variance, fit.amplitude**2 / 4)
        weights = fit.phase.conj() * (fit.amplitude / variance)
        halves = np.abs((values.reshape(-1, 4) * weights[:, None]).real)
        likelihoods = halves + np.log1p(np.exp(-2 * halves))
        line = np.einsum("kp,p->k", likelihoods, turns(-np.arange(4) / 4)) / 2
        return block_sums(line, LINE_BLOCK)

    def _cancel_echoes(self, decisions: Reals, prior: Reals) -> GainFit | None:
        """Measure and cancel the echoes stretch by stretch, if there are any."""
        values = self._sample(2, MARGIN) * self.track.turns(2, MARGIN)
        limited = _limited(values)
        expected = np.pad(decisions * self.fit.amplitude * self.fit.phase, MARGIN)
        doubts = (1 - decisions**2) * self.fit.amplitude**2
        symbols, found = self.fit.symbols * self.fit.phase, None
        edges = np.linspace(0, self._count, round(self._count / _WINDOW + 0.5) + 1).astype(int)
        for start, stop in pairwise(edges):
            window = slice(2 * start, 2 * (stop + 2 * MARGIN))
            around = expected[start : stop + 2 * MARGIN]
            paths = find_paths(limited[window], around[MARGIN:-MARGIN])
            if paths.matter:
                found, doubt = paths, float(np.mean(doubts[start:stop]))
                symbols[start:stop] = cancel(values[window], paths, around, doubt)[MARGIN:-MARGIN]
        if found is None:
            return None
        self.paths = found
        return refit(symbols, self.fit.phase, self.fit.width, prior)


def _limited(values: Samples) -> Samples:
    """Return the values with their loudest bursts cut down, so that they cannot lead a fit."""
    sizes = np.abs(values)
    limit = _LOUDEST * np.median(sizes[2 * MARGIN : -2 * MARGIN : 7]) + np.float32(TINY)
    return values * (limit / np.maximum(sizes, limit))
