"""The C sender: its cost, and its lost packets over BPSK and over GFSK beside uncoded packets.

usage: ./dev bench firmware [cost] [fsk] [--esn0 DB ...] [--index H] [--packets N] [--seeds N]
The public data files come from the folder that TWOFACED_DATA names.
"""

import argparse
import ctypes
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from firmware_bench import FITTED, check, public_packets, write_sender
from gr_twofaced.channel.radio import impair
from gr_twofaced.codes.checks import Bits
from gr_twofaced.codes.whitening import noise_bits
from gr_twofaced.link.packets import PacketDecoder, PacketReceiver
from gr_twofaced.modem.demodulators import make_demodulator
from gr_twofaced.modem.pulse import Modulator, short_tail

COSTS = {"telemetry.tlm": 1.15, "orbit.tlm": 1.85}
BPSK_DB, DROP, MOST_LOST = -1, 0.1, 0.01
BAUD, SPS, BT = 9600, 5, 0.5
PREAMBLE, TAIL = (np.tile(np.array([1, 0], np.uint8), 4 * size) for size in (4, 1))
FSK_LOST, LEAST_GAIN_DB, STEP_DB = 0.05, 8, 0.5


def frames_from_c(packets: list[bytes], esn0_db: float, like: list[bytes]) -> list[Bits]:
    """Write the sender, compile it for this machine, and return each packet's frame."""
    lengths = range(min(map(len, packets)), max(map(len, packets)) + 1)
    with tempfile.TemporaryDirectory() as name:
        sizes, library = write_sender(Path(name), lengths, esn0_db, like), f"{name}/sender.so"
        sources = map(str, Path(name).glob("*.c"))
        subprocess.run(["gcc", "-shared", "-fPIC", "-o", library, *sources], check=True)
        c = ctypes.CDLL(library)
    sender, frame = map(ctypes.create_string_buffer, (sizes.sender, sizes.frame))
    c.twofaced_init(sender)
    frames = []
    for packet in packets:
        bits = c.twofaced_send(sender, packet, ctypes.c_size_t(len(packet)), frame)
        frames.append(np.unpackbits(np.frombuffer(frame.raw, np.uint8))[:bits])
    return frames


def cost(options: argparse.Namespace) -> Iterator[bool]:
    """Each frame is a burst of BPSK for `packet_rx`, and its tail counts too."""
    for name, most in COSTS.items():
        known = public_packets(name)
        packets = known[FITTED:][: options.packets or 1000]
        frames, modulator = frames_from_c(packets, BPSK_DB, known[:FITTED]), Modulator(4)
        bursts = [
            np.append(modulator.push(f), modulator.finish(short_tail(f.size))) for f in frames
        ]
        symbols = sum(map(len, bursts)) / 4
        yield check(f"{name}: symbols a bit", round(symbols / 8 / sum(map(len, packets)), 3), most)
        lost = []
        for seed in range(options.seeds):
            rng, receiver = np.random.default_rng(seed), PacketReceiver(4)
            kept = np.flatnonzero(rng.random(len(bursts)) >= DROP)
            phases = np.exp(2j * np.pi * rng.random(len(bursts))).astype(np.complex64)
            air = (np.pad(bursts[i] * phases[i], (0, rng.integers(4, 1600))) for i in kept)
            got = [p for part in impair(air, BPSK_DB, seed=seed) for p in receiver.push(part)]
            arrived = {packet.data for packet in got + receiver.finish()}
            lost.append(float(np.mean([packets[i] not in arrived for i in kept])))
        yield check(f"  lost, worst run (mean {np.mean(lost):.4f})", round(max(lost), 4), MOST_LOST)


