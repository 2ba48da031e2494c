"""The CPU time of `gr-twofaced ax25` beside gr-satellites'. With `day`, its memory."""

import resource
import sys
import tempfile
from pathlib import Path

import numpy as np
import psutil
from tools import peers

from ax25_bench import PASSES, archives, sound_of
from gr_twofaced.lab.demo import satellite
from gr_twofaced.link.ax25.receiver import Ax25Mode, Ax25Receiver

FRAMES, NOISE_SECONDS = 100, 300
MOST_ON_A_PASS, MOST_ON_NOISE = 4.0, 1.5
MOST_GROWTH_MB = 10


def compare(title: str, path: Path, mode: Ax25Mode, most: float) -> bool:
    seconds, counts = [], []
    for decode in (peers.twofaced, peers.gr_satellites):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        counts.append(len(decode(path, mode)))
        seconds.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
    ratio = seconds[0] / seconds[1]
    print(
        f"{mode.modulation} {mode.baud:g}, {title}: {seconds[0]:.1f} s for {counts[0]} frames, "
        f"against {seconds[1]:.1f} s for {counts[1]}: {ratio:.2f} "
        f"(goal {most:g}: {'met' if ratio <= most else 'MISSED'})",
        flush=True,
    )
    return ratio <= most


def speed() -> bool:
    rng, met = np.random.default_rng(0), True
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sound.wav")
        for mode, peak_db in PASSES.items():
            for name, frames in archives().items():
                levels = satellite.pass_levels(FRAMES, peak_db)
                peers.write_wav(path, sound_of(frames[:FRAMES], mode, levels, rng))
                met &= compare(f"a weak pass of {name}", path, mode, MOST_ON_A_PASS)
            noise = rng.standard_normal(2 * NOISE_SECONDS * peers.SAMPLE_RATE).view(complex)
            is_fm = mode.modulation != "bpsk"
            peers.write_wav(path, satellite.discriminated(noise) if is_fm else noise.real)
            met &= compare("noise", path, mode, MOST_ON_NOISE)
    return met


def day() -> bool:
    """Each ten minutes hold a weak pass of other frames, and then noise."""
    rng, mode, sizes = np.random.default_rng(0), satellite.MODE, []
    receiver = Ax25Receiver(mode, satellite.SAMPLE_RATE, iq=False)
    frames = [frame for archive in archives().values() for frame in archive]
    second = satellite.SAMPLE_RATE
    noise = satellite.discriminated(rng.standard_normal(2 * 60 * second).view(complex))
    for tenth in range(24 * 6):
        first = int(rng.integers(len(frames) - 40))
        heard = sound_of(frames[first : first + 40], mode, satellite.pass_levels(40, 12), rng)
        sound = np.concatenate([heard, np.resize(noise, 600 * second - heard.size)])
        count = sum(len(receiver.push(piece)) for piece in np.split(sound, 600))
        if tenth % 6 == 5:
            sizes.append(psutil.Process().memory_info().rss / 1e6)
            print(f"hour {len(sizes)}: {sizes[-1]:.0f} MB, {count} of 40 frames", flush=True)
    return max(sizes[12:]) < max(sizes[:12]) + MOST_GROWTH_MB


if __name__ == "__main__":
    sys.exit(not (day() if sys.argv[1:] == ["day"] else speed()))
