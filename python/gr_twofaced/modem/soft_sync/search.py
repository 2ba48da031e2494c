"""The search for a sync word in real soft values of any scale, sign and offset.

A place's score is Pearson's correlation of its n values with the word, times sqrt(n). On noise
that is about a standard normal variable. On the word, at an Es/N0 of s for each value, it is about
sqrt(n 2 s / (2 s + 1)).

To score every place would be slow. So a gate first correlates each value's rank among those just
before it (a rank transform), which neither an offset nor an impulse can sway.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from gr_twofaced.codes.checks import Llrs
from gr_twofaced.modem.soft_sync.calibration import without_outliers

RANKED = 8
"""A value is ranked among so many before it. Their data add a ninth to the noise."""

_RANK_DEVIATION = (RANKED * (RANKED + 2) / 3) ** 0.5  # on noise
_GATE = 0.65  # of the least score; ranks keep 0.75 of a word's score, and more of a weak one's
_FFT_LEN = 2048


class Rotation(NamedTuple):
    """How a modem's carrier loop has locked. QPSK's values are pairs of Q and then I."""

    degrees: int
    mirrored: bool = False
    """The spectrum is inverted, as when I and Q are swapped."""

    def apply(self, values: Llrs) -> Llrs:
        """Return sent values as they arrive."""
        # A reflection undoes itself.
        return (self if self.mirrored else Rotation(-self.degrees % 360)).undo(values)

    def undo(self, values: Llrs) -> Llrs:
        """Return the values as they were sent. They must be centred, and QPSK's whole symbols."""
        if not self.degrees % 180 and not self.mirrored:
            return -values if self.degrees else values
        q, i = values[::2], values[1::2]
        for _ in range(self.degrees // 90):
            q, i = -i, q
        return np.column_stack([-q if self.mirrored else q, i]).ravel()


class WordMatch(NamedTuple):
    """What may be a sync word."""

    end: int
    """The index of the first value after it."""
    length: int
    rotation: Rotation


class WordSearch:
    """Finds a word of signs, or its ends: `least` has the score that each length needs."""

    def __init__(self, word: Llrs, least: Mapping[int, float], *, qpsk: bool = False) -> None:
        self.history = max(least) + RANKED
        """How many values before its end decide about a word."""
        self._word, self._least, self._qpsk = word[-max(least) :], least, qpsk
        # Each stands for its opposite too.
        self._rotations = [Rotation(0)]
        if qpsk:
            self._rotations += [Rotation(90), Rotation(0, True), Rotation(90, True)]
        self._templates = np.array([rotation.apply(self._word) for rotation in self._rotations])
        self._spectra = {n: fft.rfft(self._templates[:, : -n - 1 : -1], _FFT_LEN) for n in least}

    def find(self, values: Llrs) -> list[WordMatch]:
        """Return in order the words that end from `history` to `len(values)`, both included."""
        longest = self._word.size
        places, hop = len(values) - self.history + 1, _FFT_LEN - longest + 1
        if places < 1:
            return []
        ranks = np.zeros(-(-places // hop) * hop + longest - 1, np.int8)
        ranked = values[RANKED:]
        for lag in range(1, RANKED + 1):
            before = values[RANKED - lag : -lag]
            ranks[: ranked.size] += (ranked > before).view(np.int8)
            ranks[: ranked.size] -= (ranked < before).view(np.int8)
        spectra = fft.rfft(sliding_window_view(ranks.astype(np.float32), _FFT_LEN)[::hop])
        matches = []
        for length, least in self._least.items():
            sums = fft.irfft(spectra * self._spectra[length][:, None], overwrite_x=True)
            sums = np.abs(sums, out=sums).max(axis=0)[:, longest - 1 :]
            # The sums are whole numbers, so no rounding decides this.
            gate = int(_GATE * least * _RANK_DEVIATION * length**0.5) + 0.5
            passed = np.flatnonzero((sums > gate).ravel()[:places])
            matches += self.confirm(values, (self.history + passed).tolist(), length, least)
        return sorted(matches)

    def confirm(self, values: Llrs, ends: list[int], length: int, least: float) -> list[WordMatch]:
        """Return the words that end at these places with this score or more. It needs no gate."""
        if not ends:
            return []
        rows = without_outliers(values[np.add.outer(ends, np.arange(-length, 0))])
        rows -= rows.mean(axis=1, keepdims=True)
        templates = self._templates[:, -length:].reshape(len(self._rotations), -1, 2)
        rails = np.einsum("psr,wsr->pwr", rows.reshape(len(ends), -1, 2), templates)
        sums = rails.sum(axis=2)
        found = np.abs(sums) > least * np.sqrt(np.sum(rows**2, axis=1, keepdims=True))
        if self._qpsk:
            # Under another rotation, or one place further on, I or Q alone matches as well.
            found &= np.abs(rails[..., 0] - rails[..., 1]) < np.abs(sums) / 3
        matches = []
        for place in np.flatnonzero(found.any(axis=1)):
            best = np.argmax(np.abs(sums[place]) * found[place])
            degrees, mirrored = self._rotations[best]
            rotation = Rotation(degrees + 180 * bool(sums[place, best] < 0), mirrored)
            matches.append(WordMatch(ends[place], length, rotation))
        return matches
