"""Bytes to samples and back: what every format of recording shares."""

import gzip
import itertools
import lzma
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.channel.signals import Samples

_CHUNK_SAMPLES = 1 << 16
UNPACKING_ERRORS = (
    EOFError,
    gzip.BadGzipFile,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)


@dataclass(frozen=True)
class Encoding:
    """How samples are stored. Two `channels` are I and Q, and one is a real signal."""

    part: str
    """The numpy type of each number; "V3" is 24 bits, lowest byte first."""
    channels: int = 2
    full_scale: int | None = None
    """For integers that do not use their type's whole range."""
    levels: tuple[float, ...] = ()
    """For companded audio: the value of each byte."""

    @property
    def sample_bytes(self) -> int:
        return self.channels * np.dtype(self.part).itemsize

    def decode(self, data: bytes) -> Samples:
        """Return the samples of these bytes, with a full scale of 1. Real ones have no Q."""
        parts = np.frombuffer(data, self.part)
        if parts.dtype.kind == "V":  # make the 24 bits the top of 32
            parts = np.pad(parts.view(np.uint8).reshape(-1, 3), ((0, 0), (1, 0))).view("<i4")
        elif self.levels:
            parts = np.array(self.levels)[parts]
        with np.errstate(over="ignore", invalid="ignore"):
            floats = parts.ravel().astype(np.float32, copy=False)
        if parts.dtype.kind != "f":
            middle, reach = self._range(parts.dtype)
            floats -= np.float32(middle)
            floats /= np.float32(reach)
        return floats.view(np.complex64) if self.channels == 2 else floats.astype(np.complex64)

    def encode(self, samples: Samples) -> bytes:
        """Return the bytes of these samples. Integers are clipped at a full scale of 1."""
        parts: NDArray[Any] = samples.view(np.float32) if self.channels == 2 else samples.real
        if np.dtype(self.part).kind != "f":
            middle, reach = self._range(np.dtype(self.part))
            parts = np.rint(middle + np.clip(parts, -1, 1) * reach)
        return parts.astype(self.part, copy=False).tobytes()

    def _range(self, part: np.dtype[Any]) -> tuple[float, float]:
        limits = np.iinfo(part)
        middle = 0 if limits.min else limits.max / 2
        return middle, self.full_scale or limits.max - middle


class ByteReader:
    """Reads a file, a pipe or an archive's member forwards, and can look ahead in it."""

    def __init__(self, stream: Any, name: str) -> None:
        self.name = name
        self.damage = ""
        """Why a compressed stream ended early, if it did. What came before is still good."""
        self._stream, self._ahead = stream, b""

    def read_some(self, most: int) -> bytes:
        """Return what has arrived, waiting only if that is nothing. No bytes mean the end."""
        data = self._ahead or self._fetch(most)
        self._ahead = data[most:]
        return data[:most]

    def peek(self, count: int) -> bytes:
        """Return the next `count` bytes, or fewer at the end, and leave them to be read."""
        while len(self._ahead) < count and (more := self._fetch(count - len(self._ahead))):
            self._ahead += more
        return self._ahead[:count]

    def read(self, count: int) -> bytes:
        """Return the next `count` bytes, or fewer at the end."""
        data = self.peek(count)
        self._ahead = self._ahead[count:]
        return data

    def skip(self, count: int) -> None:
        while count > 0 and (data := self.read_some(min(count, 1 << 20))):
            count -= len(data)

    def _fetch(self, most: int) -> bytes:
        try:
            return b"" if self.damage else self._stream.read1(most)
        except UNPACKING_ERRORS as error:
            self.damage = str(error)
            return b""


class Run(NamedTuple):
    """The reader's next `size` bytes are samples; None means all that are left."""

    reader: ByteReader
    encoding: Encoding
    size: int | None


@dataclass
class Recording:
    """An open recording. Iterate over it once for its samples, which come as they arrive."""

    runs: Iterable[Run]
    samples: int | None
    """How many there are, if that is known."""
    channels: int = 2
    sample_rate: float | None = None
    """In hertz. This and the next two are None if the recording does not tell."""
    sps: float | None = None
    offset: float | None = None
    """The carrier, in symbol rates from the centre."""
    may_be_sound: bool = False
    """The two channels may be left and right, not I and Q."""
    is_live: bool = False
    """It comes through a pipe, and so may never end."""
    files: list[Path] = field(default_factory=list)
    start: bytes = b""
    """The first bytes of a pipe."""
    notes: list[str] = field(default_factory=list)
    """What the user should know about it, complete once it has been read."""

    def __iter__(self) -> Iterator[Samples]:
        for reader, runs in itertools.groupby(self.runs, key=lambda run: run.reader):
            rest = b""  # A File Meta Sink's header may stand between an I and its Q.
            for _, encoding, size in runs:
                item, left = encoding.sample_bytes, sys.maxsize if size is None else size
                while left and (data := reader.read_some(min(_CHUNK_SAMPLES * item, left))):
                    left -= len(data)
                    data = rest + data
                    whole = len(data) - len(data) % item
                    rest = data[whole:]
                    if whole:
                        yield encoding.decode(data[:whole])
            if reader.damage:
                self._note(f"{reader.name} is damaged or cut off ({reader.damage}).")
            elif rest:
                self._note(
                    "the recording ends inside a sample: it is cut off, or --format is wrong."
                )

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
