"""Files and packets over the link, in memory."""

import io
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gr_twofaced.channel.radio import impair
from gr_twofaced.link.fields import Kind
from gr_twofaced.link.files.receiver import FileReceiver
from gr_twofaced.link.format1 import prior
from gr_twofaced.link.format1.files.assembly import Assembly
from gr_twofaced.link.format1.files.manifest import Manifest
from gr_twofaced.link.format1.framer import Framer
from gr_twofaced.link.packets import PacketReceiver, packet_frames
from gr_twofaced.link.simulation import simulate
from gr_twofaced.modem.headers.format1 import SEQUENCES
from link_support import biased, modulate, telemetry, through_channel, transmit, with_noise


def receive(samples, **options):
    with closing(FileReceiver(**options)) as receiver:
        receiver.push(samples)
        receiver.finish()
        (file,) = receiver.files.values()
        return b"".join(data for _, data in file.pieces()), receiver.statistics


def packets_in(frames, esn0_db=1):
    receiver = PacketReceiver()
    return [packet.data for packet in receiver.push(with_noise(modulate(frames), esn0_db))]


def bit_error_rate(outcome, data):
    wrong = np.frombuffer(outcome.data, np.uint8) ^ np.frombuffer(data, np.uint8)
    return np.unpackbits(wrong).mean()


@pytest.mark.parametrize(
    ("data", "most"),
    [
        pytest.param(telemetry(300), 1.25, id="records"),
        pytest.param(biased(30000, 0.01), 1.25, id="sparse"),
        pytest.param(biased(15000, 0.5), 2.6, id="random"),
    ],
)
def test_arrives_whole_at_1_db_through_gnu_radios_channel(data, most):
    samples = transmit(data)
    assert samples.size / 4 <= most * 8 * len(data)
    received, counts = receive(through_channel(samples, 1, carrier=-0.005, ppm=-50))
    assert received == data
    assert counts.bad == counts.missed == 0
    assert counts.snr_db == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize(("name", "record_bytes"), [("fax-page.bin", 216), ("telemetry.tlm", 146)])
def test_public_files_arrive_whole_at_1_db(public_data, name, record_bytes):
    data = (public_data / name).read_bytes()
    outcome = simulate(data, 1)
    assert outcome.ok and outcome.data == data
    assert outcome.record_bytes == record_bytes
    assert outcome.symbols <= 1.25 * 8 * len(data)


@pytest.mark.parametrize("size", [0, 1, 104, 105, 2024, 2025])
def test_sizes_at_the_edges_of_frames(size):
    data = biased(size, 0.02)
    outcome = simulate(data, 1)
    assert outcome.ok and outcome.data == data


