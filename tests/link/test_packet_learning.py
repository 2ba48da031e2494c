"""Format 2 packets, from a PacketSender through noise to a receiver that learns."""

from dataclasses import replace
from itertools import chain

import numpy as np
import pytest

from gr_twofaced.lab.link import simulate_packets
from gr_twofaced.link.fields import Kind
from gr_twofaced.link.format2.framer import ElasticFramer
from gr_twofaced.link.packets import PacketDecoder, PacketSender, reader
from gr_twofaced.modem.headers.interface import SYNC
from gr_twofaced.modem.pulse import short_tail
from packet_streams import PROTOCOLS, floats, interleaved, modes, noise, sensors, text
from packet_support import decode, encode, soft


def space_packets(path):
    """Return the first 400 CCSDS packets of a file."""
    data, packets = path.read_bytes(), []
    for _ in range(400):
        length = int.from_bytes(data[4:6], "big") + 7
        packets.append(data[:length])
        data = data[length:]
    return packets


def deliver(packets, frames, kept, esn0_db=-1):
    """Return the indices of the packets that come of the frames with the `kept` indices."""
    values = soft(np.concatenate([frames[index] for index in kept]), esn0_db)
    return [packets.index(packet) for packet in decode(values)]


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_protocol_arrives_despite_drops_in_fewer_symbols_than_alone(protocol):
    packets = protocol(150, seed=5)
    frames = encode(packets)
    kept = np.flatnonzero(np.random.default_rng(6).random(150) > 0.1)
    assert len(set(kept) - set(deliver(packets, frames, kept))) <= 0.03 * kept.size
    alone = sum(bits.size for bits in encode(packets, key_interval=1))
    assert sum(bits.size for bits in frames) <= (1 if protocol is noise else 0.75) * alone


@pytest.mark.parametrize("protocol", [floats, interleaved])
@pytest.mark.parametrize("before", [0, 30])
def test_a_late_start_or_an_outage_costs_under_64_packets(protocol, before):
    packets = protocol(150)
    frames = encode(packets)
    for back in (58, 79):
        delivered = deliver(packets, frames, [*range(before), *range(back, 150)])
        assert len(set(range(back + 64, 150)) - set(delivered)) <= 1


@pytest.mark.parametrize("heard", [60, 61, 62])
def test_any_one_of_three_keys_lets_a_receiver_join_and_keep_up(heard):
    packets = floats(80)
    kept = [heard, *range(63, 80)]
    assert deliver(packets, encode(packets), kept) == kept


@pytest.mark.parametrize("outage", [48, 512])
def test_an_outage_that_the_headers_cannot_show_ends_at_the_next_keys(outage):
    packets, back = floats(outage + 45), outage + 10
    delivered = deliver(packets, encode(packets), [*range(10), *range(back, len(packets))])
    assert set(delivered) >= set(range(back + -back % 60, len(packets)))


def test_a_surprise_that_looks_like_a_key_does_not_cost_what_was_learnt(public_data):
    # Packet 223 is such a surprise, and its track then goes back to an earlier kind.
    packets = space_packets(public_data / "several.tlm")[:250]
    kept = [index for index in range(210, 250) if index not in (230, 234)]
    assert deliver(packets, encode(packets), kept) == kept


def test_a_chance_likeness_to_a_long_sync_word_holds_up_no_packet():
    likeness = SYNC * np.where(np.arange(SYNC.size) % 20 < 7, -1, 1)  # 4.4 standard deviations
    values = np.concatenate([likeness, 2.0 * encode([b"now"], 6)[0] - 1])
    assert [packet.data for packet in PacketDecoder().push(values)] == [b"now"]


def test_losing_two_packets_at_a_change_locks_nothing_out():
    packets = modes(110)
    kept = [index for index in range(110) if index % 25 > 1 or index < 2]
    assert len(deliver(packets, encode(packets), kept)) >= len(kept) - 1


def test_good_packets_unlock_those_that_failed_before_them():
    packets, decoder = floats(50), PacketDecoder()
    frames = encode(packets, key_interval=30)
    assert decoder.push(soft(np.concatenate(frames[10:30]), -1)) == []
    found = decoder.push(soft(np.concatenate(frames[30:]), -1))
    assert [packet.data for packet in found if not packet.late] == packets[30:]
    assert sorted(packet.data for packet in found if packet.late) == sorted(packets[10:30])
    assert (decoder.statistics.good, decoder.statistics.bad) == (40, 0)


def test_a_label_that_passes_to_a_new_kind_starts_afresh():
    one, other = sensors(40), sensors(20, seed=1)
    assert decode(soft(np.concatenate(encode(one) + encode(other)), -1)) == one + other


@pytest.mark.parametrize(("name", "most"), [("telemetry", 1.0), ("orbit", 1.7), ("several", 0.71)])
def test_real_packets_meet_their_cost(public_data, name, most):
    packets = space_packets(public_data / f"{name}.tlm")
    symbols = sum(bits.size + short_tail(bits.size) for bits in encode(packets))
    assert symbols <= most * 8 * sum(map(len, packets))


