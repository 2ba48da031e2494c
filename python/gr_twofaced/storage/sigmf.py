"""SigMF: a pair of files, or an archive (tar, compressed or not, or zip) of several pairs."""

import json
import math
import posixpath
import re
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

from gr_twofaced.storage.formats import files_of
from gr_twofaced.storage.samples import UNPACKING_ERRORS, ByteReader, Encoding, Recording, Run

_SPS_KEY, _OFFSET_KEY = "twofaced:sps", "twofaced:offset"
_META, _DATA = ".sigmf-meta", ".sigmf-data"
_LARGEST_METADATA = 1 << 28
_ENCODINGS = {
    f"{field}{kind}{8 * size}{suffix}": Encoding(f"{order}{kind}{size}", channels)
    for field, channels in (("c", 2), ("r", 1))
    for kind, sizes in (("f", (2, 4, 8)), ("i", (1, 2, 4)), ("u", (1, 2, 4)))
    for size in sizes
    for suffix, order in (("_le", "<"), ("_be", ">"), ("", "<"))
}


class _Member(NamedTuple):
    """A file, on the disk or in an archive."""

    open: Callable[[], Any]
    size: int


@dataclass(frozen=True)
class _Dataset:
    """What one metadata file says."""

    name: str
    encoding: Encoding
    signal: tuple[float | None, float | None, float | None]
    """The sample rate, the samples per symbol and the offset, where they are stated."""
    headers: list[tuple[int, int]]
    """For each capture with a header: the sample that it precedes, and its bytes."""
    trailing_bytes: int

    def sample_bytes(self, size: int) -> int:
        return max(size - self.trailing_bytes - sum(length for _, length in self.headers), 0)

    def runs(self, member: _Member) -> Iterator[Run]:
        with member.open() as stream:
            reader, done, total = ByteReader(stream, self.name), 0, self.sample_bytes(member.size)
            for sample, length in self.headers:
                start = min(max(sample * self.encoding.sample_bytes, done), total)
                yield Run(reader, self.encoding, start - done)
                reader.skip(length)
                done = start
            yield Run(reader, self.encoding, total - done)


def metadata(sps: float, sample_rate: float | None, offset: float) -> bytes:
    """Return the metadata of a transmission in cf32."""
    fields = {
        "core:datatype": "cf32_le",
        "core:version": "1.0.0",
        "core:recorder": "gr-twofaced",
        "core:description": "Two-faced link: BPSK with root-raised-cosine pulses",
        "core:extensions": [{"name": "twofaced", "version": "1.0.0", "optional": True}],
        _SPS_KEY: int(sps) if sps == int(sps) else sps,
    }
    if sample_rate:
        fields["core:sample_rate"] = sample_rate
    if offset:
        fields[_OFFSET_KEY] = offset
    document = {"global": fields, "captures": [{"core:sample_start": 0}], "annotations": []}
    return json.dumps(document, indent=2).encode() + b"\n"


def read_pair(name: str) -> Recording:
    """Open the recording of which `name` is the data, the metadata or the stem."""
    _, meta = files_of(name, "sigmf")
    if not meta.exists() and Path(name).is_file():
        raise ValueError(f"{meta} is missing. To read {name} without it, pass --format.")
    with meta.open("rb") as stream:
        dataset = _parse(str(meta), stream)
    data = Path(dataset.name)
    recording = _join(name, [(dataset, _Member(partial(data.open, "rb"), data.stat().st_size))])
    recording.files = [data, meta]
    return recording


def read_archive(name: str, is_zip: bool, stack: ExitStack) -> Recording:
    """Open an archive. If it holds several recordings, they are read one after another."""
    found = []
    try:
        members = _zip_members(name, stack) if is_zip else _tar_members(name, stack)
        for path in sorted(members, key=_by_number):
            # macOS adds a file "._NAME" for each file's attributes.
            if path.endswith(_META) and not posixpath.basename(path).startswith("._"):
                with members[path].open() as stream:
                    dataset = _parse(path, stream)
                if dataset.name not in members:
                    raise ValueError(
                        f"{name} lacks {dataset.name}, the samples (core:dataset) of {path}."
                    )
                found.append((dataset, members[dataset.name]))
    except (*UNPACKING_ERRORS, RuntimeError) as error:  # the last is zip's, for a password
        raise ValueError(f"{name} is a damaged or cut-off archive ({error}).") from error
    if not found:
        raise ValueError(
            f"{name} is an archive with no {_META} file. Unpack it, and name the recording."
        )
    return _join(name, found)


