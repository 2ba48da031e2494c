"""The test pattern's frames: frame format 1, with heads that say how to make their bits again."""

from typing import NamedTuple

import numpy as np

from gr_twofaced.codes.checks import FRAME_LENS, Bits, Llrs, check_int, check_p
from gr_twofaced.codes.interface import Setup
from gr_twofaced.codes.mixed import PROFILES, find_profile
from gr_twofaced.codes.whitening import noise_bits
from gr_twofaced.link.fields import Family, Kind, Packing
from gr_twofaced.link.format1.payload import LARGEST_ORDER, encode_payload, is_known_code
from gr_twofaced.modem.headers.format1 import HEAD_LEN, Format1Header, ones_field
from gr_twofaced.source.pattern import numbered_pattern

TURNS = (Family.UNCODED, Family.PAPER, Family.MIXED)
"""Frame number i is in the code i mod 3 of these."""

# The header's `length` is the share of ones in these parts. `ones` is too coarse to state a p.
_PARTS = 10_000


class Pattern(NamedTuple):
    """What all frames of a test pattern have in common."""

    p: float
    frame_len: int

    @classmethod
    def checked(cls, p: float, frame_len: int) -> "Pattern":
        if round(check_p(p), 4) != p:
            raise ValueError(f"a pattern's p has at most four decimals, such as 0.9999, got {p}.")
        if frame_len not in FRAME_LENS:
            raise ValueError(f"frame_len must be one of {FRAME_LENS}, got {frame_len!r}.")
        return cls(p, frame_len)

    @classmethod
    def of(cls, header: object) -> "Pattern | None":
        """Return the pattern that a frame belongs to, if any."""
        if not isinstance(header, Format1Header) or header.kind != Kind.PATTERN:
            return None
        if header.packing or not is_known_code(header) or not 0 < header.length < _PARTS / 2:
            return None
        return cls((_PARTS - header.length) / _PARTS, header.frame_len)

    def header(self, family: Family, number: int = 0, order: int = 0) -> Format1Header:
        variant = 0
        if family == Family.PAPER:
            variant = check_int("order", order, 1, LARGEST_ORDER, "The header has 6 bits for it.")
        elif family == Family.MIXED:
            variant = PROFILES.index(find_profile(self.p))
        size, ones = FRAME_LENS.index(self.frame_len), ones_field(1 - self.p)
        return Format1Header(
            Kind.PATTERN, family, variant, size, Packing.PLAIN, ones, self._ones, number
        )

    def source_bits(self, number: int) -> Bits:
        return numbered_pattern(self._ones / _PARTS, self.frame_len, number)

    def frame(self, number: int, order: int, backend: str = "auto") -> Bits:
        """Return the bits to send, from the sync word on."""
        header = self.header(TURNS[number % len(TURNS)], number, order)
        payload = encode_payload(header, self.source_bits(number), backend)
        return np.concatenate([header.bits(), payload])

    def setup(self, header: Format1Header, backend: str) -> Setup:
        """Return the settings for a frame's decoders."""
        order = header.variant if header.family == Family.PAPER else 0
        profile = PROFILES[header.variant].name if header.family == Family.MIXED else None
        return Setup(self.p, self.frame_len, order, profile, backend)

    def whitening(self) -> Bits:
        return noise_bits(HEAD_LEN + self.frame_len)[HEAD_LEN:]

    def unwhitened(self, llr: Llrs) -> Llrs:
        return np.where(self.whitening(), -llr, llr)

    @property
    def _ones(self) -> int:
        return round((1 - self.p) * _PARTS)
