"""Frame format 2's stream: a file as compressed pieces, each of which can be read on its own."""

import struct
import zlib
from collections.abc import Iterable, Iterator
from typing import IO, NamedTuple

from gr_twofaced.source.squeeze import LARGEST_PIECE, Method, Recipe, best_recipe
from gr_twofaced.source.transforms import Difference, Transform

PIECE_BYTES = 1 << 18
"""How much our sender compresses at once. Twice as much would save about 3% on telemetry."""

_FIELDS = struct.Struct(">8sIIIBBBH")
"""Before a piece, and its CRC: the file's id, the offset, the size, the packed size and the recipe.

A file can hardly hold its own digest, so the id marks the start of a piece.
"""
_CRC = struct.Struct(">I")
_HEADING_BYTES = _FIELDS.size + _CRC.size

_STORED_BYTES = 1 << 14  # Incompressible pieces lose nothing by being short, and so survive more.
_SEARCH_EVERY = 16  # pieces, so that slow changes in the data are followed too
_SEARCH_CHANGE = 0.2  # of the packed size; pieces of like data differ by less
_SCAN_BYTES = 1 << 16  # read at a time in a search for the next heading
_TOO_LARGE = f"it is larger than its stated size, or than {LARGEST_PIECE} bytes"


class Piece(NamedTuple):
    """A piece as the receiver found it."""

    span: range
    """Where it belongs in the file."""
    data: bytes
    refusal: str = ""
    """Why it has no data, if so."""


def write_pieces(
    chunks: Iterable[bytes], digest: bytes, record_bytes: int | None = None
) -> Iterator[tuple[Recipe, int, bytes]]:
    """Yield the recipe, the original size and the stream's bytes for each piece of a file."""
    offset = 0
    for recipe, data, packed in _compressed(chunks, record_bytes):
        record_len, difference, columns = recipe.transform
        sizes = offset, len(data), len(packed)
        fields = _FIELDS.pack(digest, *sizes, recipe.method, difference, columns, record_len)
        yield recipe, len(data), fields + _crc(fields, data) + packed
        offset += len(data)


def read_pieces(
    stream: IO[bytes], spans: Iterable[range], digest: bytes, size: int
) -> Iterator[Piece]:
    """Yield, in order, the pieces of a file of `size` bytes that lie wholly within these spans.

    Pieces must follow each other in the file, so no stream can cost more work than `size` bytes.
    """
    done = 0
    for span in spans:
        place = span.start
        while (place := _find(stream, digest, place, span.stop)) + _HEADING_BYTES <= span.stop:
            stream.seek(place)
            fields, crc = stream.read(_FIELDS.size), stream.read(_CRC.size)
            _, offset, length, packed_size, *recipe = _FIELDS.unpack(fields)
            place += _HEADING_BYTES + packed_size
            if place > span.stop:
                break
            claimed = range(offset, offset + length)
            try:
                if not done <= claimed.start < claimed.stop <= size:
                    raise ValueError("it lies outside the file, or overlaps another")
                done = claimed.stop
                if not packed_size <= length <= LARGEST_PIECE:
                    raise ValueError(_TOO_LARGE)
                data = _recipe(*recipe).expand(stream.read(packed_size), length)
                if crc != _crc(fields, data):
                    raise ValueError("its CRC is wrong")
            except ValueError as error:
                yield Piece(claimed, b"", str(error))
            else:
                yield Piece(claimed, data)


def _compressed(
    chunks: Iterable[bytes], record_bytes: int | None
) -> Iterator[tuple[Recipe, bytes, bytes]]:
    """Yield (recipe, data, packed). A search is slow, so its result serves while data is alike."""
    recipe, expected, uses_left = Recipe(), 0, 0
    for data in chunks:
        packed = recipe.compress(data) if uses_left else data
        unlike = abs(len(packed) - expected) > _SEARCH_CHANGE * expected
        if not uses_left or unlike or len(packed) >= len(data):
            recipe, packed = best_recipe(data, record_bytes)
            expected, uses_left = len(packed), _SEARCH_EVERY
        uses_left -= 1
        if recipe.method != Method.STORED:
            yield recipe, data, packed
            continue
        for start in range(0, len(data), _STORED_BYTES):
            part = data[start : start + _STORED_BYTES]
            yield recipe, part, part


def _recipe(method: int, difference: int, columns: int, record_bytes: int) -> Recipe:
    if method > max(Method) or difference > max(Difference) or columns > 1 or not record_bytes:
        raise ValueError("its compression is unknown to this version")
    return Recipe(Method(method), Transform(record_bytes, Difference(difference), bool(columns)))


def _find(stream: IO[bytes], mark: bytes, start: int, stop: int) -> int:
    """Return the first place of `mark` from `start` on, or `stop` if there is none before it."""
    for place in range(start, stop, _SCAN_BYTES):
        stream.seek(place)
        found = stream.read(min(_SCAN_BYTES + len(mark), stop - place)).find(mark)
        if found >= 0:
            return place + found
    return stop


def _crc(fields: bytes, data: bytes) -> bytes:
    return _CRC.pack(zlib.crc32(data, zlib.crc32(fields)))
