"""Packets and a file from a satellite that passes overhead on 435 MHz, 500 km up.

The Doppler shift is either left in, or taken off once a second, as a tracking program does. Each
case is also run with a carrier that stands still.
"""

import argparse
import io
import sys
from collections.abc import Iterator
from contextlib import closing
from itertools import product

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.channel.signals import Samples, turns
from gr_twofaced.codes.checks import Bits
from gr_twofaced.link.files.receiver import FileReceiver
from gr_twofaced.link.format2.files.transmission import Transmission
from gr_twofaced.link.packets import PacketReceiver, PacketSender
from gr_twofaced.modem.pulse import Modulator

DESIGN_DB = -1
SPS = {1200: 20, 9600: 4}
EARTH, ORBIT, TURN_RATE, WAVELENGTH = 6371e3, 6871e3, 1.1085e-3, 0.6892  # metres and rad/s
SECONDS = 600
GOAL = 0.9  # of what arrives with a carrier that stands still

Floats = NDArray[np.float64]


def doppler_hz(seconds: Floats, tuning: str) -> Floats:
    """Return the carrier, so long after the satellite was overhead."""
    if tuning == "stepped":
        return doppler_hz(seconds, "uncorrected") - doppler_hz(np.floor(seconds), "uncorrected")
    angle = TURN_RATE * seconds
    distance = np.sqrt(EARTH**2 + ORBIT**2 - 2 * EARTH * ORBIT * np.cos(angle))
    return -EARTH * ORBIT * TURN_RATE * np.sin(angle) / distance / WAVELENGTH * (tuning != "still")


class Sky:
    """Turns bursts into received samples, from `start` seconds on."""

    def __init__(self, baud: int, tuning: str, esn0_db: float, start: float, seed: int) -> None:
        self.baud, self.sps, self.time, self._tuning = baud, SPS[baud], start, tuning
        self.offset = float(doppler_hz(np.array(start), tuning)) / baud * (tuning != "stepped")
        self._deviation = np.float32((self.sps / 8 / 10 ** (esn0_db / 10)) ** 0.5)
        self._rng, self._cycles = np.random.default_rng(seed), 0.0

    def carry(self, frames: list[Bits], pause: float, gain: float = 1) -> Iterator[Samples]:
        modulator, rate = Modulator(self.sps), self.baud * self.sps
        for sent in [*map(modulator.push, frames), modulator.finish(32)]:
            hz = doppler_hz(self.time + np.arange(sent.size) / rate, self._tuning)
            cycles: Floats = self._cycles + np.cumsum(hz) / rate
            self.time, self._cycles = self.time + sent.size / rate, cycles[-1] % 1
            yield gain * sent * turns(cycles % 1) + self._noise(sent.size)
        self.time += pause
        yield self._noise(round(pause * rate))

    def _noise(self, count: int) -> Samples:
        return self._deviation * self._rng.standard_normal(2 * count, np.float32).view(np.complex64)


def packets(sky: Sky, pause: float, outage: float) -> float:
    """Return the share that arrives of the packets outside an outage, which ends overhead."""
    sender, rng = PacketSender(DESIGN_DB, key_interval=1), np.random.default_rng(0)
    receiver, sent = PacketReceiver(sky.sps, offset=sky.offset, max_offset=0.1), 0
    frames = [sender.encode(rng.bytes(40)) for _ in range(512)]
    for index in range(sys.maxsize):
        if sky.time > SECONDS / 2:
            break
        is_heard = not -outage < sky.time < 0
        sent += is_heard
        for samples in sky.carry([frames[index % len(frames)]], pause, is_heard):
            receiver.push(samples)
    receiver.finish()
    return receiver.statistics.good / sent


def file_frames(sky: Sky, frame_len: int | None) -> float:
    """Return the share of a file's frames that arrives. It fills the steepest 100 s or so."""
    data = io.BytesIO(np.random.default_rng(0).bytes(6 * sky.baud))
    with Transmission(data, DESIGN_DB, frame_len=frame_len) as transmission:
        frames = list(transmission)
    with closing(FileReceiver(sky.sps, offset=sky.offset, max_offset=0.1)) as receiver:
        for samples in sky.carry(frames, 1):
            receiver.push(samples)
        receiver.finish()
        return receiver.statistics.good / len(frames)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--esn0", type=float, default=DESIGN_DB + 3, help="of the channel, in dB")
    parser.add_argument("--baud", type=int, choices=list(SPS), nargs="+", default=list(SPS))
    parser.add_argument("--seed", type=int, default=0)
    options, met = parser.parse_args(), True
    cases = {
        "packets, pauses of 0.1 s": (-SECONDS / 2, lambda sky: packets(sky, 0.1, 0)),
        "packets, pauses of 10 s": (-SECONDS / 2, lambda sky: packets(sky, 10, 0)),
        "packets, 1 s, and 100 s unheard": (-SECONDS / 2, lambda sky: packets(sky, 1, 100)),
        "a file in frames of 1,024": (-50, lambda sky: file_frames(sky, 1024)),
        "a file in the usual frames": (-50, lambda sky: file_frames(sky, None)),
    }
    print(f"Frames made for {DESIGN_DB} dB that arrive at {options.esn0:+} dB")
    print(f"{'':40}{'still':>12}{'uncorrected':>12}{'stepped':>12}")
    for baud, (name, (start, run)) in product(options.baud, cases.items()):
        still, *moving = (
            run(Sky(baud, tuning, options.esn0, start, options.seed))
            for tuning in ("still", "uncorrected", "stepped")
        )
        good = min(moving) >= GOAL * still
        shares = "".join(f"{share:12.0%}" for share in (still, *moving))
        print(f"{baud:5,} {name:34}{shares}  {'met' if good else 'MISSED'}", flush=True)
        met &= good
    return not met


if __name__ == "__main__":
    sys.exit(main())
