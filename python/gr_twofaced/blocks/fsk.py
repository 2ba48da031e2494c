"""The FSK demodulator as a block."""

from collections import deque
from types import SimpleNamespace
from typing import Any

import numpy as np

from gr_twofaced.blocks.shell import Framing, Shell, Wiring
from gr_twofaced.modem.demodulators import make_demodulator

__all__ = ["fsk_demodulator_cf"]


class _Untagged(Shell):
    def _forward(self, block: Any, tags: deque[Any], offset: int, count: int) -> None:
        """Drop the tags, since the sender's clock decides how many symbols leave."""


def fsk_demodulator_cf(baud: float, sample_rate: float) -> Any:
    """Return a block that turns binary FSK or GFSK into an LLR for each symbol.

    It finds each burst's carrier, deviation and clock. The higher frequency is positive, and
    zeros leave between bursts. The output lags by about a second; a finite stream comes out whole.
    """
    fsk = make_demodulator("fsk", baud, sample_rate, iq=True)
    coder = SimpleNamespace(push=lambda iq: fsk.push(iq).values, finish=lambda: fsk.finish().values)
    takes = round(sample_rate / baud)
    wiring = Wiring("twofaced_fsk_demodulator_cf", np.complex64, np.float32, takes=takes)
    return _Untagged(coder, wiring, Framing(flush=True)).block()
