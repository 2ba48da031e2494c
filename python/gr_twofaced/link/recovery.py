"""Decode a frame, and while that fails, ask the demodulator for better LLRs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from gr_twofaced.codes.checks import Llrs
from gr_twofaced.modem.demodulate import Capture

Value = TypeVar("Value")

FEEDBACK_ROUNDS = 3


@dataclass(frozen=True)
class Attempt(Generic[Value]):
    """What a decoder made of a frame's LLRs."""

    value: Value
    ok: bool
    """By the CRC alone. After a slip of 180 degrees the bits are right, but one check is not."""
    posterior: Callable[[], Llrs] | None = None
    """Returns the decoder's LLR of each symbol, whitened like its input. Asked on failure only."""


def recover(capture: Capture, attempt: Callable[[Llrs], Attempt[Value]]) -> Attempt[Value]:
    """Return the first attempt that succeeds, or else the last.

    A clean frame costs one attempt, and none costs more than 2 + `FEEDBACK_ROUNDS`. The best LLRs
    stay in `capture.llr`.
    """
    result = attempt(capture.llr)
    if not result.ok and capture.refine():
        result = attempt(capture.llr)
    for _ in range(FEEDBACK_ROUNDS):
        if result.ok or not result.posterior or not capture.has_samples:
            break
        if not capture.feed_back(result.posterior()):
            break
        result = attempt(capture.llr)
    capture.decoded |= result.ok
    return result
