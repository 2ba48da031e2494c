"""What the link, the lab and the commands ask of a code."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.checks import Bits, Llrs

Prior = float | NDArray[np.float32]
"""The probability of a 0: one for the frame, or one for each of its bits."""


@dataclass(frozen=True)
class Setup:
    """A code's settings. Each code reads those that it has."""

    p: float = 0.9
    """The probability of a 0 that the code is built for."""
    frame_len: int = 16384
    """The source bits of a frame."""
    order: int = 4
    profile: str | None = None
    backend: str = "auto"
    seed: int = 0
    crossover: float | None = None
    """For the paper's BSC rule. None takes it from the LLRs."""
    erase_below: float | None = None
    """Use the paper's erasure rule instead, and erase the LLRs that are no larger than this."""
    symbols: int | None = None
    """The items to send for a frame, where a code has the choice. None is `frame_len`."""


class Code(ABC):
    """An encoder and one of its decoders, for one frame at a time."""

    label: str
    family: str
    """Codes of one family send the same bits, and differ in their decoders."""
    has_order = False
    whole_frames = False
    """Whether it works on frames of `frame_len`, and tends to lose one outright or not at all."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    @property
    def variant(self) -> str:
        """The name of what it chose for this setup, if it has a choice."""
        return ""

    @property
    def symbols(self) -> int:
        """How many items it sends for a frame. It may be more or fewer than it takes."""
        return self.setup.frame_len

    @abstractmethod
    def encode(self, bits: Bits) -> Bits:
        """Return what to send for a frame."""

    @abstractmethod
    def decode(self, llr: Llrs, p: Prior) -> Bits:
        """Return the frame, from an LLR for each item that was sent."""
