"""The frame format: a literal reading of docs/formats.md, golden vectors, and fuzzing."""

import hashlib
import struct
import zlib
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import digital

from gr_twofaced.codes.whitening import noise_bits
from gr_twofaced.link.fields import Kind
from gr_twofaced.link.files.receiver import FileReceiver
from gr_twofaced.link.format1.framer import Framer
from gr_twofaced.link.format1.packing import is_consistent, pack
from gr_twofaced.link.format1.payload import encode_payload, is_known_code
from gr_twofaced.link.packets import PacketReceiver, packet_frames
from gr_twofaced.modem.acquire import format1
from gr_twofaced.modem.demodulate import Capture
from gr_twofaced.modem.headers.format1 import (
    HEAD_LEN,
    SHAPE,
    Format1Header,
)
from link_support import biased, frames_of, modulate

WIDTHS = (3, 2, 6, 2, 2, 8, 13, 14, 4)
DENSE = hashlib.shake_128(b"dense").digest(3000)
SPARSE = bytes(byte & 0x11 if byte < 64 else 0 for byte in hashlib.shake_128(b"s").digest(9000))
COUNTERS = b"".join(DENSE[:38] + struct.pack(">H", n) for n in range(300))


def read_header(soft):
    return format1.decode(soft[256:HEAD_LEN], SHAPE)


