"""Open a recording of any format, to read or to write it a piece at a time."""

import bz2
import gzip
import lzma
import os
import select
import stat
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from gr_twofaced.channel.signals import Samples
from gr_twofaced.storage import formats, sigmf
from gr_twofaced.storage.file_meta import read_file_meta
from gr_twofaced.storage.formats import HEADERLESS_FORMATS, files_of, format_of, is_packed, kind_of
from gr_twofaced.storage.output import is_stream, replacing
from gr_twofaced.storage.samples import FETCHED_BYTES, ByteReader, Recording, SampleRun
from gr_twofaced.storage.sound import read_sound
from gr_twofaced.storage.wav import read_wav, wav_header

_DRAIN_SECONDS, _PAUSE_SECONDS = 1.0, 0.3
_GUESSED_BYTES = 1 << 22  # a file may begin with silence
_UNPACKERS: dict[str | None, Callable[..., Any]] = {
    "gzip": gzip.open,
    "xz": lzma.open,
    "bzip2": bz2.open,
}


@contextmanager
def read_recording(
    name: str,
    form: str | None = None,
    channel: int | None = None,
    guess: Callable[[bytes], str] | None = None,
) -> Iterator[Recording]:
    """Open a recording; "-" is standard input.

    Unless `form` is given, the first bytes tell the format, or else the name's ending. If neither
    does, it is cf32, or what `guess` makes of the first bytes. A `channel`, counted from 1, is
    taken alone, as a real signal.
    """
    pair = files_of(name, "sigmf") if name.endswith((".sigmf-data", ".sigmf-meta")) else []
    if pair and form in HEADERLESS_FORMATS:  # the metadata is overruled, whichever file was named
        name = str(pair[0])
    path = Path(name)
    with ExitStack() as stack:
        if _is_sigmf_pair(name, form):
            recording = sigmf.read_pair(name)
        else:
            stream = sys.stdin.buffer if name == "-" else stack.enter_context(path.open("rb"))
            status = os.fstat(stream.fileno())
            size = status.st_size if stat.S_ISREG(status.st_mode) else None
            reader = ByteReader.of(stream, "standard input" if name == "-" else name)
            start = reader.peek(formats.SIGNATURE_BYTES)
            recording = _read_stream(name, reader, size, form, stack, guess)
            if size is None:
                recording.is_live, recording.start = True, start
        recording.files += [path, *pair]
        _take_channel(name, recording, channel)
        yield recording
        if recording.is_live:
            _drain(stream.fileno())


@contextmanager
def write_recording(
    name: str, form: str, sps: float, sample_rate: float | None = None, offset: float = 0
) -> Iterator[Callable[[Samples], object]]:
    """Yield a function that writes samples; full scale is 1. An error leaves old files alone.

    SigMF notes `sps`, and `offset` in symbol rates. WAV keeps the real part, and needs the rate.
    """
    data, *metadata = files_of(name, form)
    header = wav_header(sample_rate) if form == "wav" else b""
    with ExitStack() as stack:
        for path in metadata:
            stack.enter_context(replacing(path)).write(sigmf.metadata(sps, sample_rate, offset))
        out = stack.enter_context(replacing(data))
        out.write(header)
        yield lambda samples: out.write(formats.WRITTEN_FORMATS[form].encode(samples))
        if header and not is_stream(data):  # the length is known now
            header = wav_header(sample_rate, out.tell() - len(header))
            out.seek(0)
            out.write(header)


def _drain(descriptor: int) -> None:
    """Let a writer that is nearly done finish, which a closed pipe would end with an error."""
    deadline = time.monotonic() + _DRAIN_SECONDS
    while time.monotonic() < deadline and select.select([descriptor], [], [], _PAUSE_SECONDS)[0]:
        if not os.read(descriptor, 1 << 20):
            return


def _take_channel(name: str, recording: Recording, channel: int | None) -> None:
    if channel is not None and 1 <= channel <= recording.channels:
        recording.channel, recording.channels = channel, 1
    elif channel is not None or recording.channels > 2:
        raise ValueError(
            f"{name} has {recording.channels} channel(s). Take one of them with --sound-channel, "
            "counting from 1."
        )


def _is_sigmf_pair(name: str, form: str | None) -> bool:
    path = Path(name)
    if form not in (None, "sigmf"):
        return False
    if path.suffix.lower() in (".sigmf-meta", ".sigmf-data"):
        return True
    if path.is_file() and (is_packed(name) or format_of(name) == "sigmf"):
        return False
    is_stem = not path.exists() and Path(f"{name}.sigmf-meta").exists()
    return is_stem or "sigmf" in (form, format_of(name))


