"""WAV files of plain samples. Compressed ones are left to libsndfile.

This does what libsndfile cannot: it follows a pipe as the samples arrive, and reads past a stale
length, through many data chunks and into a WAV file that was joined on.
"""

import re
import struct
from collections.abc import Iterator

from gr_twofaced.storage.samples import ByteReader, Encoding, Recording, SampleRun, SegmentHeader
from gr_twofaced.storage.sound import companded_levels

_PCM, _FLOAT, _A_LAW, _MU_LAW, _EXTENSIBLE = 1, 3, 6, 7, 0xFFFE
_PARTS = {  # by the format's code and a number's bytes
    (_PCM, 1): "u1",
    (_PCM, 2): "<i2",
    (_PCM, 3): "V3",
    (_PCM, 4): "<i4",
    (_FLOAT, 4): "<f4",
    (_FLOAT, 8): "<f8",
    (_A_LAW, 1): "u1",
    (_MU_LAW, 1): "u1",
}
_LAWS = {_A_LAW: "ALAW", _MU_LAW: "ULAW"}
_START = re.compile(rb"(RIFF|RF64|BW64)....WAVE", re.DOTALL)
_START_BYTES = 12
_MOST_METADATA = 1 << 25  # bytes in a row that are no samples; a cover picture fits
_UNKNOWN_LENGTH = 0xFFFFFFFF


def read_wav(reader: ByteReader, size: int | None) -> Recording | None:
    """Open a WAV file of `size` bytes, if known. None, with nothing read, if it is not plain."""
    if reader.peek(4) == b"RIFX" or not (header := _parse_header(reader)):  # RIFX is big-endian
        return None
    encoding, notes = header.encoding, list[str]()
    return Recording(
        _runs(reader, header, notes),
        None if size is None else (size - header.header_bytes) // encoding.sample_bytes,
        encoding.channels,
        header.sample_rate or None,
        may_be_sound=True,
        notes=notes,
    )


def wav_header(sample_rate: float | None, length: int = _UNKNOWN_LENGTH) -> bytes:
    """Return what goes before `length` bytes of one channel of 16 bits."""
    if not sample_rate or sample_rate % 1 or sample_rate >= 1 << 31:
        raise ValueError(f"a WAV file cannot state a sample rate of {sample_rate} Hz.")
    rate, width = int(sample_rate), 2
    fields = struct.pack("<IHHIIHH", 16, _PCM, 1, rate, rate * width, width, 8 * width)
    chunks = b"WAVEfmt " + fields + b"data" + struct.pack("<I", min(length, _UNKNOWN_LENGTH))
    return b"RIFF" + struct.pack("<I", min(len(chunks) + length, _UNKNOWN_LENGTH)) + chunks


def _parse_header(reader: ByteReader) -> SegmentHeader | None:
    """Look ahead as far as the samples. Return None if they are compressed."""
    fields, long_length, position = b"", 0, _START_BYTES
    is_wav = _START.match(reader.peek(_START_BYTES))
    while is_wav and position < _MOST_METADATA and len(head := reader.peek(8, position)) == 8:
        tag, length = struct.unpack("<4sI", head)
        position += 8
        if tag == b"data" and len(fields) >= 16:
            encoding = _parse_format(reader.name, fields)
            rate = int.from_bytes(fields[4:8], "little")
            length = long_length or length
            return SegmentHeader(encoding, rate, position, length) if encoding else None
        if tag == b"fmt ":
            fields = reader.peek(min(length, 26), position)
        elif tag == b"ds64":  # RF64's lengths, of the file and then of the samples
            long_length = int.from_bytes(reader.peek(8, position + 8), "little")
        position += length + length % 2
    raise ValueError(
        f"{reader.name} is not a WAV file, or is cut off before its samples. "
        "If it holds raw samples, pass --format."
    )


def _parse_format(name: str, fields: bytes) -> Encoding | None:
    code, channels, frame_bytes, bits = struct.unpack_from("<HH8xHH", fields)
    if code == _EXTENSIBLE:  # the true one follows
        code = int.from_bytes(fields[24:26], "little")
    width = -(-bits // 8)
    if not channels or (code, width) not in _PARTS:
        return None
    if (code, width, frame_bytes) == (_PCM, 3, 4 * channels):
        return Encoding("V4", channels)
    levels = companded_levels(name, _LAWS[code]) if code in _LAWS else ()
    return Encoding(_PARTS[code, width], channels, levels=levels)


def _runs(reader: ByteReader, first: SegmentHeader, notes: list[str]) -> Iterator[SampleRun]:
    """Yield the samples of this file, and of those like it that were joined on."""
    header: SegmentHeader | None = first
    kind = (first.sample_rate, first.encoding.channels)
    while header and (header.sample_rate, header.encoding.channels) == kind:
        reader.skip(header.header_bytes)
        yield from _data_chunks(reader, header.encoding, header.data_bytes)
        yield SampleRun(reader, header.encoding, 0, is_last=True)
        if not reader.peek(1):
            return
        try:
            header = _parse_header(reader)
        except ValueError:
            header = None
    notes.append(
        f"a second WAV file is joined on to {reader.name}, and was left out: it is cut off, or "
        "differs in its rate, channels or coding. Pass it by itself."
    )


def _data_chunks(reader: ByteReader, encoding: Encoding, length: int) -> Iterator[SampleRun]:
    """Yield one file's samples. A stated length is believed only if chunks or the end follow it.

    A recorder that was stopped hard, writes to a pipe or passed 4 GiB leaves a false length.
    """
    while True:
        yield from _until_next_file(reader, encoding, length)
        if _START.match(reader.peek(_START_BYTES)):
            return
        # A chunk of odd length is padded, though not by every writer.
        places = (_past_other_chunks(reader, pad) for pad in range(length % 2, -1, -1))
        if (place := next((place for place in places if place is not None), None)) is None:
            yield from _until_next_file(reader, encoding, 1 << 63)
            return
        reader.skip(place)
        if reader.peek(4) != b"data":
            return
        length = int.from_bytes(reader.read(8)[4:], "little")


def _past_other_chunks(reader: ByteReader, position: int) -> int | None:
    """Return where chunks lead to more samples, another file or the end; None if they don't."""
    while len(head := reader.peek(8, position)) == 8:
        tag, length = struct.unpack("<4sI", head)
        if tag == b"data" or _START.match(reader.peek(_START_BYTES, position)):
            return position
        position += 8 + length + length % 2
        if not re.fullmatch(rb"[\w ]{4}", tag) or position > _MOST_METADATA:
            return None
    # A few bytes right after the samples are more samples. After a chunk, they are a cut-off one.
    return position + len(head) if position > 1 or not head else None


def _until_next_file(reader: ByteReader, encoding: Encoding, length: int) -> Iterator[SampleRun]:
    """Yield `length` bytes as they arrive, or fewer if another WAV file starts among them."""
    while length and (ahead := reader.arrived(_START_BYTES)):
        searched = ahead[: length + _START_BYTES - 1]
        found = _START.search(searched) if b"WAVE" in searched else None
        # The last bytes wait for the next ones, with which they may be a start.
        is_end = len(ahead) < _START_BYTES
        clear = len(ahead) if is_end else len(ahead) - _START_BYTES + 1
        count = min(length, found.start() if found else clear)
        yield SampleRun(reader, encoding, count)
        length -= count
        if found:
            return
