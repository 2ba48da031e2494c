"""The payload's code: source bits to whitened bits, and LLRs back to source bits."""

import logging
from collections.abc import Iterator
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

import gr_twofaced as tf
from gr_twofaced.codes.checks import Bits, Llrs
from gr_twofaced.codes.mixed import PROFILES, MixedCode, find_profile
from gr_twofaced.codes.whitening import noise_bits
from gr_twofaced.link.fields import Family
from gr_twofaced.modem.header import HEAD_LEN, Header

DECODERS = ("map", "ml", "bsc", "erasure")
LARGEST_ORDER = 63

_LARGEST_MAP_ORDER = 10
_ERASED_BELOW = 1.0


def profile_index(p: float, frame_len: int) -> int:
    """Return the header's number for the mixed code's profile that suits a frame with this p."""
    # Profiles for sparser data decode more slowly, and gain only below the SNR that headers need.
    # In the shortest frames they also fail more often.
    return PROFILES.index(find_profile(min(p, 0.9 if frame_len == 1024 else 0.95)))


def is_known_code(header: Header) -> bool:
    """Tell whether this version can decode the payload."""
    variants: dict[int, range] = {
        Family.UNCODED: range(1),
        Family.PAPER: range(1, LARGEST_ORDER + 1),
        Family.MIXED: range(len(PROFILES)),
    }
    return header.variant in variants.get(header.family, ())


def encode_payload(header: Header, source: Bits, backend: str) -> Bits:
    """Encode, then whiten: the other way round would destroy the bias that the code lives on."""
    coded = source
    if header.family == Family.PAPER:
        coded = tf.encode(source, header.variant, backend=backend)
    elif header.family == Family.MIXED:
        coded = _mixed_code(header.variant, header.frame_len, backend).encode(source)
    return coded ^ _whitening(header)


def decode_payload(
    header: Header, llr: Llrs, p: NDArray[np.float32], decoder: str, backend: str
) -> Iterator[Bits]:
    """Yield guesses at the source bits, the best first, given the probability of a 0 for each."""
    llr = llr * (1 - 2 * _whitening(header).view(np.int8))
    if header.family == Family.MIXED:
        yield _mixed_code(header.variant, header.frame_len, backend).decode(llr, p)
    elif header.family == Family.PAPER:
        try:
            yield _decode_paper(llr, header.variant, p, decoder, backend)
        except ImportError as error:  # a header must not be able to stop a receiver
            _warn_once(f"frames of order {header.variant} go uncorrected. {error}")
        # The paper's BSC rule flips a bit at every run of order + 1 ones, even on a clean channel.
        yield tf.invert(llr > 0, header.variant, backend=backend)
    else:
        yield ((1 - p) * np.exp(llr) > p).view(np.uint8)


def _decode_paper(
    llr: Llrs, order: int, p: NDArray[np.float32], decoder: str, backend: str
) -> Bits:
    if decoder == "map" and order <= _LARGEST_MAP_ORDER:
        return tf.decode_map(llr, order, p, backend=backend)
    one_p = float(np.clip(p.mean(), 0.51, 0.9999))
    if decoder in ("map", "ml"):
        return tf.decode_ml(llr, order, one_p)
    if decoder == "bsc":
        crossover = float(np.mean(1 / (1 + np.exp(np.abs(llr)))))
        corrected = tf.correct_bsc(llr > 0, order, one_p, crossover, backend=backend)
    else:
        symbols = np.where(np.abs(llr) < _ERASED_BELOW, tf.ERASURE, llr > 0)
        corrected = tf.correct_erasures(symbols, order, backend=backend)
    return tf.invert(corrected, order, backend=backend)


@cache
def _warn_once(text: str) -> None:
    logging.getLogger("gr_twofaced").warning(text)


def _whitening(header: Header) -> Bits:
    return noise_bits(HEAD_LEN + header.frame_len)[HEAD_LEN:]


@lru_cache(maxsize=32)
def _mixed_code(variant: int, frame_len: int, backend: str) -> MixedCode:
    profile = PROFILES[variant]
    return MixedCode(profile.p, frame_len, profile=profile.name, backend=backend)
