"""Fit bytes into a frame whose share of ones the code can carry, and get them back."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.link.fields import CRC_BYTES, Packing, crc
from gr_twofaced.modem.headers.format1 import Format1Header, ones_field, share_of_zeros
from gr_twofaced.source.records import count_ones
from gr_twofaced.source.stretch import (
    LARGEST_P,
    salvage,
    stretch,
    stretch_capacity,
    stretched_length,
)


class Fit(NamedTuple):
    """How many bytes a frame takes and how; the fields are the header's."""

    packing: Packing
    ones: int
    length: int


def fit(data: bytes, frame_len: int, density: float) -> Fit:
    """Return the packing that takes most of `data`, given that `density` of the frame may be ones.

    Sparse bytes fill the frame as they are. Denser ones leave its end empty, and where that would
    leave too much, they are stretched.
    """
    counts = count_ones(data[: frame_len // 8 - CRC_BYTES])
    fits = []
    for packing, per_byte in ((Packing.PLAIN, counts), (Packing.INVERTED, 8 - counts)):
        totals = 4 * CRC_BYTES + np.cumsum(per_byte, dtype=np.int64)
        length = int(np.searchsorted(totals, density * frame_len, "right"))
        if length:
            share = totals[length - 1] / (8 * (length + CRC_BYTES))
            fits.append(Fit(packing, ones_field(share), length))
    fits.append(fit_stretched(len(data), frame_len, density))
    return max(fits, key=lambda fit: (fit.length, fit.packing != Packing.STRETCHED, -fit.ones))


def fit_stretched(size: int, frame_len: int, density: float) -> Fit:
    """Return how many of `size` bytes a frame takes if they are stretched to this density."""
    ones = ones_field(density)
    return Fit(Packing.STRETCHED, ones, min(size, _stretch_room(frame_len, ones)))


def used_bits(header: Format1Header | Fit) -> int:
    """Return how many of the frame's bits carry bytes. The rest are zeros."""
    if header.packing == Packing.STRETCHED:
        return stretched_length(header.length + CRC_BYTES, share_of_zeros(header.ones))
    return 8 * (header.length + CRC_BYTES)


def is_consistent(header: Format1Header) -> bool:
    """Tell whether the header's bytes, packed as it says, fit in its frame."""
    if header.packing == Packing.STRETCHED and not 0.5 <= header.p <= LARGEST_P:
        return False
    return (
        header.packing <= max(Packing) and header.ones > 0 and used_bits(header) <= header.frame_len
    )


def pack(header: Format1Header, data: bytes) -> NDArray[np.uint8]:
    """Return the frame's source bits: the bytes and their CRC, then zeros."""
    payload = data + crc(header.to_bytes() + data)
    if header.packing == Packing.STRETCHED:
        bits = stretch(payload, header.p)
    else:
        bits = np.unpackbits(np.frombuffer(payload, np.uint8))
        bits ^= header.packing == Packing.INVERTED
    return np.pad(bits, (0, header.frame_len - bits.size))


def unpack(header: Format1Header, bits: NDArray[np.uint8]) -> tuple[bytes, bool]:
    """Return the bytes that the frame's source bits hold, and whether their CRC is right."""
    bits = bits[: used_bits(header)]
    if header.packing == Packing.STRETCHED:
        payload = salvage(bits, header.length + CRC_BYTES, header.p)
    else:
        payload = np.packbits(bits ^ (header.packing == Packing.INVERTED)).tobytes()
    data = payload[: header.length]
    return data, payload[header.length :] == crc(header.to_bytes() + data)


@lru_cache(maxsize=16)
def _stretch_room(frame_len: int, ones: int) -> int:
    return stretch_capacity(frame_len, share_of_zeros(ones)) - CRC_BYTES
