"""What a sweep can measure: each row of the table of codes, and the rivals that we compare with."""

from typing import NamedTuple

import numpy as np

from gr_twofaced.codes.interface import Code, Setup
from gr_twofaced.codes.table import CODES
from gr_twofaced.lab.results.settings import Case, Settings
from gr_twofaced.lab.rivals.baseline import Convolutional, Ldpc
from gr_twofaced.lab.sweep.channels import make_channel

RIVALS = {"compress": Convolutional, "ldpc": Ldpc}
CONTENDERS: dict[str, type[Code]] = {**CODES, **RIVALS}

FOR_ANY_DATA = ("uncoded", "elastic", *RIVALS)
"""Those that take p = 0.5: data with no bias at all."""


class Experiment(NamedTuple):
    """One row of a sweep, and what its code has settled for the source before any frame is sent."""

    settings: Settings
    case: Case
    variant: str = ""
    symbols_per_bit: float = 1.0

    def code(self, p: float) -> Code:
        """Return the code for a frame, in the variant that suits its prior. Both ends know p."""
        settings, case = self.settings, self.case
        setup = Setup(
            p,
            settings.frame_len,
            case.order,
            self.variant if case.code in RIVALS else None,
            settings.backend,
            settings.seed,
            crossover=make_channel(settings).crossover(case.point),
            erase_below=0 if settings.channel == "erasure" else None,
            symbols=settings.symbols or None,
        )
        return CONTENDERS[case.code](setup)

    def check(self) -> None:
        """Raise now whatever the coder would say about these settings."""
        code = self.code(self.case.p)
        if code.whole_frames:
            code.encode(np.zeros(self.settings.frame_len, np.uint8))
        else:
            code.decode(np.zeros(8, np.float32), self.case.p)

    def cluster(self, p: float) -> float:
        """Return about how many bits one failure makes wrong, erring high."""
        code = CONTENDERS[self.case.code]
        if code.whole_frames:
            return (1 - p) * self.settings.frame_len
        return 2 * (self.case.order + 1) if code.has_order else 1
