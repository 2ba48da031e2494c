"""The elastic code, for the table of codes."""

from functools import lru_cache

from gr_twofaced.codes.checks import Bits, Llrs
from gr_twofaced.codes.elastic.code import ElasticCode
from gr_twofaced.codes.interface import BlockCall, Code, Prior


class Elastic(Code):
    label, family, whole_frames = "elastic code", "elastic", True

    @property
    def symbols(self) -> int:
        return self.setup.symbols or self.setup.frame_len

    def encode(self, bits: Bits) -> Bits:
        return _built(*self._shape(), self.setup.backend).encode(bits)

    def decode(self, llr: Llrs, p: Prior) -> Bits:
        return _built(*self._shape(), self.setup.backend).decode(llr, p)

    def encoder_blocks(self) -> list[BlockCall]:
        return [BlockCall("elastic_encoder_bb", self._shape())]

    def decoder_blocks(self) -> list[BlockCall]:
        return [BlockCall("elastic_decoder_fb", self._shape())]

    def _shape(self) -> tuple[int, int, float]:
        return self.setup.frame_len, self.symbols, self.setup.p


@lru_cache(maxsize=32)
def _built(bits: int, symbols: int, p: float, backend: str) -> ElasticCode:
    return ElasticCode(bits, symbols, p, backend=backend)
