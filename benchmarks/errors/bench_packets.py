"""Format 2 packets: their cost, losses, late joining, cold starts, speed, memory and wrong ones.

usage: ./dev bench packets [PART ...] [--seeds N] [--joins N] [--packets N]
The public data files come from the folder that TWOFACED_DATA names.
"""

import argparse
import os
import statistics
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import cycle, islice, product
from pathlib import Path
from typing import Any, cast

import numpy as np
import psutil
from gnuradio import blocks, gr

from gr_twofaced.blocks.packets import packet_rx
from gr_twofaced.channel.radio import impair
from gr_twofaced.codes.checks import Bits
from gr_twofaced.lab.link import simulate_packets
from gr_twofaced.lab.packets import read_packets
from gr_twofaced.lab.stock_modem import stock_receiver
from gr_twofaced.link.fields import Kind
from gr_twofaced.link.format2.decoder import Format2Decoder
from gr_twofaced.link.format2.framer import ElasticFramer
from gr_twofaced.link.packets import PacketDecoder, PacketSender
from gr_twofaced.modem.demodulate import Capture
from gr_twofaced.modem.headers.format2 import Format2Header
from gr_twofaced.modem.pulse import Modulator
from gr_twofaced.source.packets.tracks import size_class
from link_bench import records

ESN0_DB = -1
DROP = 0.1
COSTS = {"telemetry.tlm": 1.0, "orbit.tlm": 1.7, "several.tlm": 0.71, "random": 2.6}
MOST_LOST = 0.02
LONGEST_WAIT = 64
MOST_WAITING = 0.005
MOST_FOR_COLD_DB = 0.5

Frame = tuple[Bits, tuple[int, int]]
"""A frame's bits, and its class of length and track."""


def stream(name: str, count: int = 400) -> list[bytes]:
    """Return the first packets of a public file, or random ones, or none if the file is missing."""
    if name == "random":
        rng = np.random.default_rng(0)
        return [rng.bytes(146) for _ in range(count)]
    path = Path(os.environ.get("TWOFACED_DATA", ""), name)
    if not path.is_file():
        print(f"{name}: skipped. Set TWOFACED_DATA to the folder of the public data files.")
        return []
    return read_packets(path, None, 8 * path.stat().st_size)[:count]


def made_up(count: int) -> list[bytes]:
    data = records(100 * count)
    return [data[start : start + 100] for start in range(0, len(data), 100)]


def soft(bits: Bits, esn0_db: float, rng: np.random.Generator) -> Any:
    return 2.0 * bits - 1 + rng.normal(0, (2 * 10 ** (esn0_db / 10)) ** -0.5, bits.size)


def check(label: str, figure: float, most: float) -> bool:
    print(f"{label:64}{figure:9.4g}   at most {most:<6g}{'met' if figure <= most else 'MISSED'}")
    return figure <= most


def cost(options: argparse.Namespace) -> Iterator[bool]:
    """Each packet is a burst of its own, and every sample of it counts."""
    for name, most in COSTS.items():
        if packets := stream(name):
            seeds = range(options.seeds)
            runs = [simulate_packets(packets, ESN0_DB, drop=DROP, seed=seed) for seed in seeds]
            yield check(f"{name}: symbols a bit", runs[0].symbols_per_bit, most)
            lost = [run.lost for run in runs]
            yield check(f"  lost, worst run (mean {np.mean(lost):.4f})", max(lost), MOST_LOST)


def esn0(options: argparse.Namespace) -> Iterator[bool]:
    packets = stream("telemetry.tlm", 200) or made_up(200)
    for esn0_db in range(-6, 7):
        seeds = range(options.seeds)
        runs = [simulate_packets(packets, esn0_db, drop=DROP, seed=seed) for seed in seeds]
        label = f"{esn0_db:+} dB, {runs[0].symbols_per_bit:.2f} symbols a bit: lost"
        yield check(label, float(np.mean([run.lost for run in runs])), MOST_LOST)


