"""The CPU time of `packet_rx` beside GNU Radio's tracking loops, and the commands' memory."""

import argparse
import subprocess
import sys
import tempfile
import time
from collections import Counter
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr, twofaced
from rich.console import Console
from rich.table import Table

from gr_twofaced.channel.radio import impair
from gr_twofaced.codes.checks import Bits
from gr_twofaced.lab.stock_modem import stock_receiver
from gr_twofaced.link.format1.framer import Framer
from gr_twofaced.link.packets import PacketSender, packet_frames
from gr_twofaced.modem.pulse import Modulator
from gr_twofaced.modem.synchroniser import DEFAULT_MAX_OFFSET
from link_bench import records

# The system's count for a child starts from its parent's, so the child reads its own.
MEASURED = """
import re, sys
from gr_twofaced.cli.main import main
status = main()
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
sys.exit(status)
"""
SYMBOLS = 1_000_000
PIECE = 1024


def peak_megabytes(*arguments: object) -> float:
    """Run gr-twofaced, and return the most memory that it held."""
    line = [sys.executable, "-c", MEASURED, *map(str, arguments)]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    return int(done.stdout.split()[-1]) / 1024


def records_of(size: int, count: int) -> list[bytes]:
    """Return packets like those of a sensor: a counter, and words whose low bits are noisy."""
    flips = np.resize([0.001] * 14 + [0.2, 0.5], 8 * size - 16)
    changes = np.random.default_rng(0).random((count, flips.size)) < flips
    rows = np.packbits(np.logical_xor.accumulate(changes), axis=1)
    return [index.to_bytes(2, "big") + row.tobytes() for index, row in enumerate(rows)]


def long_frames() -> tuple[list[Bits], int]:
    framer, rng = Framer(), np.random.default_rng(0)
    packets = [np.packbits(rng.random(16000) < 0.05).tobytes() for _ in range(SYMBOLS // 17344)]
    return [bits for packet in packets for bits in packet_frames(packet, framer)], len(packets)


def short_format1_frames() -> tuple[list[Bits], int]:
    framer, packets = Framer(), records_of(146, SYMBOLS // 5056)
    return [bits for packet in packets for bits in packet_frames(packet, framer)], len(packets)


def short_format2_frames() -> tuple[list[Bits], int]:
    sender = PacketSender(-1)
    frames = [sender.encode(packet) for packet in records_of(146, SYMBOLS // 1000)]
    return frames, len(frames)


class CallCounter(gr.sync_block):
    """Counts the calls of each size that a block gets."""

    def __init__(self) -> None:
        gr.sync_block.__init__(self, "call counter", [np.complex64], None)
        self.sizes: Counter[int] = Counter()

    def work(self, input_items: list[Any], output_items: list[Any]) -> int:
        self.sizes[len(input_items[0])] += 1
        return len(input_items[0])


def check_pieces(recording: Path) -> None:
    """Exit unless a source that feeds in pieces causes one call for each."""
    np.zeros(200 * PIECE, np.complex64).tofile(recording)
    counter = CallCounter()
    cpu_time(recording, [counter], in_pieces=True)
    if counter.sizes != {PIECE: 200}:
        sys.exit(f"The source does not feed {PIECE} samples a call: {counter.sizes}")


def cpu_time(recording: Path, chain: list[Any], in_pieces: bool) -> float:
    """Return the CPU seconds of all threads while a recording goes through these blocks."""
    source, graph = blocks.file_source(gr.sizeof_gr_complex, str(recording)), gr.top_block()
    if in_pieces:
        # A limit on a block's output would let its input pile up. But a buffer holds one item less
        # than its size, so this source must wait until each piece is taken, as with a radio.
        source.set_output_multiple(PIECE)
        source.set_max_output_buffer(2 * PIECE)
    graph.connect(source, *chain)
    start = time.process_time()
    graph.run()
    return time.process_time() - start


def compare(
    recording: Path, sps: int, packets: int, max_offset: float, in_pieces: bool, rounds: int
) -> tuple[float, float]:
    """Return the median nanoseconds a symbol of packet_rx and of the stock chain, run in turns."""
    times = []
    for _ in range(rounds):
        ours = twofaced.packet_rx(sps, max_offset=max_offset)
        stock = [*stock_receiver(sps, fast=True), blocks.null_sink(gr.sizeof_gr_complex)]
        times.append([cpu_time(recording, chain, in_pieces) for chain in ([ours], stock)])
        if not 0.98 * packets <= ours.statistics().good <= packets:
            sys.exit(f"{ours.statistics().good} of {packets} packets arrived.")
    symbols = recording.stat().st_size / gr.sizeof_gr_complex / sps
    ours_ns, stock_ns = np.median(times, axis=0) / symbols * 1e9
    return ours_ns, stock_ns


def speed(folder: Path, rounds: int) -> bool:
    title = "CPU nanoseconds a symbol: packet_rx, and filter, symbol_sync_cc, costas_loop_cc"
    table = Table("signal", "sps", "fed", "ours", "stock", "ratio", "goal", title=title)
    recording, met = folder / "speed.cf32", True
    check_pieces(recording)
    cases: list[tuple[str, tuple[list[Bits], int], float, float, int]] = [
        ("format 1, 2,000 bytes, +10 dB", long_frames(), 10, DEFAULT_MAX_OFFSET, 1),
        ("format 1, 146 bytes, +10 dB", short_format1_frames(), 10, DEFAULT_MAX_OFFSET, 1),
        ("noise, max_offset 0.1", ([np.zeros(SYMBOLS, np.uint8)], 0), -100, 0.1, 1),
        ("format 2, 146 bytes, -1 dB", short_format2_frames(), -1, DEFAULT_MAX_OFFSET, 3),
    ]
    for (name, (frames, packets), esn0_db, max_offset, goal), sps in product(cases, (4, 16)):
        modulator = Modulator(sps)
        sent = [*map(modulator.push, frames), modulator.finish()]
        samples = np.concatenate([*impair(sent, esn0_db, sps=sps)])
        (samples / samples.std()).tofile(recording)
        for fed, in_pieces in (("freely", False), (f"by {PIECE:,}", True)):
            ours, stock = compare(recording, sps, packets, max_offset, in_pieces, rounds)
            met &= ours <= goal * stock
            verdict = f"{goal} {'met' if ours <= goal * stock else 'MISSED'}"
            figures = f"{ours:.0f}", f"{stock:.0f}", f"{ours / stock:.2f}"
            table.add_row(name, str(sps), fed, *figures, verdict)
    Console(width=110).print(table)
    return met


def memory(folder: Path) -> bool:
    sent, recording = folder / "sent", folder / "memory.cs8"
    peaks = []
    for megabytes in (1, 10):
        sent.write_bytes(records(megabytes * 1_000_000))
        sending = peak_megabytes("tx", sent, recording, "--sps=2")
        receiving = peak_megabytes("rx", recording, folder / "received", "--sps=2")
        print(f"peak memory, {megabytes:2} MB file: tx {sending:.0f} MB, rx {receiving:.0f} MB")
        peaks.append(np.array([sending, receiving]))
    return bool(np.all(peaks[1] < peaks[0] + 4))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3, help="how often to time each case")
    parser.add_argument("--only", choices=["speed", "memory"])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        fast = options.only == "memory" or speed(Path(folder), options.rounds)
        flat = options.only == "speed" or memory(Path(folder))
    return 0 if fast and flat else 1


if __name__ == "__main__":
    sys.exit(main())
