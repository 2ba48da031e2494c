"""What the receivers of files and of packets share: decoding a frame, and keeping count."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from math import log10, nan
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

import gr_twofaced as tf
from gr_twofaced.codes.backend import kernels
from gr_twofaced.codes.checks import Llrs
from gr_twofaced.link.fields import CRC_BYTES, Family, Kind
from gr_twofaced.link.format1.packing import is_consistent, unpack, used_bits
from gr_twofaced.link.format1.payload import DECODERS, decode_mixed, decode_payload, is_known_code
from gr_twofaced.link.recovery import Attempt, recover
from gr_twofaced.modem.demodulate import Capture
from gr_twofaced.modem.headers.format1 import Format1Header
from gr_twofaced.modem.headers.interface import Header
from gr_twofaced.modem.synchroniser import DEFAULT_MAX_OFFSET, Synchroniser

Item = TypeVar("Item")
FramePrior = NDArray[np.float32]

_SLICE = 1 << 18  # samples at a time, since each frame in hand holds its own
_CRC_PRIOR = np.full(8 * CRC_BYTES, 0.5, np.float32)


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
    """Gaps in the sequence numbers: frames of which not even the header arrived."""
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
    _last: Header | None = field(default=None, repr=False)

    @property
    def snr_db(self) -> float:
        """Es/N0 in decibels, or NaN before the first frame."""
        return 10 * log10(self.snr) if self.snr else nan

    def measure(self, capture: Capture) -> None:
        """Take a frame into the means, and look for a gap before it."""
        self.found += 1
        self.snr += (capture.snr - self.snr) / self.found
        self.carrier += (capture.carrier - self.carrier) / self.found
        self.clock_error += (capture.clock_error - self.clock_error) / self.found
        header, last, self._last = capture.header, self._last, capture.header
        if last and last.version == header.version:
            gap = (header.sequence - last.sequence - 1) % header.sequences
            # A step back is a transmitter that started again.
            self.missed += gap if gap < header.sequences // 2 and header.sequence else 0


class Receiver(ABC, Generic[Item]):
    """Takes samples in chunks of any size.

    The carrier must lie within `max_offset` of `offset`, both in symbol rates. `decoder` is for
    frames in the paper's code: "map", "ml", or the paper's own "bsc" and "erasure". With `learn`,
    the receiver learns a prior for each bit position from the frames that it has decoded.
    `listener` is called with each frame once it has been tried, while it still has its samples.
    """

    kinds: frozenset[Kind]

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
        if decoder == "ml":
            # Says now, not at the first frame, if PyMatching is missing.
            tf.decode_ml([1.0], 1, 0.9)
        self.synchroniser = Synchroniser(sps, offset, max_offset, backend)
        self.statistics = Statistics()
        self.listener = listener
        self._decoder, self._learn, self._backend = decoder, learn, backend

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

    @abstractmethod
    def take(self, capture: Capture) -> list[Item]:
        """Decode a frame of format 1 and of one of `kinds`, and count it as good or bad."""

    def take_format2(self, capture: Capture) -> list[Item]:
        """Decode a frame of format 2, of any kind, and count it."""
        self.statistics.foreign += 1
        return []

    def _take_all(self, captures: list[Capture]) -> list[Item]:
        items = []
        for capture in captures:
            self.statistics.measure(capture)
            items += self._dispatch(capture)
            if self.listener:
                self.listener(capture)
            capture.demodulator = None
        return items

    def _dispatch(self, capture: Capture) -> list[Item]:
        header = capture.header
        if not isinstance(header, Format1Header):
            return self.take_format2(capture)
        if header.kind == Kind.PATTERN and header.kind not in self.kinds:
            self.statistics.foreign += 1  # its `length` is not one, so it would seem inconsistent
        elif header.kind > max(Kind) or not is_known_code(header) or not is_consistent(header):
            self.statistics.unknown += 1
        elif header.kind not in self.kinds:
            self.statistics.foreign += 1
        else:
            return self.take(capture)
        return []

    def _decode(
        self, capture: Capture, learnt: FramePrior | None, *, fall_back: bool = True
    ) -> Frame:
        """Decode with the learnt prior; failing that with the flat one, so it can do no harm."""
        header = capture.format1
        priors = [] if learnt is None else [np.concatenate([learnt, _CRC_PRIOR])]
        if fall_back or not priors:
            priors.append(np.full(used_bits(header), header.p, np.float32))
        if header.family == Family.MIXED:
            return recover(capture, lambda llr: self._attempt_mixed(capture, llr, priors)).value
        return recover(capture, lambda _: self._attempt_other(capture, priors)).value

    def _attempt_mixed(
        self, capture: Capture, llr: Llrs, priors: list[FramePrior]
    ) -> Attempt[Frame]:
        header = capture.format1

        def attempt(prior: FramePrior) -> Attempt[Frame]:
            p = _with_known_zeros(prior, header.frame_len)
            decoded = decode_mixed(header, llr, capture.slips, p, self._backend)
            frame = Frame(header, *unpack(header, decoded.bits))
            return Attempt(frame, frame.ok, lambda: decoded.sent_llr)

        return _first_good(map(attempt, priors))

    def _attempt_other(self, capture: Capture, priors: list[FramePrior]) -> Attempt[Frame]:
        header = capture.format1
        if capture.demodulator:
            capture.demodulator.lift_cap(capture)
        frames = (
            Frame(header, *unpack(header, bits))
            for p in (_with_known_zeros(prior, header.frame_len) for prior in priors)
            for bits in decode_payload(header, capture.llr, p, self._decoder, self._backend)
        )
        return _first_good(Attempt(frame, frame.ok) for frame in frames)


def _with_known_zeros(prior: FramePrior, frame_len: int) -> FramePrior:
    whole = np.ones(frame_len, np.float32)
    whole[: prior.size] = prior
    return whole


def _first_good(attempts: Iterator[Attempt[Frame]]) -> Attempt[Frame]:
    """Return the first attempt that succeeds, or else the very first."""
    first = next(attempts)
    return first if first.ok else next((other for other in attempts if other.ok), first)