def joining(options: argparse.Namespace) -> Iterator[bool]:
    """The receiver starts late, has an outage, or hears a sender restart. It has no modem here."""
    rng = np.random.default_rng(0)
    for name in list(COSTS)[:3]:
        if not (packets := list(islice(cycle(stream(name, 1000)), 1000))):
            continue
        frames, restarted = sent(packets), sent(packets[300:700])
        # Until its first packet a new receiver has learnt nothing. So it waits too long only if all
        # the frames that it could decode are dropped, and that chance is known for every start.
        alone = [bool(PacketDecoder().push(soft(bits, ESN0_DB, rng))) for bits, _ in frames]
        keys = np.convolve(alone, np.ones(LONGEST_WAIT), "valid")
        label = f"{name}: share that waits over {LONGEST_WAIT}, of all late starts"
        yield check(label, float(np.mean(DROP**keys)), MOST_WAITING)

        runs = []
        for run in range(options.joins):
            left = int(rng.integers(1, 100))
            # Both `count` and `sequence` come round again after 512 packets.
            back = left + int(rng.choice([rng.integers(1, 800), 16 * rng.integers(1, 32), 512]))
            heard, after = [
                ([], frames[rng.integers(900) :]),
                (frames[:left], frames[back:]),
                (frames[:left], restarted[rng.integers(2) * rng.integers(300) :]),
            ][run % 3]
            runs.append(rejoin(heard, after[: LONGEST_WAIT * 3 // 2], rng))
        waited, fell_behind, lost = np.mean(runs, axis=0)
        label = f"  the same, of {len(runs)} late starts, outages and restarts"
        yield check(label, waited, MOST_WAITING)
        label = f"  lost from then on ({fell_behind:.1%} of runs fell behind)"
        yield check(label, lost, MOST_LOST)


def cold(options: argparse.Namespace) -> Iterator[bool]:
    """How weak may the link be for a receiver that has heard 60 packets, and for a new one?"""
    frames = [bits for bits, _ in sent(stream("telemetry.tlm", 260) or made_up(260))]
    rng, levels, halves = np.random.default_rng(0), ESN0_DB - np.arange(1.5, 3.6, 0.25), []
    for heard in (frames[:60], []):
        shares = np.zeros(levels.size)
        for (index, level), _ in product(enumerate(levels), range(options.seeds)):
            decoder = PacketDecoder()
            for bits in heard:
                decoder.push(soft(bits, ESN0_DB, rng))
            found = decoder.push(soft(np.concatenate(frames[60:]), level, rng))
            shares[index] += len(found) / 200 / options.seeds
        halves.append(float(np.interp(-0.5, -shares, levels)))
    label = f"dB more for half the packets from cold (warm: {halves[0]:.1f} dB)"
    yield check(label, halves[1] - halves[0], MOST_FOR_COLD_DB)


def sent(packets: list[bytes]) -> list[Frame]:
    sender, decoder, frames = PacketSender(ESN0_DB, key_seconds=np.inf), PacketDecoder(), []
    for packet in packets:
        bits = sender.encode(packet)
        header = cast(Format2Header, decoder.push(2.0 * bits - 1)[-1].capture.header)
        frames.append((bits, (size_class(header.length), header.track)))
    return frames


def rejoin(heard: list[Frame], after: list[Frame], rng: np.random.Generator) -> list[float]:
    """Return whether the wait was too long, whether it fell behind, and the share lost after 64.

    To fall behind is to fail on over 5 frames of a track that has delivered one. A packet that is
    unlocked later counts as lost.
    """
    decoder, joined, first, failures, lost = PacketDecoder(), set(), np.inf, 0, []
    for bits, _ in heard:
        decoder.push(soft(bits, ESN0_DB, rng))
    for index, (bits, track) in enumerate(after):
        if rng.random() < DROP:
            continue
        if good := bool(decoder.push(soft(bits, ESN0_DB, rng))):
            joined.add(track)
            first = min(first, index)
        failures += not good and track in joined
        if index >= LONGEST_WAIT:
            lost.append(not good)
    return [first >= LONGEST_WAIT, failures > 5, float(np.mean(lost))]


def speed(options: argparse.Namespace) -> Iterator[bool]:
    sender, modulator = PacketSender(ESN0_DB, key_seconds=np.inf), Modulator()
    packets = stream("telemetry.tlm", 1000) or made_up(1000)
    burst = [*(modulator.push(sender.encode(packet)) for packet in packets), modulator.finish()]
    samples = np.concatenate(list(impair(burst, ESN0_DB)))
    samples /= samples.std()

    def cpu_seconds(chain: list[Any]) -> float:
        with tempfile.NamedTemporaryFile() as file:
            samples.tofile(file.name)
            graph = gr.top_block()
            graph.connect(blocks.file_source(samples.itemsize, file.name), *chain)
            start = time.process_time()
            graph.run()
            return time.process_time() - start

    ratios = []
    for _ in range(5):
        receiver = packet_rx()
        stock = [*stock_receiver(fast=True), blocks.null_sink(samples.itemsize)]
        ratios.append(cpu_seconds([receiver]) / cpu_seconds(stock))
    label = f"CPU of packet_rx over the stock chain's ({receiver.statistics().good} of 1000 good)"
    yield check(label, statistics.median(ratios), 3)


def memory(options: argparse.Namespace) -> Iterator[bool]:
    """Every packet has another length. Both ends are counted."""
    rng, sender, decoder = np.random.default_rng(0), PacketSender(6), PacketDecoder()
    sizes = []
    for lengths in np.split(rng.permutation(1500) + 1, 3):
        for length in lengths:
            decoder.push(soft(sender.encode(rng.bytes(length)), 6, rng))
        sizes.append(psutil.Process().memory_info().rss / 1e6)
    yield check("megabytes gained from 1,000 lengths to 1,500", sizes[2] - sizes[1], 8)


def wrong(options: argparse.Namespace) -> Iterator[bool]:
    """Each prior is all but certain of a packet that is a bit or two from the one that is sent.

    The channel is up to 12 dB too weak to overrule it, so the decoder often returns that packet.
    """
    rng, framer, trials = np.random.default_rng(0), ElasticFramer(6), []
    for _ in range(1000):
        earlier = rng.random(96) < 0.5
        bits = earlier.copy()
        bits[rng.integers(bits.size, size=2)] ^= True
        header, packet = framer.plan(12, Kind.PACKET, surprise=0), np.packbits(bits).tobytes()
        payload = framer.build(header, packet)[header.head_len :]
        trials.append((header, packet, payload, np.where(earlier, 1e-6, 1 - 1e-6)))
    outcomes: Counter[str] = Counter()
    for header, packet, payload, p in islice(cycle(trials), options.packets):
        esn0_db = rng.uniform(-6, 6)
        llr = 4 * 10 ** (esn0_db / 10) * soft(payload, esn0_db, rng)
        got = Format2Decoder().attempt(Capture(header, llr, 0, 1, 0, 0), llr, p)
        outcomes["refused" if not got.ok else "right" if got.value == packet else "wrong"] += 1
    label = f"wrong packets, beside {outcomes['right']:,} right and {outcomes['refused']:,} refused"
    yield check(label, outcomes["wrong"], 0)


PARTS: dict[str, Callable[[argparse.Namespace], Iterator[bool]]] = {
    part.__name__: part for part in (cost, esn0, joining, cold, speed, memory, wrong)
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--seeds", type=int, default=2, help="runs of drops and noise")
    parser.add_argument("--joins", type=int, default=45, help="runs of the part 'joining'")
    parser.add_argument("--packets", type=int, default=20_000, help="for the part 'wrong'")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()!r}. Choose from: {', '.join(PARTS)}.")
    results = [met for name in options.parts or PARTS for met in PARTS[name](options)]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