def _read_stream(
    name: str,
    reader: ByteReader,
    size: int | None,
    form: str | None,
    stack: ExitStack,
    guess: Callable[[bytes], str] | None,
) -> Recording:
    is_file = name != "-" and size is not None
    packed, reader, inner = reader, _unpacked(reader), name
    if reader is not packed:
        size, inner = None, str(Path(name).with_suffix("")) if is_packed(name) else name
    kind = kind_of(reader)
    if kind == "File Meta Sink":
        if name.endswith(".hdr"):
            raise ValueError(f"{name} holds a File Meta Sink's headers. Name {name[:-4]}.")
        return read_file_meta(reader, encoding=HEADERLESS_FORMATS.get(form or ""))
    if form in HEADERLESS_FORMATS:
        recording = _read_raw(reader, size, form)
        if kind:
            recording.notes.append(
                f"{reader.name} seems to be in the {kind} format, but --format {form} has it read "
                "as bare samples."
            )
        return recording
    if kind in ("tar", "zip"):
        if not is_file:
            raise ValueError(f"{reader.name} is a {kind} archive. Name its file: a pipe won't do.")
        return sigmf.read_archive(name, kind == "zip", stack)
    form = form or format_of(inner)
    if not kind and inner.lower().endswith(".mp3"):  # its frames need no header
        kind = "MP3"
    if kind == "WAV" or (not kind and form and form.startswith("wav")):
        kind = "WAV"
        if plain := read_wav(reader, size):
            return plain
    if kind == "WAV" or kind in formats.SOUND_KINDS:
        return read_sound(reader, str(kind), stack, is_file=is_file and reader is packed)
    if kind:
        raise ValueError(
            f"{reader.name} is in the {kind} format, which is not read. {formats.conversion(kind)}"
        )
    # A detached header may have been packed together with its samples.
    for headers in map(Path, (f"{name}.hdr", f"{inner}.hdr", f"{inner}.hdr{Path(name).suffix}")):
        if is_file and headers.is_file():
            stream = stack.enter_context(headers.open("rb"))
            detached = _unpacked(ByteReader.of(stream, str(headers)))
            if kind_of(detached) == "File Meta Sink":
                recording = read_file_meta(reader, detached)
                recording.files.append(headers)
                return recording
    if form == "sigmf":
        raise ValueError(
            f"{name} is not valid SigMF: it is no archive. Unpack a compressed .sigmf-data file, "
            "or pass --format for raw samples."
        )
    if formats.names_other_format(inner) or is_packed(inner):
        raise ValueError(
            f"{name}: the format {Path(inner).suffix} is not read, or the file is damaged. Unpack "
            "or convert it (sound: ffmpeg -i IN OUT.wav), or pass --format if it holds one of "
            f"{', '.join(HEADERLESS_FORMATS)}."
        )
    if guess and not form:
        form = guess(reader.peek(_GUESSED_BYTES if is_file else formats.SIGNATURE_BYTES))
    return _read_raw(reader, size, form or "cf32")


def _read_raw(reader: ByteReader, size: int | None, form: str) -> Recording:
    encoding = HEADERLESS_FORMATS[form]
    samples = None if size is None else size // encoding.sample_bytes
    return Recording([SampleRun(reader, encoding, None)], samples, encoding.channels)


def _unpacked(source: ByteReader) -> ByteReader:
    """Return a reader of what a compressed stream holds, or `source` if it is none."""
    if (kind := kind_of(source)) not in _UNPACKERS:
        return source

    def pieces() -> Iterator[bytes]:
        # The decompressor gets what has arrived, so that it does not wait on a pipe for more.
        stream = _UNPACKERS[kind](SimpleNamespace(read=source.read_some))
        yield from iter(partial(stream.read1, FETCHED_BYTES), b"")
        # xz and bzip2 stop in silence at a later stream that is damaged. Zeros are padding.
        if any(source.peek(formats.SIGNATURE_BYTES)):
            raise EOFError("its later part cannot be unpacked")

    reader = ByteReader(pieces(), source.name)
    if not reader.peek(1) and reader.damage:
        raise ValueError(f"{source.name} is a damaged {kind} file ({reader.damage}).")
    return reader
