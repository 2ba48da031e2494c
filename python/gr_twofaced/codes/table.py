"""The one table of codes. The link, the lab, the demo and the commands look them up here."""

from functools import lru_cache

import numpy as np

from gr_twofaced.codes.checks import ERASURE, Bits, Llrs
from gr_twofaced.codes.elastic import ElasticCode
from gr_twofaced.codes.interface import Code, Prior
from gr_twofaced.codes.mixed import MixedCode, find_profile
from gr_twofaced.codes.paper.bcjr import decode_map
from gr_twofaced.codes.paper.bsc import correct_bsc
from gr_twofaced.codes.paper.erasure import correct_erasures
from gr_twofaced.codes.paper.ml import decode_ml
from gr_twofaced.codes.paper.transform import encode, invert

# Building a code takes longer than a frame does.
mixed_code, _elastic_code = lru_cache(32)(MixedCode), lru_cache(32)(ElasticCode)


class Uncoded(Code):
    """The fair baseline: each bit's likeliest value, given its LLR and its prior."""

    label = family = "uncoded"

    def encode(self, bits: Bits) -> Bits:
        return bits

    def decode(self, llr: Llrs, p: Prior) -> Bits:
        with np.errstate(divide="ignore"):
            return (llr > np.log(np.divide(p, 1 - p))).view(np.uint8)


class _PaperCode(Code):
    family, has_order = "paper", True

    def encode(self, bits: Bits) -> Bits:
        return encode(bits, self.setup.order, backend=self.setup.backend)


class Paper(_PaperCode):
    """The paper's BSC rule on hard bits, or its erasure rule if `erase_below` is set."""

    label = "paper's decoder"

    def decode(self, llr: Llrs, p: Prior) -> Bits:
        setup, symbols = self.setup, (llr > 0).view(np.uint8)
        order, backend = setup.order, setup.backend
        if setup.erase_below is not None:
            symbols[np.abs(llr) <= setup.erase_below] = ERASURE
            guess = correct_erasures(symbols, order, seed=setup.seed, backend=backend)
        else:
            crossover = setup.crossover
            if crossover is None:
                odds = np.exp(-np.abs(llr))
                crossover = float(np.mean(odds / (1 + odds)))
            guess = correct_bsc(symbols, order, _one_p(p), crossover, backend=backend)
        return invert(guess, order, backend=backend)


class Map(_PaperCode):
    label = "MAP decoder"

    def decode(self, llr: Llrs, p: Prior) -> Bits:
        return decode_map(llr, self.setup.order, p, backend=self.setup.backend)


class Ml(_PaperCode):
    label = "ML decoder"

    def decode(self, llr: Llrs, p: Prior) -> Bits:
        return decode_ml(llr, self.setup.order, _one_p(p), backend=self.setup.backend)


class Mixed(Code):
    label, family, whole_frames = "mixed code", "mixed", True

    @property
    def variant(self) -> str:
        return find_profile(self.setup.p, self.setup.profile).name

    def encode(self, bits: Bits) -> Bits:
        return self._built().encode(bits)

    def decode(self, llr: Llrs, p: Prior) -> Bits:
        return self._built().decode(llr, p)

    def _built(self) -> MixedCode:
        setup = self.setup
        return mixed_code(0.9, setup.frame_len, profile=self.variant, backend=setup.backend)


class Elastic(Code):
    label, family, whole_frames = "elastic code", "elastic", True

    @property
    def symbols(self) -> int:
        return self.setup.symbols or self.setup.frame_len

    def encode(self, bits: Bits) -> Bits:
        return self._built().encode(bits)

    def decode(self, llr: Llrs, p: Prior) -> Bits:
        return self._built().decode(llr, p)

    def _built(self) -> ElasticCode:
        setup = self.setup
        return _elastic_code(setup.frame_len, self.symbols, setup.p, backend=setup.backend)


def _one_p(p: Prior) -> float:
    """Return one prior for the whole frame, for the decoders that take no more."""
    return float(np.clip(p.mean(), 0.51, 0.9999)) if isinstance(p, np.ndarray) else p


CODES: dict[str, type[Code]] = {
    "uncoded": Uncoded,
    "paper": Paper,
    "map": Map,
    "ml": Ml,
    "mixed": Mixed,
    "elastic": Elastic,
}
