"""What the receiver takes: a file through each impairment of a real radio, with default options.

By default each case must arrive whole at its goal, 10 dB above it and at +30 dB. With --table, it
finds the lowest whole Es/N0 at which each holds in 19 of 20 runs, on seeds that did not find it.
With --packets, it finds the margin over its esn0_db that a sender of packets in format 2 needs.
"""

import argparse
import io
import sys
from contextlib import closing
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from gr_twofaced.channel.impairments import Strength, impaired
from gr_twofaced.channel.signals import Samples
from gr_twofaced.link.files.receiver import FileReceiver
from gr_twofaced.link.format2.files.transmission import Transmission
from gr_twofaced.link.packets import PacketReceiver, PacketSender
from gr_twofaced.modem.pulse import Modulator
from link_bench import frames_of

RUNS = 20
STRONG_DB = 30
FORMAT2_DESIGN_DB = -4
MARGINS = (0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20)
EVERY_RUN: dict[str, Strength] = {"carrier": 0.005, "clock_error": 50}


class Case(NamedTuple):
    goal_db: int
    impairments: dict[str, Strength]
    meaning: str


DOPPLER, DRIFT, RETUNING, LINEWIDTH = 157 / 9600**2, 7 / 1200**2, 157 / 9600, 10 / 9600
CASES = {
    "clean": Case(-4, {}, "0.5% of carrier offset and 50 ppm, as in every case"),
    "doppler": Case(-2, {"drift": DOPPLER}, "157 Hz/s at 9,600 baud"),
    "drift": Case(0, {"drift": DRIFT}, "7 Hz/s at 1,200 baud"),
    "retuning": Case(2, {"retuning": (RETUNING, {"period": 9600})}, "157 Hz each second"),
    "phase-noise": Case(4, {"phase_noise": LINEWIDTH}, "a linewidth of 10 Hz at 9,600 baud"),
    "echo-1": Case(-2, {"echo": (-3, {"delay": 1})}, "-3 dB, 1 symbol late"),
    "echo-3": Case(-2, {"echo": (-3, {"delay": 3})}, "-3 dB, 3 symbols late"),
    "slow-fading": Case(14, {"fading": 1e-4}, "Rayleigh, 1 Hz at 9,600 baud"),
    "fast-fading": Case(9, {"fading": 1e-3}, "Rayleigh, 10 Hz at 9,600 baud"),
    "spur": Case(-3, {"spur": 20}, "+20 dB, in the band"),
    "short-impulses": Case(-3, {"impulses": 20}, "+20 dB, 4 symbols long, 1% of the time"),
    "long-impulses": Case(-3, {"impulses": (20, {"length": 100})}, "the same, 100 symbols long"),
    "wandering-dc": Case(-3, {"dc": 20}, "+20 dB, wandering by 30%"),
    "gain-steps": Case(-3, {"gain_steps": 6}, "6 dB every 10,000 symbols"),
    "satellite": Case(
        4,
        {"drift": DOPPLER, "phase_noise": LINEWIDTH, "spur": 20, "dc": 20},
        "doppler, phase-noise, spur and wandering-dc",
    ),
    "town": Case(
        2,
        {"echo": (-3, {"delay": 1.5}), "impulses": 20, "gain_steps": 6, "retuning": RETUNING},
        "an echo, short-impulses, gain-steps and retuning",
    ),
    "mobile": Case(
        14,
        {"fading": 1e-3, "echo": -6, "drift": DOPPLER, "impulses": 20},
        "fast-fading, an echo of -6 dB, doppler and short-impulses",
    ),
}


