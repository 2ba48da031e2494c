"""The codes of a sweep, behind one interface. To add one, write a class and name it in `CODES`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

import gr_twofaced as tf
from gr_twofaced.codes.checks import Bits, Llrs
from gr_twofaced.codes.mixed import MixedCode, find_profile
from gr_twofaced.lab import baseline
from gr_twofaced.lab.results.settings import Case, Settings
from gr_twofaced.lab.sweep.channels import make_channel
from gr_twofaced.source.compressors import best_compressor


class Design(NamedTuple):
    """What a code has settled for a source, before any frame is sent."""

    variant: str = ""
    symbols_per_bit: float = 1.0


class Code(ABC):
    """A transmitter and a receiver. Both know p, and the receiver sees nothing else but LLRs."""

    has_order = False
    needs_gnuradio = False

    def __init__(self, settings: Settings, case: Case, design: Design) -> None:
        self._settings, self._case, self._design = settings, case, design

    @classmethod
    def design(cls, settings: Settings, p: float, sample: Callable[[], Sequence[bytes]]) -> Design:
        """Adapt to the source, of which `sample` returns some frames."""
        return Design()

    def check(self) -> None:
        """Raise now whatever the coder would say about these settings."""
        self.decode(np.zeros(8, np.float32), self._case.p)

    @abstractmethod
    def cluster(self, p: float) -> float:
        """Return about how many bits one failure makes wrong, erring high."""

    @abstractmethod
    def encode(self, bits: Bits, p: float) -> Bits: ...

    @abstractmethod
    def decode(self, llr: Llrs, p: float) -> Bits: ...


class Uncoded(Code):
    def cluster(self, p: float) -> float:
        return 1

    def encode(self, bits: Bits, p: float) -> Bits:
        return bits

    def decode(self, llr: Llrs, p: float) -> Bits:
        return (llr > math.log(p / (1 - p))).view(np.uint8)


class _Transform(Code):
    has_order = True

    def cluster(self, p: float) -> float:
        return 2 * (self._case.order + 1)

    def encode(self, bits: Bits, p: float) -> Bits:
        return tf.encode(bits, self._case.order, backend=self._settings.backend)


class Paper(_Transform):
    """The paper's erasure rule on the erasure channel, and its BSC rule on hard bits elsewhere."""

    def decode(self, llr: Llrs, p: float) -> Bits:
        order, backend = self._case.order, self._settings.backend
        symbols = (llr > 0).view(np.uint8)
        if self._settings.channel == "erasure":
            symbols[llr == 0] = tf.ERASURE
            guess = tf.correct_erasures(symbols, order, seed=self._settings.seed, backend=backend)
        else:
            crossover = make_channel(self._settings).crossover(self._case.point)
            guess = tf.correct_bsc(symbols, order, p, crossover, backend=backend)
        return tf.invert(guess, order, backend=backend)


class Map(_Transform):
    def decode(self, llr: Llrs, p: float) -> Bits:
        return tf.decode_map(llr, self._case.order, p, backend=self._settings.backend)


class Ml(_Transform):
    def decode(self, llr: Llrs, p: float) -> Bits:
        return tf.decode_ml(llr, self._case.order, p)


class _WholeFrame(Code):
    """A code that tends to lose a frame outright, and with it up to all of its ones."""

    def check(self) -> None:
        self.encode(np.zeros(self._settings.frame_len, np.uint8), self._case.p)

    def cluster(self, p: float) -> float:
        return (1 - p) * self._settings.frame_len


class Mixed(_WholeFrame):
    """Each frame goes in the profile that suits its prior, as on the link."""

    @classmethod
    def design(cls, settings: Settings, p: float, sample: Callable[[], Sequence[bytes]]) -> Design:
        return Design("by-frame" if settings.from_file else find_profile(p).name)

    def encode(self, bits: Bits, p: float) -> Bits:
        return self._coder(p).encode(bits)

    def decode(self, llr: Llrs, p: float) -> Bits:
        return self._coder(p).decode(llr, p)

    def _coder(self, p: float) -> MixedCode:
        return _mixed_code(find_profile(p).name, self._settings.frame_len, self._settings.backend)


@lru_cache(maxsize=16)
def _mixed_code(profile: str, frame_len: int, backend: str) -> MixedCode:
    return MixedCode(0.9, frame_len, profile=profile, backend=backend)


class Compress(_WholeFrame):
    needs_gnuradio = True

    @classmethod
    def design(cls, settings: Settings, p: float, sample: Callable[[], Sequence[bytes]]) -> Design:
        name, size = best_compressor(sample())
        return Design(name, round(baseline.symbols_for(size) / settings.frame_len, 6))

    def encode(self, bits: Bits, p: float) -> Bits:
        return baseline.send(bits, self._design.variant)

    def decode(self, llr: Llrs, p: float) -> Bits:
        return baseline.receive(llr, self._design.variant, self._settings.frame_len)


CODES: dict[str, type[Code]] = {
    "uncoded": Uncoded,
    "paper": Paper,
    "map": Map,
    "ml": Ml,
    "mixed": Mixed,
    "compress": Compress,
}
