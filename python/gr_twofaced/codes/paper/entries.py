"""The paper's transform with each of its decoders, for the table of codes."""

import numpy as np

from gr_twofaced.codes.checks import ERASURE, Bits, Llrs
from gr_twofaced.codes.interface import BlockCall, Code, Prior
from gr_twofaced.codes.paper.bcjr import decode_map
from gr_twofaced.codes.paper.bsc import correct_bsc
from gr_twofaced.codes.paper.erasure import correct_erasures
from gr_twofaced.codes.paper.ml import decode_ml
from gr_twofaced.codes.paper.transform import encode, invert

_FLUSH = {"flush": True}


class _PaperCode(Code):
    family, has_order = "paper", True

    def encode(self, bits: Bits) -> Bits:
        return encode(bits, self.setup.order, backend=self.setup.backend)

    def encoder_blocks(self) -> list[BlockCall]:
        return [BlockCall("encoder_bb", (self.setup.order,))]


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

    def decoder_blocks(self) -> list[BlockCall]:
        setup = self.setup
        if setup.erase_below is not None:
            slicer = BlockCall("erasure_slicer_fb", (setup.erase_below,))
            rule = BlockCall("erasure_decoder_bb", (setup.order,), _FLUSH)
        else:
            slicer = BlockCall("uncoded_slicer_fb", (0.5,))
            rule = BlockCall("bsc_decoder_bb", (setup.order, setup.p, setup.crossover), _FLUSH)
        return [slicer, rule, BlockCall("inverse_bb", (setup.order,))]


class Map(_PaperCode):
    label = "MAP decoder"

    def decode(self, llr: Llrs, p: Prior) -> Bits:
        return decode_map(llr, self.setup.order, p, backend=self.setup.backend)

    def decoder_blocks(self) -> list[BlockCall]:
        return [BlockCall("map_decoder_fb", (self.setup.order, self.setup.p), _FLUSH)]


class Ml(_PaperCode):
    label = "ML decoder"

    def decode(self, llr: Llrs, p: Prior) -> Bits:
        return decode_ml(llr, self.setup.order, _one_p(p), backend=self.setup.backend)

    def decoder_blocks(self) -> list[BlockCall]:
        return [BlockCall("ml_decoder_fb", (self.setup.order, self.setup.p), _FLUSH)]


def _one_p(p: Prior) -> float:
    """Return one prior for the whole frame, for the decoders that take no more."""
    return float(np.clip(p.mean(), 0.51, 0.9999)) if isinstance(p, np.ndarray) else p
