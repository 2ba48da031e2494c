"""Seeded random events, for sources and channels."""

import zlib

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.checks import check_real, check_seed


class Events:
    """Independent events of one probability. They do not depend on how many are drawn at a time."""

    def __init__(self, name: str, probability: float, seed: int) -> None:
        self._name = name
        # The name enters the seed: a channel that shared a source's numbers would hit its ones.
        self._random = np.random.default_rng([check_seed(seed), zlib.crc32(name.encode())])
        self.set_probability(probability)

    def set_probability(self, probability: float) -> None:
        self.probability = check_real(self._name, probability, 0, 1)

    def draw(self, count: int) -> NDArray[np.bool_]:
        return self._random.random(count) < self.probability
