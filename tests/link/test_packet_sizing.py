"""What the sender spends: keys by count and by time, its margins, and deflating."""

import zlib
from functools import partial
from itertools import count

import numpy as np
import pytest

from gr_twofaced.link.fields import Kind
from gr_twofaced.link.format2.framer import ElasticFramer
from gr_twofaced.link.packets import LARGEST_PACKET, PacketDecoder, PacketSender
from gr_twofaced.link.packets.sizing import TrackSizer
from gr_twofaced.source.packets.model import PacketModel
from packet_streams import floats, noise, sensors, text
from packet_support import decode, encode, soft

LABELLED = [bytes(range(25)) + packet[25:] for packet in noise(40)]


def deflated(packet):
    packer = zlib.compressobj(9, wbits=-15)
    return packer.compress(packet) + packer.flush()


def runs(count, length=200, longest=40):
    """Runs of one byte, like the rows of a picture, but with no row like the last."""
    rng = np.random.default_rng(0)
    lengths, values = rng.integers(1, longest, (count, length)), rng.bytes(count * length)
    rows = np.frombuffer(values, np.uint8).reshape(count, length)
    return [np.repeat(*pair)[:length].tobytes() for pair in zip(rows, lengths, strict=True)]


@pytest.mark.parametrize("period", [1, 7, 29.9, 300])
def test_no_listener_waits_over_30_seconds_or_one_packet_for_a_key(period):
    sender = PacketSender(-1, deflate=False, clock=partial(next, count(1e6, period)))
    sizes = np.array([sender.encode(packet).size for packet in sensors(90)])
    keys = np.flatnonzero(sizes >= sizes[0])
    assert np.diff([*keys, 90]).max() * period <= max(30, period)
    assert period > 15 or keys.size <= 90 * period / 10


def test_a_listener_that_waits_for_a_key_counts_those_frames():
    frames, decoder = encode(sensors(14)), PacketDecoder()
    decoder.push(soft(np.concatenate(frames[8:]), 10))
    assert (decoder.statistics.keyless, decoder.statistics.bad) == (6, 6)


def test_keys_that_fail_alone_are_decoded_together():
    packets = sensors(10)
    frames = [soft(bits, -3, seed) for seed, bits in enumerate(encode(packets))]
    assert [decode(key) for key in frames[:3]] == [[], [], []]
    assert sorted(decode(np.concatenate(frames))) == sorted(packets)


def test_the_margin_outlasts_a_change_by_one_more_packet_than_the_late_listener_lags():
    before, after = bytes(100), noise(1)[0][:50] + bytes(50)
    sizer = TrackSizer(partial(PacketModel, 128), 60, np.inf)
    packets = [before] * 100 + [after] * 3
    *_, steady, _, second, third = (sizer.information(one, n, 0) for n, one in enumerate(packets))
    assert second > 20 * steady
    assert third > 0.75 * second


@pytest.mark.parametrize(
    "packets",
    [
        runs(60),
        runs(60, longest=3),
        noise(20),
        text(30),
        LABELLED,
        floats(20) + runs(20),
        runs(2, 9000),
    ],
    ids=["long runs", "short runs", "noise", "text", "labelled noise", "two kinds", "long packets"],
)
@pytest.mark.parametrize("key_interval", [1, 60])
def test_no_stream_costs_more_than_deflating_it_or_than_not(packets, key_interval):
    def cost(sent, **options):
        return sum(bits.size for bits in encode(sent, **options))

    shortest = [min(packet, deflated(packet), key=len) for packet in packets]
    ours = cost(packets, key_interval=key_interval)
    assert ours <= 1.02 * cost(shortest, key_interval=1, deflate=False)
    assert ours <= cost(packets, key_interval=key_interval, deflate=False)


@pytest.mark.parametrize("learn", [True, False])
def test_deflated_packets_arrive_in_one_frame_or_in_parts(learn):
    packets = [*runs(3), bytes(LARGEST_PACKET), *runs(1, 30_000, 9)]
    frames = encode(packets, 6)
    assert frames[-2].size < 12_000 and 8 * 5000 < frames[-1].size < 8 * 30_000
    assert decode(soft(np.concatenate(frames), 7), learn=learn) == packets


def test_a_deflated_key_teaches_the_receiver_and_is_sent_stronger_once_that_is_paid_for():
    packets = [packet + bytes(100) for packet in sensors(70)]
    frames = encode(packets)
    found = PacketDecoder().push(soft(np.concatenate(frames[60:]), -2.5))
    assert [packet.data for packet in found] == packets[60:]
    kinds = [packet.capture.header.kind for packet in found]
    assert kinds[:3] + kinds[-3:] == [Kind.DEFLATED] * 3 + [Kind.PACKET] * 3
    assert frames[60].size > 1.15 * frames[1].size


def test_without_deflate_only_released_kinds_are_sent():
    found = PacketDecoder().push(2.0 * np.concatenate(encode(runs(3), 6, deflate=False)) - 1)
    assert [packet.capture.header.kind for packet in found] == [Kind.PACKET] * 3


@pytest.mark.parametrize(
    ("data", "delivered"),
    [
        (bytes.fromhex("cb4acc2b2d06 00"), [b"janus"]),
        (bytes.fromhex("cb4acc2b2d06 00 00"), []),
        (bytes.fromhex("cb4acc2b"), []),
        (b"\xff no deflate", []),
        (deflated(b""), []),
        (deflated(bytes(LARGEST_PACKET + 1)), []),
    ],
    ids=["golden", "a byte too many", "cut short", "rubbish", "empty", "too large"],
)
def test_kind_6_is_exactly_one_raw_deflate_stream_of_a_packet(data, delivered):
    framer = ElasticFramer(6)
    assert decode(2.0 * framer.build(framer.plan(len(data), 6), data) - 1) == delivered