def through_gfsk(frames: list[Bits], index: float, snr_db: float, seed: int) -> NDArray[np.float32]:
    """Return the front end's LLRs. The carrier is off by half the baud rate in the first run."""
    rng, demodulator = (
        np.random.default_rng(seed),
        make_demodulator("fsk", BAUD, SPS * BAUD, iq=True),
    )
    values, carrier = [], rng.uniform(-0.5, 0.5) if seed else 0.5
    for frame in frames:
        levels = np.repeat(2.0 * np.concatenate([PREAMBLE, frame, TAIL]) - 1, SPS)
        shaped = gaussian_filter1d(levels, SPS * np.sqrt(np.log(2)) / (2 * np.pi * BT))
        turns = np.cumsum(index / 2 * shaped + carrier) / SPS + rng.random()
        burst = np.pad(np.exp(2j * np.pi * turns), (rng.integers(500 * SPS, 2000 * SPS), 0))
        noise = rng.standard_normal(2 * burst.size).view(complex) * np.sqrt(SPS / 2)
        values.append(demodulator.push(burst + noise / 10 ** (snr_db / 20)).values)
    return np.concatenate([*values, demodulator.finish().values])


def coded_lost(packets: list[bytes], llr: NDArray[np.float32]) -> float:
    decoder = PacketDecoder()
    arrived = {packet.data for packet in decoder.push(llr) + decoder.finish()}
    return float(np.mean([packet not in arrived for packet in packets]))


def uncoded_frame(packet: bytes) -> Bits:
    """Return the packet and its CRC, whitened. It is spared a sync word, which could fail too."""
    bits = np.unpackbits(np.frombuffer(packet + zlib.crc32(packet).to_bytes(4, "big"), np.uint8))
    return bits ^ noise_bits(bits.size)


def uncoded_lost(frames: list[Bits], llr: NDArray[np.float32]) -> float:
    sliced = (llr > 0).tobytes()
    return float(np.mean([frame.tobytes() not in sliced for frame in frames]))


def sweep(
    label: str,
    frames: list[Bits],
    lost: Callable[[NDArray[np.float32]], float],
    start_db: float,
    options: argparse.Namespace,
) -> float:
    """Print the share lost at rising SNRs. Return the SNR from which every run loses under 5%."""
    print(label, end=":")
    threshold = np.inf
    for snr_db in count(start_db, STEP_DB):
        runs = [lost(through_gfsk(frames, options.index, snr_db, s)) for s in range(options.seeds)]
        print(f"  {snr_db:g} dB {np.mean(runs):.1%}", end="", flush=True)
        threshold = min(threshold, snr_db) if max(runs) < FSK_LOST else np.inf
        if max(runs) < FSK_LOST / 5 or snr_db >= start_db + 8:
            break
    print()
    return threshold


def fsk(options: argparse.Namespace) -> Iterator[bool]:
    """The SNR is the energy of an FSK symbol over the noise density."""
    known = public_packets("telemetry.tlm")
    packets = known[FITTED:][: options.packets or 100]
    plain = [uncoded_frame(packet) for packet in packets]
    baseline = sweep("uncoded, 1.03 symbols a bit", plain, partial(uncoded_lost, plain), 9, options)
    gains = []
    for esn0_db in options.esn0:
        frames = frames_from_c(packets, esn0_db, known[:FITTED])
        symbols = sum(map(len, frames)) / 8 / sum(map(len, packets))
        label = f"--esn0 {esn0_db:g}, {symbols:.2f} symbols a bit"
        gains.append(
            baseline - sweep(label, frames, partial(coded_lost, packets), esn0_db, options)
        )
    met = max(gains) >= LEAST_GAIN_DB
    print(f"gains at 5% lost: {gains} dB; goal {LEAST_GAIN_DB} {'met' if met else 'MISSED'}")
    yield met


PARTS = {"cost": cost, "fsk": fsk}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--esn0", type=float, nargs="+", default=[2, -1, -4], help="for fsk")
    parser.add_argument("--index", type=float, default=1, help="twice the deviation over the baud")
    parser.add_argument("--packets", type=int, help="in a run (default: 1000; for fsk, 100)")
    parser.add_argument("--seeds", type=int, default=2, help="runs of drops and noise")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()!r}. Choose from: {', '.join(PARTS)}.")
    results = [met for name in options.parts or PARTS for met in PARTS[name](options)]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
