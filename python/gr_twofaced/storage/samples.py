"""Bytes to samples and back: what every format of recording shares."""

import itertools
import lzma
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.channel.signals import Samples
from gr_twofaced.storage.output import printable

_CHUNK_SAMPLES = 1 << 16
FETCHED_BYTES = 1 << 19  # a chunk of cf32
# gzip and bzip2 raise OSError, as a failing disk does.
UNPACKING_ERRORS = (
    EOFError,
    OSError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)


@dataclass(frozen=True)
class Encoding:
    """How samples are stored. Two `channels` are I and Q, and one is a real signal."""

    part: str
    """The numpy type of each number; "V3" is 24 bits, and "V4" is 24 bits in 4 bytes."""
    channels: int = 2
    full_scale: int | None = None
    """For integers that do not use their type's whole range."""
    levels: tuple[float, ...] = ()
    """For companded audio: the value of each byte."""

    @property
    def sample_bytes(self) -> int:
        return self.channels * np.dtype(self.part).itemsize

    def decode(self, data: bytes, channel: int | None = None) -> Samples:
        """Return the samples, or those of one `channel`, with a full scale of 1.

        Channels count from 1. Real samples have no Q.
        """
        parts = np.frombuffer(data, self.part)
        if parts.dtype.kind == "V":  # make the 24 bits the top of 32
            octets = parts.view(np.uint8).reshape(-1, parts.itemsize)
            # Of 4 bytes, the standard leaves the lowest one empty, and ALSA the highest.
            used = octets[:, :3] if octets[:, 0].any() else octets[:, -3:]
            parts = np.pad(used, ((0, 0), (1, 0))).view("<i4")
        elif self.levels:
            parts = np.array(self.levels)[parts]
        with np.errstate(over="ignore", invalid="ignore"):
            floats = parts.ravel().astype(np.float32, copy=False)
        if parts.dtype.kind != "f":
            middle, reach = self._range(parts.dtype)
            floats -= np.float32(middle)
            floats /= np.float32(reach)
        if self.channels == 2 and not channel:
            return floats.view(np.complex64)
        return floats[(channel or 1) - 1 :: self.channels].astype(np.complex64)

    def encode(self, samples: Samples) -> bytes:
        """Return the bytes of these samples. Integers are clipped at a full scale of 1."""
        parts: NDArray[Any] = samples.view(np.float32) if self.channels == 2 else samples.real
        if np.dtype(self.part).kind != "f":
            middle, reach = self._range(np.dtype(self.part))
            parts = np.rint(middle + np.clip(parts, -1, 1) * reach)
        return parts.astype(self.part, copy=False).tobytes()

    def _range(self, part: Any) -> tuple[float, float]:
        limits = np.iinfo(part)
        middle = 0 if limits.min else limits.max / 2
        return middle, self.full_scale or limits.max - middle


class ByteReader:
    """Reads a file, a pipe or an archive's member forwards, and can look ahead in it."""

    def __init__(self, pieces: Iterator[bytes], name: str) -> None:
        self.name = name
        self.damage = ""
        """Why a compressed stream ended early, if it did. What came before is still good."""
        self._pieces, self._ahead = pieces, bytearray()

    @classmethod
    def of(cls, stream: Any, name: str) -> "ByteReader":
        return cls(iter(partial(stream.read1, FETCHED_BYTES), b""), name)

    def arrived(self, least: int) -> bytes:
        """Return all that has arrived, waiting for `least` bytes, and leave it to be read."""
        self._fill(least)
        return bytes(self._ahead)

    def peek(self, count: int, start: int = 0) -> bytes:
        """Return `count` bytes from `start` on, or fewer at the end, and leave them to be read."""
        self._fill(start + count)
        return bytes(self._ahead[start : start + count])

    def read_some(self, most: int) -> bytes:
        """Return what has arrived, waiting only if that is nothing. No bytes mean the end."""
        self._fill(1)
        return self.read(min(most, len(self._ahead)))

    def read(self, count: int) -> bytes:
        """Return the next `count` bytes, or fewer at the end."""
        data = self.peek(count)
        del self._ahead[:count]
        return data

    def skip(self, count: int) -> None:
        while count > 0 and (data := self.read_some(min(count, 1 << 20))):
            count -= len(data)

    def _fill(self, count: int) -> None:
        try:
            while (
                len(self._ahead) < count and not self.damage and (more := next(self._pieces, b""))
            ):
                self._ahead += more
        except UNPACKING_ERRORS as error:
            self.damage = str(error) or "it ends too soon"


class SegmentHeader(NamedTuple):
    """What stands before a stretch of samples, in a WAV file or in a File Meta Sink's."""

    encoding: Encoding
    sample_rate: float
    header_bytes: int
    data_bytes: int


class SampleRun(NamedTuple):
    """The reader's next `size` bytes are samples; None means all that are left."""

    reader: ByteReader
    encoding: Encoding
    size: int | None
    is_last: bool = False
    """A file ends here, so the bytes of an unfinished sample do not join the next ones."""


@dataclass
class Recording:
    """An open recording. Iterate over it once for its samples, which come as they arrive."""

    runs: Iterable[SampleRun]
    samples: int | None
    """About how many there are, if that is known."""
    channels: int = 2
    """1 for a real signal, such as sound, which has no Q; 2 for I and Q."""
    sample_rate: float | None = None
    """In hertz. This and the next two are None if the recording does not tell."""
    sps: float | None = None
    offset: float | None = None
    """The carrier, in symbol rates from the centre."""
    may_be_sound: bool = False
    """The two channels may be left and right, not I and Q."""
    channel: int | None = None
    """The one that is taken of several, counted from 1."""
    is_live: bool = False
    """It comes through a pipe, and so may never end."""
    files: list[Path] = field(default_factory=list)
    start: bytes = b""
    """The first bytes of a pipe."""
    notes: list[str] = field(default_factory=list)
    """What the user should know about it, complete once it has been read."""

    def __iter__(self) -> Iterator[Samples]:
        is_cut = False
        for reader, runs in itertools.groupby(self.runs, key=lambda run: run.reader):
            rest = b""  # A File Meta Sink's header may stand between an I and its Q.
            for _, encoding, size, is_last in runs:
                item, left = encoding.sample_bytes, sys.maxsize if size is None else size
                while left and (data := reader.read_some(min(_CHUNK_SAMPLES * item, left))):
                    left -= len(data)
                    data = rest + data
                    whole = len(data) - len(data) % item
                    rest = data[whole:]
                    if whole:
                        yield encoding.decode(data[:whole], self.channel)
                if is_last and rest:
                    rest, is_cut = b"", True
            if reader.damage:
                self.notes.append(
                    printable(f"{reader.name} is damaged or cut off ({reader.damage}).")
                )
            is_cut |= bool(rest) and not reader.damage
        if is_cut:
            self.notes.append(
                "the recording ends inside a sample: it is cut off, or --format is wrong."
            )
