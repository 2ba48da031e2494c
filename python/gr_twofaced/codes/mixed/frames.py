"""What the mixed and the elastic code share: coding whole frames, with their arguments checked."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gr_twofaced.codes.backend import kernels
from gr_twofaced.codes.checks import Bits, Llrs, as_bits, as_llrs, as_priors, check_int, check_real
from gr_twofaced.codes.mixed.decoder import Decoder

DEFAULT_ITERATIONS = 100

PriorArgument = ArrayLike | str | None


@dataclass(frozen=True)
class DecodedFrames:
    """What the decoder made of some frames."""

    bits: Bits
    """x, frame after frame. A failed frame holds the decoder's best guess."""
    ok: NDArray[np.bool_]
    """For each frame: its checks hold, every bit is sure, and noise cannot account for that."""
    iterations: NDArray[np.int32]
    """For each frame: the sweeps over all checks that it took."""
    sent_llr: Llrs | None = None
    """With soft=True: each sent bit's LLR after decoding, its own included, from -16 to 16."""


class FrameCode:
    """A code on a graph of either backend. It keeps no state, so threads may share it."""

    p: float
    frame_len: int
    """The source bits of a frame."""
    symbols: int
    """The bits that are sent for a frame."""

    def __init__(self, graph: Any, max_iterations: int, threads: int, backend: str) -> None:
        self.max_iterations = check_int("max_iterations", max_iterations, 1, 10000)
        self.threads = check_int("threads", threads, 1, 256)
        self._graph, self._backend = graph, backend
        self._decoder = self._make_decoder(graph)

    def encode(self, bits: ArrayLike) -> Bits:
        """Return the bits to send for a whole number of frames."""
        x = as_bits(bits)
        _count_frames("bits", len(x), self.frame_len, "zeros")
        return self._graph.encode(x)

    def decode(self, llr: ArrayLike, p: PriorArgument = None) -> Bits:
        """Return x. `decode_frames` takes the same arguments, and tells which frames failed."""
        return self.decode_frames(llr, p).bits

    def decode_frames(
        self,
        llr: ArrayLike,
        p: PriorArgument = None,
        *,
        soft: bool = False,
        give_up: bool = False,
        slips: ArrayLike | None = None,
    ) -> DecodedFrames:
        """Decode a whole number of frames. One whose LLRs all have the wrong sign decodes as well.

        Args:
            llr: log(P(v = 1) / P(v = 0)) for each sent bit. Its scale matters. NaN is an erasure.
            p: the prior, as the probability of a 0: None for the code's own p, a number, one for
                each position in a frame, one for each bit, or "estimate" to estimate it in each
                frame. Exactly 1 marks a known zero, and 0 a known one.
            soft: fill in `sent_llr`, from which a receiver can demodulate a failed frame again.
            give_up: stop at a frame that makes no more headway. A hopeless one then takes 25 to
                50 iterations. Near the threshold, about a quarter more frames are lost.
            slips: for each LLR, the probability that the carrier slipped by 180 degrees just before
                it. A slip in a fade spoils every check of the fade, unless the decoder expects it.
                `ok` may then stay false though the bits are right, so let a CRC decide.
        """
        llrs = as_llrs(llr)
        frames = _count_frames("llr", len(llrs), self.symbols, "LLRs of 0")
        prior = as_prior(p, self.p, self.frame_len, frames * self.frame_len)
        if slips is None:
            return DecodedFrames(*self._decoder.decode(llrs, *prior, bool(soft), bool(give_up)))
        if prior[1]:
            raise ValueError("the prior cannot be estimated together with slips. Pass a p.")
        zeros = np.broadcast_to(
            prior[0].reshape(-1, min(prior[0].size, self.frame_len)), (frames, self.frame_len)
        )
        steady = 1 - as_priors(slips, len(llrs)).reshape(frames, self.symbols)
        both = np.hstack([zeros, steady]).ravel()
        bits, *rest = self._slip_decoder.decode(llrs, both, False, bool(soft), bool(give_up))
        bits = bits.reshape(frames, self.frame_len + self.symbols)[:, : self.frame_len]
        return DecodedFrames(bits.ravel(), *rest)

    @cached_property
    def _slip_decoder(self) -> Any:
        return self._make_decoder(self._graph.with_slips())

    def _make_decoder(self, graph: Any) -> Any:
        cpp = kernels(self._backend)
        return (cpp.MixedDecoder if cpp else Decoder)(graph, self.max_iterations, self.threads)


def _count_frames(name: str, count: int, length: int, padding: str) -> int:
    if missing := -count % length:
        raise ValueError(
            f"{name} must be a whole number of frames of {length}, got {count} items. "
            f"Append {missing} {padding}."
        )
    return count // length


def as_prior(
    p: PriorArgument, default: float, frame_len: int, count: int
) -> tuple[NDArray[np.float64], bool]:
    """Return the prior for count bits as an array that repeats, and whether to estimate it."""
    if isinstance(p, str) and p != "estimate":
        raise ValueError(f"The prior must be None, 'estimate', a number or an array, got {p!r}.")
    if p is None or isinstance(p, str):
        return np.array([default]), p is not None
    if np.ndim(p) == 0:
        return np.array([check_real("p", np.asarray(p).item(), 0, 1)]), False
    return as_priors(p, frame_len if np.size(p) == frame_len else count), False
