"""Turn the frame behind a header into LLRs, from all of its symbols at once.

Feedback loops slip at the SNRs where the code still works. The estimators in `track` look both
ways and have no state to lose. The fast tracker serves a steady channel; the robust one
takes over if that loses the signal, or if a decoder asks for it. Times are in symbols and
frequencies in symbol rates.
"""

from dataclasses import dataclass, field

import numpy as np

from gr_twofaced.channel.signals import Samples
from gr_twofaced.codes.checks import Llrs
from gr_twofaced.modem.acquire.reader import Lock
from gr_twofaced.modem.headers.format1 import Format1Header
from gr_twofaced.modem.headers.interface import Header
from gr_twofaced.modem.pulse import Baseband, without_chirp
from gr_twofaced.modem.track.conditions import Conditions, describe, floor_snr
from gr_twofaced.modem.track.fast import PHASE_BLOCK, FastFit, follow_phase, power_line
from gr_twofaced.modem.track.robust import RobustTracker
from gr_twofaced.modem.track.slips import slip_chances
from gr_twofaced.modem.track.timing import LINE_BLOCK, FrameClock, fit_clock

_SHORT = 1280  # symbols, over which the head's timing holds, and no better can be had
_RATE_LENGTH = 750  # symbols, over which a measured rate is as good as the lock's guess
_HELD = 0.4  # the weakest stretch's share of the energy; a steady signal stays 5 sigma above it
_CLEARLY_THERE = 0.5  # Es/N0; a track through noise alone can make it seem 0.3
_END = 512  # symbols, enough to tell a signal at -4 dB from none
_DECODER_RANGE = 15.0  # nats, beyond which the decoders' beliefs are clipped
_SAME = 2e-4  # the mean square change of the soft bits that is not worth another decoding


@dataclass(eq=False)
class Capture:
    """What is known of one frame."""

    header: Header
    llr: Llrs
    """One for each payload symbol, still whitened; positive means 1."""
    time: float
    """The start of the frame, in symbols from the start of the stream."""
    snr: float
    """Es/N0 as a ratio."""
    carrier: float
    """The mean over the frame."""
    clock_error: float
    """How much longer than stated a symbol lasts, as a share."""
    rate: float = 0.0
    """Of the carrier, in symbol rates a symbol."""
    end_carrier: float | None = None
    """None if the carrier was not followed to the end. Then `rate` is in doubt too."""
    slips: Llrs | None = None
    """From the robust tracker: the probability of a slip of 180 degrees just before each LLR."""
    demodulator: "Demodulator | None" = field(default=None, repr=False)
    """It can improve all of the above. Set it to None to let go of the frame's samples."""
    decoded: bool = False
    """The receiver's verdict. Only the copy that a listener is given has it."""

    @property
    def end(self) -> float:
        """The time of the first symbol after the frame."""
        return self.time + (self.header.head_len + self.llr.size) * (1 + self.clock_error)

    @property
    def format1(self) -> Format1Header:
        """The header, for those who know that it is of frame format 1."""
        if not isinstance(self.header, Format1Header):
            raise TypeError(f"this frame is of format {self.header.version}, not 1.")
        return self.header


