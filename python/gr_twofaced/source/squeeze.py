"""Compress one piece of a file as well as the stock compressors can, and expand it safely."""

import bz2
import lzma
import zlib
from collections.abc import Callable
from enum import IntEnum
from functools import partial
from typing import Any, NamedTuple

from gr_twofaced.source.compressors import COMPRESSORS, DAMAGED
from gr_twofaced.source.records import find_record_bytes
from gr_twofaced.source.transforms import Difference, Transform

LARGEST_PIECE = 1 << 20

_NUMBER_BYTES = (2, 4, 8)  # Arrays of numbers gain from columns, even where an XOR does not help.
_FINALISTS = 2  # transforms; each costs a run of both slow compressors
_HOPELESS = 0.99  # of the size: data that deflate leaves so is taken to be compressed already
_LZMA2 = {"id": lzma.FILTER_LZMA2, "dict_size": LARGEST_PIECE}


class Method(IntEnum):
    """A compressor. The numbers are part of the frame format."""

    STORED = 0
    DEFLATE = 1
    BZIP2 = 2
    LZMA2 = 3


_PACKERS: dict[Method, Callable[[bytes], bytes]] = {
    Method.STORED: bytes,
    Method.DEFLATE: COMPRESSORS["deflate"].pack,
    Method.BZIP2: bz2.compress,
    Method.LZMA2: partial(lzma.compress, format=lzma.FORMAT_RAW, filters=[{**_LZMA2, "pb": 0}]),
}
_READERS: dict[Method, Callable[[], Any]] = {
    Method.DEFLATE: partial(zlib.decompressobj, -15),
    Method.BZIP2: bz2.BZ2Decompressor,
    Method.LZMA2: partial(lzma.LZMADecompressor, lzma.FORMAT_RAW, filters=[_LZMA2]),
}


class Recipe(NamedTuple):
    """A transform, and the compressor that follows it."""

    method: Method = Method.STORED
    transform: Transform = Transform()

    def __str__(self) -> str:
        return "; ".join(filter(None, [self.method.name.lower(), str(self.transform)]))

    def compress(self, data: bytes) -> bytes:
        """Return the transformed and compressed bytes."""
        return _PACKERS[self.method](self.transform.apply(data))

    def expand(self, packed: bytes, size: int) -> bytes:
        """Undo `compress`. If the result is not of this size, stop at once and raise ValueError."""
        data, ended = packed, True
        if self.method != Method.STORED:
            reader = _READERS[self.method]()
            try:
                data = reader.decompress(packed, size + 1)
            except DAMAGED as error:
                raise ValueError(f"it is damaged ({error})") from error
            ended = reader.eof and not reader.unused_data
        if len(data) > size:
            raise ValueError(f"it expands past its stated size of {size} bytes")
        if len(data) < size or not ended:
            raise ValueError(f"it does not end at its stated size of {size} bytes")
        return self.transform.undo(data)


def best_recipe(data: bytes, record_bytes: int | None = None) -> tuple[Recipe, bytes]:
    """Return the recipe that leaves least of `data`, and what it leaves.

    `record_bytes` is found from the data if None, and 0 means no transform. The quickest deflate
    ranks the transforms, and only the best of them meet the slow compressors.
    """
    plain = Transform()
    sizes = {
        transform: len(zlib.compress(transform.apply(data), 1))
        for transform in [plain, *_transforms(data, record_bytes)]
    }
    ranked = sorted(sizes, key=sizes.__getitem__)
    if sizes[ranked[0]] > _HOPELESS * len(data):
        # Deflate sees repeats only within 32 KiB, and its wrapper outweighs a tiny piece.
        recipes = [Recipe(Method.DEFLATE), Recipe(Method.LZMA2)]
    else:
        recipes = [Recipe(Method.DEFLATE, ranked[0])] + [
            Recipe(method, transform)
            for transform in dict.fromkeys([plain, *ranked[:_FINALISTS]])
            for method in (Method.BZIP2, Method.LZMA2)
        ]
    results = ((recipe, recipe.compress(data)) for recipe in [Recipe(), *recipes])
    return min(results, key=lambda result: len(result[1]))


def _transforms(data: bytes, record_bytes: int | None) -> list[Transform]:
    transforms = []
    if record_bytes is None:
        record_bytes = find_record_bytes(data)
        transforms = [Transform(1, Difference.FIRST)] + [
            Transform(size, difference, columns=True)
            for size in _NUMBER_BYTES
            for difference in (Difference.NONE, Difference.FIRST)
        ]
    if record_bytes:
        transforms.append(Transform(record_bytes, Difference.FIRST))
        transforms += [Transform(record_bytes, each, columns=True) for each in Difference]
    return transforms
