"""How much faster `gr-twofaced ber` is on two cores than on one, start-up included."""

import statistics
import subprocess
import sys
import time

from harness import report

BITS, POINTS = 100_000_000, 4
SWEEP = (
    f"ber --code map --channel awgn --points 1:{POINTS} --max-frame-errors 1e9 --max-bits {BITS}"
)


def timed(workers: int) -> tuple[float, bytes]:
    command = [sys.executable, "-m", "gr_twofaced", *SWEEP.split(), "--workers", str(workers)]
    start = time.perf_counter()
    table = subprocess.check_output(command)
    return time.perf_counter() - start, table


def main() -> int:
    runs = [(timed(1), timed(2)) for _ in range(3)]
    if len({table for pair in runs for _, table in pair}) != 1:
        sys.exit("The results depend on the number of workers.")
    rates = {
        name: BITS * POINTS / statistics.median(pair[position][0] for pair in runs)
        for position, name in enumerate(("one worker", "two workers"))
    }
    return not report(f"gr-twofaced {SWEEP}", rates, {"two workers": ("one worker", 1.7)})


if __name__ == "__main__":
    sys.exit(main())