def test_an_uncoded_frame_is_what_the_specification_says():
    (frame,) = packet_frames(b"Hi", Framer("uncoded"))
    ones = round(256 * ((6 + 16) / 48) ** 0.5)
    fields = f"{1:04b}{1:03b}{0:02b}{0:06b}{0:02b}{0:02b}{ones:08b}{2:013b}{0:014b}"
    as_bytes = int(fields, 2).to_bytes(7, "big")
    fields += f"{digital.crc(16, 0x1021, 0xFFFF, 0, False, False).compute(list(as_bytes)):016b}"
    values = [int(fields[i : i + 7], 2) for i in range(0, 70, 7)]
    values.append(int(np.bitwise_xor.reduce(values)))
    bits = [0] * 256
    bits += [(bin(v & t).count("1") + v // 64) % 2 for v in values for t in range(64)]
    payload = b"Hi" + zlib.crc32(as_bytes + b"Hi").to_bytes(4, "big")
    bits += [int(bit) for byte in payload.ljust(128, b"\0") for bit in f"{byte:08b}"]
    assert (frame ^ noise_bits(960 + 1024)).tolist() == bits


GOLDEN = {
    "one byte": (lambda: packet_frames(b"A", Framer()), "96bf0986f97daac5"),
    "sparse packet": (lambda: packet_frames(SPARSE[:400], Framer()), "eea389b508591165"),
    "inverted packet": (lambda: packet_frames(b"\xff" * 100, Framer()), "4bce2da136278575"),
    "stretched parts": (lambda: packet_frames(DENSE, Framer()), "26a33d4df5f78050"),
    "long frame": (
        lambda: packet_frames(SPARSE[:8000], Framer(frame_len=65536)),
        "42201457e464e20d",
    ),
    "paper's code": (
        lambda: packet_frames(SPARSE[:400], Framer("paper", order=6)),
        "ce11ed23275b139e",
    ),
    "empty file": (lambda: (bits for *_, bits in frames_of(b"")), "9d8f1150181ec539"),
    "file of records": (lambda: (bits for *_, bits in frames_of(COUNTERS, 40)), "b0ab3a2db0aff77a"),
}


@pytest.mark.parametrize("name", GOLDEN)
def test_golden_vectors(name):
    frames, expected = GOLDEN[name]
    assert hashlib.sha256(np.packbits(np.concatenate([*frames()]))).hexdigest()[:16] == expected


def test_header_survives_far_below_the_payloads_snr():
    rng = np.random.default_rng(0)
    for _ in range(300):
        header = Format1Header(*(int(rng.integers(1 << width)) for width in WIDTHS))
        noise = rng.normal(0, (0.5 / 10**-0.55) ** 0.5, HEAD_LEN)  # Es/N0 = -5.5 dB
        assert read_header(2.0 * header.bits() - 1 + noise) == header


def test_header_survives_the_loss_of_any_one_word():
    header = Format1Header(1, 2, 3, 2, 0, 90, 2044, 12345)
    for word in range(11):
        soft = 2.0 * header.bits() - 1
        soft[256 + 64 * word :][:64] = 0
        assert read_header(soft) == header


def test_noise_is_no_header():
    rng = np.random.default_rng(1)
    assert not any(read_header(rng.standard_normal(HEAD_LEN)) for _ in range(2000))


def test_constant_data_goes_out_balanced_and_without_long_runs():
    for _, _, bits in frames_of(bytes(5000)):
        assert bits.mean() == pytest.approx(0.5, abs=0.02)
        assert np.diff(np.flatnonzero(np.diff(bits))).max() < 24


@pytest.mark.parametrize(
    ("ones", "least", "most"),
    [(0, 1, 1.12), (0.1, 1, 1.12), (0.95, 1, 1.12), (0.2, 1.5, 1.75), (0.5, 1.8, 2.05)],
)
def test_sparse_data_costs_least_and_no_frame_is_too_dense(ones, least, most):
    data = biased(60000, ones)
    frames = frames_of(data, code="paper", order=1)
    assert least < sum(bits.size for *_, bits in frames) / (8 * len(data)) < most
    for *_, bits in frames:
        coded = (bits ^ noise_bits(bits.size))[HEAD_LEN:]
        assert (np.diff(coded) != 0).mean() < 0.133


@pytest.mark.parametrize(("size", "symbols"), [(1, 1024), (30, 1024), (200, 4096), (1000, 16384)])
def test_a_short_packet_gets_a_short_frame(size, symbols):
    assert [bits.size for bits in packet_frames(DENSE[:size], Framer())] == [HEAD_LEN + symbols]


def test_fuzzed_headers_never_raise_or_pass_as_good():
    rng = np.random.default_rng(2)
    frames = []
    for _ in range(150):
        header = Format1Header(*(int(rng.integers(1 << width)) for width in WIDTHS[:-1]))
        if rng.random() < 0.7:  # get past the first checks
            header = replace(header, variant=header.variant % 5, length=header.length % 130)
        header = replace(header, size=int(rng.random() < 0.1))
        frames.append(np.append(header.bits(), rng.integers(0, 2, header.frame_len, np.uint8)))
    samples = modulate(frames, 2)
    for receiver in (PacketReceiver(2), FileReceiver(2, decoder="bsc")):
        receiver.push(samples)
        receiver.finish()
        counts = receiver.statistics
        assert (counts.found, counts.good) == (150, 0)
        assert counts.bad > 0
        assert counts.bad + counts.unknown + counts.foreign == 150


def test_fuzzed_labels_with_a_right_crc_never_raise_or_make_a_whole_file():
    rng = np.random.default_rng(3)
    extremes = [0, 1, 2, 40, 300, 65535]
    kept = 0
    for sequence in range(150):
        record_bytes, key_records = rng.choice(extremes, 2)
        size, offset = rng.choice([*extremes, 2**32 - 1, 2**32 - 50], 2)
        data = struct.pack(">8sIHHI", rng.bytes(8), size, record_bytes, key_records, offset)
        data = (data + rng.bytes(60))[: rng.integers(81)]
        header = Format1Header(Kind.FILE, 0, 0, 0, int(rng.integers(2)), 180, len(data), sequence)
        assert is_known_code(header) and is_consistent(header)
        llr = 40 * encode_payload(header, pack(header, data), "auto").astype(np.float32) - 20
        with closing(FileReceiver()) as receiver:
            for step in range(2):  # the second time with a learnt prior
                later = replace(header, sequence=sequence + step)
                receiver.take(Capture(later, llr, 0, 10, 0, 0))
            for file in receiver.files.values():
                kept += 1
                assert not file.is_whole()
                assert sum(map(len, file.arrived() + file.missing())) == size
                assert sum(len(piece) for _, piece in file.pieces()) <= 60
    assert kept > 10
