"""Decode the header of frame format 2."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from gr_twofaced.channel.signals import Samples, turns
from gr_twofaced.codes.backend import kernels
from gr_twofaced.codes.whitening import noise_bits
from gr_twofaced.modem.acquire.coherent import level_head
from gr_twofaced.modem.acquire.detector import match_score
from gr_twofaced.modem.headers.format2 import (
    GENERATORS,
    MEMORY,
    MESSAGE_BITS,
    PLACES,
    Format2Header,
    parse_header,
)
from gr_twofaced.modem.headers.interface import SYNC, SYNC_LEN, Header, HeadShape
from gr_twofaced.modem.pulse import signs_of

_CODEWORD = len(GENERATORS) * MESSAGE_BITS
_SIGNS = 1 - 2 * noise_bits(SYNC_LEN + PLACES.size)[SYNC_LEN:].astype(np.float32)
# The trellis is a ring. The decoder goes round it with so many steps more at each end.
_OVERLAP = 48
# A state is the last inputs, the newest lowest. These are the outputs, as signs, on the branch
# from state s to 2 s. The other three branches of its butterfly have the same or the opposite.
_HALF = 1 << MEMORY - 1
_BRANCHES = np.array(
    [
        [
            2 * ((2 * state & int(f"{taps:07b}"[::-1], 2)).bit_count() % 2) - 1
            for state in range(_HALF)
        ]
        for taps in GENERATORS
    ],
    np.float32,
)
_SMOOTHING = (96, 32)  # symbols: for a weak signal, and for a phase that wanders fast
_LARGEST_JUMP = 0.04  # symbol rates: a tracker's step at 9,600 baud, with room to spare
_PIECE = 16  # symbols, short enough for one gain in any fade or jump that a payload outlasts
_LEAST_SCORE = 70.0  # nats; the search for a header gives noise about 62


def decode(soft: ArrayLike, shape: HeadShape, backend: str = "auto") -> Format2Header | None:
    """Return the header in the finite, whitened soft bits that follow the sync word, or None."""
    values = np.asarray(soft, np.float32)
    if values.shape != (shape.coded_len,):
        raise ValueError(
            f"a header of grade {shape.grade} has {shape.coded_len} soft bits, got {values.size}."
        )
    return parse_header(_likeliest_message(values, backend), shape.grade)


def salvage(
    symbols: Samples, shape: HeadShape, last: Header | None, sighted: bool, backend: str
) -> Format2Header | None:
    """Return the header in a head's symbols, whose carrier need not be steady, or None.

    The phase comes from the squares, so the sign is open. The code is transparent: an inverted
    codeword is that of the inverted message.
    """
    symbols = level_head(symbols)
    for soft in _blind_readings(symbols, shape.sync_len):
        message = _likeliest_message(soft, backend)
        for upright in (message, message ^ (1 << MESSAGE_BITS) - 1):
            header = parse_header(upright, shape.grade)
            if header and _fits_in_pieces(header, symbols):
                return header
    return None


def _fits_in_pieces(header: Header, symbols: Samples) -> bool:
    """Return whether the head explains the symbols, if each short piece may have its own gain."""
    pieces = (symbols * signs_of(header.bits())).reshape(-1, _PIECE)
    explained = np.sum(np.abs(pieces.sum(axis=1)) ** 2) / _PIECE
    # Each free gain explains about one symbol's worth of anything.
    score = match_score(float(explained), symbols.size, symbols.size) - 2 * len(pieces)
    return score > _LEAST_SCORE


def _blind_readings(symbols: Samples, sync_len: int) -> Iterator[NDArray[np.float32]]:
    """Yield the header's soft bits under a phase that wanders, and then piece by piece."""
    squares = symbols**2
    # Where the signs are known, the symbols give cleaner squares: those of their local mean.
    known = np.convolve(symbols[:sync_len] * SYNC[-sync_len:], np.ones(8) / 8, "same")
    squares[:sync_len] = known**2
    for width in _SMOOTHING:
        smooth = np.convolve(squares, np.hanning(width), "same")
        gains = np.sqrt(np.abs(smooth)) * np.exp(0.5j * np.unwrap(np.angle(smooth)))
        yield (symbols * gains.conj()).real[sync_len:].astype(np.float32)

    # Any run of symbols holds the whole message, so one that misses a fade or a jump will do.
    symbols, squares = symbols[sync_len:], squares[sync_len:]
    size = 16 * _CODEWORD
    bins = np.arange(-int(2 * _LARGEST_JUMP * size), int(2 * _LARGEST_JUMP * size) + 1)
    for width in (_CODEWORD, _CODEWORD // 2):
        for start in range(0, symbols.size - width + 1, width // 2):
            piece = slice(start, start + width)
            lines = fft.fft(squares[piece], size)[bins]
            best = np.abs(lines).argmax()
            cycles = bins[best] / size * np.arange(width) + np.angle(lines[best]) / (2 * np.pi)
            soft = np.zeros(symbols.size, np.float32)
            soft[piece] = (symbols[piece] * turns(-cycles / 2)).real
            yield soft


def _likeliest_message(soft: NDArray[np.float32], backend: str) -> int:
    """Add up the repeats of each coded bit, and run the Viterbi algorithm."""
    sums = np.bincount(PLACES[: soft.size], soft * _SIGNS[: soft.size], _CODEWORD)
    if module := kernels(backend):
        return int(module.decode_ring(sums, _BRANCHES, _OVERLAP))
    steps = np.arange(-_OVERLAP, MESSAGE_BITS + _OVERLAP) % MESSAGE_BITS
    gains = np.einsum("tg,gs->ts", sums.reshape(MESSAGE_BITS, -1)[steps], _BRANCHES)
    metrics, choices = np.zeros(2 * _HALF), []
    for gain in np.stack([gains, -gains], axis=2):
        low, high = metrics[:_HALF, None] + gain, metrics[_HALF:, None] - gain
        choices.append((high > low).ravel())
        metrics = np.maximum(low, high).ravel()
    state, inputs = int(metrics.argmax()), 0
    for age, choice in enumerate(reversed(choices)):
        inputs |= (state & 1) << age
        state = state // 2 + _HALF * int(choice[state])
    return inputs >> _OVERLAP & (1 << MESSAGE_BITS) - 1
