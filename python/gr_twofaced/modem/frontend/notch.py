"""Take a spur out of a stream, and follow it if it moves.

A second-order loop estimates the spur's next sample from its amplitude and the slope of that, and
the estimate is subtracted. It needs no sample ahead. How fast the estimate turns shows the spur's
frequency, and after each block of samples a slower loop retunes the first one by that.

lib/kernels/modem/notch.cc is the same as `_run_loop`.
"""

from collections import deque
from types import ModuleType
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.channel.signals import Samples

Exact = NDArray[np.complex128]

SETTLING = 64
"""The symbols from which a notch takes its first estimate."""

_BLOCK = 32  # symbols between retunings, a fraction of the time that a notch takes to settle
_RETUNING_SPEED = 0.5  # as a share of the notch's width
_LARGEST_RETUNING_GAIN = 0.5  # keeps the slower loop stable around a wide notch
_HEADROOM = 16.0  # times the stream's level, which only a wild sample exceeds
_FAINTEST = 0.25  # of the spur's amplitude; below this it counts as gone


class Spur(NamedTuple):
    """A line in the spectrum, and the notch for it. Frequencies are in symbol rates."""

    frequency: float
    amplitude: float
    width: float
    followed: bool
    """It is strong enough for the notch to follow it."""


class NotchTuning(NamedTuple):
    """A notch's turn for each sample, and its growth with each block, in radians."""

    since: int
    """An index in the stream."""
    turn: float
    growth: float


class Notch:
    """Its output does not depend on how the stream is cut."""

    def __init__(
        self, spur: Spur, sps: float, level: float, tuning: NotchTuning, module: ModuleType | None
    ) -> None:
        """`level` is the size of the stream's samples."""
        self.spur, self._sps, self._module = spur, sps, module
        self._tunings = deque([tuning])
        self._block = round(_BLOCK * sps)
        gain = min(2 * np.pi * _RETUNING_SPEED * spur.width * _BLOCK, _LARGEST_RETUNING_GAIN)
        # The loop sees no sample above the limit, or a wild one would ring for a long time.
        limit = _HEADROOM * level
        # While the spur is away, the loop would follow the noise.
        least = self._block * (_FAINTEST * spur.amplitude) ** 2
        self._settings = (*poles_of(spur.width / sps), limit, gain * spur.followed, least)
        # The loop's two memories, its last estimate, and the sum that shows how that turns.
        self._state = np.zeros(4, np.complex128)
        self._filled = 0

    def settle(self, opening: Samples) -> None:
        """Start as if the spur in these first samples had always been there."""
        first = _limited(opening[: int(SETTLING * self._sps)], self._settings[2])
        turn = np.exp(1j * self._tunings[0].turn)
        amplitude = np.sum(first * turn ** -np.arange(first.size)) / max(first.size, 1)
        self._state[:2] = amplitude, -amplitude * turn

    def apply(self, samples: Samples) -> None:
        """Take the spur out of the next samples, in place."""
        since, turn, growth = self._tunings[-1]
        run = self._module.run_notch if self._module else _run_loop
        tunings = run(samples, self._state, self._settings, turn, growth, self._block, self._filled)
        self._filled = (self._filled + samples.size) % self._block
        self._tunings += (
            NotchTuning(since + blocks * self._block, *tuning)
            for blocks, tuning in enumerate(tunings, 1)
        )

    def tuning_at(self, index: int) -> NotchTuning:
        """Return the tuning at a sample that has been through the notch, and is not forgotten."""
        place = (index - self._tunings[0].since) // self._block
        return NotchTuning(index, *self._tunings[min(max(place, 0), len(self._tunings) - 1)][1:])

    def forget(self, index: int) -> None:
        """Let go of the tunings before this sample."""
        while len(self._tunings) > 1 and self._tunings[1].since <= index:
            self._tunings.popleft()


def poles_of(width: float) -> tuple[float, float]:
    """Return a1 and a2 of the Butterworth poles of a notch at 0, so many cycles a sample wide."""
    pole = np.exp(2 * np.pi * width * np.exp(0.75j * np.pi))
    return float(-2 * pole.real), float(abs(pole) ** 2)


def estimate_spur(
    samples: Exact, poles: tuple[float, float], turn: float, memories: Exact
) -> tuple[Exact, Exact]:
    """Return the loop's estimates at one tuning, and its memories after them."""
    from scipy.signal import lfilter  # slow to import, and most streams never need it

    powers = np.exp(1j * turn * np.arange(3))
    denominator = powers * [1, *poles]
    return lfilter(denominator - powers * [1, -2, 1], denominator, samples, zi=memories)


def _run_loop(
    samples: Samples,
    state: Exact,
    settings: tuple[float, float, float, float, float],
    turn: float,
    growth: float,
    block: int,
    filled: int,
) -> list[tuple[float, float]]:
    """Update the samples and the state. Return the turn and the growth after each retuning."""
    a1, a2, limit, gain, least = settings
    tunings = []
    ends = range(block - filled, samples.size + 1, block) if gain else range(0)
    for index, part in enumerate(np.split(samples, ends)):
        if part.size:
            estimates, state[:2] = estimate_spur(_limited(part, limit), (a1, a2), turn, state[:2])
            with np.errstate(over="ignore"):
                part -= estimates
            steps = estimates * np.append(state[2], estimates[:-1]).conj()
            state[2:] = estimates[-1], np.cumsum(np.append(state[3], steps))[-1]
        if index < len(ends):
            error = float(np.angle(state[3] * np.exp(-1j * turn)))
            growth += gain**2 / 4 * error
            if abs(state[3]) <= least:
                error = growth = 0.0
            turn += gain * error + growth
            # This memory holds one turn. Left as it was, it would make the loop unstable.
            state[1] *= np.exp(1j * (gain * error + growth))
            state[3] = 0
            tunings.append((turn, growth))
    return tunings


def _limited(samples: Samples, limit: float) -> Exact:
    parts = samples.astype(np.complex128).view(np.float64)
    return np.clip(parts, -limit, limit, out=parts).view(np.complex128)
