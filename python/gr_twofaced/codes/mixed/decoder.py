"""The mixed decoder in numpy: iterate on batches of frames until each has settled."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.checks import Bits, Llrs
from gr_twofaced.codes.mixed.arithmetic import NAT
from gr_twofaced.codes.mixed.beliefs import Beliefs, Flags
from gr_twofaced.codes.mixed.graph import Graph

BATCH = 1 << 18
"""Bits decoded side by side: enough to hide the cost of a numpy call."""

# A frame has stalled if so many iterations have raised its confidence by no more than one part in
# _LEAST_GROWTH. Many frames recover from one stall, so it takes _MOST_STALLS in a row to give up.
_PATIENCE = 8
_LEAST_GROWTH = 256
_MOST_STALLS = 2
# A run of wrong LLRs, as from a burst of errors, can outweigh all that 8-bit checks are able to
# say. A frame that is otherwise sure then never settles, so it doubts the channel, a few times.
_FIRST_DOUBT, _MOST_DOUBTS = 24, 3
_NEARLY_SURE = 14 * NAT


class Decoder:
    """The twin of the C++ MixedDecoder. It trusts its input."""

    def __init__(self, graph: Graph, max_iterations: int, threads: int) -> None:
        self._graph, self._max_iterations, self._threads = graph, max_iterations, threads

    def decode(
        self,
        llr: Llrs,
        prior: NDArray[np.float64],
        estimate: bool,
        soft: bool = False,
        give_up: bool = False,
    ) -> tuple[Bits, Flags, NDArray[np.int32], Llrs | None]:
        """Return the fields of DecodedFrames.

        The prior has one value, one for each position in a frame, or one for each bit.
        """
        frame_len = len(self._graph.x_places)
        frames = llr.reshape(-1, len(self._graph.v_places))
        priors = prior.reshape(-1, 1 if len(prior) == 1 else frame_len)
        x, sent_llr = np.empty((len(frames), frame_len), np.uint8), np.empty_like(frames)
        ok, iterations = np.zeros(len(frames), bool), np.zeros(len(frames), np.int32)
        confidence, stalls, doubts = np.zeros((3, len(frames)), np.int64)

        def decode_batch(live: NDArray[np.intp]) -> None:
            beliefs = Beliefs(self._graph, frames[live], priors[live % len(priors)])
            for iteration in range(1, self._max_iterations + 1):
                # Turning round lets news travel both ways along the chain of v.
                beliefs.sweep(backwards=iteration % 2 == 0)
                settled = beliefs.settled()
                over = settled | (iteration == self._max_iterations)
                if give_up and iteration % _PATIENCE == 0:
                    before, confidence[live] = confidence[live], beliefs.confidence()
                    stalled = confidence[live] <= before + before // _LEAST_GROWTH
                    stalls[live] = np.where(stalled, stalls[live] + 1, 0)
                    over |= stalls[live] == _MOST_STALLS
                if over.any():
                    ok[live[settled]] = beliefs.beats_chance(settled)
                    x[live[over]], iterations[live[over]] = beliefs.decide(over), iteration
                    if soft:
                        sent_llr[live[over]] = beliefs.sent_llr(over)
                    beliefs.keep(~over)
                    live = live[~over]
                if not len(live):
                    return
                if iteration >= _FIRST_DOUBT and iteration % _PATIENCE == 0:
                    stuck = beliefs.confidence() >= _NEARLY_SURE * frames.shape[1]
                    stuck &= doubts[live] < _MOST_DOUBTS
                    doubts[live] += stuck
                    beliefs.doubt_channel(stuck)
                if estimate:
                    beliefs.estimate_prior()

        if len(frames):
            count = min(len(frames), max(self._threads, -(-len(llr) // BATCH)))
            pool = ThreadPoolExecutor(self._threads)
            try:
                list(pool.map(decode_batch, np.array_split(np.arange(len(frames)), count)))
            finally:
                pool.shutdown(cancel_futures=True)
        return x.ravel(), ok, iterations, sent_llr.ravel() if soft else None
