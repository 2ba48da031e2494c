"""The files of GNU Radio's File Meta Sink, with the headers inline or in a .hdr file beside.

Each segment of samples has a header: a serialised PMT dictionary. It is read here without GNU
Radio, which the library does not need. A key is the byte 2, a length of two bytes and the name;
its value is a byte for the type, and then a big-endian number.
"""

import struct
from collections.abc import Iterator

from gr_twofaced.storage.formats import kind_of
from gr_twofaced.storage.samples import ByteReader, Encoding, Recording, SampleRun, SegmentHeader

_FIXED_BYTES = 149
_PMT_TRUE, _PMT_FALSE = 0, 1
_PMT_NUMBERS = {3: ">i", 4: ">d", 11: ">Q", 13: ">q"}
_PARTS = {0: "i1", 1: "<i2", 2: "<i4", 3: "<i4", 4: "<i8", 5: "<f4", 6: "<f8"}


def read_file_meta(
    reader: ByteReader, detached: ByteReader | None = None, encoding: Encoding | None = None
) -> Recording:
    """Open a file with inline headers, or a file of bare samples whose headers are `detached`.

    An `encoding` overrules the headers, which only repeat what the sink's user chose.
    """
    first = _parse(detached or reader)
    encoding = encoding or first.encoding
    runs = [SampleRun(reader, encoding, None)] if detached else _segments(reader, encoding)
    # The sink's rate is 1 unless the user set it.
    rate = first.sample_rate if first.sample_rate > 1 else None
    return Recording(runs, None, encoding.channels, rate)


def _segments(reader: ByteReader, encoding: Encoding) -> Iterator[SampleRun]:
    while len(reader.peek(_FIXED_BYTES)) == _FIXED_BYTES and kind_of(reader) == "File Meta Sink":
        header = _parse(reader)
        reader.skip(header.header_bytes)
        yield SampleRun(reader, encoding, header.data_bytes)
    # A sink that was not closed has not written the length of its last segment.
    yield SampleRun(reader, encoding, None)


def _parse(reader: ByteReader) -> SegmentHeader:
    fixed = reader.peek(_FIXED_BYTES)

    def value(key: bytes) -> float:
        place = fixed.index(struct.pack(">BH", 2, len(key)) + key) + 3 + len(key)
        if fixed[place] in (_PMT_TRUE, _PMT_FALSE):
            return fixed[place] == _PMT_TRUE
        return struct.unpack_from(_PMT_NUMBERS[fixed[place]], fixed, place + 1)[0]

    try:
        part = _PARTS[int(value(b"type"))]
        # Users leave `cplx` at its default, and carry I and Q as real vectors of two.
        is_real = not value(b"cplx") and value(b"size") != Encoding(part, 2).sample_bytes
        header_bytes = max(int(value(b"strt")), _FIXED_BYTES)
        encoding = Encoding(part, 1 if is_real else 2)
        return SegmentHeader(encoding, value(b"rx_rate"), header_bytes, int(value(b"bytes")))
    except (ValueError, LookupError, OverflowError, struct.error) as error:
        raise ValueError(
            f"{reader.name} has a File Meta Sink's header that cannot be read. "
            "Copy its samples with a File Meta Source and a File Sink."
        ) from error
