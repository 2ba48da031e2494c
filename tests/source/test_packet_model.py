"""The packet model, measured in bits of surprise against what each source is known to hold."""

import struct

import numpy as np
import pytest

from gr_twofaced.source.packets.model import PacketModel, surprise
from gr_twofaced.source.packets.tracks import TrackSorter
from packet_streams import floats, interleaved, noise, ragged, sensors


def surprises(packets, order=None, backend="auto"):
    model, found = PacketModel(256, backend), []
    for index in range(len(packets)) if order is None else order:
        found.append(surprise(model.predict(index, len(packets[index])), packets[index]))
        model.learn(index, packets[index])
    return np.array(found)


def test_the_backends_agree_over_gaps_and_changing_lengths():
    packets = [a + b for a, b in zip(floats(60), ragged(60), strict=True)]
    models = [PacketModel(256, backend) for backend in ("numpy", "cpp")]
    for index in [0, 2, 3, 4, 5, 9, 8, 7, *range(10, 60)]:
        ours, theirs = (model.predict(index, len(packets[index])) for model in models)
        np.testing.assert_allclose(ours, theirs, atol=1e-4)
        for model in models:
            model.learn(index, packets[index])


def test_it_comes_near_the_entropy_of_bits_with_biases_of_their_own(backend):
    rng = np.random.default_rng(1)
    ones = rng.choice([0.001, 0.05, 0.5, 0.9, 0.999], 800)
    packets = [np.packbits(rng.random(800) < ones).tobytes() for _ in range(150)]
    entropy = -np.sum(ones * np.log2(ones) + (1 - ones) * np.log2(1 - ones))
    assert entropy < surprises(packets, backend=backend)[50:].mean() < 1.15 * entropy


def test_random_bytes_are_as_surprising_as_they_are_long():
    found = surprises(noise(60)) / (8 * 146)
    assert found[0] == pytest.approx(1)
    assert 1 < found[20:].mean() < 1.06


@pytest.mark.parametrize("layout", ["<HIQ", ">HIQ"])
@pytest.mark.parametrize("direction", [1, -1])
def test_counters_of_112_bits_cost_under_8_across_gaps_either_way(layout, direction):
    packets = [struct.pack(layout, 3 * i, 1_000_003 * i, 2**60 - 7**13 * i) for i in range(150)]
    order = np.flatnonzero(np.random.default_rng(2).random(150) > 0.3)[::direction].tolist()
    assert surprises(packets, order)[20:].mean() < 8


def test_a_longer_packet_is_unknown_only_beyond_the_longest_so_far(backend):
    model = PacketModel(64, backend)
    for index, length in enumerate([8, 8, 8, 2]):
        model.learn(index, b"\xff" * length)
    p = model.predict(4, 12)
    assert p[:64].max() < 0.05
    np.testing.assert_allclose(p[64:], 0.5, atol=1e-6)


def test_kinds_of_one_length_get_a_track_each():
    sorter, packets = TrackSorter(16), interleaved(200)
    labels = np.array([sorter.sort(packet)[0] for packet in packets])
    kinds = np.random.default_rng(0).integers(3, size=200)
    assert len(set(zip(labels[20:], kinds[20:], strict=True))) == len(set(labels[20:])) == 3


def test_kinds_that_start_on_one_track_part():
    mask = np.frombuffer(np.random.default_rng(3).bytes(50).ljust(100, b"\0"), np.uint8)
    sorter, labels = TrackSorter(16), []
    for index, packet in enumerate(sensors(80)):
        labels.append(
            sorter.sort((np.frombuffer(packet, np.uint8) ^ index % 2 * mask).tobytes())[0]
        )
    assert labels[0] == labels[1]
    assert labels[40:] == labels[40:42] * 20
    assert labels[40] != labels[41]


def test_random_packets_do_not_crowd_out_a_kind():
    sorter, rng, opened = TrackSorter(16), np.random.default_rng(4), []
    for index, packet in enumerate(sensors(8)):
        opened.append(sorter.sort(packet)[1])
        for _ in range(40 if index else 0):
            sorter.sort(rng.bytes(100))
    assert opened == [True] + [False] * 7