@dataclass(frozen=True)
class Link:
    """A file and its samples."""

    data: bytes
    sent: Samples

    def arrives(self, case: Case, esn0_db: float, seed: int) -> bool:
        padded = np.pad(self.sent, (3000 + 37 * seed % 1000, 3000))
        samples = impaired(padded, esn0_db, 4, seed, power=0.25, **EVERY_RUN, **case.impairments)
        with closing(FileReceiver()) as receiver:
            receiver.push(samples)
            receiver.finish()
            file = receiver.best()
            if not file or not file.is_whole():
                return False
            if b"".join(piece for _, piece in file.pieces()) != self.data:
                sys.exit(f"the wrong bytes passed as whole at {esn0_db} dB, with the seed {seed}.")
            return True

    def holds(self, case: Case, esn0_db: float, seeds: range, most_lost: int = 0) -> bool:
        lost = 0
        for seed in seeds:
            lost += not self.arrives(case, esn0_db, seed)
            if lost > most_lost:
                return False
        return True

    def lowest(self, case: Case) -> int | None:
        """Go down while a few runs hold; then up until 19 of 20 fresh ones do."""
        level = case.goal_db
        while self.holds(case, level - 1, range(3)):
            level -= 1
        for first in count(100, RUNS):
            if self.holds(case, level, range(first, first + RUNS), most_lost=1):
                return level
            level += 1
            if level > STRONG_DB:
                break
        return None


def make_link(format2: bool) -> Link:
    """Return 8 kB with 5% ones: four frames of format 1, which need -5 dB on a clean channel."""
    data = np.packbits(np.random.default_rng(0).random(8 * 8000) < 0.05).tobytes()
    if format2:
        with Transmission(io.BytesIO(data), FORMAT2_DESIGN_DB) as transmission:
            frames = list(transmission)
    else:
        frames = [bits for _, bits in frames_of(data)]
    modulator = Modulator()
    return Link(data, np.concatenate([*map(modulator.push, frames), modulator.finish()]))


def packet_margins(design_db: int, names: list[str]) -> None:
    """Print the least whole margin at which 95 of 100 bursts arrive, in two recordings."""
    rng, sender = np.random.default_rng(0), PacketSender(design_db, key_interval=1)
    frames, modulator = [sender.encode(rng.bytes(146)) for _ in range(100)], Modulator()
    sent = np.concatenate(
        [x for bits in frames for x in (modulator.push(bits), modulator.finish())]
    )

    def holds(case: Case, margin: int, seed: int) -> bool:
        receiver, impairments = PacketReceiver(), EVERY_RUN | case.impairments
        receiver.push(impaired(sent, design_db + margin, 4, seed, power=0.25, **impairments))
        receiver.finish()
        return receiver.statistics.good >= 95

    for name in names:
        case = CASES[name]
        enough = (db for db in MARGINS if all(holds(case, db, 2 * db + i) for i in range(2)))
        margin = next(enough, None)
        result = f"more than {MARGINS[-1]} dB" if margin is None else f"{margin} dB"
        print(f"{name:15} {result:16} {case.meaning}", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--table", action="store_true", help="takes some minutes")
    parser.add_argument("--format2", action="store_true", help=f"tx --esn0 {FORMAT2_DESIGN_DB}")
    parser.add_argument("--packets", type=int, metavar="DB", help="the sender's esn0_db")
    parser.add_argument("--seeds", type=int, default=2, help="runs at each level")
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"there is no case {min(unknown)!r}.")
    if options.packets is not None:
        packet_margins(options.packets, options.cases or list(CASES))
        return 0
    link, met = make_link(options.format2), True
    for name in options.cases or CASES:
        case = CASES[name]
        if options.table:
            level = link.lowest(case)
            good = level is not None and level <= case.goal_db
            result = "never holds" if level is None else f"holds at {level:+3} dB"
        else:
            levels = case.goal_db, case.goal_db + 10, STRONG_DB
            lost = [db for db in levels if not link.holds(case, db, range(options.seeds))]
            good, result = not lost, f"lost at {lost} dB" if lost else "holds"
        verdict = "met" if good else "MISSED"
        print(f"{name:15} {result:16} goal {case.goal_db:+3} {verdict:7}{case.meaning}", flush=True)
        met &= good
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
