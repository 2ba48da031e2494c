"""The speed of `gr-twofaced rx` beside GNU Radio's tracking loops, and its memory."""

import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from gr_twofaced.lab.stock_modem import stock_receiver
from harness import report, timer
from link_bench import frames_of, on_air, records

# The system's count for a child starts from its parent's, so the child reads its own.
MEASURED = """
import re, sys
from gr_twofaced.cli.main import main
status = main()
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
sys.exit(status)
"""
STOCK = "filter, symbol_sync_cc, costas_loop_cc"
LEAST_RATE = 1e6


def command(*arguments: object) -> tuple[float, float]:
    """Run gr-twofaced, and return its seconds, start-up included, and its peak megabytes."""
    start = time.perf_counter()
    line = [sys.executable, "-c", MEASURED, *map(str, arguments)]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    return time.perf_counter() - start, int(done.stdout.split()[-1]) / 1024


def speed(folder: Path) -> bool:
    recording, sent = folder / "speed.cf32", folder / "sent"
    rates = {}
    for name, data in (
        ("records", records(1_000_000)),
        ("random", np.random.default_rng(0).bytes(500_000)),
    ):
        sent.write_bytes(data)
        seconds, _ = command("tx", sent, recording)
        symbols = recording.stat().st_size / 32
        rates[f"tx, {name}"] = symbols / seconds
        with recording.open("wb") as file:
            file.writelines(samples.tobytes() for samples in on_air(frames_of(data), 1))
        rates[f"rx, {name}"] = symbols / command("rx", recording, folder / "received")[0]
    samples = np.fromfile(recording, np.complex64, 1 << 22)
    rates[STOCK] = timer(
        samples / samples.std(), partial(stock_receiver, fast=True), 2, bits=1 / 4
    )()

    # The goal is a rate, so the table shows it as the ratio that it comes to in this run.
    goal = (STOCK, round(LEAST_RATE / rates[STOCK], 3))
    goals = {name: goal for name in rates if name.startswith("rx")}
    return report("Symbols (one bit each) a second, at Es/N0 = +1 dB", rates, goals)


def memory(folder: Path) -> bool:
    sent, recording = folder / "sent", folder / "memory.cs8"
    peaks = []
    for megabytes in (1, 10):
        sent.write_bytes(records(megabytes * 1_000_000))
        _, sending = command("tx", sent, recording, "--sps=2")
        _, receiving = command("rx", recording, folder / "received", "--sps=2")
        print(f"peak memory, {megabytes:2} MB file: tx {sending:.0f} MB, rx {receiving:.0f} MB")
        peaks.append(np.array([sending, receiving]))
    return bool(np.all(peaks[1] < peaks[0] + 4))


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        return 0 if all([speed(Path(folder)), memory(Path(folder))]) else 1


if __name__ == "__main__":
    sys.exit(main())
