"""What a receiver learns about each bit position from the frames that it has decoded."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.channel.signals import clipped
from gr_twofaced.link.fields import Packing
from gr_twofaced.modem.headers.format1 import Format1Header

_PSEUDOCOUNT = 2.0  # observations of the frame's own share, so a new position starts there
_MEMORY = 1024  # observations of a position, after which the older ones fade
_SUREST = 1e-4  # so that the code can still overrule a bit that has never changed before


class PositionPrior:
    """Counts the ones in each bit of `slots` byte positions, such as those of a record."""

    def __init__(self, slots: int) -> None:
        self._ones = np.zeros((slots, 8), np.float32)
        self._seen = np.zeros(slots, np.float32)
        self.frames = 0
        """How many frames it has learnt from."""

    def learn(self, slots: NDArray[np.intp], data: bytes) -> None:
        """Count the bits of a good frame, whose i-th byte lies in `slots[i]`."""
        ones = np.flatnonzero(np.unpackbits(np.frombuffer(data, np.uint8)).view(bool))
        places = 8 * slots[ones >> 3] + (ones & 7)
        seen = np.bincount(slots).astype(np.float32)
        self._seen[: seen.size] += seen
        counts = np.bincount(places, minlength=8 * seen.size).astype(np.float32)
        self._ones[: seen.size] += counts.reshape(-1, 8)
        if (old := np.flatnonzero(self._seen > _MEMORY)).size:
            self._ones[old] /= 2
            self._seen[old] /= 2
        self.frames += 1

    def predict(self, slots: NDArray[np.intp], header: Format1Header) -> NDArray[np.float32] | None:
        """Return P(0) for each source bit that holds the frame's bytes, or None for no idea."""
        if not self.frames or header.packing == Packing.STRETCHED or not slots.size:
            return None
        share = 1 - header.p
        seen, ones = self._seen[slots, None], self._ones.take(slots, axis=0)
        if header.packing == Packing.INVERTED:
            ones = seen - ones
        q = _unsure((ones + _PSEUDOCOUNT * share) / (seen + _PSEUDOCOUNT)).ravel()
        # Scale all the odds alike until the mean is the frame's share: busy frames and quiet ones
        # have their ones in the same places.
        for _ in range(3):
            mean = float(q.sum()) / q.size
            scale = share * (1 - mean) / (mean * (1 - share))
            q = scale * q / (1 + (scale - 1) * q)
        return np.asarray(1 - _unsure(q), np.float32)


def _unsure(chances: NDArray[Any]) -> NDArray[Any]:
    return clipped(chances, _SUREST, 1 - _SUREST)
