"""The stock compressors, without their headers, and the choice of the best one for some frames."""

import bz2
import lzma
import zlib
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

DAMAGED = (zlib.error, lzma.LZMAError, OSError, ValueError, EOFError)
"""What the decompressors raise for damaged data."""

# No context bits: a frame is too short to learn them. A large dictionary is slow to set up.
_LZMA = [{"id": lzma.FILTER_LZMA1, "preset": 9, "dict_size": 1 << 17, "lc": 0, "lp": 0, "pb": 0}]


class Compressor(NamedTuple):
    pack: Callable[[bytes], bytes]
    unpack: Callable[[bytes], bytes]


def _deflate(strategy: int) -> Compressor:
    def pack(data: bytes) -> bytes:
        packer = zlib.compressobj(9, zlib.DEFLATED, -15, 9, strategy)
        return packer.compress(data) + packer.flush()

    return Compressor(pack, partial(zlib.decompress, wbits=-15))


COMPRESSORS = {
    "none": Compressor(bytes, bytes),
    "deflate": _deflate(zlib.Z_DEFAULT_STRATEGY),
    "deflate-filtered": _deflate(zlib.Z_FILTERED),
    "deflate-huffman": _deflate(zlib.Z_HUFFMAN_ONLY),
    "deflate-rle": _deflate(zlib.Z_RLE),
    "bzip2": Compressor(bz2.compress, bz2.decompress),
    "lzma": Compressor(
        partial(lzma.compress, format=lzma.FORMAT_RAW, filters=_LZMA),
        partial(lzma.decompress, format=lzma.FORMAT_RAW, filters=_LZMA),
    ),
}


def best_compressor(frames: Sequence[bytes]) -> tuple[str, float]:
    """Return the compressor that makes these frames smallest, each alone, and their mean bytes."""
    sizes = {
        name: sum(len(compressor.pack(frame)) for frame in frames) / len(frames)
        for name, compressor in COMPRESSORS.items()
    }
    return min(sizes.items(), key=lambda item: item[1])
