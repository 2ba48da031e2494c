"""The likeliest sequence at low orders, by Viterbi's algorithm on the trellis of trellis.py.

A path costs log(p / q) for each 1 in x, and the LLR of each bit of v that it takes for a 0. Costs
are whole numbers, so both backends find the same path.

The recursion never starts again within a word. Each window is traced back from its cheapest last
state, and all but its end is kept. What is kept is v, from which x follows: should two windows
disagree where they meet, that costs a few bits and not the rest of the word.
"""

import math

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.checks import Bits, Llrs
from gr_twofaced.codes.paper.transform import Inverse

Costs = NDArray[np.int32]

MAX_VITERBI_ORDER = 8

_ONE = 1 << 20
"""The cost of a 1 in x."""
_BARRED = 256 * _ONE
"""The start of every state but the word's: more than `order` steps can make up for."""
_SEGMENT = 128
"""Steps between rescalings. So many, of at most 11 _ONE each, cannot overflow."""
_WINDOW, _PATIENT_WINDOW, _OVERLAP = 34 * _SEGMENT, 129 * _SEGMENT, 4 * _SEGMENT
_BATCH = 512 * _SEGMENT
_PASSES_SIDE_BY_SIDE = 6


class ViterbiDecoder:
    """With ``patient``, the windows are long enough to hold a word of 16,384 bits whole."""

    def __init__(self, word: Bits, p: float, patient: bool) -> None:
        self.p = p
        self._order = len(word)
        self._window = _PATIENT_WINDOW if patient else _WINDOW
        self.lookahead = self._window - 1
        self._inverse = Inverse(word)
        self._start: Costs = np.full(1 << len(word), _BARRED, np.int32)
        self._start[int("".join(map(str, word)), 2)] = 0
        self._restart()

    def _restart(self) -> None:
        self._costs = self._start
        self._waiting: Costs = np.empty(0, np.int32)
        # For each step and state, the oldest bit of the state before; for each segment, the
        # cheapest state at its end.
        self._choices: NDArray[np.bool_] = np.empty((0, len(self._start)), bool)
        self._best: list[int] = []

    def push(self, llr: Llrs) -> Bits:
        self._waiting = np.concatenate([self._waiting, self._to_costs(llr)])
        parts = [np.empty(0, np.uint8)]
        while len(self._choices) + len(self._waiting) >= self._window:
            if len(self._choices) < self._window:
                self._advance(min(len(self._waiting), _BATCH) // _SEGMENT, _SEGMENT)
            core = self._window - _OVERLAP
            parts.append(self._trace(self._window)[:core])
            self._choices, self._best = self._choices[core:], self._best[core // _SEGMENT :]
        return self._inverse.push(np.concatenate(parts))

    def finish(self) -> Bits:
        self._advance(len(self._waiting) // _SEGMENT, _SEGMENT)
        self._advance(1, len(self._waiting))
        decided = self._inverse.push(self._trace(len(self._choices)))
        self._inverse.finish()
        self._restart()
        return decided

    def _to_costs(self, llr: Llrs) -> Costs:
        # Changing one bit of v changes order + 1 of x, so a surer bit than that is never changed.
        surest = (self._order + 2) * _ONE
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = llr * np.float32(_ONE / math.log(self.p / (1 - self.p)))
        return np.rint(np.nan_to_num(scaled).clip(-surest, surest)).astype(np.int32)

    def _advance(self, segments: int, steps: int) -> None:
        """Run the recursion over the next segments, side by side.

        Each starts from a guess, and runs again if the one before it ends otherwise. The recursion
        soon forgets its start, so two or three passes give just what one long run would. Where the
        input says too little for that, the segments run in turn.
        """
        if not segments * steps:
            return
        zero_costs = self._waiting[: segments * steps].reshape(segments, steps).T
        self._waiting = self._waiting[segments * steps :]
        # Column i of `borders` holds the latest costs between the segments i - 1 and i.
        borders = np.zeros((len(self._costs), segments + 1), np.int32)
        borders[:, 0] = self._costs
        starts = borders[:, :-1].copy()
        choices = np.empty((segments, steps, len(borders)), bool)
        stale, passes = np.arange(segments), 0
        while len(stale):
            passes += 1
            if passes > _PASSES_SIDE_BY_SIDE:
                stale = stale[:1]
            starts[:, stale] = borders[:, stale]
            borders[:, stale + 1], choices[stale] = _recur(starts[:, stale], zero_costs[:, stale])
            stale = np.flatnonzero((starts != borders[:, :-1]).any(axis=0))
        self._costs = borders[:, -1]
        self._choices = np.concatenate([self._choices, choices.reshape(-1, len(borders))])
        self._best += borders[:, 1:].argmin(axis=0).tolist()

    def _trace(self, steps: int) -> Bits:
        """Return v along the cheapest path through the first steps that are held."""
        states = len(self._start)
        state = self._best[(steps - 1) // _SEGMENT] if steps else 0
        choices, half, path = self._choices[:steps].tobytes(), states // 2, []
        for row in range(len(choices) - states, -1, -states):
            path.append(state)
            state = (state >> 1) + half * choices[row + state]
        return np.frombuffer(bytes(path), np.uint8)[::-1] & np.uint8(1)


def _recur(costs: Costs, zero_costs: Costs) -> tuple[Costs, NDArray[np.bool_]]:
    """Return the costs (states, segments) at the end, and the choices (segments, steps, states)."""
    (steps, segments), half = zero_costs.shape, len(costs) // 2
    # By the oldest bit of the state, the rest of it, and v: x is the parity of all three.
    x = np.array([branch.bit_count() % 2 for branch in range(4 * half)], np.int32)
    prior = (_ONE * x).reshape(2, half, 2, 1)
    choices = np.empty((steps, half, 2, segments), bool)
    costs = np.ascontiguousarray(costs)
    for step, zero_cost in enumerate(np.ascontiguousarray(zero_costs)):
        low, high = costs.reshape(2, half, 1, segments) + prior
        np.less(high, low, out=choices[step])
        costs = np.minimum(low, high)
        costs[:, 0] += zero_cost
    costs = costs.reshape(-1, segments)
    return costs - costs.min(axis=0), choices.reshape(steps, -1, segments).transpose(2, 0, 1)
