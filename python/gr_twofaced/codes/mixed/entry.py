"""The mixed code, for the table of codes."""

from functools import lru_cache

from gr_twofaced.codes.checks import Bits, Llrs
from gr_twofaced.codes.interface import BlockCall, Code, Prior
from gr_twofaced.codes.mixed.code import MixedCode
from gr_twofaced.codes.mixed.profiles import find_profile


class Mixed(Code):
    label, family, whole_frames = "mixed code", "mixed", True

    @property
    def variant(self) -> str:
        return find_profile(self.setup.p, self.setup.profile).name

    def encode(self, bits: Bits) -> Bits:
        return self._coder().encode(bits)

    def decode(self, llr: Llrs, p: Prior) -> Bits:
        return self._coder().decode(llr, p)

    def encoder_blocks(self) -> list[BlockCall]:
        return [self._block("mixed_encoder_bb")]

    def decoder_blocks(self) -> list[BlockCall]:
        return [self._block("mixed_decoder_fb")]

    def _block(self, name: str) -> BlockCall:
        options = {"profile": self.setup.profile} if self.setup.profile else {}
        return BlockCall(name, (self.setup.p, self.setup.frame_len), options)

    def _coder(self) -> MixedCode:
        return _built(self.variant, self.setup.frame_len, self.setup.backend)


@lru_cache(maxsize=32)
def _built(profile: str, frame_len: int, backend: str) -> MixedCode:
    return MixedCode(0.9, frame_len, profile=profile, backend=backend)
