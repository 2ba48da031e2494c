"""The payload of frame format 2: its specification, its golden vectors, and any header at all."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gr_twofaced as tf
from gr_twofaced.link.fields import Kind
from gr_twofaced.link.format2.decoder import Format2Decoder, is_known_frame
from gr_twofaced.link.format2.framer import MOST_BYTES, ElasticFramer
from gr_twofaced.link.packets import PacketDecoder
from gr_twofaced.modem.demodulate import Capture
from gr_twofaced.modem.headers.format2 import GRADES, Format2Header, size_for

GOLDEN = json.loads((Path(__file__).parents[1] / "golden" / "frame2.json").read_text())
HEADERS = st.builds(
    Format2Header,
    kind=st.integers(0, 7) | st.just(Kind.PACKET),
    length=st.integers(1, 8192) | st.integers(1, 100),
    size=st.integers(0, 384) | st.integers(0, 100),
    prior=st.integers(0, 15) | st.integers(0, 6),
    sequence=st.integers(0, 511),
    grade=st.integers(0, len(GRADES) - 1),
    track=st.integers(0, 15),
    count=st.integers(0, 15),
    layout=st.sampled_from([0, 0, 0, 0, 1, 3]),
)


def crc32(data):
    register = 0xFFFFFFFF
    for byte in data:
        register ^= byte
        for _ in range(8):
            register = register >> 1 ^ 0xEDB88320 * (register & 1)
    return register ^ 0xFFFFFFFF


def sequence(count):
    bits = [int(bit) for bit in f"{0x2FACED:023b}"]
    while len(bits) < count:
        bits.append(bits[-18] ^ bits[-23])
    return np.array(bits, np.uint8)


@pytest.mark.parametrize("data", [b"!", b"both faces of a packet"])
@pytest.mark.parametrize(("prior", "p"), [(0, 0.5), (3, 0.945)])
def test_the_payload_is_as_specified(data, prior, p):
    header = Format2Header(Kind.PACKET, len(data), size_for(400), prior, 77, 2, track=3, count=9)
    source = (data + crc32(header.to_bytes() + data).to_bytes(4, "big")).ljust(8, b"\0")
    bits = [int(bit) for byte in source for bit in f"{byte:08b}"]
    payload = tf.ElasticCode(len(bits), 400, p).encode(bits) ^ sequence(2448)[2048:]
    assert ElasticFramer(0).build(header, data).tolist() == [*header.bits(), *payload]


def decode_frame(header, llr, p=None, backend="auto"):
    assert is_known_frame(header)
    attempt = Format2Decoder(backend).attempt(Capture(header, llr, 0, 1, 0, 0), llr, p)
    return attempt.value if attempt.ok else None


@pytest.mark.parametrize("vector", GOLDEN)
def test_the_golden_frames_are_sent_and_read(vector, backend):
    header, data = Format2Header(**vector["header"]), bytes.fromhex(vector["data"])
    size = header.head_len + header.frame_len
    bits = np.unpackbits(np.frombuffer(bytes.fromhex(vector["frame"]), np.uint8))[:size]
    assert ElasticFramer(0, backend).build(header, data).tolist() == bits.tolist()
    llr = 8 * bits[header.head_len :].astype(np.float32) - 4
    p = np.full(8 * len(data), vector["p"], np.float32)
    assert decode_frame(header, llr, p, backend) == data


@given(st.integers(1, 300) | st.just(MOST_BYTES), st.floats(-6, 6), st.none() | st.floats(0, 1e5))
@settings(max_examples=25)
def test_a_planned_frame_is_one_that_receivers_know(length, esn0_db, surprise):
    framer = ElasticFramer(esn0_db)
    header = framer.plan(length, Kind.PACKET, surprise=surprise)
    assert is_known_frame(header)
    assert header == framer.plan(length, Kind.PACKET, surprise=surprise)


def test_the_crc_covers_the_header():
    framer = ElasticFramer(3)
    header = framer.plan(5, Kind.PACKET)
    llr = 8 * framer.build(header, b"janus")[header.head_len :].astype(np.float32) - 4
    assert decode_frame(header, llr) == decode_frame(header, -llr) == b"janus"
    for field in ("kind", "sequence", "track", "count"):
        assert decode_frame(replace(header, **{field: 2}), llr) is None


@given(st.lists(st.tuples(HEADERS, st.sampled_from([0, 1, 1e30, np.inf, np.nan])), max_size=4))
def test_any_headers_before_any_rubbish_yield_nothing_and_spoil_nothing(frames):
    rng, decoder, framer = np.random.default_rng(0), PacketDecoder(), ElasticFramer(6)
    stream = []
    for header, level in frames:
        stream += [2.0 * header.bits() - 1, level * rng.standard_normal(min(header.frame_len, 600))]
    stream.append(2.0 * framer.build(framer.plan(4, Kind.PACKET), b"last") - 1)
    packets = decoder.push(np.concatenate(stream)) + decoder.finish()
    assert [packet.data for packet in packets] == [b"last"]
