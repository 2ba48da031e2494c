"""A sweep's rows: what each one's batches are, and what its counts say."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from gr_twofaced.codes.interface import Setup
from gr_twofaced.codes.table import CODES
from gr_twofaced.lab.results.intervals import ber_interval, fer_interval
from gr_twofaced.lab.results.rows import Row, in_oldest_format, name_cell
from gr_twofaced.lab.results.settings import Case, Limits, Settings
from gr_twofaced.lab.sweep.channels import make_channel
from gr_twofaced.lab.sweep.contenders import RIVALS, Experiment
from gr_twofaced.lab.sweep.sources import FileSource, bernoulli_sample
from gr_twofaced.lab.sweep.tally import Counts
from gr_twofaced.lab.sweep.trial import Batch
from gr_twofaced.source.compressors import best_compressor


def make_row(experiment: Experiment, counts: Counts, cluster: float, **more: Any) -> Row:
    """Return the row of these counts, given about how many bits one failure makes wrong."""
    frames, frame_len = counts.frames, experiment.settings.frame_len
    ber = ber_interval(counts.bit_errors, counts.squared_errors, frames, frame_len, cluster)
    fer = fer_interval(counts.frame_errors, frames)
    rates = counts.bit_errors / (frames * frame_len), *ber, counts.frame_errors / frames, *fer
    names = "ber", "ber_low", "ber_high", "fer", "fer_low", "fer_high"
    columns: dict[str, Any] = {
        **experiment.case._asdict(),
        **asdict(experiment.settings),
        **asdict(counts),
        **{name: float(f"{rate:.6g}") for name, rate in zip(names, rates, strict=True)},
        "variant": experiment.variant,
        "symbols_per_bit": experiment.symbols_per_bit,
        "seconds": round(counts.seconds, 4),
        "bits": frames * frame_len,
    }
    return in_oldest_format(Row(**(columns | more)))


class Plan:
    """Settles each code's design, and so finds what a code refuses before any work starts."""

    def __init__(
        self, settings: Settings, limits: Limits, cases: Sequence[Case], file: FileSource | None
    ) -> None:
        self.settings, self.limits, self.cases, self._file = settings, limits, cases, file
        self._densest = float(file.priors(settings.frame_len).min()) if file else None
        kinds = dict.fromkeys((case.code, case.p) for case in cases)
        designs = {kind: self._design(*kind) for kind in kinds}
        self._experiments = {
            case: Experiment(settings, case, *designs[case.code, case.p]) for case in cases
        }
        for case in {(case.code, case.p, case.order): case for case in cases}.values():
            self._experiments[case].check()

    def batch(self, case: Case, indices: range) -> Batch:
        seed, frame_len = self.settings.seed, self.settings.frame_len
        payloads = [self._file.frame(seed, i, frame_len) for i in indices] if self._file else []
        return Batch(self._experiments[case], indices, payloads)

    def row(self, case: Case, counts: Counts, stopped_by: str) -> Row:
        # It is a file's densest frames that fail. A burst or fade at worst makes coins of its bits.
        cluster = self._experiments[case].cluster(self._densest or case.p)
        cluster += (make_channel(self.settings).memory - 1) / 2
        name = name_cell(self._file.path.name) if self._file else ""
        more = {"stopped_by": stopped_by, "input": name, **self.limits._asdict()}
        return make_row(self._experiments[case], counts, cluster, **more)

    def _design(self, name: str, p: float) -> tuple[str, float]:
        """Return a code's variant for the source, and its symbols for each bit."""
        frame_len, file = self.settings.frame_len, self._file
        setup = Setup(p, frame_len, symbols=self.settings.symbols or None)
        if name in RIVALS:
            sample = file.spread(frame_len) if file else bernoulli_sample(p, frame_len)
            compressor, size = best_compressor(sample)
            return compressor, round(RIVALS[name](setup).symbols_for(size) / frame_len, 6)
        code = CODES[name](setup)
        variant = "by-frame" if code.variant and file else code.variant
        return variant, round(code.symbols / frame_len, 6)
