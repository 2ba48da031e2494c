"""The transmitter's framing: bytes in, the bits of a frame out."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.backend import kernels
from gr_twofaced.codes.checks import FRAME_LENS, check_int, check_real
from gr_twofaced.codes.interface import Setup
from gr_twofaced.link.fields import CRC_BYTES, Family, Kind, Packing
from gr_twofaced.link.format1.packing import Fit, fit, fit_stretched, pack, used_bits
from gr_twofaced.link.format1.payload import LARGEST_ORDER, choose_variant, encode_payload
from gr_twofaced.link.format1.resonance import resonates
from gr_twofaced.modem.headers.format1 import SEQUENCES, Format1Header, ones_field, share_of_zeros
from gr_twofaced.source.records import count_ones

FAMILIES = tuple(family.name.lower() for family in reversed(Family))
DEFAULT_DENSITY = 0.13  # with which frames of any bytes hold at an Es/N0 of 0 dB
DENSITY_RANGE = (0.02, 0.25)

# A short code needs more SNR for the same data. Fewer ones make up for it, so that every frame
# of a transmission is about as sturdy.
_DENSITY_SCALES = (0.6, 0.85, 1.0, 1.0)

# Stretched bytes resonate only by rare chance. Each retry stretches them a little thinner, which
# moves every one.
_MOST_RETRIES = 8
_THINNING = 0.95

_packed = lru_cache(maxsize=1)(pack)  # A frame is packed to be judged, and again to be sent.


class Framer:
    """Numbers, packs and encodes frames of at most `frame_len` payload symbols.

    `code` is "mixed", "paper" (of this `order`) or "uncoded". `density` is the largest share of
    ones that a frame may hold: a lower one works at a lower SNR, and sends dense data more slowly.
    """

    def __init__(
        self,
        code: str = "mixed",
        *,
        order: int = 4,
        frame_len: int = 16384,
        density: float = DEFAULT_DENSITY,
        backend: str = "auto",
    ) -> None:
        if code not in FAMILIES:
            raise ValueError(f"code must be one of {', '.join(FAMILIES)}, got {code!r}.")
        if frame_len not in FRAME_LENS:
            raise ValueError(f"frame_len must be one of {FRAME_LENS}, got {frame_len!r}.")
        kernels(backend)
        self._family, self._backend = Family[code.upper()], backend
        self._order = check_int("order", order, 1, LARGEST_ORDER, "The header has 6 bits for it.")
        self._sizes = FRAME_LENS.index(frame_len) + 1
        self._density = check_real("density, the largest share of ones,", density, *DENSITY_RANGE)
        self._sequence = 0
        self.most_bytes = int(frame_len) // 8 - CRC_BYTES
        """No frame takes more bytes than this."""

    def plan(self, data: bytes, kind: Kind) -> Format1Header:
        """Return the next frame's header: the shortest frame that takes all of `data`, if any.

        Otherwise it is the longest frame, and the header's `length` says how much that takes.
        Bytes whose structure the mixed code cannot carry are stretched, which scatters their ones.
        """
        header = self._plan(data, kind, self._fit)
        for step in range(_MOST_RETRIES):
            if self._family != Family.MIXED:
                break
            source = _packed(header, bytes(data[: header.length]))
            if not resonates(header, source, self._density, self._backend):
                break
            header = self._plan(data, kind, partial(self._fit_stretched, scale=_THINNING**step))
        return header

    def build(self, header: Format1Header, data: bytes) -> NDArray[np.uint8]:
        """Return the bits of the planned frame, from its sync word on."""
        self._sequence = (header.sequence + 1) % SEQUENCES
        source = _packed(header, bytes(data[: header.length]))
        return np.concatenate([header.bits(), encode_payload(header, source, self._backend)])

    def _plan(self, data: bytes, kind: Kind, fit_to: Callable[[bytes, int], Fit]) -> Format1Header:
        for size, frame_len in enumerate(FRAME_LENS[: self._sizes]):
            if size == self._sizes - 1 or len(data) <= frame_len // 8:
                chosen = fit_to(data, size)
                if chosen.length == len(data):
                    break
        share = (1 - share_of_zeros(chosen.ones)) * used_bits(chosen) / frame_len
        variant = choose_variant(self._family, Setup(1 - share, frame_len, self._order))
        return Format1Header(kind, self._family, variant, size, *chosen, self._sequence)

    def _fit_stretched(self, data: bytes, size: int, scale: float) -> Fit:
        density = self._density * _DENSITY_SCALES[size] * scale
        return fit_stretched(len(data), FRAME_LENS[size], density)

    def _fit(self, data: bytes, size: int) -> Fit:
        frame_len = FRAME_LENS[size]
        if self._family != Family.UNCODED:
            return fit(data, frame_len, self._density * _DENSITY_SCALES[size])
        counts = count_ones(data[: frame_len // 8 - CRC_BYTES])
        share = (counts.sum() + 4 * CRC_BYTES) / (8 * (counts.size + CRC_BYTES))
        return Fit(Packing.PLAIN, ones_field(share), counts.size)
