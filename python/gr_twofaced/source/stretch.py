"""Stretching: any bytes to bits of a chosen bias, and back.

The data is cut into numbers of about 320 bits, and each number picks one of the words that have
a fixed length and a fixed count of ones (enumerative coding). So the length and the bias of the
result depend only on the length of the data, never on its content, and the time is linear.
"""

from bisect import bisect_left, bisect_right
from functools import lru_cache
from itertools import accumulate
from math import comb
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gr_twofaced.codes.whitening import noise_bits
from gr_twofaced.source.records import Bytes, as_octets

LARGEST_P = 0.999
LARGEST_OUTPUT = 1 << 32

# A word wastes about 5 bits, so this keeps the loss under 2%.
_WORD_CAPACITY = 320


class _Word(NamedTuple):
    """The words of `length` bits with `ones` ones, which carry `capacity` data bits."""

    length: int
    ones: int
    capacity: int


def stretch(data: Bytes, p: float) -> NDArray[np.uint8]:
    """Map bytes to unpacked bits of which the share `p` (0.5 to 0.999) is zeros.

    From 2 KiB on, the result is within 3% of the bound of 8 len(data) / H(p) bits.
    """
    octets = as_octets(data)
    length = stretched_length(octets.size, p)
    if length > LARGEST_OUTPUT:
        raise ValueError(
            f"{octets.size} bytes stretch to {length} bits at p={p}, and the limit is "
            f"{LARGEST_OUTPUT}. Stretch the data in pieces."
        )
    layout = _layout(octets.size, p)
    plain = np.zeros(sum(word.capacity * count for word, count in layout), np.uint8)
    plain[: 8 * octets.size] = np.unpackbits(octets)
    plain[8 * octets.size] = 1  # marks the end, so that shrink needs no length
    plain ^= noise_bits(plain.size)  # or a run of zeros would pile each word's ones at its start
    parts = []
    for word, count in layout:
        numbers, plain = np.split(plain, [count * word.capacity])
        parts.append(_unrank(numbers.reshape(count, word.capacity), word, _binomials(p)))
    return np.concatenate(parts)


def shrink(bits: ArrayLike, p: float) -> bytes:
    """Return the bytes that `stretch` mapped to `bits` with the same `p`.

    It raises ValueError for bits that `stretch` cannot have made. That is no checksum.
    """
    bits = np.asarray(bits)
    if bits.ndim != 1 or bits.dtype.kind not in "biuf" or np.any((bits != 0) & (bits != 1)):
        raise ValueError("bits must be a flat array of 0 and 1. Unpack bytes with np.unpackbits.")
    words = _words(p)
    full, rest = divmod(bits.size - 1, words[-1].length)
    last = next((word for word in words if word.length == rest + 1), None)
    if bits.size and last:
        plain, intact = _read(bits, [(words[-1], full), (last, 1)], p)
        end = plain.size - 1 - int(np.argmax(plain[::-1]))
        if intact and plain[end] and end % 8 == 0 and stretched_length(end // 8, p) == bits.size:
            return np.packbits(plain[:end]).tobytes()
    raise ValueError(
        f"these {bits.size} bits are not what stretch makes at p={p}: they are damaged, cut or "
        "padded, or were stretched with another p."
    )


def salvage(bits: NDArray[np.uint8], size: int, p: float) -> bytes:
    """Shrink bits that may be damaged to `size` bytes; an error spoils about 40 of them."""
    plain, _ = _read(bits, _layout(size, p), p)
    return np.packbits(plain[: 8 * size]).tobytes()


def stretched_length(size: int, p: float) -> int:
    """Return the number of bits that `size` bytes stretch to."""
    return sum(word.length * count for word, count in _layout(size, p))


def stretch_capacity(length: int, p: float) -> int:
    """Return the most bytes that stretch to `length` bits or fewer (-1 if even none does)."""
    return bisect_right(range(length // 8 + 1), length, key=lambda n: stretched_length(n, p)) - 1


def _layout(size: int, p: float) -> list[tuple[_Word, int]]:
    """Return (word, count) for the full words, and for the shortest word that holds the rest."""
    words = _words(p)
    full, rest = divmod(8 * size, words[-1].capacity)
    last = words[bisect_left(words, rest + 1, key=lambda word: word.capacity)]
    return [(words[-1], full), (last, 1)]


def _words(p: float) -> list[_Word]:
    if not isinstance(p, Real) or not 0.5 <= p <= LARGEST_P:
        raise ValueError(
            f"p is the share of zeros and must be from 0.5 to {LARGEST_P}, got {p!r}. "
            "For 10% ones, pass p=0.9."
        )
    return _word_sizes(float(p))


@lru_cache(maxsize=256)
def _word_sizes(p: float) -> list[_Word]:
    """Return the words with 1, 2, ... ones; the last is the full word."""
    words: list[_Word] = []
    while not words or words[-1].capacity < _WORD_CAPACITY:
        ones = len(words) + 1
        length = int(ones / (1 - p) + 0.5)
        words.append(_Word(length, ones, comb(length, ones).bit_length() - 1))
    return words


@lru_cache(maxsize=4)
def _binomials(p: float) -> list[list[int]]:
    """Return the table whose [k][n] is C(n, k + 1), for all that a full word needs."""
    full = _words(p)[-1]
    rows = [list(range(full.length))]
    while len(rows) < full.ones:
        rows.append([0, *accumulate(rows[-1][:-1])])
    return rows


def _unrank(numbers: NDArray[np.uint8], word: _Word, table: list[list[int]]) -> NDArray[np.uint8]:
    """Map each row of bits, as the number sum C(place of the k-th one, k), to its word."""
    out = bytearray(len(numbers) * word.length)
    rows = table[word.ones - 1 :: -1]
    for index, packed in enumerate(np.packbits(numbers, axis=1, bitorder="little")):
        rank, place = int.from_bytes(packed.tobytes(), "little"), word.length
        for row in rows:
            place = bisect_right(row, rank, 0, place) - 1
            rank -= row[place]
            out[index * word.length + place] = 1
    return np.frombuffer(out, np.uint8)


def _read(
    bits: NDArray[np.uint8], layout: list[tuple[_Word, int]], p: float
) -> tuple[NDArray[np.uint8], bool]:
    """Return the data bits that the words carry, and whether every word was a valid one."""
    table, parts, intact = _binomials(p), [], True
    for word, count in layout:
        words, bits = np.split(bits, [count * word.length])
        size = word.capacity // 8 + 1
        packed = bytearray()
        for row in words.reshape(count, word.length):
            places: list[int] = row.nonzero()[0].tolist()
            rank = sum(terms[place] for terms, place in zip(table, places, strict=False))
            if len(places) != word.ones or rank >> word.capacity:
                rank, intact = 0, False
            packed += rank.to_bytes(size, "little")
        numbers = np.frombuffer(packed, np.uint8).reshape(count, size)
        parts.append(np.unpackbits(numbers, axis=1, count=word.capacity, bitorder="little").ravel())
    plain = np.concatenate(parts)
    return plain ^ noise_bits(plain.size), intact
