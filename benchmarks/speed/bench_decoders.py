"""The MAP and ML decoders beside GNU Radio's trellis and convolutional decoders, on one thread."""

import math
import resource
import sys
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, fec, gr, trellis

import gr_twofaced as tf
from gr_twofaced import blocks as twofaced
from harness import Goal, Timer, in_turns, report, run_time, timer

P, FRAME = 0.95, 4096
VITERBI, SISO, CC = "trellis.viterbi_b, order 4", "trellis.siso_f, order 4", "fec.cc_decoder, K=7"


def state_machine(order: int) -> Any:
    """Return the transform's trellis. An output symbol is 2 x + v, so metrics hold the prior."""
    steps = [(s, x, (x + s.bit_count()) % 2) for s in range(1 << order) for x in (0, 1)]
    following = [(2 * s + v) % (1 << order) for s, _, v in steps]
    return trellis.fsm(2, 1 << order, 4, following, [2 * x + v for _, x, v in steps])


def peers(llr: Any) -> dict[str, Timer]:
    """Return the peers, timed in decoded bits. Their branch metrics are made beforehand."""
    prior = math.log(P / (1 - P))
    metrics = np.column_stack([llr, 0 * llr, llr + prior, 0 * llr + prior]).ravel()
    machine = state_machine(4)
    viterbi = partial(trellis.viterbi_b, machine, FRAME, 0, -1)
    siso = partial(trellis.siso_f, machine, FRAME, 0, -1, True, False, trellis.TRELLIS_SUM_PRODUCT)
    code = fec.cc_decoder.make(FRAME, 7, 2, [79, 109], 0, -1, fec.CC_STREAMING, False)
    soft = np.clip(128 + 8 * llr, 0, 255).astype(np.uint8)
    return {
        VITERBI: timer(metrics, viterbi, bits=1 / 4),
        SISO: timer(metrics, lambda: with_flat_priors(siso()), bits=1 / 4),
        CC: timer(soft, partial(fec.decoder, code, 1, 1), bits=1 / 2),
    }


def with_flat_priors(siso: Any) -> Any:
    """Return siso_f with zeros on its first input, since the metrics hold the prior."""
    wrapper = gr.hier_block2("siso", gr.io_signature(1, 1, 4), gr.io_signature(1, 1, 4))
    wrapper.connect(blocks.null_source(4), (siso, 0), wrapper)
    wrapper.connect(wrapper, (siso, 1))
    return wrapper


def ml_timer(llr: Any, order: int) -> Timer:
    """Return a timer for one pass over llr, which counts only the bits that have left the decoder.

    Looping would add `order` bits of noise at each seam, and ML's time depends on the noise.
    """

    def measure() -> float:
        block = twofaced.ml_decoder_fb(order, P)
        return (len(llr) - block.delay()) / run_time(llr, block, len(llr))

    return measure


def map_memory_is_bounded() -> bool:
    """Decode with the arguments that need the most memory, before anything else has used any."""
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    tf.decode_map(np.ones(66_000, np.float32), 10, P, overlap=65536, backend="cpp")
    megabytes = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024
    print(f"MAP at order 10 and the largest overlap takes {megabytes:.0f} MB; the goal is 256.")
    return megabytes <= 256


def main() -> bool:
    bounded = map_memory_is_bounded()
    random = np.random.default_rng(0)

    def sent(order: int, count: int) -> Any:
        return tf.encode(random.random(count) >= P, order)

    def soft(order: int, count: int = 1 << 19) -> Any:
        """Return the LLRs of BPSK at Es/N0 = 3 dB."""
        return random.normal(16.0 * sent(order, count) - 8, 4).astype(np.float32)

    def hard(order: int, count: int = 1 << 23) -> Any:
        return tf.hard_to_llr(sent(order, count) ^ (random.random(count) < 0.01), 0.01)

    timers = peers(soft(4))
    for order, backend in [(2, "cpp"), (4, "cpp"), (6, "cpp"), (10, "cpp"), (4, "numpy")]:
        block = partial(twofaced.map_decoder_fb, order, P, backend=backend)
        timers[f"MAP, order {order}, {backend}"] = timer(soft(order), block)
    for order, backend in [(4, "cpp"), (8, "cpp"), (4, "numpy"), (8, "numpy")]:
        block = partial(twofaced.ml_decoder_fb, order, P, backend=backend)
        timers[f"ML, order {order}, {backend}"] = timer(soft(order), block)
    for kind in (hard, soft):
        for order in (9, 1024):
            timers[f"ML, order {order}, {kind.__name__}"] = ml_timer(kind(order), order)
    goals: dict[str, Goal | list[Goal]] = {
        "MAP, order 4, cpp": [(VITERBI, 10), (CC, 1.5)],
        "MAP, order 4, numpy": [(SISO, 2)],
        "ML, order 4, cpp": [(VITERBI, 3)],
        "ML, order 1024, hard": [("ML, order 9, hard", 0.5)],
        "ML, order 1024, soft": [("ML, order 9, soft", 0.5)],
    }
    return report("The MAP and ML decoders", in_turns(timers), goals) and bounded


if __name__ == "__main__":
    sys.exit(not main())
