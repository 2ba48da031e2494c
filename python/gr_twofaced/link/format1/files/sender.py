"""Cut a file into frames, holding only a little of it at a time."""

from collections.abc import Iterator
from typing import BinaryIO

from gr_twofaced.codes.checks import Bits, check_int
from gr_twofaced.link.fields import Kind
from gr_twofaced.link.format1.files.manifest import (
    LABEL,
    LARGEST_GROUP,
    LARGEST_RECORD,
    Manifest,
    check_record_bytes,
    file_digest,
    read_chunks,
    size_of,
)
from gr_twofaced.link.format1.framer import Framer
from gr_twofaced.modem.headers.format1 import Format1Header
from gr_twofaced.source.records import (
    default_key_records,
    find_record_bytes,
    xor_helps,
    xor_records,
)


def describe_file(
    source: BinaryIO, record_bytes: int | None = None, key_records: int | None = None
) -> Manifest:
    """Read a seekable file, and settle how to send it.

    `record_bytes` is found from the data if None, and 0 means no records. The XOR is left out
    where it does not help.
    """
    record_bytes = check_record_bytes(record_bytes)
    if key_records is not None:
        advice = "Leave it out to have it chosen from the data."
        key_records = check_int("key_records", key_records, 1, LARGEST_RECORD, advice)
    if (record_bytes or 0) * (key_records or 0) > LARGEST_GROUP:
        raise ValueError(
            f"key records may be at most {LARGEST_GROUP} bytes apart, got {key_records} records "
            f"of {record_bytes} bytes. Lower key_records."
        )
    size = size_of(source)

    if record_bytes is None:
        record_bytes = find_record_bytes(source)
    if not xor_helps(source, record_bytes):
        key_records = 1
    elif key_records is None:
        key_records = int(default_key_records(record_bytes))
    key_records = min(key_records, LARGEST_GROUP // max(record_bytes, 1))
    return Manifest(file_digest(read_chunks(source, size)), size, record_bytes, key_records)


def file_frames(
    source: BinaryIO, manifest: Manifest, framer: Framer
) -> Iterator[tuple[Format1Header, range, Bits]]:
    """Yield each frame's header, the bytes of the file that it carries, and its bits."""
    chunks = read_chunks(source, manifest.size, manifest.chunk_bytes)
    offset, held = 0, bytearray()
    while True:
        if len(held) < framer.most_bytes and (chunk := next(chunks, b"")):
            held += xor_records(chunk, manifest.record_bytes, manifest.key_records)
        data = LABEL.pack(*manifest, offset) + held[: framer.most_bytes]
        header = framer.plan(data, Kind.FILE)
        taken = header.length - LABEL.size
        if taken < min(len(held), 1):
            raise ValueError(
                f"a frame of {header.frame_len} symbols at this density has no room for a file's "
                "bytes. Raise frame_len or density."
            )
        yield header, range(offset, offset + taken), framer.build(header, data)
        offset += taken
        del held[:taken]
        if offset == manifest.size:
            return
