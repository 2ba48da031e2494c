"""Count the errors in a recording of the test pattern, as it is or with more noise."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gr_twofaced.channel.signals import Samples
from gr_twofaced.codes.backend import kernels
from gr_twofaced.codes.checks import Bits
from gr_twofaced.codes.interface import Setup
from gr_twofaced.codes.table import CODES
from gr_twofaced.lab.recorded.level import Levels
from gr_twofaced.lab.recorded.pattern import TURNS, Pattern
from gr_twofaced.lab.results.rows import Row, name_cell
from gr_twofaced.lab.results.settings import ADDED_NOISE, RECORDING, Case, Settings
from gr_twofaced.lab.sweep.contenders import CONTENDERS, Design, Job
from gr_twofaced.lab.sweep.plan import make_row
from gr_twofaced.lab.sweep.tally import Counts
from gr_twofaced.lab.sweep.trial import VERSION
from gr_twofaced.link.fields import Family
from gr_twofaced.link.format1.decoder import improve
from gr_twofaced.link.format1.payload import decode_mixed
from gr_twofaced.modem.demodulate import Capture
from gr_twofaced.modem.synchroniser import Synchroniser

FAMILIES = {
    name: family
    for family in TURNS
    for name, code in CODES.items()
    if code.family == family.name.lower()
}
"""The codes that a pattern can measure, and the frames that each is measured on."""

# The filter's tail: a frame that lacks no more than this at the end of a recording is whole.
_END_SYMBOLS = 1


@dataclass(frozen=True)
class Tuning:
    """How to receive a recording, and what to decode. The first three are `Synchroniser`'s."""

    sps: float
    offset: float
    max_offset: float
    codes: Sequence[str]
    backend: str = "auto"


class Scorer:
    """A receiver of test patterns. A frame's own bits are made only after it has been decoded."""

    def __init__(self, tuning: Tuning, levels: Levels | None = None) -> None:
        self.tuning, self.levels = tuning, levels
        self.synchroniser = Synchroniser(
            tuning.sps, tuning.offset, tuning.max_offset, backend=tuning.backend
        )
        self.samples = self.foreign = 0
        self.cut_short = False
        self.found: Counter[tuple[Pattern, Family]] = Counter()
        self.missed: Counter[tuple[Pattern, Family]] = Counter()
        """The frames between those that were found. Nothing shows those before or after."""
        self.refusals: dict[str, str] = {}
        """Why a code could not be measured."""
        self._counts: dict[tuple[Pattern, str, int, str], Counts] = defaultdict(Counts)
        self._snr = 0.0
        self._last: tuple[Pattern, int, float] | None = None

    @property
    def esn0_db(self) -> float:
        """The mean over the frames so far, of which there must be one."""
        return round(10 * math.log10(self._snr / self.found.total()), 2) + 0.0

    def push(self, samples: Samples) -> None:
        self.samples += len(samples)
        if self.levels:
            self.levels.push(samples)
        for capture in self.synchroniser.push(samples):
            self._take(capture)

    def finish(self) -> None:
        """End the recording. A frame that it cuts short says nothing of the channel."""
        for capture in self.synchroniser.finish():
            if capture.end - _END_SYMBOLS <= self.samples / self.tuning.sps:
                self._take(capture)
            else:
                self.cut_short = True

    def has_counted(self, bits: int) -> bool:
        """Tell whether each code has been measured on so many bits."""
        counted: Counter[Family] = Counter()
        for (pattern, family), frames in self.found.items():
            counted[family] += frames * pattern.frame_len
        return all(counted[FAMILIES[code]] >= bits for code in self.tuning.codes)

    def rows(self, name: str, point: float | None = None, seed: int = 0) -> list[Row]:
        """Return a row for each code, at the measured Es/N0 or at the `point` of added noise."""
        rows = []
        backend = "cpp" if kernels(self.tuning.backend) else "numpy"
        for (pattern, code, order, variant), counts in self._counts.items():
            settings = Settings(
                RECORDING, "bernoulli", 0, pattern.frame_len, seed, backend, VERSION
            )
            if point is not None:
                settings = replace(settings, impairments=ADDED_NOISE)
            case = Case(code, pattern.p, order, self.esn0_db if point is None else point)
            job, missed = Job(settings, case, Design(variant)), self.missed[pattern, FAMILIES[code]]
            cluster = CONTENDERS[code].cluster(job, pattern.p)
            more = {"stopped_by": "recording", "input": name_cell(name), "missed_frames": missed}
            rows.append(make_row(job, counts, cluster, **more))
        return rows

    def _take(self, capture: Capture) -> None:
        pattern = Pattern.of(capture.header)
        if pattern is None:
            self.foreign += 1
            return
        header = capture.format1
        improve(capture, pattern.p, self.tuning.backend)
        capture.demodulator = None
        self._note_gap(pattern, capture)
        self.found[pattern, Family(header.family)] += 1
        self._snr += capture.snr
        if self.levels:
            self.levels.measure(capture)
        setup = pattern.setup(header, self.tuning.backend)
        for name in self.tuning.codes:
            if FAMILIES[name] != header.family:
                continue
            try:
                decoded = _decode(name, setup, pattern, capture)
            except (ImportError, ValueError) as error:
                self.refusals[name] = str(error)
                continue
            errors = int(np.count_nonzero(decoded != pattern.source_bits(header.sequence)))
            key = pattern, name, setup.order, setup.profile or ""
            self._counts[key] = self._counts[key].plus(errors, 0)

    def _note_gap(self, pattern: Pattern, capture: Capture) -> None:
        """Count by the numbers, which miss whole loops, or the time, which misses lost samples."""
        number, last = capture.header.sequence, self._last
        self._last = pattern, number, capture.end
        if last is None or last[0] != pattern:
            return
        by_number = number - last[1] - 1 if number > last[1] else number
        by_time = round((capture.time - last[2]) / (capture.end - capture.time))
        for back in range(1, max(by_number, by_time) + 1):
            self.missed[pattern, TURNS[(number - back) % len(TURNS)]] += 1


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
    scorers = {point: Scorer(clean.tuning) for point in points}
    for chunk in samples:
        part = chunk[:left]
        noise = rng.standard_normal(2 * len(part), np.float32).view(np.complex64)
        for point, scorer in scorers.items():
            scorer.push(part + noise * np.float32(math.sqrt(clean.levels.noise_to_add(point) / 2)))
        yield scorers
        left -= len(part)
        if not left:
            break
    for scorer in scorers.values():
        scorer.finish()
        if not left:  # The clean recording shows the frames that were lost at its ends too.
            scorer.missed = clean.found + clean.missed - scorer.found
    yield scorers