def test_the_rows_of_a_fax_meet_their_cost(public_data):
    page = (public_data / "fax-page.bin").read_bytes()[: 400 * 216]
    frames = encode(page[start : start + 216] for start in range(0, len(page), 216))
    assert sum(bits.size + short_tail(bits.size) for bits in frames) <= 0.52 * 8 * len(page)


def test_a_receiver_that_may_not_learn_says_why_it_loses_packets(caplog):
    packets = sensors(12)
    frames = encode(packets)
    assert decode(soft(np.concatenate(frames[:3] + frames[8:]), 0), learn=False) == packets[:3]
    assert caplog.text.count("learn=True") == 1


def test_a_sender_that_keeps_no_state_gains_from_the_receivers_learning():
    packets = sensors(40)
    frames = [PacketSender(0).encode(packet) for packet in packets]
    values = np.concatenate([soft(bits, 0 if i < 10 else -2, i) for i, bits in enumerate(frames)])
    assert len(decode(values)) >= 38
    assert len(decode(values, learn=False)) <= 15


@pytest.mark.parametrize("esn0_db", range(-6, 7))
def test_each_esn0_works_through_the_modem_at_the_value_named(esn0_db):
    packets = [*text(24), b"x", *noise(5)]
    outcome = simulate_packets(packets, esn0_db, seed=esn0_db + 6)
    assert outcome.wrong == 0
    assert outcome.delivered.sum() >= 29


@pytest.mark.parametrize("length", [4096, 4097, 20_000])
def test_long_packets_arrive_whole(length):
    packet = np.random.default_rng(length).bytes(length)
    assert decode(soft(encode([packet], 3)[0], 3)) == [packet]


def test_parts_of_two_packets_are_never_joined():
    one, other = (list(PacketSender(6, deflate=False).frames(bytes([i]) * 9000)) for i in range(2))
    assert decode(2.0 * np.concatenate([one[0], *other[1:]]) - 1) == []


@pytest.mark.parametrize("scale", [1e-12, -1, 1e12])
@pytest.mark.parametrize("chunk", [97, 1 << 20])
def test_soft_bits_of_any_scale_and_sign_in_any_chunks(scale, chunk):
    packets = text(6)
    gaps = [np.random.default_rng(i).integers(2, size=101 * i) for i in range(6)]
    bits = np.concatenate([*chain(*zip(gaps, encode(packets, 2), strict=True))])
    assert decode(scale * soft(bits, 2.5), chunk) == packets


def test_hard_bits_and_erasures_do():
    packets = text(12)
    values = np.sign(soft(np.concatenate(encode(packets, 0)), 2.5))
    values[::50], values[7::300] = np.nan, np.inf * values[7::300]
    assert decode(values) == packets


def test_a_slip_costs_one_packet():
    packets = noise(3)
    values = soft(np.concatenate(encode(packets, 3)), 4)
    assert decode(np.delete(values, range(500, 1100))) == packets[1:]


def test_the_numpy_receiver_reads_the_cpp_sender():
    packets = text(5)
    assert decode(soft(np.concatenate(encode(packets, 3)), 4), backend="numpy") == packets


def test_a_sure_prior_and_a_silent_payload_echo_no_packet():
    frames = encode([b"the same, over and over"] * 100, 6)
    values = [2.0 * bits - 1 for bits in frames]
    rng, head_len = np.random.default_rng(8), ElasticFramer(6).plan(1, Kind.PACKET).head_len
    for frame in values[40:]:
        frame[head_len:] = rng.normal(0, 1e-3, frame.size - head_len)
    assert len(decode(np.concatenate(values))) == 40


def test_memory_is_bounded_whatever_the_headers_say(monkeypatch):
    monkeypatch.setattr(reader, "WAITING_FRAMES", 64)
    rng, framer, decoder = np.random.default_rng(7), ElasticFramer(6), PacketDecoder()
    for length in (2 ** rng.uniform(0, 9, 120)).astype(int):
        header = framer.plan(int(length), Kind.PACKET, track=int(rng.integers(16)))
        bits = framer.build(header, bytes(int(length)))
        bits[header.head_len :] ^= rng.integers(2, size=header.frame_len, dtype=np.uint8)
        decoder.push(2.0 * bits - 1)
    assert decoder.statistics.bad > 100
    assert len(decoder._reader.waiting) <= 64


def test_frames_of_other_kinds_are_counted():
    framer, decoder = ElasticFramer(6), PacketDecoder()
    header = framer.plan(3, Kind.PACKET)
    for changes in ({"kind": Kind.FILE}, {"kind": 7}, {"layout": 1}):
        assert decoder.push(2.0 * framer.build(replace(header, **changes), b"abc") - 1) == []
    assert (decoder.statistics.foreign, decoder.statistics.unknown) == (1, 2)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: PacketSender(-7), "esn0_db"),
        (lambda: PacketSender(float("nan")), "esn0_db"),
        (lambda: PacketSender(0, key_interval=0), "key_interval"),
        (lambda: PacketSender(0, key_seconds=-1), "key_seconds"),
        (lambda: PacketDecoder(bits_per_symbol=3), "2 is QPSK"),
        (lambda: PacketSender(0).encode(b""), "1 to 1048576 bytes"),
        (lambda: PacketSender(0).encode("text"), "bytes or a uint8 array"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()
