"""Decode a frame, and while that fails, ask the demodulator for better LLRs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.checks import Llrs
from gr_twofaced.link.fields import Family
from gr_twofaced.link.format1.payload import decode_mixed
from gr_twofaced.modem.demodulate import Capture

Value = TypeVar("Value")

FEEDBACK_ROUNDS = 3


@dataclass(frozen=True)
class Attempt(Generic[Value]):
    """What a decoder made of a frame's LLRs."""

    value: Value
    ok: bool
    """By the CRC alone. After a slip of 180 degrees the bits are right, but one check is not."""
    posterior: Callable[[], Llrs | None] | None = None
    """Returns the decoder's LLR of each symbol, whitened like its input. Asked on failure only."""


def recover(capture: Capture, attempt: Callable[[Llrs], Attempt[Value]]) -> Attempt[Value]:
    """Return the first attempt that succeeds, or else the last.

    A clean frame costs one attempt, and none costs more than 2 + `FEEDBACK_ROUNDS`. The best LLRs
    stay in `capture.llr`. An attempt should pass `capture.slips` on to its decoder.
    """
    result, demodulator = attempt(capture.llr), capture.demodulator
    if not result.ok and demodulator and demodulator.refine(capture):
        result = attempt(capture.llr)
    for _ in range(FEEDBACK_ROUNDS):
        if result.ok or not result.posterior or not demodulator:
            break
        posterior = result.posterior()
        if posterior is None or not demodulator.feed_back(capture, posterior):
            break
        result = attempt(capture.llr)
    capture.decoded |= result.ok
    return result


def improve(capture: Capture, p: float | NDArray[np.float32], backend: str = "auto") -> None:
    """Make `capture.llr` as good as it gets, for a frame of format 1 that has no CRC."""
    header = capture.format1
    if header.family != Family.MIXED:
        if demodulator := capture.demodulator:
            demodulator.refine(capture)
            demodulator.lift_cap(capture)
        return

    def attempt(llr: Llrs) -> Attempt[None]:
        decoded = decode_mixed(header, llr, capture.slips, p, backend)
        return Attempt(None, bool(decoded.ok[0]), lambda: decoded.sent_llr)

    recover(capture, attempt)
