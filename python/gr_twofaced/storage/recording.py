"""Recordings of complex samples: raw, SigMF and stereo WAV, read a piece at a time."""

import io
import json
import struct
import sys
import tarfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.storage.output import replacing

RAW_FORMATS = {"cf32": "<f4", "cs16": "<i2", "cs8": "i1", "cu8": "u1"}
"""The type of each of I and Q."""
FORMATS = (*RAW_FORMATS, "sigmf", "wav")
WRITTEN_FORMATS = (*RAW_FORMATS, "sigmf")

_ALIASES = {
    "sigmf-meta": "sigmf",
    "sigmf-data": "sigmf",
    "sc16": "cs16",
    "ci16": "cs16",
    "sc8": "cs8",
    "ci8": "cs8",
}
_WAV_TYPES = {
    (1, 8): "u1",
    (1, 16): "<i2",
    (1, 24): "V3",
    (1, 32): "<i4",
    (3, 32): "<f4",
    (3, 64): "<f8",
}
_SIGMF_TYPES = {
    f"c{kind}{8 * size}{suffix}": f"{order}{kind}{size}"
    for kind, sizes in (("f", (4, 8)), ("i", (1, 2, 4)), ("u", (1, 2, 4)))
    for size in sizes
    for suffix, order in ((("_le", "<"), ("_be", ">")) if size > 1 else (("", "|"),))
}
_SPS_KEY = "twofaced:sps"
_CHUNK = 1 << 16


@dataclass
class Recording:
    """An open recording. Iterate over it for its samples, at whatever scale they were stored."""

    files: list[Path]
    stream: IO[bytes]
    part: np.dtype[Any]
    """The type of each of I and Q."""
    size: int | None
    """The bytes of samples, or None for a pipe."""
    sps: float = 0
    """The samples per symbol, or 0 if the recording does not tell."""
    stray_bytes: int = 0
    """Those after the last whole sample."""

    @property
    def samples(self) -> int | None:
        """The number of samples, if known."""
        return None if self.size is None else self.size // (2 * self.part.itemsize)

    def __iter__(self) -> Iterator[NDArray[np.complex64]]:
        item = 2 * self.part.itemsize
        left = sys.maxsize if self.size is None else self.size
        while data := self.stream.read(min(_CHUNK * item, left)):
            left -= len(data)
            count, self.stray_bytes = divmod(len(data), item)
            parts = np.frombuffer(data, self.part, 2 * count)
            if self.part.kind == "V":  # 24 bits: make them the top of 32
                parts = np.pad(parts.view(np.uint8).reshape(-1, 3), ((0, 0), (1, 0))).view("<i4")
            with np.errstate(over="ignore", invalid="ignore"):
                floats = parts.ravel().astype(np.float32, copy=False)
            if self.part.kind == "u":
                floats -= np.iinfo(self.part).max / 2
            yield floats.view(np.complex64)


def format_of(name: str) -> str:
    """Return the format that a file's ending stands for: cf32 unless it names another."""
    ending = Path(name).suffix[1:].lower()
    return ending if ending in FORMATS else _ALIASES.get(ending, "cf32")


def files_of(name: str, form: str) -> list[Path]:
    """Return the files that make up a recording: for a SigMF pair, the data and the metadata."""
    path = Path(name)
    if form != "sigmf":
        return [path]
    stem = name.removesuffix(path.suffix) if format_of(name) == "sigmf" else name
    return [Path(f"{stem}.sigmf-data"), Path(f"{stem}.sigmf-meta")]


@contextmanager
def read_recording(name: str, form: str | None = None) -> Iterator[Recording]:
    """Open a recording; "-" is standard input. The format is taken from the name if not given."""
    path = Path(name)
    is_stem = not path.exists() and Path(f"{name}.sigmf-meta").exists()
    with ExitStack() as stack:
        if (form or ("sigmf" if is_stem else format_of(name))) == "sigmf":
            yield _open_sigmf(name, stack)
            return
        stream = sys.stdin.buffer if name == "-" else stack.enter_context(path.open("rb"))
        size = path.stat().st_size if name != "-" and path.is_file() else None
        is_wav = isinstance(stream, io.BufferedReader) and stream.peek(12)[8:12] == b"WAVE"
        form = form or ("wav" if is_wav else format_of(name))
        if form == "wav":
            yield _open_wav(name, stream, size)
        else:
            yield Recording([path], stream, np.dtype(RAW_FORMATS[form]), size)


