"""The C sender, under the sanitizers, beside the golden frames and the Python encoder."""

import json
from dataclasses import replace

import numpy as np
import pytest

import gr_twofaced as tf
from firmware_support import KEY, SANITIZERS, build, run, write
from gr_twofaced.firmware.fitting import make_rule
from gr_twofaced.firmware.rule import SizingRule, frame_symbols
from gr_twofaced.firmware.sources import generate
from gr_twofaced.lab.packets import read_packets
from gr_twofaced.link.format2.framer import ElasticFramer
from gr_twofaced.modem.headers.format2 import Format2Header, size_for
from grc import ROOT
from packet_streams import floats, interleaved, noise, sensors

GOLDEN = json.loads((ROOT / "tests" / "golden" / "frame2.json").read_text())
LONGEST = 100


def receive(frames, esn0_db=20, drop=0.0):
    """Return the packets that arrive, and how many frames were not dropped."""
    rng, decoder = np.random.default_rng(0), tf.PacketDecoder()
    kept = [frame for frame in frames if rng.random() >= drop]
    soft = 2.0 * np.concatenate(kept) - 1
    soft += rng.normal(0, (2 * 10 ** (esn0_db / 10)) ** -0.5, soft.size)
    return decoder.push(soft) + decoder.finish(), len(kept)


def mixed(count, seed):
    """Three kinds of 100 bytes in random order, and every fifth packet one of 58 bytes."""
    short = iter(floats(count, seed))
    return [p if i % 5 else next(short) for i, p in enumerate(interleaved(count, seed))]


@pytest.fixture(scope="module")
def sender(tmp_path_factory):
    """The rule and the program for 1 to 100 bytes, fitted on the first 200 mixed packets."""
    rule = make_rule(range(1, LONGEST + 1), -1, 60, mixed(600, 0)[:200], None)
    folder = write(generate(rule, "to test"), tmp_path_factory.mktemp("sender"))
    return rule, build(folder, *SANITIZERS)


def test_the_encoder_gives_the_golden_frames_and_pythons_bits_for_any_code(tmp_path):
    rng = np.random.default_rng(0)
    cases = [(Format2Header(**v["header"]), bytes.fromhex(v["data"])) for v in GOLDEN]
    # The last is long enough for the whitening to start over.
    shapes = [(int(2 ** rng.uniform(0, 8)), 2 ** rng.uniform(-2, 2.9)) for _ in range(16)]
    for length, ratio in [*shapes, (4, 7.9), (4096, 4.1)]:
        size = size_for(ratio * max(8 * length + 32, 64))
        fields = map(int, rng.integers([7, 512, 6, 16, 16]))
        cases.append((Format2Header(1, length, size, *fields), rng.bytes(length)))
    rule = SizingRule(dict(enumerate((header for header, _ in cases), 1)), 60)
    program = build(write(generate(rule, "to test"), tmp_path), *SANITIZERS)
    lines = [
        f"={i} {h.kind} {h.sequence} {h.track} {h.count} {data.hex()}"
        for i, (h, data) in enumerate(cases)
    ]
    frames = run(program, lines)
    for frame, vector in zip(frames, GOLDEN, strict=False):
        assert np.packbits(frame).tobytes().hex() == vector["frame"]
    for frame, (header, data) in zip(frames, cases, strict=True):
        assert frame.tolist() == ElasticFramer(0).build(header, data).tolist()


def test_a_packet_of_every_length_arrives_as_it_is_and_alone(sender):
    packets = [packet[:length] for length, packet in enumerate(noise(LONGEST), 1)]
    for packet, frame in zip(packets, run(sender[1], packets), strict=True):
        assert [got.data for got in receive([frame])[0]] == [packet]


def test_an_empty_or_long_packet_is_refused_and_leaves_no_trace(sender):
    # The driver fails if a refusal changes the frame or the sender.
    first, empty, long, second = run(sender[1], [b"a", b"", bytes(LONGEST + 1), b"b"])
    assert empty.size == long.size == 0
    assert [got.capture.header.sequence for got in receive([first, second])[0]] == [0, 1]


def test_the_command_foresees_the_size_of_every_frame(sender):
    rule, program = sender
    strays = [packet[:LONGEST] for packet in noise(9)]
    packets = [*mixed(300, 0), *strays, b"odd", *mixed(300, 1), *[bytes(LONGEST)] * 9]
    assert [frame.size for frame in run(program, packets)] == list(frame_symbols(rule, packets))


def test_several_kinds_share_a_weak_link_for_less_than_keys(sender):
    packets = mixed(600, 0)[200:]
    frames = run(sender[1], packets)
    keys = frame_symbols(replace(sender[0], ladders={}), packets)
    assert sum(frame.size for frame in frames) < 0.75 * sum(keys)
    received, heard = receive(frames, -1, drop=0.1)
    assert {packet.data for packet in received} <= set(packets)
    assert len(received) >= 0.99 * heard


def test_data_that_is_unlike_the_sample_is_not_lost(sender):
    rng = np.random.default_rng(0)
    packets = [packet[:60] + rng.bytes(40) for packet in sensors(60, 5)]
    packets += [rng.bytes(LONGEST) for _ in range(40)]
    received, heard = receive(run(sender[1], packets), -1, drop=0.1)
    assert len(received) >= 0.97 * heard


def test_a_receiver_joins_at_a_requested_key(sender):
    packets = sensors(30)
    plain = run(sender[1], packets)
    assert receive(plain[20:], -1)[0] == []
    asked = run(sender[1], [*packets[:20], KEY, *packets[20:]])
    assert [got.data for got in receive(asked[20:], 0)[0]] == packets[20:]


@pytest.mark.parametrize(("name", "most"), [("telemetry.tlm", 1.15), ("orbit.tlm", 1.85)])
def test_the_cost_and_the_losses_on_later_spacecraft_packets(public_data, tmp_path, name, most):
    packets = read_packets(public_data / name, None, 10**7)[:800]
    length = len(packets[0])
    rule = make_rule(range(length, length + 1), -1, 60, packets[:200], None)
    frames = run(build(write(generate(rule, "to test"), tmp_path)), packets[200:])
    assert np.mean([frame.size for frame in frames]) <= most * 8 * length
    received, heard = receive(frames, -1, drop=0.1)
    assert len(received) >= 0.99 * heard
