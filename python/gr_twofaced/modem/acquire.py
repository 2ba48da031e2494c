"""Find a frame: search time and frequency for the sync word, then read the header.

Times are in symbols and frequencies in symbol rates.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from gr_twofaced.channel.signals import Samples, turns
from gr_twofaced.modem.header import (
    HEAD_LEN,
    HEADER_SIGNS,
    SYNC,
    SYNC_LEN,
    WALSH,
    WORD_LEN,
    WORDS,
    Header,
    decode_header,
)
from gr_twofaced.modem.pulse import Baseband

# On noise the score is exponential with mean 1: about one false alarm, which costs one attempt
# at a header, in two million symbols.
_THRESHOLD = 17.0
_MOST_CANDIDATES = 4
_CARRIER_STEP = 0.6 / SYNC_LEN

_DELAYS = np.linspace(-1, 1, 9)
_SYNC_BLOCK = 16
_FINE_SIZE = 512
_FINE_BINS = np.arange(-24, 25)
_FINE_CARRIERS = _FINE_BINS / (_FINE_SIZE * _SYNC_BLOCK)
_FINEST_CARRIERS = np.linspace(-1e-3, 1e-3, 41)
# The phase that each of those gains from the middle of the sync word to the middle of each word.
_FINEST_TURNS = np.exp(
    -2j * np.pi * np.outer(_FINEST_CARRIERS, SYNC_LEN / 2 + WORD_LEN * (np.arange(WORDS) + 0.5))
).astype(np.complex64)


class Lock(NamedTuple):
    """A header, the time of its frame's first symbol, and the carrier offset."""

    header: Header
    time: float
    carrier: float


def find_sync(
    baseband: Baseband, time: float, symbols: int, max_offset: float
) -> list[tuple[float, float]]:
    """Return the likely (time, carrier) of sync words that start within `symbols` of `time`."""
    values, step = baseband.values, baseband.step
    templates, carriers = _search_grid(values.size, step, max_offset)
    first = int((time - baseband.start) / step)
    count, width = int(symbols / step) + 2, round(SYNC_LEN / step)
    matches = fft.ifft(templates * fft.fft(values), overwrite_x=True)[:, first : first + count]
    powers = np.square(matches.real)
    powers += np.square(matches.imag)

    # Dividing by the power under the template makes the score independent of the gain.
    energy = np.cumsum(np.abs(values[first : first + count + width]) ** 2, dtype=np.float64)
    energy = energy[width:] - energy[:-width] + 1e-7 * energy[-1] + 1e-30
    scores = powers.max(axis=0) * width / (SYNC_LEN * energy)

    found: list[tuple[float, float]] = []
    while len(found) < _MOST_CANDIDATES and scores.max() > _THRESHOLD:
        peak = int(scores.argmax())
        carrier = baseband.carrier + carriers[powers[:, peak].argmax()]
        found.append((baseband.start + (first + peak) * step, float(carrier)))
        scores[max(peak - 4, 0) : peak + 5] = 0
    return sorted(found)


def read_head(baseband: Baseband, time: float, carrier: float) -> Lock | None:
    """Read the header of a frame that starts within a symbol of `time`, near `carrier`."""
    indices = np.arange(HEAD_LEN)
    sync = baseband.at(time + _DELAYS[:, None] + indices[:SYNC_LEN])
    sync *= SYNC * turns((baseband.carrier - carrier) * indices[:SYNC_LEN])
    blocks = sync.reshape(_DELAYS.size, -1, _SYNC_BLOCK).sum(axis=2)
    match = np.abs(fft.fft(blocks, _FINE_SIZE)[:, _FINE_BINS])
    delay, fine = np.unravel_index(match[1:-1].argmax(), match[1:-1].shape)
    before, peak, after = match[delay : delay + 3, fine].tolist()
    if peak <= max(before, after):
        return None
    vertex = (after - before) / (2 * (2 * peak - before - after))
    time += _DELAYS[delay + 1] + vertex * (_DELAYS[1] - _DELAYS[0])
    carrier += _FINE_CARRIERS[fine]

    # The sync word's carrier is too rough to hold the phase through the header. So try finer
    # ones, and keep that under which the words look most like codewords.
    symbols = baseband.at(time + indices) * turns((baseband.carrier - carrier) * indices)
    symbols *= np.conj(np.sum(symbols[:SYNC_LEN] * SYNC)) / np.float32(peak**2)
    words = (symbols[SYNC_LEN:] * HEADER_SIGNS).reshape(WORDS, WORD_LEN)
    # Not `@`, which wakes the BLAS threads and leaves them spinning on the other cores.
    trials = (_FINEST_TURNS[:, :, None] * np.einsum("wt,vt->wv", words, WALSH)).real
    finest = np.abs(trials).max(axis=2).sum(axis=1).argmax()
    header = decode_header(trials[finest])
    return Lock(header, float(time), float(carrier + _FINEST_CARRIERS[finest])) if header else None


@lru_cache(maxsize=4)
def _search_grid(size: int, step: float, max_offset: float) -> tuple[Samples, NDArray[np.float64]]:
    """Return the sync word's conjugate spectrum at each trial carrier, and those carriers."""
    duration = size * step
    stride = max(int(_CARRIER_STEP * duration), 1)
    reach = round(max_offset * duration / stride) + 1  # the filter's own shift is coarse
    shifts = stride * np.arange(-reach, reach + 1)
    template = np.polyval(SYNC[::-1], np.exp(2j * np.pi * np.fft.fftfreq(size, step)))
    return np.array([np.roll(template, n) for n in shifts], np.complex64), shifts / duration
