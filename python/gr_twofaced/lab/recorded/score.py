"""Count the errors in a recording of the test pattern, as it is or with more noise."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from gr_twofaced.channel.signals import Samples
from gr_twofaced.codes.backend import kernels
from gr_twofaced.codes.checks import Bits
from gr_twofaced.codes.interface import Setup
from gr_twofaced.codes.table import CODES
from gr_twofaced.lab.recorded.level import Levels
from gr_twofaced.lab.recorded.pattern import TURNS, Pattern
from gr_twofaced.lab.recorded.plays import PlayLog, Scored
from gr_twofaced.lab.recorded.snr import read_snr
from gr_twofaced.lab.results.rows import Row, name_cell
from gr_twofaced.lab.results.settings import ADDED_NOISE, RECORDING, Case, Settings
from gr_twofaced.lab.sweep.contenders import Experiment
from gr_twofaced.lab.sweep.plan import make_row
from gr_twofaced.lab.sweep.trial import VERSION
from gr_twofaced.link.fields import Family
from gr_twofaced.link.format1.decoder import improve
from gr_twofaced.link.format1.payload import decode_mixed, encode_payload
from gr_twofaced.modem.demodulate import Capture
from gr_twofaced.modem.synchroniser import Synchroniser

FAMILIES = {
    name: family
    for family in TURNS
    for name, code in CODES.items()
    if code.family == family.name.lower()
}
"""The codes that a pattern can measure, and the frames that each is measured on."""

Tuning = tuple[float, float, float]
"""The `sps`, `offset` and `max_offset` of a `Synchroniser`."""

# The filter's tail: a frame that lacks no more than this at the end of a recording is whole.
_END_SYMBOLS = 1


class Scorer:
    """A receiver of test patterns. A frame's own bits are made only after it has been decoded.

    With a `point`, the Es/N0 is known, and all plays of a pattern add up.
    """

    def __init__(
        self, tuning: Tuning, codes: list[str], backend: str, point: float | None = None
    ) -> None:
        self.tuning, self.codes, self.backend, self._point = tuning, codes, backend, point
        self.synchroniser = Synchroniser(*tuning, backend)
        self.levels: Levels | None = None
        self.samples = self.frames = self.foreign = 0
        self.cut_short = False
        self.bits: Counter[int] = Counter()
        """How many have been scored in each family of codes."""
        self.log = PlayLog(by_level=point is None)
        self.damaged = self.with_gain_steps = 0
        """Counts of frames, as `snr.Reading` tells them."""
        self.refusals: dict[str, str] = {}
        """Why a code could not be measured."""
        self.on_frame: Callable[[Capture], None] = lambda _: None

    def push(self, samples: Samples) -> None:
        self.samples += len(samples)
        if self.levels:
            self.levels.push(samples)
        for capture in self.synchroniser.push(samples):
            self._take(capture)

    def finish(self) -> None:
        """End the recording. A frame that it cuts short says nothing of the channel."""
        for capture in self.synchroniser.finish():
            if capture.end - _END_SYMBOLS <= self.samples / self.synchroniser.sps:
                self._take(capture)
            else:
                self.cut_short = True
        self.log.finish(self.samples / self.synchroniser.sps)

    def has_counted(self, bits: int) -> bool:
        """Tell whether each code has been measured on so many bits."""
        return all(self.bits[FAMILIES[code]] >= bits for code in self.codes)

    def rows(self, name: str, seed: int = 0) -> list[Row]:
        """Return a row for each code and Es/N0: the measured one, or the point of added noise."""
        rows = []
        backend = "cpp" if kernels(self.backend) else "numpy"
        for plays in self.log.plays:
            pattern, point = plays.pattern, plays.esn0_db
            settings = Settings(
                RECORDING, "bernoulli", 0, pattern.frame_len, seed, backend, VERSION
            )
            if self._point is not None:
                settings, point = replace(settings, impairments=ADDED_NOISE), self._point
            for (code, order, variant), counts in plays.counts.items():
                job = Experiment(settings, Case(code, pattern.p, order, point), variant)
                cluster = job.cluster(pattern.p)
                more = {"input": name_cell(name), "missed_frames": plays.missed[FAMILIES[code]]}
                rows.append(make_row(job, counts, cluster, stopped_by="recording", **more))
        return rows

    def _take(self, capture: Capture) -> None:
        pattern = Pattern.of(capture.header)
        if pattern is None:
            self.foreign += 1
            return
        header, backend = capture.format1, self.backend
        improve(capture, pattern.p, backend)
        setup, decoded = pattern.setup(header, backend), {}
        for name in self.codes:
            try:
                if FAMILIES[name] == header.family:
                    variant = name, setup.order, setup.profile or ""
                    decoded[variant] = _decode(name, setup, pattern, capture)
            except (ImportError, ValueError) as error:
                self.refusals[name] = str(error)
        source = pattern.source_bits(header.sequence)
        errors = {key: int(np.count_nonzero(bits != source)) for key, bits in decoded.items()}

        assert capture.demodulator
        sent = encode_payload(header, source, backend)
        reading = read_snr(capture.demodulator.symbols(capture), sent, capture.snr)
        self.log.add(Scored(pattern, header.sequence, capture.time, capture.end, reading, errors))
        self.frames += 1
        self.bits[header.family] += pattern.frame_len
        self.damaged += reading.is_damaged
        self.with_gain_steps += reading.has_gain_steps
        scored = replace(capture, snr=reading.snr, decoded=not reading.is_damaged)
        if self.levels:
            self.levels.measure(scored)
        self.on_frame(scored)


def _decode(code: str, setup: Setup, pattern: Pattern, capture: Capture) -> Bits:
    if FAMILIES[code] == Family.MIXED:  # as `rx` does, told where the carrier may have slipped
        frame = capture.format1, capture.llr, capture.slips
        return decode_mixed(*frame, setup.p, setup.backend).bits
    return CODES[code](setup).decode(pattern.unwhitened(capture.llr), setup.p)


def with_noise(
    samples: Iterable[Samples], clean: Scorer, points: Sequence[float], seed: int
) -> Iterator[dict[float, Scorer]]:
    """Receive what `clean` has received once more, at each of these lower values of Es/N0.

    The noise goes into the samples, so that finding and tracking the frames suffer from it too.
    Yields the receivers after each chunk, and when they have finished.
    """
    assert clean.levels
    rng, left = np.random.default_rng(seed), clean.samples
    scorers = {point: Scorer(clean.tuning, clean.codes, clean.backend, point) for point in points}
    ends = [end * clean.synchroniser.sps for end, _ in clean.log.ends[:-1]]
    scales = {point: clean.levels.noise_scales(clean.log, point) for point in points}
    for chunk in samples:
        part = chunk[:left]
        noise = rng.standard_normal(2 * len(part), np.float32).view(np.complex64)
        play = np.searchsorted(ends, clean.samples - left + np.arange(len(part)))
        for point, scorer in scorers.items():
            scale = scales[point][play]
            scorer.push(np.where(scale < 0, np.complex64(0), part + noise * scale))
        yield scorers
        left -= len(part)
        if not left:
            break
    for point, scorer in scorers.items():
        scorer.finish()
        # The clean recording shows best what was sent, unless the reading was broken off.
        for noisy in scorer.log.plays if not left else ():
            same = (p for p in clean.log.plays if p.pattern == noisy.pattern and p.esn0_db >= point)
            noisy.missed = sum((p.found + p.missed for p in same), Counter[Family]()) - noisy.found
    yield scorers
