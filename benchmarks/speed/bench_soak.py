"""Pass more than 2^32 items through each C++ block, and watch the error rate and the memory.

The receivers then get an hour each of noise, of spurs, and of frames that fail. Their memory and
their speed must stay as they were, and they must deliver nothing.
"""

import argparse
import math
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from itertools import islice, product
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from gnuradio import blocks, digital, gr

from gr_twofaced import blocks as twofaced
from gr_twofaced.channel.signals import Samples, turns
from gr_twofaced.link.fields import Kind
from gr_twofaced.link.files.receiver import FileReceiver
from gr_twofaced.link.packets import PacketDecoder, PacketReceiver
from gr_twofaced.modem.headers.format1 import Format1Header
from gr_twofaced.modem.headers.format2 import Format2Header, size_for
from gr_twofaced.modem.pulse import Modulator, signs_of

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


SPS, CHUNK = 4, 1 << 14  # symbols


def noise(rng: np.random.Generator, sps: int) -> Iterator[Samples]:
    while True:
        yield rng.standard_normal(2 * sps * CHUNK, np.float32).view(np.complex64) / 4


def spurs(rng: np.random.Generator, sps: int) -> Iterator[Samples]:
    """A strong spur that stands still, and a weak one that swings to and fro."""
    for index, samples in enumerate(noise(rng, sps)):
        times = index * CHUNK + np.arange(samples.size, dtype=float) / sps
        swinging = 0.1 * times + 1e5 * np.sin(times / 2e6)
        yield samples + 3 * turns(-0.3 * times % 1) + turns(swinging % 1) / 8


def failing_frames(rng: np.random.Generator, sps: int) -> Iterator[Samples]:
    """Heads of both formats, of files and packets, before payloads of random bits."""
    modulator = Modulator(SPS)
    for index, samples in enumerate(noise(rng, sps)):
        kind, bits = [Kind.FILE, Kind.PACKET][index // 2 % 2], rng.integers(0, 2, CHUNK, np.uint8)
        header = (
            Format2Header(kind, 146, size_for(2400), 0, index % 512, 2),
            Format1Header(kind, 2, 3, 1, 0, 80, 400, index % (1 << 14)),
        )[index % 2]
        bits[: header.head_len] = header.bits()
        yield samples + (modulator.push(bits) if sps > 1 else signs_of(bits))


# Each receiver, and its samples for a symbol: 1 stands for real soft values.
RECEIVERS: dict[str, tuple[Callable[[], Any], int]] = {
    "packet_rx": (lambda: PacketReceiver(SPS), SPS),
    "rx": (lambda: FileReceiver(SPS), SPS),
    "packet_decoder_f": (PacketDecoder, 1),
}


def soak_receiver(name: str, signal: Callable[..., Iterator[Samples]], symbols: int) -> bool:
    make, sps = RECEIVERS[name]
    receiver, chunks, seconds, sizes = make(), signal(np.random.default_rng(0), sps), [], []
    for _ in range(PARTS):
        seconds.append(0.0)
        for chunk in islice(chunks, symbols // CHUNK // PARTS):
            start = time.process_time()
            receiver.push(chunk if sps > 1 else chunk.real)
            seconds[-1] += time.process_time() - start
        sizes.append(psutil.Process().memory_info().rss / 2**20)
    # In the first half, the stores of failed frames fill up.
    early, late, counts = slice(PARTS // 2), slice(PARTS // 2, None), receiver.statistics
    flat = max(sizes[late]) <= 1.05 * max(sizes[early])
    steady = min(seconds[-2:]) <= 1.5 * max(seconds[early])
    is_heard = signal is not failing_frames or counts.bad > 0
    good = flat and steady and is_heard and not counts.good
    print(
        f"{name:17}{signal.__name__:15}{counts.good} good and {counts.bad:,} bad frames, "
        f"memory {sizes[0]:.0f} to {sizes[-1]:.0f} MB, {seconds[0]:.1f} to {seconds[-1]:.1f} s a "
        f"part: {'steady' if good else 'FAILED'}",
        flush=True,
    )
    return good


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chains", nargs="*", choices=list(CHAINS), default=list(CHAINS))
    parser.add_argument("--receivers", nargs="*", choices=list(RECEIVERS), default=list(RECEIVERS))
    # By default an hour at 9,600 baud.
    parser.add_argument("--mebisymbols", type=int, default=32, help="for each receiver and signal")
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
    for receiver, signal in product(args.receivers, (noise, spurs, failing_frames)):
        results.append(soak_receiver(receiver, signal, args.mebisymbols << 20))
    return all(results)


if __name__ == "__main__":
    sys.exit(not main())
