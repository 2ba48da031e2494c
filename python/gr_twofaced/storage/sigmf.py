"""SigMF: a pair of files, or an archive (tar, compressed or not, or zip) of several pairs."""

import itertools
import json
import math
import posixpath
import re
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

from gr_twofaced.storage.formats import files_of
from gr_twofaced.storage.output import printable
from gr_twofaced.storage.samples import UNPACKING_ERRORS, ByteReader, Encoding, Recording, SampleRun

_SPS_KEY, _OFFSET_KEY = "twofaced:sps", "twofaced:offset"
_META, _DATA = ".sigmf-meta", ".sigmf-data"
# Parsed JSON takes up to 30 times its size. This holds about 100,000 annotations.
_MOST_METADATA = 1 << 24
_MOST_MEMBERS = 10_000
_LONGEST_TAR_HEADER = 1 << 14  # a long name and its attributes; a path has up to 4,096 bytes
# zipfile unpacks bzip2 and LZMA with no bound on each read, so such a member must fit in memory.
_LARGEST_UNBOUNDED_MEMBER = 1 << 28
_NAMES_SHOWN, _LONGEST_QUOTE = 5, 120
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError)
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
    signal: list[float | None]
    """The sample rate, the samples per symbol and the offset, where they are stated."""
    headers: list[tuple[int, int]]
    """For each capture with a header: the sample that it precedes, and its bytes."""
    trailing_bytes: int

    def sample_bytes(self, size: int) -> int:
        return max(size - self.trailing_bytes - sum(length for _, length in self.headers), 0)

    def runs(self, member: _Member) -> Iterator[SampleRun]:
        done, total = 0, self.sample_bytes(member.size)
        with member.open() as stream:
            reader = ByteReader.of(stream, self.name)
            for sample, length in self.headers:
                start = min(max(sample * self.encoding.sample_bytes, done), total)
                yield SampleRun(reader, self.encoding, start - done)
                reader.skip(length)
                done = start
            yield SampleRun(reader, self.encoding, total - done)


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
        _check_limit(name, meta.stat().st_size, _MOST_METADATA, "bytes of metadata")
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
        paths = [
            path
            for path in sorted(members, key=_by_number)
            # macOS adds a file "._NAME" for each file's attributes.
            if path.endswith(_META) and not posixpath.basename(path).startswith("._")
        ]
        _check_limit(name, sum(members[p].size for p in paths), _MOST_METADATA, "bytes of metadata")
        for path in paths:
            with members[path].open() as stream:
                dataset = _parse(path, stream)
            if dataset.name not in members:
                raise ValueError(
                    f"{name} lacks {_quoted(dataset.name)}, the samples (core:dataset) of "
                    f"{_quoted(path)}."
                )
            members[dataset.name].open().close()  # a password or unknown compression shows now
            found.append((dataset, members[dataset.name]))
    except (*UNPACKING_ERRORS, RuntimeError) as error:
        raise ValueError(
            f"{name} is a damaged or cut-off archive, or needs another program "
            f"({_quoted(error)}). Unpack what you can, and name the recording."
        ) from error
    if not found:
        raise ValueError(
            f"{name} is an archive with no {_META} file. Unpack it, and name the recording."
        )
    return _join(name, found)


