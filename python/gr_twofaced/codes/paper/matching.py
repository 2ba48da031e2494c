"""The likeliest sequence at any order, by minimum-weight perfect matching.

Let s be the inverse of the hard decisions and e their errors. Then d[i] = s[i] + s[i-1] equals
x[i] + x[i-1] + e[i] + e[i-l-1], so every unknown enters two d's. With the d's as nodes and the
unknowns as edges, the likeliest x and e are the lightest set of edges that explains the odd nodes.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.checks import Bits, Llrs
from gr_twofaced.codes.paper.transform import Encoder, Inverse

_MAX_KEPT = 1 << 19


class MatchingDecoder:
    """Decodes window by window, each from the state that the decisions before it lead to.

    The graph winds round a cylinder with l + 1 nodes a turn, so sizes count in turns. With
    ``patient``, windows begin only once a word proves too long to decode whole. That length is
    bounded because on hopeless input the matching takes time quadratic in the turns.
    """

    def __init__(self, word: Bits, p: float, patient: bool) -> None:
        _pymatching()
        self.p = p
        span = len(word) + 1
        overlap = max(256, 8 * span)
        self._core = max(4096, 6 * overlap)
        self._window = self._core + overlap
        self.lookahead = min(max(1 << 14, 512 * span), 1 << 20) if patient else self._window - 1
        self._most_held = self.lookahead
        self._start = self._state = word
        self._llr: Llrs = np.empty(0, np.float32)

    def push(self, llr: Llrs) -> Bits:
        self._llr = np.concatenate([self._llr, llr])
        parts = [np.empty(0, np.uint8)]
        while len(self._llr) > self._most_held:
            self._most_held = self._window - 1
            parts.append(self._decode(self._llr[: self._window])[: self._core])
            self._state = Encoder(self._state).push(parts[-1])[-len(self._state) :]
            self._llr = self._llr[self._core :]
        return np.concatenate(parts)

    def finish(self) -> Bits:
        decided = self._decode(self._llr) if len(self._llr) else np.empty(0, np.uint8)
        self._state, self._llr, self._most_held = self._start, self._llr[:0], self.lookahead
        return decided

    def _decode(self, llr: Llrs) -> Bits:
        inverted = Inverse(self._state).push((llr > 0).view(np.uint8))
        odd = inverted.copy()
        odd[1:] ^= inverted[:-1]
        span, size = len(self._state) + 1, np.abs(llr)
        size[np.isnan(size)] = 0
        # An error's trust is its weight in units of that of a 1 in x.
        log_odds = math.log(self.p / (1 - self.p))
        if len(llr) <= _MAX_KEPT and size.min() == size.max():
            trust = float(size[0]) / log_odds
            return inverted if trust >= span else _match_uniform(odd, span, trust)
        return _graph(span, size.astype(float) / log_odds, with_paths=True).decode(odd)[: len(llr)]


def _match_uniform(odd: Bits, span: int, trust: float) -> Bits:
    """Return x when all errors weigh the same, as with hard decisions.

    The lightest path between two nodes is then known: whole turns along e, and the rest along x.
    That spares PyMatching its second graph, for finding paths, which crowds the processor's cache.
    """
    count = len(odd)
    pairs = _uniform_graph(span, trust, count).decode_to_matched_dets_array(odd)
    pairs[pairs < 0] = count
    first, last = np.minimum(*pairs.T), np.maximum(*pairs.T)
    ahead = (last - first) % span
    # One more turn overshoots by this much. The boundary is everywhere past the end.
    back = np.where(last == count, 0, span - ahead)
    overshoot = trust + back < ahead
    # Steps back that find no room before the first node are taken after the last.
    steps = np.where(overshoot, -np.minimum(back, first), ahead)
    run_ends = [first, first + steps, last[overshoot], (last + back + steps)[overshoot]]
    toggles = np.bincount(np.concatenate(run_ends), minlength=count)[:count].astype(np.uint8)
    return np.bitwise_xor.accumulate(toggles & 1)


@lru_cache(maxsize=3)
def _uniform_graph(span: int, trust: float, count: int) -> Any:
    """Building a graph takes far longer than using it, and hard decisions always give the same."""
    return _graph(span, np.full(count, trust), with_paths=False)


def _graph(span: int, trust: NDArray[np.float64], with_paths: bool) -> Any:
    """Return the graph, whose decode() gives x if with_paths. Past the end lies the boundary."""
    from scipy import sparse

    count = len(trust)
    # A path of l + 1 edges of x joins the same nodes as an edge of e, so a heavier one is never
    # used. Leaving those out also keeps infinities away from the matcher.
    doubtful = np.flatnonzero(trust < span)
    places = np.arange(count)
    ends = np.array([np.append(places, doubtful), np.append(places + 1, doubtful + span)]).T
    inside = ends < count
    edges = np.nonzero(inside)[0]
    # PyMatching keeps whole weights below 2^24 as they are and scales others up to that, but it
    # hangs once a path passes 2^31. With this unit even the path along all of x stays below.
    unit = min((1 << 28) // count, ((1 << 24) - 1) // span)
    reported = count if with_paths else 1
    return _pymatching().Matching.from_check_matrix(
        sparse.csc_matrix((np.ones(len(edges), np.uint8), (ends[inside], edges))),
        weights=np.rint(unit * np.append(np.ones(count), trust[doubtful])),
        faults_matrix=sparse.eye(reported, len(ends), dtype=np.uint8, format="csc"),
        merge_strategy="smallest-weight",
    )


def _pymatching() -> Any:
    try:
        import pymatching
    except ImportError as error:
        raise ImportError(
            f"Above order 8 the ML decoder needs PyMatching ({error}). Install it with: "
            f"python3 -m pip install pymatching numpy=={np.__version__}. Naming numpy keeps pip "
            "from replacing it."
        ) from error
    return pymatching
