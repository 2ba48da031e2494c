"""The state of belief propagation on some frames of a mixed or elastic code, in numpy."""

from itertools import chain

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.checks import Bits, Llrs
from gr_twofaced.codes.mixed.arithmetic import (
    BIT,
    CHANCE_OF_ONE,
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
_SYMBOLS_PER_MARGIN_BIT = 32  # A short frame has fewer bits to spare.
_UNDOUBTED = NAT + NAT // 4  # Doubting weaker LLRs would lose frames that are nearly right.
_RUN = 16
"""Turning all layers round at once would update those at the turn twice in a row, for nothing."""
_START = 3 * NAT
"""The belief that v[-1] is 0. Inverted input is the same x after a 1, so it can be overruled."""


class Beliefs:
    """The arrays have a row for each bit, as the graph numbers them, and a column a frame."""

    def __init__(self, graph: Graph, llr: Llrs, prior: NDArray[np.float64]) -> None:
        """Start on LLRs and priors with a row for each frame. One prior may serve a whole row."""
        self._graph = graph
        self._input = np.zeros((graph.v_end + 1, len(llr)), np.int16)
        self._input[: graph.v_start] = KNOWN
        self._input[graph.x_places] = prior_beliefs(prior).T
        self._input[graph.v_places] = channel_beliefs(llr).T
        self._input[graph.v_end] = _START
        self._beliefs = self._input.copy()
        self._messages = [np.zeros((*layer.shape, len(llr)), np.int16) for layer in graph.layers]

    def keep(self, frames: Flags) -> None:
        """Drop the other frames."""
        self._input = self._input.compress(frames, axis=-1)
        self._beliefs = self._beliefs.compress(frames, axis=-1)
        self._messages = [layer.compress(frames, axis=-1) for layer in self._messages]

    def sweep(self, backwards: bool) -> None:
        """Update every layer once. `backwards` turns each run of layers round, in its place."""
        layers = list(zip(self._graph.layers, self._messages, strict=True))
        runs = (layers[first : first + _RUN] for first in range(0, len(layers), _RUN))
        for layer, messages in chain.from_iterable(map(reversed, runs)) if backwards else layers:
            before = self._beliefs.take(layer, axis=0)
            change = saturate(check_messages(saturate(before - messages)) - messages)
            self._beliefs[layer] = after = saturate(before + change)
            # Only what got past the saturation counts as sent, so that a belief stays the exact sum
            # of its messages. Otherwise the losses add up, until sure bits change their sign.
            messages += after - before
        np.copyto(self._beliefs, self._input, where=abs(self._input) == KNOWN)

    def estimate_prior(self) -> None:
        """Replace each frame's prior with the share of zeros that its beliefs expect."""
        places = self._graph.x_places
        x = self._beliefs[places]
        ones = CHANCE_OF_ONE.take(x + 128).sum(axis=0, dtype=np.int64)
        before, prior = self._input[places[0]], prior_beliefs(1 - ones / BIT / len(x))
        # While the beliefs say little, the estimate moves by less than a step. Round that up.
        drift = np.sign(len(x) * CHANCE_OF_ONE.take(before + 128).astype(np.int64) - ones)
        prior = np.clip(prior + (prior == before) * drift, -_MAX_ESTIMATE, _MAX_ESTIMATE)
        self._beliefs[places] = saturate(x + (prior - before))
        self._input[places] = prior

    def doubt_channel(self, frames: Flags) -> None:
        """Take out of these frames' beliefs a quarter of what each LLR has above _UNDOUBTED."""
        places = self._graph.v_places
        given = self._input[places]
        quarters = np.sign(given) * (np.maximum(abs(given) - _UNDOUBTED, 0) // 4)
        self._beliefs[places] = saturate(self._beliefs[places] - quarters * frames)

    def confidence(self) -> NDArray[np.int64]:
        """Return the sum of the sizes of the sent bits' beliefs. It grows as decoding advances."""
        return np.asarray(abs(self._beliefs[self._graph.v_places]).sum(axis=0, dtype=np.int64))

    def settled(self) -> Flags:
        """Return whether every check holds and every bit of x is sure."""
        settled = (abs(self._beliefs[: self._graph.v_start]) >= _SURE).all(axis=0)
        for layer in self._graph.layers:
            if settled.any():
                parity = np.bitwise_xor.reduce(self._beliefs.take(layer, axis=0))
                settled &= (parity >= 0).all(axis=0)
        return settled

    def beats_chance(self, frames: Flags) -> Flags:
        """Return for these frames whether the decisions explain the input better than noise could.

        Any x satisfies the checks with its own v, so a strong prior can settle on noise. But if the
        signs of the n LLRs are coin flips, then the sum over all x of P(x) P(v | LLRs) 2^n has the
        mean 1, and one term reaches 2^margin with a probability under 2^-margin. That holds at any
        scale of the beliefs, and trying smaller ones forgives an input that is too sure of itself.
        """
        given = self._input[:-1, frames]
        sizes = abs(given)
        overruled = (sizes * ((given ^ self._beliefs[:-1, frames]) < 0)).sum(axis=0, dtype=np.int64)
        surprises = [
            table.take(sizes).sum(axis=0, dtype=np.int64) + overruled * per_step
            for table, per_step in zip(SURPRISE, SURPRISE_PER_STEP, strict=True)
        ]
        margin = min(_MARGIN_BITS, len(self._graph.v_places) // _SYMBOLS_PER_MARGIN_BIT)
        return np.min(surprises, axis=0) < (self._graph.v_end - self._graph.v_start - margin) * BIT

    def decide(self, frames: Flags) -> Bits:
        """Return the likeliest value of each bit of x, with a row for each of these frames."""
        return (self._beliefs[:, frames][self._graph.x_places].T < 0).astype(np.uint8)

    def sent_llr(self, frames: Flags) -> Llrs:
        """Return the LLR of each sent bit, with a row for each of these frames."""
        return (self._beliefs[:, frames][self._graph.v_places].T / -NAT).astype(np.float32)
