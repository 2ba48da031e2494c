"""Frame format 2's shards: equal cuts of a file's stream, one to a frame, in blocks with repair.

A block is one word of a Reed-Solomon code over bytes, so it has at most 256 shards, and any
`sources` of them give back the rest. The stream's shards are dealt to the blocks in turn.
"""

import hashlib
import struct
from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from math import ceil
from statistics import NormalDist
from types import ModuleType
from typing import Any, NamedTuple

LABEL_VERSION = 1
SHARD_LABEL = struct.Struct(">B8sIIBIB")
"""Before a shard: version, id, the file's size, blocks, sources - 1, this block, this row."""

MOST_ROWS = 256  # a byte has no more values

_RISK = 0.05  # that scattered losses of just the promised share overload some block
# A stream is at most twice its file and this much. A label that claims more would fill the disk.
_SPARE_BYTES = 1 << 16
_MOST_SPLIT = 64  # More shards than this would not make a small file's repair any cheaper.


class Cut(NamedTuple):
    """What every frame of a file says about that file. Frames belong together if it is equal."""

    digest: bytes
    size: int
    blocks: int
    sources: int
    """The shards of the stream in each block: its first rows. Later rows are for repair."""
    shard_bytes: int

    @property
    def stream_bytes(self) -> int:
        """The length of the stream, padding included."""
        return self.blocks * self.sources * self.shard_bytes

    def place(self, block: int, row: int) -> int:
        """Return where a shard lies in the stream. Those for repair follow its end."""
        return (row * self.blocks + block) * self.shard_bytes

    def label(self, block: int, row: int) -> bytes:
        """Return the bytes that go before this shard in its frame."""
        fields = self.digest, self.size, self.blocks, self.sources - 1, block, row
        return SHARD_LABEL.pack(LABEL_VERSION, *fields)


class Shard(NamedTuple):
    """The content of a file's frame."""

    cut: Cut
    block: int
    row: int
    data: bytes


class Shape(NamedTuple):
    """The sender's choice of how to cut a stream."""

    blocks: int
    sources: int
    rows: int
    shard_bytes: int


def read_shard(frame: bytes) -> Shard | None:
    """Return what a frame holds, or None if the format does not allow it."""
    data = frame[SHARD_LABEL.size :]
    if not data:
        return None
    version, digest, size, blocks, last_source, block, row = SHARD_LABEL.unpack_from(frame)
    cut = Cut(digest, size, blocks, last_source + 1, len(data))
    if version != LABEL_VERSION or block >= blocks or cut.stream_bytes > 2 * size + _SPARE_BYTES:
        return None
    return Shard(cut, block, row, data)


def choose_shape(
    stream_bytes: int, loss: float, longest: int, frame_cost: Callable[[int], int]
) -> Shape:
    """Return the cheapest shape that survives the loss of this share of its frames.

    A shard has at most `longest` bytes, and `frame_cost` says what a frame of so many costs. Repair
    comes in whole frames, so a small file may be better off with more and shorter ones.
    """
    stream_bytes = max(stream_bytes, 1)
    fewest = -(-stream_bytes // longest)

    def shape(blocks: int, shards: int) -> Shape:
        sources = -(-shards // blocks)
        rows = _rows(sources, blocks, loss)
        return Shape(blocks, sources, rows, -(-stream_bytes // (blocks * sources)))

    counts = range(1, fewest + 1)
    blocks = counts[bisect_left(counts, True, key=lambda n: shape(n, fewest).rows <= MOST_ROWS)]
    shapes = [shape(blocks, shards) for shards in range(fewest, max(fewest, _MOST_SPLIT) + 1)]
    return min(
        (each for each in shapes if each.rows <= MOST_ROWS),
        key=lambda each: each.rows * frame_cost(each.shard_bytes),
    )


def sending_order(blocks: int, rows: int) -> Iterator[tuple[int, int]]:
    """Yield (block, row) for each frame.

    Taking the blocks in turn spreads a run of losses over all. Each row starts at a block of its
    own, or else the loss of every tenth frame could fall on one block alone.
    """
    for row in range(rows):
        first = int.from_bytes(hashlib.sha256(bytes([row])).digest()[:4], "big")
        yield from (((first + step) % blocks, row) for step in range(blocks))


def repair_shards(sources: Sequence[bytes], rows: int) -> list[bytes]:
    """Return the rows of a block that follow these."""
    encoder = _coder(erasure_library().Encoder, len(sources))
    return list(map(bytes, encoder.encode(tuple(sources), tuple(range(len(sources), rows)))))


def restore_sources(shards: Mapping[int, bytes]) -> list[bytes]:
    """Return a block's sources, given as many of its shards, by row."""
    decoder = _coder(erasure_library().Decoder, len(shards))
    return list(map(bytes, decoder.decode(list(shards.values()), list(shards))))


def erasure_library() -> ModuleType:
    """Return zfec, or say how to get it."""
    try:
        import zfec
    except ImportError as error:
        raise ImportError(
            "repair frames need zfec. Install it with 'pip install zfec' or "
            "'apt install python3-zfec', or send with --repair 0."
        ) from error
    return zfec


@lru_cache(maxsize=4)
def _coder(coder: Callable[[int, int], Any], sources: int) -> Any:
    # A row does not depend on how many follow it, so the receiver need not be told that.
    return coder(sources, MOST_ROWS)


def _rows(sources: int, blocks: int, loss: float) -> int:
    """Return how many shards a block needs, or more than `MOST_ROWS` if none suffice.

    An outage touches one frame more than it is long. Scattered losses do not fall evenly on several
    blocks: a block's count is hypergeometric, and the margin covers the worst block.
    """
    if not loss:
        return sources
    if sources * blocks == 1:
        return ceil(1 / (1 - loss))
    deviations = NormalDist().inv_cdf(1 - _RISK / blocks)

    def suffices(rows: int) -> bool:
        spread = (rows * loss * (1 - loss) * (1 - 1 / blocks)) ** 0.5
        return bool(rows - sources >= loss * rows + 1 + deviations * spread)

    return next(filter(suffices, range(sources, MOST_ROWS + 1)), MOST_ROWS + 1)
