"""Pass more than 2^32 items through each C++ block, and watch the error rate and the memory."""

import argparse
import math
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from gnuradio import blocks, digital, gr

from gr_twofaced import blocks as twofaced

P, ORDER, CROSSOVER = 0.95, 4, 0.02
# Primes, so that data and noise never line up twice.
DATA_PERIOD, NOISE_PERIOD = 4_194_301, 3_000_017
PARTS = 8


def to_llr() -> Any:
    trust = math.log((1 - CROSSOVER) / CROSSOVER)
    return digital.chunks_to_symbols_bf([-trust, trust])


def paper(*decoder: Any) -> tuple[Any, list[Any]]:
    return twofaced.encoder_bb(ORDER, backend="cpp"), list(decoder)


def inverse() -> Any:
    return twofaced.inverse_bb(ORDER, backend="cpp")


# Each makes an encoder, and the blocks that decode the sent bit plus 2 for a hit of the channel.
CHAINS: dict[str, Callable[[], tuple[Any, list[Any]]]] = {
    "bsc": lambda: paper(
        digital.map_bb([0, 1, 1, 0]),
        twofaced.bsc_decoder_bb(ORDER, P, CROSSOVER, backend="cpp"),
        inverse(),
    ),
    "erasure": lambda: paper(
        digital.map_bb([0, 1, 2, 2]), twofaced.erasure_decoder_bb(ORDER, backend="cpp"), inverse()
    ),
    "map": lambda: paper(
        digital.map_bb([0, 1, 1, 0]), to_llr(), twofaced.map_decoder_fb(ORDER, None, backend="cpp")
    ),
    "ml": lambda: paper(
        digital.map_bb([0, 1, 1, 0]), to_llr(), twofaced.ml_decoder_fb(ORDER, P, backend="cpp")
    ),
    "elastic": lambda: (
        twofaced.elastic_encoder_bb(16384, 12288, P, backend="cpp"),
        [
            digital.map_bb([0, 1, 1, 0]),
            to_llr(),
            twofaced.elastic_decoder_fb(16384, 12288, P, threads=2, backend="cpp"),
        ],
    ),
    "mixed": lambda: (
        twofaced.mixed_encoder_bb(P, backend="cpp"),
        [
            digital.map_bb([0, 1, 1, 0]),
            to_llr(),
            twofaced.mixed_decoder_fb(P, threads=2, backend="cpp"),
        ],
    ),
}
# A broken decoder is steady too, so each may exceed its usual BER by at most about a sixth.
HIGHEST_BER = {
    "bsc": 0.082,
    "erasure": 6.7e-3,
    "map": 7.8e-3,
    "ml": 8.3e-3,
    "elastic": 1e-6,
    "mixed": 1e-6,
}


def soak(name: str, count: int, folder: Path) -> bool:
    encoder, decoder = CHAINS[name]()
    delay = sum(block.delay() for block in decoder if hasattr(block, "delay"))
    meter, channel = twofaced.ber_meter_b(delay=delay), blocks.or_bb()
    data, head = blocks.file_source(1, str(folder / "data"), True), blocks.head(1, count + delay)
    graph = gr.top_block()
    graph.connect(data, head, encoder, channel, *decoder, (meter, 1))
    graph.connect(blocks.file_source(1, str(folder / "noise"), True), (channel, 1))
    graph.connect(head, (meter, 0))
    runner = threading.Thread(target=graph.run, daemon=True)
    runner.start()
    rates, sizes = [], []
    for part in range(1, PARTS + 1):
        while meter.bits() < count * part // PARTS and runner.is_alive():
            size = psutil.Process().memory_info().rss / 2**20
            runner.join(0.05)
        rates.append(meter.recent_ber())
        sizes.append(size)
    runner.join()
    steady = all(rate <= 1.1 * min(rates) + 1e-6 for rate in rates)
    flat = max(sizes) <= 1.05 * sizes[0]
    low = max(rates) <= HIGHEST_BER[name]
    good = steady and low and flat and meter.bits() == count
    print(
        f"{name:8}{meter.bits():,} bits, {PARTS} parts: BER {min(rates):.3e} to {max(rates):.3e} "
        f"(at most {HIGHEST_BER[name]:g}), "
        f"memory {sizes[0]:.0f} to {max(sizes):.0f} MB: {'steady' if good else 'FAILED'}",
        flush=True,
    )
    return good


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chains", nargs="+", choices=list(CHAINS), default=list(CHAINS))
    # By default the last part lies past 2^32.
    parser.add_argument("--mebibits", type=int, default=5 << 10, help="for each chain")
    args = parser.parse_args()
    random = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (random.random(DATA_PERIOD) >= P).astype(np.uint8).tofile(folder / "data")
        (2 * (random.random(NOISE_PERIOD) < CROSSOVER)).astype(np.uint8).tofile(folder / "noise")
        print(
            f"p = {P}; {CROSSOVER:.0%} of the bits are flipped, or erased for the erasure decoder."
        )
        results = [soak(chain, args.mebibits << 20, folder) for chain in args.chains]
    return all(results)


if __name__ == "__main__":
    sys.exit(not main())
