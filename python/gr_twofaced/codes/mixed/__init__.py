"""The mixed code: v = transform(M x) for a sparse square M, decoded by belief propagation."""

from gr_twofaced.codes.checks import FRAME_LENS
from gr_twofaced.codes.mixed.code import DecodedFrames, MixedCode
from gr_twofaced.codes.mixed.profiles import PROFILES, Profile, find_profile

__all__ = ["FRAME_LENS", "PROFILES", "DecodedFrames", "MixedCode", "Profile", "find_profile"]
