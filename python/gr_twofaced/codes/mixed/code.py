"""The public face of the mixed code: argument checks, and the choice of backend."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gr_twofaced.codes.backend import kernels
from gr_twofaced.codes.checks import (
    FRAME_LENS,
    Bits,
    as_bits,
    as_llrs,
    as_priors,
    check_int,
    check_p,
    check_real,
)
from gr_twofaced.codes.mixed.decoder import Decoder
from gr_twofaced.codes.mixed.graph import Graph
from gr_twofaced.codes.mixed.profiles import find_profile

DEFAULT_FRAME_LEN = 16384
DEFAULT_ITERATIONS = 100

Prior = ArrayLike | str | None


@dataclass(frozen=True)
class DecodedFrames:
    """What the decoder made of some frames."""

    bits: Bits
    """x, frame after frame. A failed frame holds the decoder's best guess."""
    ok: NDArray[np.bool_]
    """For each frame: its checks hold, every bit is sure, and noise cannot account for that."""
    iterations: NDArray[np.int32]
    """For each frame: the sweeps over all checks that it took."""


class MixedCode:
    """A rate-1 code for biased bits that works about 1 dB from the Shannon limit.

    Args:
        p: the probability of a 0. It chooses the profile, and is the decoder's default prior.
        frame_len: 1024, 4096, 16384 or 65536 bits. Longer frames come closer to the limit.
        profile: the name of the mixing matrix, in place of the default for p. Both ends of a link
            need the same profile and frame_len.
        max_iterations: when to give up on a frame, from 1 to 10,000.
        threads: how many frames to decode at once, from 1 to 256.
        backend: "auto", "numpy" or "cpp". They give the same bits.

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
        self.frame_len = int(frame_len)
        self.max_iterations = check_int("max_iterations", max_iterations, 1, 10000)
        self.threads = check_int("threads", threads, 1, 256)
        self._backend = backend
        cpp = kernels(backend)
        self._graph: Any = (
            cpp.MixedGraph(self.p, self.frame_len, self.profile)
            if cpp
            else Graph(matrix, self.frame_len)
        )
        self._decoder: Any = (cpp.MixedDecoder if cpp else Decoder)(
            self._graph, self.max_iterations, self.threads
        )

    def __repr__(self) -> str:
        return f"MixedCode({self.p}, {self.frame_len}, profile={self.profile!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        options = {name: getattr(self, name) for name in ("profile", "max_iterations", "threads")}
        return partial(type(self), **options, backend=self._backend), (self.p, self.frame_len)

    def encode(self, bits: ArrayLike) -> Bits:
        """Return v, as long as x, for a whole number of frames."""
        x = as_bits(bits)
        self._check_whole("bits", len(x), "zeros")
        return self._graph.encode(x)

    def decode(self, llr: ArrayLike, p: Prior = None) -> Bits:
        """Return x. `decode_frames` takes the same arguments, and tells which frames failed."""
        return self.decode_frames(llr, p).bits

    def decode_frames(self, llr: ArrayLike, p: Prior = None) -> DecodedFrames:
        """Decode a whole number of frames.

        Args:
            llr: log(P(v = 1) / P(v = 0)) for each sent bit. Its scale matters. NaN is an erasure.
            p: the prior, as the probability of a 0: None for the code's own p, a number, one for
                each position in a frame, one for each bit, or "estimate" to estimate it in each
                frame. Exactly 1 marks a known zero, and 0 a known one.
        """
        soft = as_llrs(llr)
        self._check_whole("llr", len(soft), "LLRs of 0")
        prior = as_prior(p, self.p, self.frame_len, len(soft))
        return DecodedFrames(*self._decoder.decode(soft, *prior))

    def _check_whole(self, name: str, count: int, padding: str) -> None:
        if missing := -count % self.frame_len:
            raise ValueError(
                f"{name} must be a whole number of frames of {self.frame_len}, got {count} items. "
                f"Append {missing} {padding}."
            )


def as_prior(
    p: Prior, default: float, frame_len: int, count: int
) -> tuple[NDArray[np.float64], bool]:
    """Return the prior for count bits as an array that repeats, and whether to estimate it."""
    if isinstance(p, str) and p != "estimate":
        raise ValueError(f"The prior must be None, 'estimate', a number or an array, got {p!r}.")
    if p is None or isinstance(p, str):
        return np.array([default]), p is not None
    if np.ndim(p) == 0:
        return np.array([check_real("p", np.asarray(p).item(), 0, 1)]), False
    return as_priors(p, frame_len if np.size(p) == frame_len else count), False
