"""The public face of the mixed code: argument checks, and the choice of backend."""

from functools import partial
from typing import Any

from gr_twofaced.codes.backend import kernels
from gr_twofaced.codes.checks import FRAME_LENS, check_p
from gr_twofaced.codes.mixed.frames import DEFAULT_ITERATIONS, FrameCode
from gr_twofaced.codes.mixed.graph import Graph, square_matrix
from gr_twofaced.codes.mixed.profiles import find_profile

DEFAULT_FRAME_LEN = 16384


class MixedCode(FrameCode):
    """A rate-1 code for biased bits that works about 1 dB from the Shannon limit.

    Args:
        p: the probability of a 0. It chooses the profile, and is the decoder's default prior.
        frame_len: 1024, 4096, 16384 or 65536 bits. Longer frames come closer to the limit.
        profile: the name of the mixing matrix, in place of the default for p. Both ends of a link
            need the same profile and frame_len.
        max_iterations: when to give up on a frame, from 1 to 10,000.
        threads: how many frames to decode at once, from 1 to 256.
        backend: "auto", "numpy" or "cpp". They give the same bits.

    Warning:
        Bits that are 63 apart nearly always meet columns of the same weight. So records whose
        length is a multiple of 63 bits, such as 63, 126, 189 or 252 bytes, can put all their ones
        into a few columns, and then fail even on a clean channel. Pad such records by a byte, or
        use `ElasticCode`, which has no such period.

    The object keeps no state between calls, so threads may share it.
    """

    def __init__(
        self,
        p: float,
        frame_len: int = DEFAULT_FRAME_LEN,
        *,
        profile: str | None = None,
        max_iterations: int = DEFAULT_ITERATIONS,
        threads: int = 1,
        backend: str = "auto",
    ) -> None:
        matrix = find_profile(p, profile)
        if frame_len not in FRAME_LENS:
            raise ValueError(
                f"frame_len must be 1024, 4096, 16384 or 65536, got {frame_len!r}. "
                "Pad shorter data with zeros."
            )
        self.p = check_p(p)
        self.profile = matrix.name
        self.frame_len = self.symbols = int(frame_len)
        cpp = kernels(backend)
        graph = (
            cpp.MixedGraph(self.p, self.frame_len, self.profile)
            if cpp
            else Graph(square_matrix(matrix, self.frame_len))
        )
        super().__init__(graph, max_iterations, threads, backend)

    def __repr__(self) -> str:
        return f"MixedCode({self.p}, {self.frame_len}, profile={self.profile!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        options = {name: getattr(self, name) for name in ("profile", "max_iterations", "threads")}
        return partial(type(self), **options, backend=self._backend), (self.p, self.frame_len)
