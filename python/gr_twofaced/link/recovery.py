"""Decode a frame, and while that fails, ask the demodulator for better LLRs.

The demodulator then tracks again with the decoder's beliefs: turbo (code-aided) synchronisation.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.checks import Llrs
from gr_twofaced.modem.demodulate import Capture

Value = TypeVar("Value")
BitPriors = NDArray[np.float32] | None
"""The probability of a 0 for each bit of a frame's bytes, or None for the one in its header."""

FEEDBACK_ROUNDS = 3  # each costs a tracking and two decodings, and later ones seldom save a frame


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
    return result


def first_good(attempts: Iterator[Attempt[Value]]) -> Attempt[Value]:
    """Return the first attempt that succeeds, or else the very first."""
    first = next(attempts)
    return first if first.ok else next((other for other in attempts if other.ok), first)


class FrameDecoder(ABC):
    """Decodes the payloads of one frame format. `paper_decoder` is for the paper's code."""

    def __init__(self, backend: str = "auto", paper_decoder: str = "map") -> None:
        self.backend, self.paper_decoder = backend, paper_decoder

    @abstractmethod
    def is_known(self, capture: Capture) -> bool:
        """Tell whether this release understands the frame's header."""

    @abstractmethod
    def attempt(self, capture: Capture, llr: Llrs, prior: BitPriors = None) -> Attempt[bytes]:
        """Decode a known frame once, from these LLRs. If that fails, the bytes are a guess."""

    def decode(self, capture: Capture, priors: Sequence[BitPriors] = (None,)) -> Attempt[bytes]:
        """Try each prior in turn, and all of them again whenever the LLRs can be improved."""
        return recover(
            capture, lambda llr: first_good(self.attempt(capture, llr, p) for p in priors)
        )
