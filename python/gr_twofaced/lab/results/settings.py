"""What decides a result: the settings that a sweep shares, and those of one of its points."""

from dataclasses import dataclass
from typing import NamedTuple

RECORDING = "recording"
"""The channel of rows that were counted in a recording."""
ADDED_NOISE = "added_noise"
"""Their `impairments`, if noise was added to reach the point."""
PACKETS = "packets"
"""The channel of rows that count a stream of packets."""


@dataclass(frozen=True)
class Settings:
    """What all rows of a results file have in common. Each field is one of its columns."""

    channel: str
    source: str
    """"bernoulli", or "sha256:" and the start of the digest of the user's file."""
    record_bytes: int
    frame_len: int
    seed: int
    backend: str
    version: str
    fade_len: int = 1
    burst_len: float = 16.0
    burst_crossover: float = 0.5
    gap_crossover: float = 0.0
    symbols: int = 0
    """What the elastic code sends for a frame; 0 for `frame_len`."""
    impairments: str = ""

    @property
    def from_file(self) -> bool:
        return self.source != "bernoulli"


class Case(NamedTuple):
    """One row of a sweep. The order is 0 for a code that has none."""

    code: str
    p: float
    order: int
    point: float


class Limits(NamedTuple):
    """A point stops at the first of these that it reaches. No time limit is 0."""

    max_frame_errors: int
    max_bits: int
    max_seconds: float
