"""Files in frame format 2 over a channel: every Es/N0, repeats, late starts, and several files."""

import hashlib
import io
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from gr_twofaced.link.files import repeats
from gr_twofaced.link.files.receiver import MOST_FILES, FileReceiver
from gr_twofaced.link.format2.files.transmission import Transmission
from gr_twofaced.link.format2.framer import ElasticFramer
from gr_twofaced.modem.demodulate import Capture
from link_support import biased, frames_of, modulate, telemetry, through_channel, with_noise


def send(data, esn0_db=-1, repair=0):
    with Transmission(io.BytesIO(data), esn0_db, repair=repair) as sending:
        return [*sending]


def contents(data):
    with Transmission(io.BytesIO(data), -1, repair=0) as sending:
        return [*sending.contents()]


def whole_file(receiver):
    file = receiver.best()
    return b"".join(data for _, data in file.pieces()) if file and file.is_whole() else None


def receive(samples, **options):
    with closing(FileReceiver(2, **options)) as receiver:
        receiver.push(samples)
        receiver.finish()
        return whole_file(receiver)


def look(header, data, esn0_db, seed, gain=1):
    """What an ideal demodulator makes of a frame. `gain` may differ from symbol to symbol."""
    sent = 2.0 * ElasticFramer(-1).build(header, data)[header.head_len :] - 1
    mean = 4 * 10 ** (esn0_db / 10)
    llr = gain * np.random.default_rng(seed).normal(mean * sent, (2 * mean) ** 0.5)
    return Capture(header, llr.astype(np.float32), 0, mean / 4, 0, 0)


def decoded(captures):
    with closing(FileReceiver()) as receiver:
        return [receiver.take(capture)[0].ok for capture in captures]


def test_golden_vector():
    frames = send(hashlib.shake_128(b"golden").digest(3000), -1, repair=10)
    assert (
        hashlib.sha256(np.packbits(np.concatenate(frames))).hexdigest()[:16] == "7f63477239b70d9d"
    )


@pytest.mark.parametrize("esn0_db", range(-6, 7))
def test_every_es_n0_works_at_the_value_named(esn0_db):
    data = biased((2500, 3, 300)[esn0_db % 3], 0.5, seed=esn0_db + 6)
    samples = through_channel(modulate(send(data, esn0_db), 2), esn0_db, sps=2, seed=esn0_db + 7)
    assert receive(samples) == data


@pytest.mark.parametrize("esn0_db", [-4, -1, 3])
def test_two_rounds_gain_nearly_3_db(esn0_db):
    data = biased(4000, 0.5)
    frames = send(data, esn0_db)
    assert receive(through_channel(modulate(frames, 2), esn0_db - 2.8, sps=2)) is None
    assert receive(through_channel(modulate(2 * frames, 2), esn0_db - 2.8, sps=2)) == data


def test_a_late_receiver_needs_no_more_than_one_round():
    data = telemetry(200)
    frames = send(data, 3, repair=20)
    one = modulate(frames, 2).size
    looped = with_noise(modulate(2 * frames, 2), 3, sps=2)
    assert receive(looped[int(0.6 * one) : int(1.6 * one)]) == data


def test_three_rounds_add_up_too():
    ((header, data),) = contents(biased(1000, 0.5))
    assert decoded(look(header, data, -5.6, seed) for seed in range(3)) == [False, False, True]


def test_rounds_add_up_across_a_slip_of_the_carrier():
    ((header, data),) = contents(biased(1000, 0.5))
    slip = np.where(np.arange(header.frame_len) < 5120, 1, -1)
    assert decoded([look(header, data, -3.5, 0), look(header, data, -3.5, 1, slip)])[1]


def test_rounds_that_each_have_half_of_a_frame_add_up():
    ((header, data),) = contents(biased(1000, 0.5))
    first = np.arange(header.frame_len) < header.frame_len // 2
    looks = [look(header, data, 0, 0, first), look(header, data, 0, 1, ~first)]
    assert decoded(looks) == [False, True]


def test_frames_of_two_files_with_one_header_are_kept_apart():
    text = biased(1000, 0.5)
    ((header, first),), ((_, second),) = contents(text), contents(text[:-1] + b"!")
    looks = [look(header, data, -3.7, seed) for seed, data in enumerate(2 * [first, second])]
    assert decoded(looks) == [False, False, True, True]


def test_an_earlier_look_that_is_sure_and_wrong_costs_no_frame():
    ((header, data),) = contents(biased(1000, 0.5))
    wrong = np.where(np.random.default_rng(5).random(header.frame_len) < 0.18, -1, 1)
    assert decoded([look(header, data, 9, 0, wrong), look(header, data, -1, 1)]) == [False, True]


@pytest.mark.parametrize("limit", ["MOST_SYMBOLS_KEPT", "MOST_FRAMES_KEPT"])
def test_the_oldest_failed_frames_make_way(monkeypatch, limit):
    ((header, data),) = contents(biased(400, 0.5))
    each = header.frame_len if limit == "MOST_SYMBOLS_KEPT" else 1
    monkeypatch.setattr(repeats, limit, int(3.5 * each))
    order = [*range(8), 7, 6, 5, 4]
    looks = [look(replace(header, sequence=n), data, -3.5, seed) for seed, n in enumerate(order)]
    assert decoded(looks)[8:] == [True, True, True, False]


def test_a_label_of_a_newer_version_is_counted_as_unknown():
    ((header, data),) = contents(b"Hi")
    with closing(FileReceiver()) as receiver:
        assert receiver.take(look(header, b"\2" + data[1:], 3, 0)) == []
        assert (receiver.statistics.unknown, receiver.files) == (1, {})


def test_an_id_finds_any_file_of_a_recording_in_either_format():
    files = [b"file %d" % n for n in range(MOST_FILES + 4)]
    frames = [send(data, 5)[0] if n % 2 else frames_of(data)[0][2] for n, data in enumerate(files)]
    samples = modulate(frames, 2)
    for data in files[-2:]:
        assert receive(samples, wanted=hashlib.sha256(data).hexdigest()[:5].upper()) == data
    with closing(FileReceiver(2)) as receiver:
        receiver.push(samples)
        receiver.finish()
        assert whole_file(receiver) == files[0]
        assert (len(receiver.seen), len(receiver.files)) == (len(files), MOST_FILES)
    with pytest.raises(ValueError, match="hex digits"):
        FileReceiver(wanted="file.txt")


def test_a_whole_file_is_found_behind_any_number_of_broken_ones():
    broken = [frames_of(biased(100, 0.5, n), frame_len=1024)[0][2] for n in range(MOST_FILES + 2)]
    assert receive(modulate(broken + send(b"at last", 5), 2)) == b"at last"


@pytest.mark.parametrize(
    ("name", "most"), [("telemetry.tlm", 0.3), ("orbit.tlm", 0.38), ("fax-page.bin", 0.15)]
)
def test_public_files_cost_less_than_their_targets(public_data, name, most):
    data = (public_data / name).read_bytes()
    samples = modulate(send(data), 2)
    assert samples.size / 2 <= most * 8 * len(data)
    assert receive(with_noise(samples, -1, sps=2)) == data
