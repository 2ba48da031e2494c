"""The payload's code in frame format 1: source bits to whitened bits, and LLRs back."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.checks import Bits, Llrs
from gr_twofaced.codes.interface import Code, Setup
from gr_twofaced.codes.mixed import PROFILES, DecodedFrames, find_profile
from gr_twofaced.codes.paper.bcjr import MAX_MAP_ORDER
from gr_twofaced.codes.paper.transform import invert
from gr_twofaced.codes.table import CODES, mixed_code
from gr_twofaced.codes.whitening import noise_bits, noise_signs
from gr_twofaced.link.fields import Family
from gr_twofaced.modem.headers.format1 import HEAD_LEN, Format1Header

LARGEST_ORDER = 63
DECODERS = {
    "map": ("map", None),
    "ml": ("ml", None),
    "bsc": ("paper", None),
    "erasure": ("paper", 1.0),
}
"""For the paper's frames: each decoder's row in the table of codes, and its `erase_below`."""

_VARIANTS: dict[int, dict[int, Setup]] = {
    Family.UNCODED: {0: Setup()},
    Family.PAPER: {order: Setup(order=order) for order in range(1, LARGEST_ORDER + 1)},
    Family.MIXED: {index: Setup(profile=profile.name) for index, profile in enumerate(PROFILES)},
}
"""What each value of the header's `variant` means in each family."""


def choose_variant(family: Family, setup: Setup) -> int:
    """Return the header's `variant` for a frame of this p and length, or of this order."""
    if family != Family.MIXED:
        return setup.order if family == Family.PAPER else 0
    # Profiles for sparser data decode more slowly, and gain only below the SNR that headers need.
    # In the shortest frames they also fail more often.
    return PROFILES.index(find_profile(min(setup.p, 0.9 if setup.frame_len == 1024 else 0.95)))


def is_known_code(header: Format1Header) -> bool:
    """Tell whether this version can decode the payload."""
    return header.variant in _VARIANTS.get(header.family, ())


def encode_payload(header: Format1Header, source: Bits, backend: str) -> Bits:
    """Encode, then whiten: the other way round would destroy the bias that the code lives on."""
    whitening = noise_bits(HEAD_LEN + header.frame_len)[HEAD_LEN:]
    return _code(header, "map", backend).encode(source) ^ whitening


def decode_payload(
    header: Format1Header, llr: Llrs, p: NDArray[np.float32], decoder: str, backend: str
) -> Iterator[Bits]:
    """Yield guesses at the source bits, the best first, given the probability of a 0 for each."""
    llr = llr * noise_signs(HEAD_LEN, header.frame_len)
    code = _code(header, decoder, backend)
    try:
        yield code.decode(llr, p)
    except ImportError as error:  # a header must not be able to stop a receiver
        _warn_once(f"frames of order {header.variant} go uncorrected. {error}")
    if header.family == Family.PAPER:
        # The paper's BSC rule flips a bit at every run of order + 1 ones, even on a clean channel.
        yield invert(llr > 0, header.variant, backend=backend)


def decode_mixed(
    header: Format1Header,
    llr: Llrs,
    slips: Llrs | None,
    p: float | NDArray[np.float32],
    backend: str,
) -> DecodedFrames:
    """Decode a frame of the mixed code. Given a refined frame's `slips`, fill in `sent_llr` too."""
    signs, refined = noise_signs(HEAD_LEN, header.frame_len), slips is not None
    code = mixed_code(0.9, header.frame_len, profile=PROFILES[header.variant].name, backend=backend)
    # With slips allowed for, even a good frame may never settle.
    decoded = code.decode_frames(llr * signs, p, soft=refined, give_up=refined, slips=slips)
    if decoded.sent_llr is not None:
        np.multiply(decoded.sent_llr, signs, out=decoded.sent_llr)
    return decoded


def _code(header: Format1Header, decoder: str, backend: str) -> Code:
    setup = _VARIANTS[header.family][header.variant]
    name, erase_below = Family(header.family).name.lower(), None
    if header.family == Family.PAPER:
        too_large = decoder == "map" and setup.order > MAX_MAP_ORDER
        name, erase_below = DECODERS["ml" if too_large else decoder]
    return CODES[name](
        replace(setup, frame_len=header.frame_len, backend=backend, erase_below=erase_below)
    )


@cache
def _warn_once(text: str) -> None:
    logging.getLogger("gr_twofaced").warning(text)
