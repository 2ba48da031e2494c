"""WAV files. Unlike `wave`, this takes floats, RF64, pipes, and headers with a stale length."""

import re
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from gr_twofaced.channel.signals import Samples
from gr_twofaced.storage.output import is_stream, replacing
from gr_twofaced.storage.samples import ByteReader, Encoding, Recording, Run

_PCM, _FLOAT, _A_LAW, _MU_LAW, _EXTENSIBLE = 1, 3, 6, 7, 0xFFFE
_PARTS = {
    (_PCM, 8): "u1",
    (_PCM, 16): "<i2",
    (_PCM, 24): "V3",
    (_PCM, 32): "<i4",
    (_FLOAT, 32): "<f4",
    (_FLOAT, 64): "<f8",
    (_A_LAW, 8): "u1",
    (_MU_LAW, 8): "u1",
}
_COMPRESSED = {2: "ADPCM", 0x11: "IMA ADPCM", 0x31: "GSM", 0x55: "MP3"}
_LARGEST_CHUNK = 1 << 24
_UNKNOWN_LENGTH = 0xFFFFFFFF
_WRITTEN = Encoding("<i2", channels=1)


def read_wav(reader: ByteReader, size: int | None) -> Recording:
    """Read up to the samples of a WAV file of `size` bytes, or of unknown size."""
    riff, fields, position = reader.read(12), b"", 12
    if riff.startswith(b"RIFX"):
        raise ValueError(f"{reader.name} is a big-endian WAV file (RIFX). Convert it with sox -L.")
    while riff[8:] == b"WAVE" and len(head := reader.read(8)) == 8:
        tag, length = struct.unpack("<4sI", head)
        position += 8
        if tag == b"data" and len(fields) >= 16:
            encoding, rate = _parse_format(reader.name, fields)
            left = None if size is None else size - position
            return Recording(
                _runs(reader, encoding, length),
                None if left is None else left // encoding.sample_bytes,
                encoding.channels,
                rate or None,
                may_be_sound=True,
            )
        if length > _LARGEST_CHUNK:
            break
        body = reader.read(length + length % 2)
        position += len(body)
        if tag == b"fmt ":
            fields = body
    raise ValueError(
        f"{reader.name} is not a WAV file, or is cut off before its samples. "
        "If it holds raw samples, pass --format."
    )


@contextmanager
def write_wav(path: Path, sample_rate: int) -> Iterator[Callable[[Samples], object]]:
    """Yield a function that writes the real part of samples, as one channel of 16 bits."""
    with replacing(path) as out:
        out.write(_header(sample_rate, _UNKNOWN_LENGTH))
        samples_start = 0 if is_stream(path) else out.tell()
        yield lambda samples: out.write(_WRITTEN.encode(samples))
        if not is_stream(path):
            length = out.tell() - samples_start
            out.seek(0)
            out.write(_header(sample_rate, length))


def _header(sample_rate: int, length: int) -> bytes:
    width = _WRITTEN.sample_bytes
    fields = struct.pack(
        "<IHHIIHH", 16, _PCM, 1, sample_rate, sample_rate * width, width, 8 * width
    )
    chunks = b"WAVEfmt " + fields + b"data" + struct.pack("<I", min(length, _UNKNOWN_LENGTH))
    return b"RIFF" + struct.pack("<I", min(len(chunks) + length, _UNKNOWN_LENGTH)) + chunks


def _runs(reader: ByteReader, encoding: Encoding, length: int) -> Iterator[Run]:
    """Believe the stated length only if more chunks follow it, and then the file's end.

    A recorder that was stopped hard, writes to a pipe or passed 4 GiB leaves a false length.
    """
    stray = length % encoding.sample_bytes
    yield Run(reader, encoding, length - stray)
    if not _only_chunks_follow(reader, stray + length % 2):
        yield Run(reader, encoding, None)


def _only_chunks_follow(reader: ByteReader, position: int) -> bool:
    while len(head := reader.peek(position + 8)[position:]) == 8:
        tag, length = struct.unpack("<4sI", head)
        position += 8 + length + length % 2
        if not re.fullmatch(rb"[\w ]{4}", tag) or position > _LARGEST_CHUNK:
            return False
    return len(reader.peek(position + 1)) in (position - 1, position)


def _parse_format(name: str, fields: bytes) -> tuple[Encoding, int]:
    code, channels, rate, bits = struct.unpack_from("<HHI6xH", fields)
    if code == _EXTENSIBLE:  # the true one follows
        code = int.from_bytes(fields[24:26], "little")
    if (code, bits) not in _PARTS:
        kind = _COMPRESSED.get(code, f"type {code}")
        raise ValueError(
            f"{name} holds {bits}-bit samples of {kind}, which are not read. "
            "Convert it: sox IN.wav -e signed -b 16 OUT.wav"
        )
    if channels not in (1, 2):
        raise ValueError(
            f"{name} has {channels} channels, and the receiver takes one of sound, or two of I "
            "and Q. Pick them: sox IN.wav OUT.wav remix 1"
        )
    expand = {_A_LAW: _a_law, _MU_LAW: _mu_law}.get(code)
    levels = tuple(map(expand, range(256))) if expand else ()
    return Encoding(_PARTS[code, bits], channels, levels=levels), rate


# G.711 stores a sign, an exponent of 3 bits and a mantissa of 4, with some bits inverted.
def _mu_law(byte: int) -> float:
    exponent, mantissa = divmod(~byte & 0x7F, 16)
    size = (((2 * mantissa + 33) << exponent) - 33) / 8192
    return size if byte & 0x80 else -size


def _a_law(byte: int) -> float:
    exponent, mantissa = divmod((byte ^ 0x55) & 0x7F, 16)
    size = ((2 * mantissa + 33) << (exponent - 1) if exponent else 2 * mantissa + 1) / 4096
    return size if byte & 0x80 else -size
