"""The mixed code: v = transform(M x) for a sparse square M, decoded by belief propagation.

In the textbooks' words it is a non-systematic irregular repeat-accumulate (IRA) code, a kind of
LDPC code, with a quasi-cyclic M and a layered sum-product decoder that knows the source's prior.
"""

from gr_twofaced.codes.checks import FRAME_LENS
from gr_twofaced.codes.mixed.code import MixedCode
from gr_twofaced.codes.mixed.frames import DecodedFrames
from gr_twofaced.codes.mixed.profiles import PROFILES, Profile, find_profile

__all__ = ["FRAME_LENS", "PROFILES", "DecodedFrames", "MixedCode", "Profile", "find_profile"]
