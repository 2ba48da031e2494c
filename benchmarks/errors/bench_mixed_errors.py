"""The error rates of the mixed code, with an i.i.d. source and the default decoder."""

import argparse
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from gr_twofaced import theory
from gr_twofaced.codes.checks import Bits, Llrs
from gr_twofaced.codes.mixed import FRAME_LENS, PROFILES, MixedCode

GAPS_DB = {0.8: 1.2, 0.9: 1.2, 0.95: 1.6, 0.99: 2.5}
BATCH = 1 << 19
RUN = 100


@dataclass
class Tally:
    frames: int = 0
    lost: int = 0
    """Frames that were wrong, or marked as failed."""
    unmarked: int = 0
    """Frames that were wrong, but marked as good."""
    bit_errors: int = 0
    iterations: int = 0


def receive(v: Bits, channel: str, point: float, rng: np.random.Generator) -> Llrs:
    sent = 2 * v.astype(np.float32) - 1
    if channel == "awgn":
        mean = 4 * 10 ** (point / 10)
        return mean * sent + (2 * mean) ** 0.5 * rng.standard_normal(len(v), np.float32)
    hit = rng.random(len(v), np.float32) < point
    if channel == "bsc":
        return np.where(hit, -sent, sent) * np.float32(np.log(1 / point - 1))
    return np.where(hit, np.float32(0), sent * np.inf)


def simulate(
    code: MixedCode, channel: str, point: float, frames: int, most_lost: int = 0, seed: int = 1
) -> Tally:
    """Count the errors in this many frames, or until more than a nonzero most_lost are lost."""
    rng, tally = np.random.default_rng(seed), Tally()
    while tally.frames < frames and not 0 < most_lost < tally.lost:
        count = min(frames - tally.frames, BATCH // code.frame_len)
        x = (rng.random(count * code.frame_len, np.float32) >= code.p).view(np.uint8)
        result = code.decode_frames(receive(code.encode(x), channel, point, rng))
        errors = np.count_nonzero((result.bits != x).reshape(count, -1), axis=1)
        tally.frames += count
        tally.lost += np.count_nonzero((errors > 0) | ~result.ok)
        tally.unmarked += np.count_nonzero((errors > 0) & result.ok)
        tally.bit_errors += errors.sum()
        tally.iterations += result.iterations.sum()
    return tally


def targets(floor: bool) -> Iterator[tuple[float, str, float]]:
    for p, gap in GAPS_DB.items():
        yield p, "awgn", theory.shannon_limit(p) + gap + floor
    if not floor:
        yield from [(0.9, "bsc", 0.08), (0.9, "erasure", 0.44)]


def check_targets(floor: bool, threads: int) -> bool:
    """Print the rates at the targets (1% of frames), or 1 dB above them (a BER of 1e-7)."""
    print("p | channel | point | limit | frames | lost | unmarked | BER | uncoded BER | iterations")
    met = True
    for p, channel, point in targets(floor):
        code = MixedCode(p, threads=threads)
        tally = simulate(code, channel, point, -(-(10**9) // code.frame_len) if floor else 4000)
        ber = tally.bit_errors / (tally.frames * code.frame_len)
        good = ber < 1e-7 if floor else tally.lost <= 0.01 * tally.frames
        met &= good
        print(
            f"{p} | {channel} | {point:.2f} | {theory.shannon_limit(p, channel):.2f} | "
            f"{tally.frames} | {tally.lost} | {tally.unmarked} | {ber:.1e} | "
            f"{theory.uncoded_ber(p, channel, point):.1e} | "
            f"{tally.iterations / tally.frames:.1f} | {'met' if good else 'MISSED'}",
            flush=True,
        )
    return met


def confirmed(found_db: float, lost: Callable[[float, int], int]) -> float:
    """Return the first Es/N0 from `found_db` up that holds in 19 of 20 runs, on fresh seeds.

    `lost` takes an Es/N0 and a seed, and counts the losses among RUN frames. A run holds with 1%.
    """
    for step in range(30):
        esn0_db, failures = found_db + step / 10, 0
        for seed in range(100 + 20 * step, 120 + 20 * step):
            failures += lost(esn0_db, seed) > RUN // 100
            if failures > 1:
                break
        else:
            return esn0_db
    return float("inf")


def describe_threshold(code: MixedCode) -> str:
    found = threshold(code)
    holds = confirmed(found, lambda db, seed: simulate(code, "awgn", db, RUN, 1, seed).lost)
    return f"{holds:.1f} ({found:.1f})"


def threshold(code: MixedCode) -> float:
    """Return the lowest Es/N0, in steps of 0.1 dB, at which at most 1% of the frames are lost."""
    frames = 400 if code.frame_len == 65536 else 1000
    limit = round(10 * theory.shannon_limit(code.p))
    for tenths in range(limit + 6, limit + 150):
        if simulate(code, "awgn", tenths / 10, frames, frames // 100).lost <= frames // 100:
            return tenths / 10
    return float("inf")


def print_thresholds(threads: int) -> None:
    print("The Es/N0 that holds in 19 of 20 runs, and in brackets where the search stopped.")
    print("profile | limit", *FRAME_LENS, sep=" | ")
    for profile in PROFILES:
        codes = (MixedCode(profile.p, n, profile=profile.name, threads=threads) for n in FRAME_LENS)
        points = map(describe_threshold, codes)
        print(
            profile.name, f"{theory.shannon_limit(profile.p):.2f}", *points, sep=" | ", flush=True
        )


def main() -> int:
    parser = argparse.ArgumentParser(prog="./dev bench mixed_errors", description=__doc__)
    parser.add_argument(
        "table",
        nargs="?",
        choices=["targets", "floor", "thresholds"],
        default="targets",
        help="frames lost near the limit; the BER of 1e9 bits 1 dB higher; or the Es/N0 that each "
        "profile and frame length needs",
    )
    parser.add_argument("--threads", type=int, default=1)
    args = parser.parse_args()
    if args.table == "thresholds":
        print_thresholds(args.threads)
        return 0
    return 0 if check_targets(args.table == "floor", args.threads) else 1


if __name__ == "__main__":
    sys.exit(main())
