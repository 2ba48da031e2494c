"""AX.25: frames on `passes` beside the peers, `wrong` repairs, and frames from `noise`."""

import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from tools import peers

from ax25_bench import PASSES, archives, sound_of
from gr_twofaced import Ax25Decoder
from gr_twofaced.lab.demo import satellite
from gr_twofaced.link.ax25.receiver import Ax25Receiver

FRAMES = 100
LEAST_GAIN = {"fsk": 1.7, "bpsk": 1.7, "afsk": 1.25}
REPAIRS, WORST_SHARE = 10_000, 0.25


def passes() -> bool:
    rng, met = np.random.default_rng(1), True
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sound.wav")
        for mode, peak_db in PASSES.items():
            for name, archive in archives().items():
                frames = archive[-FRAMES:]
                levels = satellite.pass_levels(FRAMES, peak_db)
                peers.write_wav(path, sound_of(frames, mode, levels, rng))
                got = {peer: Counter(decode(path, mode)) for peer, decode in peers.DECODERS.items()}
                right = {peer: (found & Counter(frames)).total() for peer, found in got.items()}
                wrong = (got["gr-twofaced"] - Counter(frames)).total()
                print(
                    f"{mode.modulation} {mode.baud:g}, {name}: {right}, {wrong} wrong", flush=True
                )
                better = max(right["Dire Wolf"], right["gr-satellites"])
                met &= right["gr-twofaced"] >= LEAST_GAIN[mode.modulation] * better
    return met


def _short_frames(rng: np.random.Generator) -> Iterator[tuple[str, list[bytes]]]:
    """Yield passes of real frames, cut short to save time, and of frames that no model fits."""
    while True:
        for name, archive in archives().items():
            first = int(rng.integers(len(archive) - FRAMES))
            yield name, [frame[:64] for frame in archive[first : first + FRAMES]]
        yield "random", [satellite.HEADER + rng.bytes(rng.integers(8, 48)) for _ in range(FRAMES)]


def wrong() -> bool:
    """The SNR of each source keeps moving to where a quarter of its frames arrive."""
    rng, mode = np.random.default_rng(2), satellite.MODE
    levels: dict[str, float] = {}
    repaired: Counter[str] = Counter()
    false: Counter[str] = Counter()
    expected = 0.0
    for name, frames in _short_frames(rng):
        level = levels.setdefault(name, 8.0)
        receiver = Ax25Receiver(mode, satellite.SAMPLE_RATE, iq=False)
        sound = sound_of(frames, mode, np.full(FRAMES, level), rng)
        got = [frame for frame in receiver.push(sound) + receiver.finish() if frame.repaired]
        levels[name] += 0.2 if len(got) < WORST_SHARE * FRAMES else -0.2
        repaired[name] += len(got)
        false[name] += sum(frame not in frames for frame in got)
        expected += sum(1 - frame.probability for frame in got)
        if repaired.total() >= REPAIRS:
            break
    for name, level in levels.items():
        print(f"{name} at {level:.1f} dB: {false[name]} wrong of {repaired[name]} repaired")
    print(f"{false.total()} wrong of {repaired.total()}; the probabilities foretold {expected:.1f}")
    return false.total() <= repaired.total() / 1000


def noise() -> bool:
    """After learning, an hour at 9,600 baud: as sound, and as soft symbols with no front end."""
    rng, count = np.random.default_rng(3), 0
    receiver = Ax25Receiver(satellite.MODE, satellite.SAMPLE_RATE, iq=False)
    decoders = [Ax25Decoder(True), Ax25Decoder(False)]
    for decoder in [receiver.decoder, *decoders]:
        for archive in archives().values():
            for frame in archive[:FRAMES]:
                decoder.learn(frame)
    for _ in range(360):
        samples = rng.standard_normal(20 * satellite.SAMPLE_RATE).view(complex)
        count += len(receiver.push(satellite.discriminated(samples)))
        count += sum(len(decoder.push(rng.standard_normal(96_000))) for decoder in decoders)
    print(f"{count} frames from three hours of noise")
    return not count


if __name__ == "__main__":
    parts = {"passes": passes, "wrong": wrong, "noise": noise}
    results = [parts[name]() for name in sys.argv[1:] or parts]
    sys.exit(not all(results))
