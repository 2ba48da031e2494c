"""The AX.25 decoder, against a sender and a receiver that share no code with it."""

import itertools
import logging

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gr_twofaced as tf
from ax25_support import address, beacons, fcs, hdlc_bits, header, line, plain_frames, symbols
from gr_twofaced import _kernels
from gr_twofaced.link.ax25 import decoder as decoder_module
from gr_twofaced.link.ax25 import failures
from gr_twofaced.link.ax25.frame import monitor_text
from gr_twofaced.link.ax25.hdlc import HdlcDeframer
from gr_twofaced.link.ax25.repair import worth_learning

both_framings = pytest.mark.parametrize("scrambled", [True, False], ids=["G3RUH", "NRZI"])


def decode(soft, scrambled=True, old=(), **options):
    decoder = tf.Ax25Decoder(scrambled, **options)
    for frame in old:
        decoder.learn(frame)
    return decoder.push(soft) + decoder.finish()


def noise_frames(lengths, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.bytes(length) for length in lengths]


def weakened(soft, places):
    """Return the symbols with these turned, but doubtful."""
    soft = soft.copy()
    soft[list(places)] *= -0.02
    return soft


@both_framings
@pytest.mark.parametrize(
    ("scale", "offset"), [(1, 0), (-1e-6, 0), (3e4, 1e4), (0.5, 0.5), (-100, 128), (1, -7)]
)
def test_scale_sign_and_offset_do_not_matter(scrambled, scale, offset):
    frames = beacons(12)
    got = decode(scale * symbols(frames, 6.5, scrambled) + offset, scrambled)
    assert sorted(got) == sorted(frames)
    assert any(frame.repaired for frame in got)


@both_framings
def test_frames_of_any_length_and_content_come_plainly(scrambled):
    frames = [*noise_frames([15, 16, 1024, 5000]), b"\xff" * 40, b"\x7e" * 40, bytes(40)]
    got = decode(symbols(frames, 14, scrambled, flags=4), scrambled)
    assert got == frames
    assert not any(frame.repaired for frame in got)


@both_framings
@pytest.mark.parametrize("length", [15, 255, 1024, 2048])
def test_a_frame_with_no_legal_address_is_repaired(scrambled, length):
    frames = noise_frames([length])
    soft = weakened(symbols(frames, 13, scrambled), [460, 500])
    assert plain_frames(soft, scrambled) == []
    assert decode(soft, scrambled) == frames


@both_framings
def test_frames_back_to_back_behind_one_flag_are_repaired(scrambled):
    old, frames = beacons(30)[:10], beacons(30)[10:]
    sent = 2.0 * line(hdlc_bits(frames, flags=1), scrambled) - 1
    soft = np.pad(sent, 300) + np.random.default_rng(1).normal(0, 0.38, sent.size + 600)
    assert len(plain_frames(soft, scrambled)) < 5
    assert sorted(decode(soft, scrambled, old)) == sorted(frames)


@pytest.mark.parametrize(("scrambled", "ebn0_db"), [(True, 3.0), (False, 5.0)])
def test_telemetry_arrives_where_plain_decoding_gets_none(scrambled, ebn0_db):
    frames = beacons(50)
    soft = symbols(frames[20:], ebn0_db, scrambled)
    got = decode(soft, scrambled, old=frames[:20])
    assert len(plain_frames(soft, scrambled)) <= 1
    assert len(got) >= 25 and set(got) <= set(frames[20:])
    assert all(0.999 <= frame.probability <= 1 for frame in got)


def test_several_stations_and_kinds_are_learnt_at_once():
    kinds = [beacons(22, seed, call) for seed, call in enumerate(["AA1A", "AA1A", "BB2B", "CC3C"])]
    frames = [frame for turn in zip(*kinds, strict=True) for frame in turn]
    got = decode(symbols(frames[48:], 3), old=frames[:48])
    assert len(got) >= 36 and set(got) <= set(frames[48:])


@pytest.mark.parametrize("old", [[], beacons(100)], ids=["cold", "with a wrong archive"])
def test_it_never_gets_fewer_than_plain_decoding(old):
    frames = [header() + noise for noise in noise_frames([52] * 30)]
    soft = symbols(frames, 7)
    plain, got = plain_frames(soft), decode(soft, old=old)
    assert set(plain) <= {frame for frame in got if not frame.repaired}
    assert set(got) <= set(frames) and len(got) >= 29 > len(plain) + 3


