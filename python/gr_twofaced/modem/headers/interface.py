"""What the headers of all frame formats have in common."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from gr_twofaced.codes.checks import Bits
from gr_twofaced.codes.whitening import noise_bits

SYNC_LEN = 256
SYNC = 2 * noise_bits(SYNC_LEN).astype(np.float32) - 1
"""The longest sync word. Every other is an end of it, so that one detector finds them all."""


class HeadShape(NamedTuple):
    """One way to open a frame: a sync word and a coded header, of so many symbols each."""

    version: int
    """Of the frame format."""
    grade: int
    """Numbers the shapes of one format, from the shortest."""
    esn0_db: float
    """The lowest Es/N0 that it is made for."""
    sync_len: int
    coded_len: int


class Header(ABC):
    """The fields that every format has, and the head that carries them."""

    sequences: ClassVar[int]
    """`sequence` counts the frames modulo this."""

    version: int
    kind: int
    length: int
    sequence: int

    @property
    @abstractmethod
    def shape(self) -> HeadShape:
        """That of the head."""

    @property
    @abstractmethod
    def frame_len(self) -> int:
        """The number of payload symbols."""

    @abstractmethod
    def to_bytes(self) -> bytes:
        """Return the fields, highest bit first: what the CRCs cover."""

    @abstractmethod
    def bits(self) -> Bits:
        """Return the `head_len` bits that open the frame, sync word included."""

    @property
    def sync_len(self) -> int:
        """The number of symbols in the sync word."""
        return self.shape.sync_len

    @property
    def head_len(self) -> int:
        """The number of symbols before the payload."""
        return self.shape.sync_len + self.shape.coded_len
