"""Several senders on one channel, released senders, and the count of missed frames."""

import base64
import json
import zlib
from itertools import chain, zip_longest
from pathlib import Path

import numpy as np
import pytest

from gr_twofaced.link.fields import Kind
from gr_twofaced.link.format2.framer import ElasticFramer
from gr_twofaced.link.packets import PacketDecoder, PacketSender, senders
from gr_twofaced.link.sequence import GapCounter
from gr_twofaced.modem.demodulate import Capture
from gr_twofaced.modem.headers.format2 import Format2Header
from packet_streams import floats, noise, sensors
from packet_support import decode, encode, soft

RELEASED = json.loads((Path(__file__).parents[1] / "golden" / "packets-0.1.json").read_text())


def in_turns(streams):
    return [item for item in chain(*zip_longest(*streams)) if item is not None]


def test_the_frames_of_released_senders_arrive_though_they_take_turns():
    frames = in_turns(sender["frames"] for sender in RELEASED)
    bits = np.unpackbits(np.frombuffer(b"".join(map(base64.b64decode, frames)), np.uint8))
    delivered = decode(soft(bits, 7))
    assert [*map(zlib.crc32, delivered)] == in_turns(sender["packets"] for sender in RELEASED)


@pytest.mark.parametrize("order", ["in turns", "at random"])
def test_four_like_senders_lose_under_two_percent(order):
    rng, long_ago = np.random.default_rng(1), floats(2000)
    streams = [long_ago[start : start + 30] for start in (0, 600, 1200, 1800)]
    queues = [iter(zip(packets, encode(packets), strict=True)) for packets in streams]
    turns = [0, 1, 2, 3] * 30
    sent = [next(queues[i]) for i in (turns if order == "in turns" else rng.permutation(turns))]
    heard = [pair for pair in sent if rng.random() > 0.1]
    delivered = decode(soft(np.concatenate([bits for _, bits in heard]), -1))
    assert len({packet for packet, _ in heard} - set(delivered)) < 0.02 * len(heard)


def test_a_new_sender_whose_numbers_follow_anothers_takes_nothing_from_it():
    one, other = sensors(30), sensors(24, seed=1)
    first, second = encode(one), encode(other, key_interval=1)
    frames = [*first[:20], *second[21:24], *first[20:]]
    assert decode(soft(np.concatenate(frames), -1)) == one[:20] + other[21:] + one[20:]


def test_a_frame_may_be_sized_for_a_receiver_that_knows_only_the_last_keys():
    """One that has heard many equal packets is too sure of them to read a changed one."""
    framer, (first, same) = ElasticFramer(0), noise(2)
    flips = np.packbits(np.random.default_rng(0).random(8 * 146) < 0.08)
    packets = [first] + [same] * 42 + [(np.frombuffer(same, np.uint8) ^ flips).tobytes()]
    surprises = [None] * 2 + [350] * 38 + [None] * 3 + [400]
    frames = [
        framer.build(framer.plan(146, Kind.PACKET, surprise=bits, count=index % 16), packet)
        for index, (packet, bits) in enumerate(zip(packets, surprises, strict=True))
    ]
    assert decode(soft(np.concatenate(frames), 0)) == packets


def test_the_first_key_of_a_like_sender_is_all_that_its_predictor_knows():
    header, (one, other) = ElasticFramer(0).plan(100, Kind.PACKET, count=1), sensors(500)[::499]
    shared, alone = senders.Predictors("auto"), senders.Predictors("auto")
    shared.learn(header, one, {})
    priors = [each.learn(header, other, {}).predict(header, 100) for each in (shared, alone)]
    assert np.array_equal(*priors)


def test_long_packets_of_two_senders_may_interleave():
    packets, two = [np.random.default_rng(i).bytes(4200) for i in range(2)], PacketSender(6)
    two.encode(b"its numbers are one ahead"), two.encode(b"two ahead")
    frames = in_turns([PacketSender(6).frames(packets[0]), two.frames(packets[1])])
    assert decode(soft(np.concatenate(frames), 7)) == packets


@pytest.mark.parametrize(("limit", "value", "most"), [("PREDICTORS", 5, 5), ("CAPACITY", 800, 3)])
def test_what_is_learnt_is_bounded_however_many_senders_come(monkeypatch, limit, value, most):
    monkeypatch.setattr(senders, f"MOST_{limit}", value)
    decoder, frames = PacketDecoder(), [PacketSender(6).encode(packet) for packet in noise(9)]
    assert len(decoder.push(2.0 * np.concatenate(frames) - 1)) == 9
    assert len(decoder._reader.predictors._claims) == most


def test_a_sender_that_keeps_no_state_may_rely_on_the_prior_in_its_header():
    rng, framer = np.random.default_rng(0), ElasticFramer(-1)
    packets = [np.packbits(rng.random(1168) < 0.02).tobytes() for _ in range(5)]
    frames = [framer.build(framer.plan(146, Kind.PACKET, surprise=200), one) for one in packets]
    assert frames[0].size < 1168
    for learn in (True, False):
        assert decode(soft(np.concatenate(frames), 0), learn=learn) == packets


def test_the_decoder_counts_the_frames_that_it_missed():
    frames, decoder = encode(noise(9), 6), PacketDecoder()
    decoder.push(2.0 * np.concatenate(frames[:2] + frames[5:7] + frames[8:]) - 1)
    assert (decoder.statistics.missed, decoder.statistics.breaks) == (4, 0)


def steady(numbers, start=0, offset=0):
    """The times and sequence numbers of a sender with one frame in each unit of time."""
    return [(start + number, (number + offset) % 512) for number in numbers]


@pytest.mark.parametrize(
    ("heard", "missed", "breaks"),
    [
        (steady([*range(20), *range(320, 330)]), 300, 0),
        (steady([*range(20), *range(20 + 512, 540)]), 512, 0),
        (steady([*range(20), *range(1500, 1510)]), 1480, 0),
        (steady([*range(500, 510), *range(512, 520)]), 2, 0),
        (steady(range(20)) + steady(range(20, 30), start=700), 0, 0),
        (steady(range(500)) + steady(range(20), start=540), 0, 0),
        (steady(range(300)) + steady(range(1, 20), start=300), 0, 1),
        (steady(range(20)) + steady(range(20), start=20, offset=150), 0, 1),
        (steady(range(600)) + steady(range(600), 0.5, 200), 0, 0),
        (steady(range(99)) + steady(range(50, 99), 0.5, 7), 0, 0),
        (steady(range(99)) + steady([*range(20), *range(25, 99)], 0.5), 5, 0),
    ],
    ids=[
        "an outage",
        "of one round of the numbers",
        "of several",
        "up to number 0",
        "a pause",
        "a restart",
        "whose first frame is lost",
        "another sender takes over",
        "two senders",
        "the second joins just ahead",
        "with equal numbers",
    ],
)
def test_missed_frames_are_counted_truly_or_said_to_be_unknown(heard, missed, breaks):
    counter = GapCounter()
    for time, sequence in sorted(heard):
        header = Format2Header(Kind.PACKET, 1, 0, 0, sequence, 0)
        counter.add(Capture(header, np.zeros(0), 1000 * time, 1, 0, 0))
    assert (counter.missed, counter.breaks) == (missed, breaks)