def test_a_failed_frame_gets_a_second_look_and_comes_once():
    frames = beacons(16)
    got = decode(symbols(frames, [3, 2, 3, 2] + [10] * 12))
    assert sorted(got) == sorted(frames)
    assert {frame for frame in got if frame.late} == set(frames[:4])
    assert sorted(got, key=lambda frame: frame.start) == frames


def test_a_second_look_does_not_wait_for_the_end_of_the_stream():
    frames, decoder = beacons(2), tf.Ax25Decoder()
    idle = np.random.default_rng(0).normal(0, 1, 40_000)
    assert decoder.push(np.concatenate([symbols(frames, [4, 12]), idle])) == frames[::-1]


def test_equal_frames_sent_twice_come_twice():
    frames = beacons(1) * 6
    assert decode(symbols(frames, [12, 12, 4, 4, 12, 4])) == frames


def test_the_result_does_not_depend_on_chunk_size():
    soft, rng = symbols(beacons(15), 5.5), np.random.default_rng(0)
    decoder = tf.Ax25Decoder()
    chunks = np.split(soft, np.sort(rng.integers(0, soft.size, 300)))
    got = [frame for chunk in chunks for frame in decoder.push(chunk)] + decoder.finish()

    def described(frames):
        return sorted((frame.start, frame, frame.probability, frame.late) for frame in frames)

    assert described(got) == described(decode(soft)) != []


def test_a_second_stream_starts_at_zero_with_what_was_learnt():
    frames, decoder = beacons(16), tf.Ax25Decoder()
    first = decoder.push(symbols(frames[:12], 12)) + decoder.finish()
    second = decoder.push(symbols(frames[12:], 3, gap=300)) + decoder.finish()
    assert first + second == frames
    assert first[0].start == second[0].start == 300 + 17 + 12 * 8
    assert decode(symbols(frames[12:], 3)) == []


def test_a_stream_that_ends_with_the_closing_flag_gives_its_frame():
    frames = beacons(1)
    soft = symbols(frames, 15, gap=0, tail=0)
    assert tf.Ax25Decoder().push(soft) == frames
    assert decode(weakened(soft, [300])) == frames


def test_hard_bits_are_repaired_by_the_model_alone():
    frames = beacons(20)
    bits = (symbols(frames[10:], 5, gap=50) > 0).view(np.uint8)
    assert len(plain_frames(bits - 0.5)) <= 1
    assert len(set(decode(bits, old=frames[:10])) & set(frames[10:])) >= 8


def test_a_long_frame_is_not_cut_short_where_it_seems_to_end():
    # One turned symbol makes a flag of the 0x66, just behind what would be a right FCS.
    short, rest = beacons(1)[0], b" and the rest of the frame"
    frame = short + fcs(short) + b"\x66" + rest
    old = [short + noise + rest for noise in noise_frames([3] * 10)]
    sent = 2.0 * line(hdlc_bits([frame]), scrambled=False) - 1
    flagged = 2.0 * line(hdlc_bits([short], tail=0), scrambled=False) - 1
    (differ,) = np.flatnonzero(sent[: flagged.size] != flagged)
    llrs = 9 * sent
    llrs[differ] *= 0.1
    llrs[150] *= -0.05
    assert decode(np.pad(llrs, 100), False, old, calibrated=True, min_probability=0.95) == [frame]


@both_framings
@pytest.mark.parametrize("seed", range(4))
def test_the_probability_is_that_of_brute_force(scrambled, seed):
    """With a model that has learnt nothing, all frames of a length are equally likely."""
    rng, frame = np.random.default_rng(seed), bytes(15)
    sent = 2.0 * line(hdlc_bits([frame], flags=30, tail=9), scrambled, rng) - 1
    places = 17 + 30 * 8 + np.arange(0, 102, 20)
    llrs = 40 * sent
    llrs[places] = rng.normal(0.5, 1.5, places.size) * sent[places]

    shares = {}
    for signs in itertools.product([-1, 1], repeat=places.size):
        reading = sent.copy()
        reading[places] = signs
        for found in plain_frames(reading[17 + 28 * 8 - 20 :], scrambled):
            shares[found] = np.prod(1 / (1 + np.exp(-llrs[places] * signs)))
    assert list(shares) == [frame]

    search = _kernels.FrameSearch(_kernels.FrameModel(), scrambled, 256, 0.95, 0)
    ((data, _, _, probability),) = [row for row in search.push(np.pad(llrs, 200)) if row[0]]
    assert data == frame
    assert probability / (1 - probability) == pytest.approx(shares[frame] * 2**15, rel=0.02)