class Demodulator:
    """Holds one frame's samples, and works harder on them when a decoder asks."""

    def __init__(self, baseband: Baseband, lock: Lock, backend: str) -> None:
        self._baseband, self._lock, self._backend = baseband, lock, backend
        self._tracker: RobustTracker | None = None

    def refine(self, capture: Capture) -> bool:
        """Make the capture as good as it gets without a decoder. Tell whether that was to do."""
        if self._tracker:
            return False
        self._tracker = RobustTracker(self._baseband, self._lock, self._backend)
        self._update(capture, self._tracker)
        return True

    def feed_back(self, capture: Capture, posterior: Llrs) -> bool:
        """Improve a refined capture with a decoder's soft output, and tell whether it changed."""
        if not self._tracker:
            return False
        before = capture.llr
        given, believed = np.clip([before, posterior], -_DECODER_RANGE, _DECODER_RANGE)
        # A belief at the end of the decoder's range no longer holds the symbol's own LLR.
        extrinsic = np.where(np.abs(believed) < _DECODER_RANGE, believed - given, believed)
        self._tracker.feed_back(extrinsic)
        self._update(capture, self._tracker)
        return bool(np.mean((np.tanh(before / 2) - np.tanh(capture.llr / 2)) ** 2) > _SAME)

    def lift_cap(self, capture: Capture) -> None:
        """Give refined LLRs their true scale. They are capped for decoders that take `slips`."""
        if self._tracker:
            capture.llr = self._tracker.fit.llr[-capture.llr.size :]

    def symbols(self, capture: Capture) -> Samples:
        """Refine the capture, and return its payload's symbols without carrier and echoes."""
        return self._refined(capture).fit.symbols[-capture.llr.size :]

    def conditions(self, capture: Capture) -> Conditions:
        """Refine the capture and measure its channel, in some milliseconds."""
        return describe(self._refined(capture), self._lock)

    def quality(self, capture: Capture) -> float:
        """Refine the capture, and return about how many bits each of its symbols could carry."""
        return self._refined(capture).fit.quality

    def _refined(self, capture: Capture) -> RobustTracker:
        self.refine(capture)
        assert self._tracker
        return self._tracker

    def _update(self, capture: Capture, tracker: RobustTracker) -> None:
        fit, frequencies, lock = tracker.fit, tracker.track.frequencies, self._lock
        capture.llr = tracker.llr
        capture.slips = slip_chances(fit, tracker.track.jumps)[-capture.llr.size :]
        capture.time, capture.clock_error = tracker.clock
        capture.snr = floor_snr(tracker)
        drift = lock.rate * frequencies.size
        capture.carrier = lock.carrier + drift / 2 + float(frequencies.mean())
        capture.rate = lock.rate + tracker.track.rate
        last_snr = np.mean(fit.amplitude[-_END:] ** 2 / fit.floor[-_END:]) / 2
        held = last_snr > min(_CLEARLY_THERE, _HELD * tracker.head_snr)
        capture.end_carrier = lock.carrier + drift + float(frequencies[-1]) if held else None


def demodulate(baseband: Baseband, lock: Lock, backend: str = "auto") -> Capture:
    """Return the LLRs of the frame that `lock` found."""
    head = lock.header.bits()
    count = head.size + lock.header.frame_len
    clock = FrameClock(lock.time, lock.clock_error)
    if count > _SHORT:
        clock = _power_clock(baseband, lock.time, count, head.size)
    symbols = baseband.at(clock.time, 1 + clock.error, count, lock.carrier, backend)
    fit = follow_phase(without_chirp(symbols, lock.rate - baseband.rate, 0), head, backend)

    offset, rate = _carrier_left(fit)
    middle, rate = lock.carrier + lock.rate * count / 2 + offset, lock.rate + rate
    snr = fit.energy / (2 * fit.variance)
    capture = Capture(lock.header, fit.llr, clock.time, snr, middle, clock.error, rate)
    capture.demodulator = Demodulator(baseband, lock, backend)
    if fit.weakest_energy > _HELD * max(fit.energy, fit.head_energy):
        capture.end_carrier = middle + rate * count / 2
    else:
        capture.demodulator.refine(capture)
    return capture


def _power_clock(baseband: Baseband, time: float, count: int, head: int) -> FrameClock:
    step = baseband.step
    first = max(round((time - baseband.start) / step), 0)
    values = baseband.values[first : first + int(count / step)]
    line = power_line(values, LINE_BLOCK, baseband.start + first * step - time, round(1 / step))
    # Near -3 dB, where the scale matters most, the line is in units of the log-likelihood.
    return fit_clock(FrameClock(time, 0), line, LINE_BLOCK, head)


def _carrier_left(fit: FastFit) -> tuple[float, float]:
    """Return the mean frequency and the rate of a parabola through three of the phases."""
    cycles = fit.cycles
    middle = (cycles.size - 1) // 2
    reach = max(middle - fit.width // 2, middle // 2, 1)  # the ends are pulled inwards
    early, centre, late = cycles[middle - reach : middle + reach + 1 : reach].tolist()
    span = reach * PHASE_BLOCK
    # The variance of a rate falls with the fifth power of the time.
    trust = 1 / (1 + (_RATE_LENGTH / (cycles.size * PHASE_BLOCK)) ** 5)
    return (late - early) / (2 * span), trust * (early + late - 2 * centre) / span**2
