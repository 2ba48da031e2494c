"""The state of belief propagation on some frames of the mixed code, in numpy."""

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.checks import Bits, Llrs
from gr_twofaced.codes.mixed.arithmetic import (
    BIT,
    DOUBT,
    KNOWN,
    NAT,
    SURPRISE,
    SURPRISE_PER_STEP,
    channel_beliefs,
    check_messages,
    prior_beliefs,
    saturate,
)
from gr_twofaced.codes.mixed.graph import Graph

Flags = NDArray[np.bool_]

_SURE = 7 * NAT
_MAX_ESTIMATE = 6 * NAT  # Under _SURE, so that an estimate alone makes no bit sure.
_MARGIN_BITS = 32


class Beliefs:
    """The arrays have a row for each bit, as the graph numbers them, and a column a frame."""

    def __init__(self, graph: Graph, llr: Llrs, prior: NDArray[np.float64]) -> None:
        """Start on LLRs of shape (frames, frame_len), and priors that broadcast to it."""
        self._layers, self._n = graph.layers, graph.frame_len
        self._input = np.full((2 * self._n + 1, len(llr)), KNOWN, np.int32)
        self._input[: self._n] = prior_beliefs(prior).T
        self._input[self._n : -1] = channel_beliefs(llr).T
        self._beliefs = self._input.copy()
        self._messages = [np.zeros((*layer.shape, len(llr)), np.int16) for layer in self._layers]

    def keep(self, frames: Flags) -> None:
        """Drop the other frames."""
        self._input = self._input.compress(frames, axis=-1)
        self._beliefs = self._beliefs.compress(frames, axis=-1)
        self._messages = [layer.compress(frames, axis=-1) for layer in self._messages]

    def sweep(self, backwards: bool) -> None:
        """Update every layer once."""
        layers = list(zip(self._layers, self._messages, strict=True))
        for layer, messages in reversed(layers) if backwards else layers:
            inputs = saturate(self._beliefs.take(layer, axis=0) - messages)
            self._beliefs[layer] = beliefs = saturate(inputs + check_messages(inputs))
            # Only what got past the saturation may be taken back next time.
            messages[...] = beliefs - inputs
        np.copyto(self._beliefs, self._input, where=abs(self._input) == KNOWN)

    def estimate_prior(self) -> None:
        """Replace each frame's prior with the share of zeros that its beliefs expect."""
        x = self._beliefs[: self._n]
        doubt = DOUBT.take(abs(x), mode="clip")
        ones = np.where(x < 0, BIT - doubt, doubt).sum(axis=0, dtype=np.int64)
        prior = np.clip(prior_beliefs(1 - ones / BIT / self._n), 0, _MAX_ESTIMATE)
        np.clip(x + (prior - self._input[0]), -KNOWN, KNOWN, out=x)
        self._input[: self._n] = prior

    def settled(self) -> Flags:
        """Return whether every check holds and every bit of x is sure."""
        settled = (abs(self._beliefs[: self._n]) >= _SURE).all(axis=0)
        for layer in self._layers:
            if settled.any():
                parity = np.bitwise_xor.reduce(self._beliefs.take(layer, axis=0))
                settled &= (parity >= 0).all(axis=0)
        return settled

    def beats_chance(self, frames: Flags) -> Flags:
        """Return for these frames whether the decisions explain the input better than noise could.

        Any x satisfies the checks with its own v, so a strong prior can settle on noise. But if the
        signs of the LLRs are coin flips, then the sum over all x of P(x) P(v | LLRs) 2^frame_len
        has the mean 1, and one term reaches 2^32 with a probability under 2^-32. That holds at any
        scale of the beliefs, and trying smaller ones forgives an input that is too sure of itself.
        """
        given = self._input[:-1, frames]
        overruled = (given ^ self._beliefs[:-1, frames]) < 0
        surprises = [
            (SURPRISE.take(size, mode="clip") + overruled * size * SURPRISE_PER_STEP).sum(
                axis=0, dtype=np.int64
            )
            for size in (abs(given) >> halvings for halvings in range(4))
        ]
        return np.min(surprises, axis=0) < (self._n - _MARGIN_BITS) * BIT

    def decide(self, frames: Flags) -> Bits:
        """Return the likeliest value of each bit of x, with a row for each of these frames."""
        return (self._beliefs[: self._n, frames].T < 0).astype(np.uint8)