@contextmanager
def write_recording(
    name: str, form: str, sps: int, sample_rate: float | None = None
) -> Iterator[Callable[[NDArray[np.complex64]], object]]:
    """Yield a function that writes samples; full scale is 1. An error leaves old files alone."""
    if form not in WRITTEN_FORMATS:
        raise ValueError(
            f"{name}: {form} is read but not written. Use one of {', '.join(WRITTEN_FORMATS)}."
        )
    part = np.dtype(RAW_FORMATS.get(form, "<f4"))
    data, *metadata = files_of(name, form)
    with ExitStack() as stack:
        for path in metadata:
            stack.enter_context(replacing(path)).write(_sigmf_metadata(sps, sample_rate))
        stream = stack.enter_context(replacing(data))
        yield lambda samples: stream.write(_quantise(samples.view(np.float32), part).data)


def _quantise(parts: NDArray[np.float32], part: np.dtype[Any]) -> NDArray[Any]:
    if part.kind != "f":
        limits = np.iinfo(part)
        middle = 0 if limits.min else limits.max / 2
        parts = np.rint(middle + np.clip(parts, -1, 1) * (limits.max - middle))
    return parts.astype(part, copy=False)


def _sigmf_metadata(sps: int, sample_rate: float | None) -> bytes:
    fields = {
        "core:datatype": "cf32_le",
        "core:version": "1.0.0",
        "core:recorder": "gr-twofaced",
        "core:description": "Two-faced link: BPSK with root-raised-cosine pulses",
        "core:extensions": [{"name": "twofaced", "version": "1.0.0", "optional": True}],
        _SPS_KEY: sps,
    } | ({"core:sample_rate": sample_rate} if sample_rate else {})
    document = {"global": fields, "captures": [{"core:sample_start": 0}], "annotations": []}
    return json.dumps(document, indent=2).encode() + b"\n"


def _open_sigmf(name: str, stack: ExitStack) -> Recording:
    data, metadata = files_of(name, "sigmf")
    try:
        if name.endswith(".sigmf") and Path(name).exists():
            archive = stack.enter_context(tarfile.open(name))  # noqa: SIM115
            members = {Path(member.name).suffix: member for member in archive if member.isfile()}
            meta, stream = (archive.extractfile(members[path.suffix]) for path in (metadata, data))
            assert meta and stream  # they are regular files
            document, size = json.load(meta), members[data.suffix].size
        else:
            document = json.loads(metadata.read_bytes())
            data = metadata.parent / document["global"].get("core:dataset", data.name)
            stream, size = stack.enter_context(data.open("rb")), data.stat().st_size
        fields = document["global"]
        datatype = str(fields["core:datatype"])
        sps = float(fields.get(_SPS_KEY, 0))
        skipped = int((document.get("captures") or [{}])[0].get("core:header_bytes", 0))
        stream.seek(skipped)
    except (ValueError, LookupError, TypeError, AttributeError, tarfile.TarError) as error:
        raise ValueError(
            f"{name} is not valid SigMF ({error!r}). If it holds raw samples, pass --format."
        ) from error
    channels = fields.get("core:num_channels", 1)
    if datatype not in _SIGMF_TYPES or channels != 1:
        raise ValueError(
            f"{name} holds {channels} channel(s) of {datatype}, and the receiver needs one "
            "channel of complex samples, such as cf32_le or ci16_le."
        )
    part = np.dtype(_SIGMF_TYPES[datatype])
    return Recording([Path(name), data, metadata], stream, part, max(size - skipped, 0), sps)


def _open_wav(name: str, stream: IO[bytes], size: int | None) -> Recording:
    """Read up to the samples. Unlike `wave`, this takes floats, RF64 and unfinished files."""
    riff, fields, position = stream.read(12), b"", 12
    while riff[8:] == b"WAVE" and len(head := stream.read(8)) == 8:
        tag, length = struct.unpack("<4sI", head)
        position += 8
        if tag == b"data" and len(fields) >= 16:
            encoding, channels, bits = struct.unpack_from("<HH10xH", fields)
            if encoding == 0xFFFE:  # the true one follows
                encoding = int.from_bytes(fields[24:26], "little")
            if channels != 2 or (encoding, bits) not in _WAV_TYPES:
                raise ValueError(
                    f"{name} has {channels} channel(s) of {bits} bits, and the receiver needs I "
                    "and Q as stereo PCM or floats. Record the baseband, not the audio."
                )
            if size is not None:
                # A recorder that was stopped hard, or passed 4 GiB, leaves a false length.
                size -= position
                size = length if 0 < length < size < 1 << 32 else size
            return Recording([Path(name)], stream, np.dtype(_WAV_TYPES[encoding, bits]), size)
        if length > 1 << 24:
            break
        body = stream.read(length + length % 2)
        position += len(body)
        fields = body if tag == b"fmt " else fields
    raise ValueError(
        f"{name} is not a WAV file, or is cut off before its samples. "
        "If it holds raw samples, pass --format."
    )
