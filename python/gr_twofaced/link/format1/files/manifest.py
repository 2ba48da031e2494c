"""What every frame of a file says about that file, so that any one frame can be placed."""

import hashlib
import io
import struct
from collections.abc import Iterable, Iterator
from typing import BinaryIO, NamedTuple

from gr_twofaced.codes.checks import check_int

LABEL = struct.Struct(">8sIHHI")
"""The start of a file frame's bytes: the manifest, then the offset of the rest in the file."""

LARGEST_FILE = (1 << 32) - 1  # the label has 32 bits for the size
LARGEST_RECORD = (1 << 16) - 1  # and 16 for this
LARGEST_GROUP = 1 << 24  # bytes from one key record to the next, which a receiver holds in memory

_CHUNK = 1 << 17  # bytes: enough to make the calls to numpy cheap


class Manifest(NamedTuple):
    """A file's identity, and how its records were XORed."""

    digest: bytes
    size: int
    record_bytes: int
    """0 if the file has no records."""
    key_records: int
    """Every so many records, one is sent as it is. 1 means that nothing is XORed."""

    @property
    def group_bytes(self) -> int:
        """The distance from one key record to the next, or 1 if every byte stands alone."""
        return self.record_bytes * self.key_records if self.key_records > 1 else 1

    @property
    def chunk_bytes(self) -> int:
        """A handy amount to XOR or restore at once: a whole number of groups."""
        return -(-_CHUNK // self.group_bytes) * self.group_bytes

    @property
    def is_valid(self) -> bool:
        """Whether the format allows these values."""
        return self.key_records > 0 and 0 < self.group_bytes <= LARGEST_GROUP


def size_of(source: BinaryIO) -> int:
    """Return the size of a seekable file, or refuse it as too large."""
    size = source.seek(0, io.SEEK_END)
    if size > LARGEST_FILE:
        raise ValueError(f"a file may have at most {LARGEST_FILE} bytes, got {size}. Split it.")
    return size


def read_chunks(source: BinaryIO, size: int, chunk_bytes: int = _CHUNK) -> Iterator[bytes]:
    """Yield the first `size` bytes of a seekable file."""
    source.seek(0)
    for offset in range(0, size, chunk_bytes):
        wanted = min(chunk_bytes, size - offset)
        if len(chunk := source.read(wanted)) != wanted:
            raise ValueError("the file got shorter while it was being sent. Send a copy.")
        yield chunk


def check_record_bytes(record_bytes: int | None) -> int | None:
    """Return a record's length, 0 for no records, or None if it is yet to be found."""
    if record_bytes is None:
        return None
    advice = "Leave it out to have it chosen from the data."
    return check_int("record_bytes", record_bytes, 0, LARGEST_RECORD, advice)


def file_digest(chunks: Iterable[bytes]) -> bytes:
    """Return the first 8 bytes of the SHA-256, which both name and check a file."""
    digest = hashlib.sha256()
    for chunk in chunks:
        digest.update(chunk)
    return digest.digest()[:8]
