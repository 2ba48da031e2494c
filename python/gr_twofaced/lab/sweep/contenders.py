"""What a sweep can measure: each row of the table of codes, and the rivals that we compare with."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gr_twofaced.codes.checks import Bits, Llrs
from gr_twofaced.codes.interface import Code, Setup
from gr_twofaced.codes.table import CODES
from gr_twofaced.lab.results.settings import Case, Settings
from gr_twofaced.lab.rivals import baseline
from gr_twofaced.lab.sweep.channels import make_channel
from gr_twofaced.source.compressors import best_compressor

Sample = Callable[[], Sequence[bytes]]
"""Returns some frames of the source."""


class Design(NamedTuple):
    """What a contender has settled for a source, before any frame is sent."""

    variant: str = ""
    symbols_per_bit: float = 1.0


class Job(NamedTuple):
    """One point of a sweep."""

    settings: Settings
    case: Case
    design: Design


class Contender(ABC):
    """A transmitter and a receiver. Both know p, and the receiver sees nothing else but LLRs."""

    label: str
    has_order = False
    whole_frames = True
    needs_gnuradio = False

    @abstractmethod
    def design(self, settings: Settings, p: float, sample: Sample) -> Design:
        """Adapt to the source."""

    @abstractmethod
    def encode(self, job: Job, bits: Bits, p: float) -> Bits: ...

    @abstractmethod
    def decode(self, job: Job, llr: Llrs, p: float) -> Bits: ...

    def check(self, job: Job) -> None:
        """Raise now whatever the coder would say about these settings."""
        if self.whole_frames:
            self.encode(job, np.zeros(job.settings.frame_len, np.uint8), job.case.p)
        else:
            self.decode(job, np.zeros(8, np.float32), job.case.p)

    def cluster(self, job: Job, p: float) -> float:
        """Return about how many bits one failure makes wrong, erring high."""
        if self.whole_frames:
            return (1 - p) * job.settings.frame_len
        return 2 * (job.case.order + 1) if self.has_order else 1


@dataclass
class Ours(Contender):
    """A row of the table of codes. Each frame goes in the variant that suits its prior."""

    code: type[Code]

    def __post_init__(self) -> None:
        self.label, self.has_order = self.code.label, self.code.has_order
        self.whole_frames = self.code.whole_frames

    def design(self, settings: Settings, p: float, sample: Sample) -> Design:
        code = self.code(Setup(p, settings.frame_len, symbols=settings.symbols or None))
        variant = "by-frame" if code.variant and settings.from_file else code.variant
        return Design(variant, round(code.symbols / settings.frame_len, 6))

    def encode(self, job: Job, bits: Bits, p: float) -> Bits:
        return self._built(job, p).encode(bits)

    def decode(self, job: Job, llr: Llrs, p: float) -> Bits:
        return self._built(job, p).decode(llr, p)

    def _built(self, job: Job, p: float) -> Code:
        settings, case = job.settings, job.case
        setup = Setup(
            p,
            settings.frame_len,
            case.order,
            backend=settings.backend,
            seed=settings.seed,
            crossover=make_channel(settings).crossover(case.point),
            erase_below=0 if settings.channel == "erasure" else None,
            symbols=settings.symbols or None,
        )
        return self.code(setup)


@dataclass
class Compress(Contender):
    """The best stock compressor for the source, and a standard code."""

    rival: baseline.Rival
    needs_gnuradio = True

    def __post_init__(self) -> None:
        self.label = self.rival.label

    def design(self, settings: Settings, p: float, sample: Sample) -> Design:
        name, size = best_compressor(sample())
        return Design(name, round(self.rival.symbols_for(size) / settings.frame_len, 6))

    def encode(self, job: Job, bits: Bits, p: float) -> Bits:
        return self.rival.send(bits, job.design.variant)

    def decode(self, job: Job, llr: Llrs, p: float) -> Bits:
        return self.rival.receive(llr, job.design.variant, job.settings.frame_len)


CONTENDERS: dict[str, Contender] = {name: Ours(code) for name, code in CODES.items()}
CONTENDERS["compress"] = Compress(baseline.CONVOLUTIONAL)
CONTENDERS["ldpc"] = Compress(baseline.LDPC)

FOR_ANY_DATA = ("uncoded", "elastic", "compress", "ldpc")
"""Those that take p = 0.5: data with no bias at all."""
