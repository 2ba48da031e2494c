"""Find the ends of sync words, of any length and on any carrier, in two stages.

The gate multiplies each symbol by the conjugates of the four before it. A carrier offset turns
each such product by a constant, so four correlations cover all carriers. Sync words differ only
in how far back they reach, so partial sums cover all lengths. The gate lets through about one place
in a hundred, and only there is the word itself correlated, carrier by carrier.

Times are in symbols and frequencies in symbol rates. lib/kernels/modem/detector.cc is the same.
"""

from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from gr_twofaced.channel.signals import Samples
from gr_twofaced.codes.backend import kernels
from gr_twofaced.modem.headers.format2 import GRADES
from gr_twofaced.modem.headers.interface import SYNC, SYNC_LEN
from gr_twofaced.modem.polyphase import Excerpt
from gr_twofaced.modem.pulse import MatchedFilter

STEP = 64
"""The symbols that are searched as one. No result depends on how many steps a call takes."""
MOST_STEPS = 32  # in one call, which bounds numpy's arrays
HISTORY = SYNC_LEN + STEP
"""The symbols before a step that its search looks at."""

_LENGTHS = sorted({grade.sync_len for grade in GRADES})
# On noise a gate's score is the sum of four exponentials of mean 1. Short words are sent on
# strong links, and can afford a higher threshold.
_GATES = (17.0, 17.0, 17.0, 13.5, 11.0)
_LAGS = 4  # fewer would miss weak words, and each costs as much time as the first
# On noise the score of one length, time and carrier is exponential with mean 1.
_THRESHOLD = 17.0
# A word scores about half as much at the neighbouring lengths, and they may be right in a fade.
_RUNNER_UP = 0.4
_CARRIERS = 2 * SYNC_LEN  # trial carriers to a symbol rate: the longest word loses under 1 dB
_LEVEL_BLOCK = 32  # values; an impulse spoils a whole block, but shorter ones add noise
_BACKWARDS = SYNC[::-1].copy()


class Sighting(NamedTuple):
    """What may be a sync word."""

    time: float
    """That of the first symbol after it."""
    carrier: float
    sync_len: int
    score: float


class Detector:
    """Looks at two values for each symbol, within `reach` of a `carrier`."""

    def __init__(self, matched: MatchedFilter, backend: str = "auto") -> None:
        self._matched = matched
        module = kernels(backend)
        self._kernel = module and module.Detector(
            matched.kernel, _BACKWARDS, _LENGTHS, _GATES, _THRESHOLD, _RUNNER_UP
        )
        self.tune(0, 0)

    def tune(self, carrier: float, reach: float) -> None:
        """Choose the carriers to search. Call it too when samples already seen have changed."""
        self._carrier, self._bins = carrier, ceil(reach * _CARRIERS)
        if self._kernel:
            self._kernel.tune(carrier, self._bins)

    def scan(self, excerpt: Excerpt, time: int, steps: int) -> list[Sighting]:
        """Return the words whose last symbols are in so many steps, from a symbol before `time`."""
        if self._kernel:
            return [Sighting(*row) for row in self._kernel.scan(*excerpt, time, steps)]
        values = self._values(excerpt, time - HISTORY, HISTORY + steps * STEP)
        first = 2 * HISTORY - 2
        passed = _gate(values)[first : first + 2 * STEP * steps].reshape(steps, -1)
        return [
            sighting
            for step in np.flatnonzero(passed.any(axis=1))
            for sighting in self._confirm(
                values, time - HISTORY, first + 2 * STEP * step + np.flatnonzero(passed[step])
            )
        ]

    def probe(self, excerpt: Excerpt, time: float) -> list[Sighting]:
        """Return the words that end within a symbol of where one is due. This needs no gate."""
        if self._kernel:
            return [Sighting(*row) for row in self._kernel.probe(*excerpt, time)]
        length = SYNC_LEN + _LEVEL_BLOCK // 2
        values = self._values(excerpt, time + 1 - length, length)
        return self._confirm(values, time + 1 - length, values.size - 4 + np.arange(-1, 2))

    def _values(self, excerpt: Excerpt, time: float, symbols: int) -> Samples:
        """Return the filter's output at unit power throughout, so that no impulse can dominate."""
        values = self._matched(excerpt, time, 0.5, 2 * symbols, self._carrier)
        blocks = values.astype(np.complex128).reshape(-1, _LEVEL_BLOCK)
        blocks[~np.isfinite(blocks).all(axis=1)] = 0
        levels = np.sqrt(np.mean(blocks.real**2 + blocks.imag**2, axis=1, keepdims=True))
        return (blocks / np.where(levels > 0, levels, 1)).astype(np.complex64).ravel()

    def _confirm(self, values: Samples, start: float, places: NDArray[np.intp]) -> list[Sighting]:
        """Score the words whose last symbols are at these places, and keep the peaks."""
        bins = np.arange(-self._bins, self._bins + 1)
        found = []
        for place in places.tolist():
            words = values[place + np.arange(-1, 2)[:, None] - 2 * np.arange(SYNC_LEN)] * _BACKWARDS
            for length in _LENGTHS:
                sizes = np.abs(fft.fft(words[:, :length], _CARRIERS)[:, -bins])
                best = sizes[1].argmax()
                before, peak, after = sizes[:, best].tolist()
                energy = float(np.sum(np.abs(words[1, :length]) ** 2))
                score = match_score(peak**2 / length, energy, length)
                if score > _THRESHOLD:
                    time = start + 1 + (place + _vertex(before, peak, after)) / 2
                    carrier = self._carrier + int(bins[best]) / _CARRIERS
                    found.append(Sighting(time, carrier, length, score))
        return [one for one in found if not any(_hides(other, one) for other in found)]


def match_score(explained: float, energy: float, symbols: int) -> float:
    """Return the log-likelihood ratio of a pattern that explains so much of the symbols' energy.

    It needs neither the gain nor the noise level. On noise it exceeds t with the chance exp(-t).
    """
    return -symbols * float(np.log1p(-min(explained / energy, 0.99))) if energy > 0 else 0.0


def _gate(values: Samples) -> NDArray[np.bool_]:
    """Return at which values a sync word may have its last symbol."""
    size = fft.next_fast_len(values.size)
    scores = np.zeros((len(_LENGTHS), size), np.float32)
    for lag in range(1, _LAGS + 1):
        products = np.zeros(size, np.complex64)
        products[2 * lag : values.size] = values[2 * lag :] * values[: -2 * lag].conj()
        templates = np.zeros((len(_LENGTHS), size), np.float32)
        for template, length in zip(templates, _LENGTHS, strict=True):
            terms = length - _LAGS
            signs = _BACKWARDS[:terms] * _BACKWARDS[lag : lag + terms]
            template[: 2 * terms : 2] = signs / terms**0.5
        scores += np.abs(fft.ifft(fft.fft(templates) * fft.fft(products))) ** 2
    return np.asarray((scores > np.array(_GATES)[:, None]).any(axis=0))


def _vertex(before: float, peak: float, after: float) -> float:
    """Return where the parabola through three values peaks, from -1 to 1."""
    bend = max(2 * peak - before - after, abs(after - before) / 2)
    return (after - before) / (2 * bend) if bend > 0 else 0.0


def _hides(other: Sighting, one: Sighting) -> bool:
    share = 1 if other.sync_len == one.sync_len else _RUNNER_UP
    return abs(other.time - one.time) < 1 and share * other.score > one.score
