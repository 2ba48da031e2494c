"""Made-up protocols, each a function from a count and a seed to that many packets."""

import struct
import zlib

import numpy as np


def floats(count, seed=0):
    """Little-endian: a counter, a time, ten smooth floats, and a CRC."""
    rng = np.random.default_rng(seed)
    rates, phases = rng.uniform(1e-4, 3e-3, 10), rng.uniform(0, 6, 10)
    bodies = (
        struct.pack("<HId10f", 0xEB90, i, 1.7e9 + i / 4, *(100 * np.sin(rates * i + phases)))
        for i in range(count)
    )
    return [body + struct.pack("<I", zlib.crc32(body)) for body in bodies]


def sensors(count, seed=0):
    """Big-endian: a counter, 40 noisy 12-bit readings that drift, and flags that seldom change."""
    rng = np.random.default_rng(seed)
    drift = rng.normal(0, 0.2, (count, 40)).cumsum(axis=0)
    values = rng.uniform(200, 3900, 40) + drift + rng.normal(0, rng.uniform(0, 2, 40), (count, 40))
    flags = np.packbits(np.logical_xor.accumulate(rng.random((count, 128)) < 0.002), axis=1)
    return [
        struct.pack(">I", 7 * i) + values[i].astype(">u2").tobytes() + flags[i].tobytes()
        for i in range(count)
    ]


def text(count, seed=0):
    """Lines whose numbers, and so whose lengths, vary."""
    rng = np.random.default_rng(seed)
    heights = 990 + rng.normal(0.5, 2, count).cumsum()
    return [
        f"$BALLOON,{i},12:{i // 60 % 60:02}:{i % 60:02},{52.1 + i * 2e-5:.5f},N,{height:.1f},M,"
        f"sats={rng.integers(8, 12)},battery={4.1 - i * 1e-4:.2f}V,state=ASCENT\r\n".encode()
        for i, height in enumerate(heights)
    ]


def interleaved(count, seed=0):
    """Three kinds of one length, in random order."""
    rng = np.random.default_rng(seed)
    kinds = [iter(kind(count, seed + i)) for i, kind in enumerate((sensors, floats, sensors))]
    return [next(kinds[kind]).ljust(100, b"\xaa") for kind in rng.integers(3, size=count)]


def ragged(count, seed=0):
    """Readings, then a random tail of random length."""
    rng = np.random.default_rng(seed)
    return [packet + rng.bytes(rng.integers(25)) for packet in sensors(count, seed)]


def modes(count, seed=0):
    """Readings of which a third jump to new levels every 25 packets."""
    rng = np.random.default_rng(seed)
    masks = rng.integers(256, size=(count, 100), dtype=np.uint8) * (np.arange(100) % 12 < 4)
    return [
        (np.frombuffer(packet, np.uint8) ^ masks[i // 25]).tobytes()
        for i, packet in enumerate(sensors(count, seed))
    ]


def noise(count, seed=0):
    """Random bytes."""
    rng = np.random.default_rng(seed)
    return [rng.bytes(146) for _ in range(count)]


PROTOCOLS = (floats, sensors, text, interleaved, ragged, modes, noise)
