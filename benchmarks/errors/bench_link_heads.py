"""How often the head of a lone burst is lost, and that noise never passes for a frame."""

import argparse
import sys

import numpy as np

from gr_twofaced.channel.impairments import impaired
from gr_twofaced.modem.headers.format2 import GRADES, Format2Header
from gr_twofaced.modem.pulse import Modulator, short_tail
from gr_twofaced.modem.synchroniser import LARGEST_MAX_OFFSET, Synchroniser

MOST_LOST = 0.005
NOISE_CHUNK = 1 << 20


def lost_heads(grade: int, esn0_db: float, bursts: int) -> int:
    """Send bursts of unknown time, phase and carrier, each to a receiver that has seen none."""
    rng, lost = np.random.default_rng(grade), 0
    modulator, synchroniser = Modulator(8), Synchroniser(4)
    for seed in range(bursts):
        header = Format2Header(1, int(rng.integers(1, 8193)), 0, 3, seed % 512, grade)
        bits = np.append(header.bits(), rng.integers(0, 2, header.frame_len, np.uint8))
        burst = np.append(modulator.push(bits), modulator.finish(short_tail(bits.size)))
        samples = np.pad(burst, (int(rng.integers(2000)), 0))[::2] * np.exp(7j * rng.random())
        carrier = rng.uniform(-1, 1) * synchroniser.max_offset
        captures = synchroniser.push(impaired(samples, esn0_db, seed=seed, carrier=carrier))
        lost += [capture.header for capture in captures + synchroniser.finish()] != [header]
    return lost


def false_frames(samples: float) -> int:
    rng, found = np.random.default_rng(0), 0
    synchroniser = Synchroniser(4, max_offset=LARGEST_MAX_OFFSET)
    for _ in range(round(samples / NOISE_CHUNK + 0.5)):
        noise = rng.standard_normal(2 * NOISE_CHUNK, np.float32).view(np.complex64)
        found += len(synchroniser.push(noise))
    return found + len(synchroniser.finish()) + synchroniser.other_versions.total()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bursts", type=int, default=2000, help="of each grade")
    parser.add_argument("--noise", type=float, default=1e9, help="how many samples")
    options, met = parser.parse_args(), True
    # The last grade is for frames that follow each other: the search alone does not reach so low.
    for _, grade, esn0_db, sync_len, coded_len in GRADES[:-1]:
        lost = lost_heads(grade, esn0_db, options.bursts)
        met &= lost <= MOST_LOST * options.bursts
        print(
            f"head of {sync_len + coded_len:3} symbols at {esn0_db:+} dB: {lost} of "
            f"{options.bursts} lost (goal: at most {MOST_LOST:.1%})"
        )
    found = false_frames(options.noise)
    print(f"{found} frames in {options.noise:.0e} samples of noise, max_offset 0.1 (goal: 0)")
    return 0 if met and not found else 1


if __name__ == "__main__":
    sys.exit(main())
