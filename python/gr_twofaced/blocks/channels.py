"""A seeded source of biased bits, and seeded channels for bits."""

import zlib

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from gr_twofaced.blocks.runtime.lifetime import Anchored
from gr_twofaced.blocks.runtime.log import BitGuard
from gr_twofaced.channel.models import erase, flip
from gr_twofaced.codes.checks import Bits, check_real, check_seed

__all__ = ["bernoulli_source_b", "bsc_bb", "erasure_channel_bb"]


class _Events:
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


class bernoulli_source_b(Anchored, gr.sync_block):
    """Sends independent bits that are 0 with probability p, without end."""

    def __init__(self, p: float, seed: int = 0) -> None:
        self._zeros = _Events("p", p, seed)
        gr.sync_block.__init__(self, "twofaced_bernoulli_source_b", None, [np.uint8])

    def set_p(self, p: float) -> None:
        self._zeros.set_probability(p)

    def work(self, input_items: list[Bits], output_items: list[Bits]) -> int:
        out = output_items[0]
        out[:] = ~self._zeros.draw(len(out))
        return len(out)


class _BitChannel(Anchored, gr.sync_block):
    def __init__(self, name: str, hits: _Events) -> None:
        gr.sync_block.__init__(self, name, [np.uint8], [np.uint8])
        self._hits = hits
        self._guard = BitGuard(self, erasures=True)

    def bad_items(self) -> int:
        """Return how many input bytes so far were above 2. They leave as erasures."""
        return self._guard.count

    def work(self, input_items: list[Bits], output_items: list[Bits]) -> int:
        out = output_items[0]
        out[:] = self._damage(self._guard(input_items[0]), self._hits.draw(len(out)))
        return len(out)


class bsc_bb(_BitChannel):
    """Flips each bit with probability crossover. Erasures pass."""

    _damage = staticmethod(flip)

    def __init__(self, crossover: float, seed: int = 0) -> None:
        super().__init__("twofaced_bsc_bb", _Events("crossover", crossover, seed))

    def set_crossover(self, crossover: float) -> None:
        self._hits.set_probability(crossover)


class erasure_channel_bb(_BitChannel):
    """Replaces each bit by 2 with probability erasure."""

    _damage = staticmethod(erase)

    def __init__(self, erasure: float, seed: int = 0) -> None:
        super().__init__("twofaced_erasure_channel_bb", _Events("erasure", erasure, seed))

    def set_erasure(self, erasure: float) -> None:
        self._hits.set_probability(erasure)
