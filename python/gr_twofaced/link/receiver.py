"""What the receivers of files and of packets share: decoding a frame, and keeping count."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import log10, nan
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from gr_twofaced.codes.backend import kernels
from gr_twofaced.link.fields import Kind
from gr_twofaced.link.format1.decoder import Format1Decoder
from gr_twofaced.link.format1.payload import DECODERS
from gr_twofaced.link.format2.decoder import Format2Decoder
from gr_twofaced.link.recovery import FrameDecoder
from gr_twofaced.link.sequence import GapCounter
from gr_twofaced.modem.demodulate import Capture
from gr_twofaced.modem.headers.interface import Header
from gr_twofaced.modem.synchroniser import DEFAULT_MAX_OFFSET, Synchroniser

Item = TypeVar("Item")

FORMATS: dict[int, type[FrameDecoder]] = {1: Format1Decoder, 2: Format2Decoder}
"""The decoder for each `version` of a header. Each format has a folder, with its framer too."""

_SLICE = 1 << 18  # samples at a time, since each frame in hand holds its own


@dataclass(frozen=True)
class Frame:
    """A decoded frame. Unless `ok`, its CRC failed and `data` is only the best guess."""

    header: Header
    data: bytes
    ok: bool


@dataclass
class Statistics:
    """Counts of frames, and the means of what the demodulator measured on them."""

    found: int = 0
    """Frames whose header arrived."""
    good: int = 0
    bad: int = 0
    """Frames whose header arrived, but not their payload."""
    missed: int = 0
    """Frames of which not even the header arrived. With any `breaks`, there may be more."""
    keyless: int = 0
    """Packet frames that failed when they came, because no key of their sender had arrived."""
    unknown: int = 0
    """Frames of a newer format, or with a code that this version lacks."""
    foreign: int = 0
    """Packets at a file's receiver, or the reverse."""
    cut_short: bool = False
    """The stream ended inside a frame, which was lost."""
    snr: float = 0.0
    """Es/N0 as a ratio."""
    carrier: float = 0.0
    """In symbol rates."""
    clock_error: float = 0.0
    breaks: int = 0
    """Jumps in the sequence numbers that hide an unknown number of frames, beyond `missed`."""
    _gaps: GapCounter = field(default_factory=GapCounter, repr=False, compare=False)

    @property
    def snr_db(self) -> float:
        """Es/N0 in decibels, or NaN before the first frame."""
        return 10 * log10(self.snr) if self.snr else nan

    def admit(self, capture: Capture, decoder: FrameDecoder, kinds: frozenset[Kind]) -> bool:
        """Count a frame that was found, and tell whether it is a known one of these kinds."""
        self.found += 1
        self.snr += (capture.snr - self.snr) / self.found
        self.carrier += (capture.carrier - self.carrier) / self.found
        self.clock_error += (capture.clock_error - self.clock_error) / self.found
        self._gaps.add(capture)
        self.missed, self.breaks = self._gaps.missed, self._gaps.breaks
        is_known, is_wanted = decoder.is_known(capture), capture.header.kind in kinds
        self.unknown += not is_known
        self.foreign += is_known and not is_wanted
        return is_known and is_wanted


class Receiver(Generic[Item]):
    """Takes samples in chunks of any size.

    The carrier must lie within `max_offset` of `offset`, both in symbol rates. `decoder` is for
    frames in the paper's code: "map", "ml", or the paper's own "bsc" and "erasure". With `learn`,
    the receiver learns a prior for each bit position from the frames that it has decoded.
    `listener` is called with each frame once it has been tried, while it still has its samples.
    """

    kinds: frozenset[Kind]
    readers: dict[int, Callable[[Capture], list[Item]]]
    """For each format: what decodes a known frame of those `kinds`, and counts it good or bad."""

    def __init__(
        self,
        sps: float = 4,
        *,
        offset: float = 0.0,
        max_offset: float = DEFAULT_MAX_OFFSET,
        decoder: str = "map",
        learn: bool = True,
        backend: str = "auto",
        listener: Callable[[Capture], None] | None = None,
    ) -> None:
        if not isinstance(decoder, str) or decoder not in DECODERS:
            raise ValueError(f"decoder must be one of {', '.join(DECODERS)}, got {decoder!r}.")
        kernels(backend)
        self.synchroniser = Synchroniser(sps, offset, max_offset, backend)
        self.statistics = Statistics()
        self.listener = listener
        self.decoders = {version: make(backend, decoder) for version, make in FORMATS.items()}
        self._learn = learn

    def push(self, samples: ArrayLike) -> list[Item]:
        """Take more samples, and return what they complete."""
        chunk, items = np.asarray(samples).ravel(), []
        for start in range(0, chunk.size, _SLICE):
            items += self._take_all(self.synchroniser.push(chunk[start : start + _SLICE]))
        return items

    def finish(self) -> list[Item]:
        """End the stream, and return what was still held."""
        bad = self.statistics.bad
        items = self._take_all(self.synchroniser.finish())
        self.statistics.cut_short = self.statistics.bad > bad
        return items

    def take(self, capture: Capture) -> list[Item]:
        """Count and decode a frame that the synchroniser found, and return what it completes."""
        version, bad = capture.header.version, self.statistics.bad
        is_wanted = self.statistics.admit(capture, self.decoders[version], self.kinds)
        items = self.readers[version](capture) if is_wanted else []
        if self.listener:
            tried = replace(capture, decoded=is_wanted and self.statistics.bad <= bad)
            self.listener(tried)
            tried.demodulator = None
        capture.demodulator = None
        return items

    def _take_all(self, captures: list[Capture]) -> list[Item]:
        return [item for capture in captures for item in self.take(capture)]