def _by_number(path: str) -> str:
    """Return a key that sorts part9 before part10, so that a split recording is joined again."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path)


def _check_limit(name: str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise ValueError(
            f"{name} holds more than {limit} {what}, which is the limit. Name the {_DATA} file, "
            "unpacked, and pass --format."
        )


def _quoted(foreign: object) -> str:
    """Return text from a file, short and safe enough for a message."""
    text = printable(str(foreign))
    return text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}..."


class _BoundedTarInfo(tarfile.TarInfo):
    """Refuses an extended header of any great size, which tarfile would read into memory."""

    def _proc_member(self, archive: tarfile.TarFile) -> Any:
        if self.type in (b"L", b"K", b"x", b"X", b"g") and self.size > _LONGEST_TAR_HEADER:
            raise tarfile.TarError(f"a header is over the limit of {_LONGEST_TAR_HEADER} bytes")
        return super()._proc_member(archive)  # type: ignore[misc]


def _tar_members(name: str, stack: ExitStack) -> dict[str, _Member]:
    archive = stack.enter_context(tarfile.open(name, tarinfo=_BoundedTarInfo))  # noqa: SIM115
    entries = list(itertools.islice(archive, _MOST_MEMBERS + 1))
    _check_limit(name, len(entries), _MOST_MEMBERS, "files")
    return {
        posixpath.normpath(entry.name): _Member(partial(archive.extractfile, entry), entry.size)
        for entry in entries
        if entry.isfile()
    }


def _zip_members(name: str, stack: ExitStack) -> dict[str, _Member]:
    archive = stack.enter_context(zipfile.ZipFile(name))
    entries = archive.infolist()
    _check_limit(name, len(entries), _MOST_MEMBERS, "files")
    for entry in entries:
        if entry.compress_type in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
            _check_limit(name, entry.file_size, _LARGEST_UNBOUNDED_MEMBER, "bytes in bzip2 or LZMA")
    return {
        posixpath.normpath(entry.filename): _Member(partial(archive.open, entry), entry.file_size)
        for entry in entries
    }


def _join(name: str, found: list[tuple[_Dataset, _Member]]) -> Recording:
    names = ", ".join(_quoted(dataset.name) for dataset, _ in found[:_NAMES_SHOWN])
    names += " and more" if len(found) > _NAMES_SHOWN else ""
    settings = zip(*((*d.signal, d.encoding.channels) for d, _ in found), strict=True)
    stated = [set(values) - {None} for values in settings]
    if any(len(values) > 1 for values in stated):
        raise ValueError(
            f"{name} holds {len(found)} recordings that differ in rate or kind: {names}. "
            "Unpack it, and name one."
        )
    sample_rate, sps, offset, channels = (next(iter(values), None) for values in stated)
    runs = (run for dataset, member in found for run in dataset.runs(member))
    samples = sum(d.sample_bytes(member.size) // d.encoding.sample_bytes for d, member in found)
    recording = Recording(runs, samples, channels or 2, sample_rate, sps, offset)
    if len(found) > 1:
        recording.notes.append(f"{name} holds {len(found)} recordings, read in turn: {names}.")
    return recording


def _parse(name: str, stream: IO[bytes]) -> _Dataset:
    try:
        text = stream.read(_MOST_METADATA)
        # SigMF asks for UTF-8, but an author's name in a Windows code page does no harm.
        document = json.loads(text.decode(json.detect_encoding(text), "replace"))
        fields = document["global"]
        datatype, channels = str(fields["core:datatype"]), fields.get("core:num_channels", 1)
        data = fields.get("core:dataset", posixpath.basename(name).removesuffix(_META) + _DATA)
        data = posixpath.normpath(posixpath.join(posixpath.dirname(name), data))
        signal = [_stated(fields, key) for key in ("core:sample_rate", _SPS_KEY, _OFFSET_KEY)]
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
    except _MALFORMED as error:
        cause = "it is nested too deeply" if isinstance(error, RecursionError) else repr(error)
        raise ValueError(
            f"{_quoted(name)} is not valid SigMF ({_quoted(cause)}). If it holds raw samples, pass "
            "--format."
        ) from error
    if fields.get("core:metadata_only"):
        raise ValueError(f"{name} comes with no samples (core:metadata_only).")
    if datatype not in _ENCODINGS or channels != 1:
        raise ValueError(
            f"{name} holds {_quoted(channels)} channel(s) of {_quoted(datatype)}, and the "
            "receiver needs one channel, of a type such as cf32_le or ci16_le."
        )
    return _Dataset(data, _ENCODINGS[datatype], signal, headers, trailing_bytes)


def _stated(fields: dict[str, Any], key: str) -> float | None:
    value = float(fields.get(key) or 0)
    if not math.isfinite(value):
        raise ValueError(f"{key} is {value}")
    return value or None


def _count(fields: dict[str, Any], key: str) -> int:
    if (value := int(fields.get(key, 0))) < 0:
        raise ValueError(f"{key} is negative")
    return value