@pytest.mark.parametrize("frame_len", [1024, 4096, 65536])
def test_other_frame_lengths(frame_len):
    data = biased(frame_len // 8, 0.5)
    assert simulate(data, 1, frame_len=frame_len).ok


def test_backends_understand_each_other(backend):
    data = biased(300, 0.05)
    other = "numpy" if backend == "cpp" else "cpp"
    assert receive(with_noise(transmit(data, backend=other), 1), backend=backend)[0] == data


def test_a_lower_density_buys_snr_with_symbols():
    data = biased(3000, 0.5)
    usual, sturdy = simulate(data, -3.5), simulate(data, -3.5, density=0.04)
    assert sturdy.ok and not usual.ok
    assert sturdy.symbols > 1.8 * usual.symbols


def test_the_codes_rank_as_expected_and_failed_frames_give_a_best_guess():
    data = biased(6000, 0.05)
    rates = {
        name: bit_error_rate(simulate(data, 2, code, decoder=decoder), data)
        for name, code, decoder in [
            ("uncoded", "uncoded", "map"),
            ("bsc", "paper", "bsc"),
            ("erasure", "paper", "erasure"),
            ("map", "paper", "map"),
            ("ml", "paper", "ml"),
            ("mixed", "mixed", "map"),
        ]
    }
    assert rates["uncoded"] == pytest.approx(0.013, rel=0.15)  # the closed form, with this prior
    assert 0 == rates["mixed"] < rates["map"] < rates["uncoded"] / 2
    assert 0 < rates["ml"] < rates["uncoded"] / 2
    assert rates["uncoded"] < rates["bsc"] < 0.3
    assert rates["uncoded"] < rates["erasure"] < 0.3


@pytest.mark.parametrize(
    ("decoder", "order"), [("bsc", 4), ("erasure", 4), ("map", 4), ("map", 63)]
)
def test_the_papers_code_carries_any_file_on_a_good_channel(decoder, order):
    assert simulate(biased(1500, 0.5), 14, "paper", decoder=decoder, order=order).ok


def test_the_learnt_prior_saves_frames_even_those_before_the_first_good_one():
    busy, quiet = telemetry(100), telemetry(100)[-100:] * 30
    data = busy + quiet + telemetry(60, seed=1)
    flat = simulate(data, -3.4, record_bytes=100, learn=False)
    learnt = simulate(data, -3.4, record_bytes=100)
    assert flat.statistics.bad >= 5
    assert learnt.ok and learnt.statistics.bad == 0


def test_a_misleading_prior_loses_no_frame(monkeypatch):
    def misleading(self, slots, header):
        return np.full(8 * slots.size, 0.001, np.float32)

    monkeypatch.setattr(prior.PositionPrior, "predict", misleading)
    assert simulate(telemetry(60), 1).ok
    sent = [biased(100, 0.03, seed) for seed in range(3)]
    framer = Framer()
    assert packets_in([bits for data in sent for bits in packet_frames(data, framer)]) == sent


@given(st.lists(st.tuples(st.integers(0, 99), st.integers(0, 30))), st.integers(1, 4))
def test_missing_ranges_are_the_bytes_that_cannot_be_restored(pieces, key_records):
    file = Assembly(Manifest(b"", 100, 5, key_records), io.BytesIO())
    have = set()
    for offset, length in pieces:
        length = min(length, 100 - offset)
        file.add(offset, bytes(length))
        have.update(range(offset, offset + length))
    group = 5 * key_records if key_records > 1 else 1
    lost = [i for i in range(100) if not have.issuperset(range(i - i % group, i + 1))]
    assert [i for span in file.missing() for i in span] == lost


def test_packets_of_any_length_and_content():
    sent = [biased(size, ones, size) for size in (1, 2, 125, 2044, 2045) for ones in (0.02, 0.5, 1)]
    framer = Framer()
    assert packets_in([bits for data in sent for bits in packet_frames(data, framer)]) == sent


def test_a_packet_in_parts_is_whole_or_absent():
    first, second = (
        [*packet_frames(biased(300, 0.02, seed), Framer(frame_len=1024))] for seed in (1, 2)
    )
    assert len(first) == len(second) == 3
    assert packets_in([first[0], first[2], *second]) == [biased(300, 0.02, 2)]
    assert packets_in([first[0], second[1], second[2]]) == []  # the numbers do run on


def test_parts_join_where_the_sequence_number_wraps():
    framer = Framer(frame_len=1024)
    framer.build(replace(framer.plan(b"x", Kind.PACKET), sequence=SEQUENCES - 2), b"x")
    assert packets_in(packet_frames(bytes(300), framer)) == [bytes(300)]


def test_the_simulated_channel_has_the_stated_snr():
    samples = transmit(bytes(8000))
    noise = np.concatenate([*impair([np.zeros_like(samples)], 3, seed=5)])
    both = np.concatenate([*impair([samples], 3, seed=5)])
    burst = (both - noise)[5000:-5000]
    snr = 4 * np.mean(np.abs(burst) ** 2) / np.mean(np.abs(noise) ** 2)
    assert 10 * np.log10(snr) == pytest.approx(3, abs=0.05)