def test_the_least_probability_is_the_users_to_set():
    soft = symbols([header() + noise for noise in noise_frames([20] * 30)], 4.5)
    counts = [len(decode(soft, min_probability=least)) for least in (0.95, 0.999, 0.9999)]
    plain = decode(soft, repair=False)
    assert counts[0] > counts[1] > counts[2] > len(plain)
    assert not any(frame.repaired for frame in plain)


@both_framings
def test_noise_after_learning_gives_no_frame(scrambled):
    noise = np.random.default_rng(0).normal(0, 1, 400_000)
    assert decode(noise, scrambled, old=[frame[:20] for frame in beacons(1) * 50]) == []


def test_a_lone_frame_in_a_closed_eye_is_taken_for_noise():
    sent = 2.0 * line(hdlc_bits(beacons(1), flags=1), scrambled=False) - 1
    sizes = np.abs(np.random.default_rng(0).normal(0, 1, sent.size))
    assert HdlcDeframer(False).push(np.float32(sent * sizes)) == []
    assert HdlcDeframer(False).push(np.float32(sent)) == beacons(1)


@settings(max_examples=12)
@given(
    raw=st.binary(min_size=4, max_size=400),
    extreme=st.sampled_from([np.nan, np.inf, -3e38, 1e-40, 0.0]),
    calibrated=st.booleans(),
)
def test_a_frame_after_any_rubbish_is_decoded(raw, extreme, calibrated):
    rubbish = np.frombuffer(raw[: len(raw) // 4 * 4], np.float32)
    frames = beacons(1)
    soft = weakened(20 * symbols(frames, 14, gap=400), [700])
    stream = np.concatenate([np.tile(rubbish, 9), np.full(700, extreme, np.float32), soft])
    assert decode(stream, calibrated=calibrated) == frames


def test_what_is_held_is_bounded(monkeypatch):
    monkeypatch.setattr(failures, "KEPT_SYMBOLS", 5000)
    decoder = tf.Ax25Decoder()
    decoder.push(symbols([header() + noise for noise in noise_frames([60] * 20)], 3.5))
    kept = decoder._repairer._failures.waiting
    assert 2500 < sum(failure.llrs.size for failure in kept) <= 5000

    deframer = HdlcDeframer(scrambled=False)
    deframer.push(symbols(beacons(1), scrambled=False, gap=0))
    for level in ([1, -1], [1, 1]):
        for _ in range(30):
            deframer.push(np.tile(np.float32(level), 5000))
        assert len(deframer._bits) < 100_000


def test_without_cpp_it_is_plain_and_says_so_once(caplog):
    decoder_module._announce_plain.cache_clear()
    soft = symbols(beacons(10), 7)
    with caplog.at_level(logging.WARNING):
        results = [decode(soft, backend="numpy") for _ in range(2)]
    assert results == [plain_frames(soft)] * 2
    assert len(caplog.messages) == 1 and "repairs no frame" in caplog.text


def test_an_archive_is_thinned_to_its_latest_frames_each_once():
    frames = beacons(1100)
    assert worth_learning([b"short", *np.repeat(np.array(frames, object), 2)]) == frames[100:]
    with pytest.raises(TypeError, match="must be bytes"):
        tf.Ax25Decoder().learn("86a2")


@pytest.mark.parametrize(
    ("frame", "text"),
    [
        (header() + b"Hello\r", "N0CALL>CQ:Hello<0x0d>"),
        (header() + b"\x1b\x00\xff", "N0CALL>CQ: 1b00ff"),
        (
            address("APRS")
            + address("AB1CD")[:6]
            + b"\x76"
            + address("ISS")[:6]
            + b"\xe1\x03\xf0hi",
            "AB1CD-11>APRS,ISS*:hi",
        ),
        (address("CQ") + address("AB1CD") + b"\x03\xf0no end mark", "AB1CD>CQ:no end mark"),
        (address("CQ") + address("AB1CD", True) + b"\x3f", "AB1CD>CQ:(0x3f) "),
        (b"\x36" * 15, "(no address) " + "36" * 15),
    ],
)
def test_a_frame_is_shown_as_a_tnc_shows_it(frame, text):
    assert monitor_text(frame) == text
