"""An AX.25 sender and a plain receiver, written bit by bit from the specification."""

import struct

import numpy as np

FLAG = [0, 1, 1, 1, 1, 1, 1, 0]


def address(call, last=False):
    return bytes(ord(letter) << 1 for letter in call.ljust(6)) + bytes([0x60 | last])


def header(call="N0CALL"):
    return address("CQ") + address(call, last=True) + b"\x03\xf0"


def beacons(count, seed=0, call="N0CALL", sensors=24):
    """Return frames of a counter and of readings, a quarter of which wander."""
    rng = np.random.default_rng(seed)
    steps = rng.integers(-1, 2, (count, sensors)) * (rng.random(sensors) < 0.25)
    rows = (rng.integers(0, 65536, sensors) + steps.cumsum(axis=0)).astype("<u2")
    return [header(call) + struct.pack("<I", 7 * n) + row.tobytes() for n, row in enumerate(rows)]


def fcs(frame):
    register = 0xFFFF
    for bit in bits_of(frame):
        register = (register >> 1) ^ (0x8408 * ((register ^ bit) & 1))
    return struct.pack("<H", register ^ 0xFFFF)


def bits_of(data):
    return [(byte >> k) & 1 for byte in data for k in range(8)]


def hdlc_bits(frames, flags=12, tail=2):
    """Return one burst, in which the frames share their flags."""
    bits = FLAG * flags
    for frame in frames:
        run = 0
        for bit in bits_of(frame + fcs(frame)):
            run = bit * (run + 1)
            bits += [bit, 0] if run == 5 else [bit]
            run %= 5
        bits += FLAG
    return bits + FLAG * tail


def line(bits, scrambled=True, seed=0):
    sent, level = list(np.random.default_rng(seed).integers(0, 2, 17)), 0
    for bit in bits:
        level ^= 1 - bit
        sent.append(level ^ sent[-12] ^ sent[-17] if scrambled else level)
    return np.array(sent)


def symbols(frames, ebn0_db=np.inf, scrambled=True, seed=0, gap=300, **options):
    """Return a burst for each frame through ideal BPSK, each at its own Eb/N0 or all at one."""
    rng, parts = np.random.default_rng(seed), []
    for frame, db in zip(frames, np.broadcast_to(ebn0_db, len(frames)), strict=True):
        burst = np.pad(2.0 * line(hdlc_bits([frame], **options), scrambled, rng) - 1, gap)
        parts.append(burst + rng.normal(0, (2 * 10 ** (db / 10)) ** -0.5, burst.size))
    return np.concatenate(parts).astype(np.float32)


def plain_frames(soft, scrambled=True):
    """Return the frames whose FCS holds after hard decisions."""
    levels = (np.asarray(soft) >= 0).astype(int)
    if scrambled:
        levels = levels[17:] ^ levels[5:-12] ^ levels[:-17]
    text, frames = "".join(map(str, 1 - (levels[1:] ^ levels[:-1]))), []
    for part in text.split("01111110")[1:-1]:
        part = part.replace("111110", "11111")
        data = bytes(int(part[i : i + 8][::-1], 2) for i in range(0, len(part), 8))
        if len(part) % 8 == 0 and len(data) >= 17 and fcs(data[:-2]) == data[-2:]:
            frames.append(data[:-2])
    return frames
