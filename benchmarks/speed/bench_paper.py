"""The paper's blocks beside blocks.copy and digital.scrambler_bb, and their memory."""

import resource
import sys
from functools import partial

import numpy as np
from gnuradio import blocks, digital

import gr_twofaced as tf
from gr_twofaced import blocks as twofaced
from harness import in_turns, report, run_time, timer

P, PI, BITS = 0.95, 0.01, 1 << 21
COPY, SCRAMBLER = "blocks.copy", "digital.scrambler_bb"


def main() -> bool:
    random = np.random.default_rng(0)
    x, hit = (random.random(BITS) >= P).astype(np.uint8), random.random(BITS) < PI
    timers = {
        COPY: timer(x, partial(blocks.copy, 1)),
        SCRAMBLER: timer(x, partial(digital.scrambler_bb, 15, 0, 3)),
    }
    goals = {}
    for backend in ("cpp", "numpy"):
        for order in (4, 4096):
            v = tf.encode(x, order)
            for make, arguments, items, goal in (
                (twofaced.encoder_bb, (), x, 0.8),
                (twofaced.inverse_bb, (), v, 0.8),
                (twofaced.erasure_decoder_bb, (), np.where(hit, tf.ERASURE, v), 0.5),
                (twofaced.bsc_decoder_bb, (P, PI), v ^ hit, 0.5),
            ):
                name = f"{make.__name__}, order {order}, {backend}"
                block = partial(make, order, *arguments, backend=backend)  # type: ignore[arg-type]
                timers[name] = timer(items.astype(np.uint8), block)
                goals[name] = (COPY, goal) if backend == "cpp" else (SCRAMBLER, 0.25)
    return report("The paper's blocks", in_turns(timers, rounds=7), goals) & memory_is_flat(x)


def memory_is_flat(x: np.typing.NDArray[np.uint8]) -> bool:
    growth = []
    for backend in ("cpp", "numpy"):

        def chain(backend: str = backend) -> list[object]:
            return [
                twofaced.encoder_bb(4096, backend=backend),
                twofaced.erasure_decoder_bb(4096, backend=backend),
                twofaced.bsc_decoder_bb(4096, P, PI, backend=backend),
                twofaced.inverse_bb(4096, backend=backend),
            ]

        peaks = []
        for count in (10**7, 10**8 * 3):
            run_time(x, chain(), count)
            peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
        print(f"Peak memory, {backend}: {peaks[0]:.0f} MB after 1e7 bits, {peaks[1]:.0f} after 3e8")
        growth.append(peaks[1] / peaks[0])
    return max(growth) < 1.05


if __name__ == "__main__":
    sys.exit(not main())