def _by_number(path: str) -> str:
    """Return a key that sorts part9 before part10, so that a split recording is joined again."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path)


def _tar_members(name: str, stack: ExitStack) -> dict[str, _Member]:
    archive = stack.enter_context(tarfile.open(name))  # noqa: SIM115
    return {
        posixpath.normpath(entry.name): _Member(partial(archive.extractfile, entry), entry.size)
        for entry in archive
        if entry.isfile()
    }


def _zip_members(name: str, stack: ExitStack) -> dict[str, _Member]:
    archive = stack.enter_context(zipfile.ZipFile(name))
    return {
        posixpath.normpath(entry.filename): _Member(partial(archive.open, entry), entry.file_size)
        for entry in archive.infolist()
    }


def _join(name: str, found: list[tuple[_Dataset, _Member]]) -> Recording:
    names = ", ".join(dataset.name for dataset, _ in found)
    settings = zip(*((*d.signal, d.encoding.channels) for d, _ in found), strict=True)
    stated = [set(values) - {None} for values in settings]
    if any(len(values) > 1 for values in stated):
        raise ValueError(
            f"{name} holds {len(found)} recordings that differ in rate or kind: {names}. "
            "Unpack it, and name one."
        )
    sample_rate, sps, offset, channels = (next(iter(values), None) for values in stated)
    recording = Recording(
        (run for dataset, member in found for run in dataset.runs(member)),
        sum(d.sample_bytes(member.size) // d.encoding.sample_bytes for d, member in found),
        channels or 2,
        sample_rate,
        sps,
        offset,
    )
    if len(found) > 1:
        recording.notes.append(f"{name} holds {len(found)} recordings, read in turn: {names}.")
    return recording


def _parse(name: str, stream: IO[bytes]) -> _Dataset:
    with _naming_invalid(name):
        document = json.loads(stream.read(_LARGEST_METADATA))
        fields = document["global"]
        datatype, channels = str(fields["core:datatype"]), fields.get("core:num_channels", 1)
        data = fields.get("core:dataset", posixpath.basename(name).removesuffix(_META) + _DATA)
        data = posixpath.normpath(posixpath.join(posixpath.dirname(name), data))
        rate, sps, offset = (
            _stated(fields, k) for k in ("core:sample_rate", _SPS_KEY, _OFFSET_KEY)
        )
        headers = sorted(
            (_count(capture, "core:sample_start"), _count(capture, "core:header_bytes"))
            for capture in document.get("captures") or []
            if capture.get("core:header_bytes")
        )
        # The later parts of a split recording number their samples from core:offset.
        first = _count(fields, "core:offset")
        if headers and headers[0][0] >= first:
            headers = [(sample - first, length) for sample, length in headers]
        trailing_bytes = _count(fields, "core:trailing_bytes")
    if fields.get("core:metadata_only"):
        raise ValueError(f"{name} comes with no samples (core:metadata_only).")
    if datatype not in _ENCODINGS or channels != 1:
        raise ValueError(
            f"{name} holds {channels} channel(s) of {datatype}, and the receiver needs one "
            "channel, of a type such as cf32_le or ci16_le."
        )
    return _Dataset(data, _ENCODINGS[datatype], (rate, sps, offset), headers, trailing_bytes)


def _stated(fields: dict[str, Any], key: str) -> float | None:
    value = float(fields.get(key) or 0)
    if not math.isfinite(value):
        raise ValueError(f"{key} is {value}")
    return value or None


def _count(fields: dict[str, Any], key: str) -> int:
    if (value := int(fields.get(key, 0))) < 0:
        raise ValueError(f"{key} is negative")
    return value


@contextmanager
def _naming_invalid(name: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
        raise ValueError(
            f"{name} is not valid SigMF ({error!r}). If it holds raw samples, pass --format."
        ) from error
