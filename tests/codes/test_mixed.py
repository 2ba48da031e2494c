"""MixedCode, in both backends."""

import pickle
import re
import threading
import time
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import gr_twofaced as tf
from frame_checks import assert_decodes, assert_same, pattern, transmit, wrong_frames
from gr_twofaced.codes.mixed import FRAME_LENS, PROFILES, MixedCode, arithmetic
from gr_twofaced.source.records import xor_records
from reference import awgn_llr, biased, flipped, phi

each_profile = pytest.mark.parametrize("profile", PROFILES, ids=lambda profile: profile.name)


def literal_encoder(x, addresses):
    """The specification of docs/formats.md, word for word."""
    u = [0] * len(x)
    for j in np.flatnonzero(x):
        for address in addresses[(j + j // 64) % 64]:
            u[(address + 64 * (j // 64)) % len(x)] ^= 1
    return phi(u, [0])


@each_profile
def test_encoder_follows_the_specification(profile, backend):
    for frame_len in FRAME_LENS[:3]:
        x = biased(2 * frame_len, 0.98, seed=3)
        expected = [literal_encoder(frame, profile.addresses) for frame in x.reshape(2, -1)]
        code = MixedCode(0.9, frame_len, profile=profile.name, backend=backend)
        assert_array_equal(code.encode(x), np.ravel(expected))


def test_encoder_matches_the_golden_vectors(backend):
    text = (Path(__file__).parents[1] / "golden" / "mixed.inc").read_text()
    golden = re.findall(r'{"(\w+)", {(.*)}}', text)
    assert [name for name, _ in golden] == [profile.name for profile in PROFILES]
    x = pattern(65536, 10)
    for name, checksums in golden:
        for n, checksum in zip(FRAME_LENS, checksums.split(","), strict=True):
            v = MixedCode(0.9, n, profile=name, backend=backend).encode(x[:n])
            assert zlib.crc32(v) == int(checksum, 16), (name, n)


@each_profile
def test_a_lone_one_changes_many_sent_bits(profile):
    ones = np.eye(1024, dtype=np.uint8).ravel()
    assert MixedCode(profile.p, 1024).encode(ones).reshape(1024, -1).sum(axis=1).min() >= 20


@each_profile
def test_no_two_frames_share_a_codeword(profile):
    rows = [0] * 1024
    code = MixedCode(profile.p, 1024)
    for v in code.encode(np.eye(1024, dtype=np.uint8).ravel()).reshape(1024, -1):
        word = int.from_bytes(np.packbits(v).tobytes(), "big")
        while word and rows[word.bit_length() - 1]:
            word ^= rows[word.bit_length() - 1]
        assert word
        rows[word.bit_length() - 1] = word


def test_each_profile_is_the_default_for_its_own_p():
    assert [MixedCode(profile.p).profile for profile in PROFILES] == [p.name for p in PROFILES]
    assert (MixedCode(0.51).profile, MixedCode(0.99999).profile) == ("p75", "p995")


def test_check_messages_are_close_to_sum_product():
    steps = np.rint(np.random.default_rng(0).normal(3, 3, (7, 5000)) * arithmetic.NAT)
    llr = steps / arithmetic.NAT
    exact = [2 * np.arctanh(np.tanh(np.delete(llr, i, 0) / 2).prod(axis=0)) for i in range(7)]
    error = arithmetic.check_messages(steps.astype(np.int16)) / arithmetic.NAT - exact
    assert abs(error).max() < 0.25
    assert error.std() < 0.05


@pytest.mark.parametrize(("p", "gap"), [(0.8, 1.2), (0.9, 1.2), (0.95, 1.6), (0.99, 2.5)])
def test_frames_decode_near_the_limit(p, gap):
    code = MixedCode(p)
    x, llr = transmit(code, 60, tf.theory.shannon_limit(p) + gap)
    result = code.decode_frames(llr)
    assert np.count_nonzero(~result.ok) <= 1
    assert not wrong_frames(code, x, result)[result.ok].any()


@each_profile
@pytest.mark.parametrize("frame_len", FRAME_LENS)
def test_every_profile_decodes_at_every_length(profile, frame_len):
    code = MixedCode(profile.p, frame_len)
    gap = 12 if frame_len == 1024 else 4
    assert_decodes(code, *transmit(code, 2, tf.theory.shannon_limit(profile.p) + gap))


def test_hard_bits_and_erasures_decode():
    code = MixedCode(0.9)
    x = biased(5 * code.frame_len, 0.9, seed=4)
    v = code.encode(x)
    assert_decodes(code, x, (2.0 * flipped(v, 0.08, seed=5) - 1) * np.log(0.92 / 0.08))
    assert_decodes(code, x, np.where(biased(len(v), 0.56, seed=6), np.nan, (v - 0.5) * np.inf))


def test_a_few_wrong_infinite_llrs_are_overruled(backend):
    code = MixedCode(0.9, 4096, backend=backend)
    x = biased(4096, 0.9, seed=7)
    assert_decodes(code, x, (flipped(code.encode(x), 0.002, seed=8) - 0.5) * np.inf)


@pytest.mark.parametrize("scale", [0.6, 2])
def test_llrs_of_the_wrong_scale_decode_given_some_margin(scale):
    code = MixedCode(0.9)
    x, llr = transmit(code, 4, 0.5)
    assert_decodes(code, x, scale * llr)


@pytest.mark.parametrize("frame_len", FRAME_LENS)
@pytest.mark.parametrize("prior", [None, "estimate", "per bit"])
def test_backends_give_the_same_bits_and_reports(frame_len, prior):
    codes = [MixedCode(0.9, frame_len, max_iterations=14, backend=b) for b in ("numpy", "cpp")]
    frames = max(1, 16384 // frame_len)
    x, llr = transmit(codes[1], frames, -1.3)
    llr[::997], llr[5::1499] = np.nan, (codes[1].encode(x)[5::1499] - 0.5) * np.inf
    if prior == "per bit":
        prior = np.random.default_rng(9).uniform(0.8, 1, len(x))
        prior[::50] = 1 - x[::50]
    assert_same(*(code.decode_frames(llr, prior) for code in codes))


@given(
    profile=st.sampled_from(PROFILES),
    llrs=st.lists(st.floats(width=32), min_size=1, max_size=9),
    priors=st.lists(st.floats(0, 1), min_size=1, max_size=5),
)
def test_backends_agree_on_any_numbers(profile, llrs, priors):
    codes = [MixedCode(profile.p, 1024, max_iterations=2, backend=b) for b in ("numpy", "cpp")]
    llr, prior = np.resize(llrs, 1024), np.resize(priors, 1024)
    assert_same(*(code.decode_frames(llr, prior) for code in codes))


def test_threads_change_nothing(backend):
    x, llr = transmit(MixedCode(0.9, 1024), 9, -1.5)
    codes = [MixedCode(0.9, 1024, max_iterations=15, threads=t, backend=backend) for t in (1, 4)]
    one, four = (code.decode_frames(llr) for code in codes)
    assert_same(one, four)
    assert not wrong_frames(codes[0], x, one)[one.ok].any()
    assert len(set(one.iterations)) > 1


def test_python_runs_while_cpp_decodes():
    code = MixedCode(0.9, max_iterations=4000, backend="cpp")
    worker = threading.Thread(target=code.decode, args=[np.zeros(2 * 16384, np.float32)])
    turns = 0
    worker.start()
    while worker.is_alive():
        turns += 1
        time.sleep(0.001)
    assert turns > 10


def test_inverted_input_is_a_good_frame_in_no_more_iterations(backend):
    code = MixedCode(0.9, 4096, backend=backend)
    x, llr = transmit(code, 4, 4)
    upright, inverted = (assert_decodes(code, x, sign * llr).iterations for sign in (1, -1))
    assert (inverted <= upright + 2).all()


def test_a_failed_frame_is_marked_and_holds_a_guess():
    code = MixedCode(0.9, max_iterations=30)
    x, llr = transmit(code, 3, -2.9)
    result = code.decode_frames(llr)
    assert not result.ok.any()
    assert_array_equal(result.iterations, 30)
    assert np.mean(result.bits != x) < x.mean()


def test_a_frame_that_is_too_dense_fails_even_on_a_clean_channel():
    code = MixedCode(0.9, 4096)
    assert not code.decode_frames(transmit(code, 3, 20, p=0.5)[1]).ok.any()


@pytest.mark.parametrize("prior", [None, "estimate", 0.9999, 1])
@pytest.mark.parametrize("p", [0.9, 0.995])
def test_dead_input_is_never_a_good_frame(p, prior, backend):
    noise = np.random.default_rng(10).normal(size=1024)
    dead = [0 * noise, np.nan * noise, *(scale * noise for scale in (0.004, 0.1, 1, 10, np.inf))]
    code = MixedCode(p, 1024, max_iterations=100 if backend == "cpp" else 5, backend=backend)
    assert not code.decode_frames(np.ravel(dead), prior).ok.any()


def test_a_frame_that_is_half_dead_is_not_taken_for_zeros():
    code = MixedCode(0.995, 1024, profile="p90")
    llr = np.where(np.arange(1024) < 300, -10.0, 0)
    assert not code.decode_frames(llr).ok.any()


def test_a_frame_of_zeros_is_good(backend):
    code = MixedCode(0.9, 1024, backend=backend)
    x, llr = transmit(code, 2, -2, p=1)
    assert_decodes(code, x, llr)
    assert_decodes(code, x, llr, 1)


def test_known_zeros_carry_a_short_frame_through_more_noise():
    code = MixedCode(0.9, 4096)
    used = np.arange(4096) < 1000
    x = biased(3 * 4096, 0.9, seed=11) * np.tile(used, 3)
    llr = awgn_llr(code.encode(x), -7, seed=12)
    assert not code.decode_frames(llr).ok.any()
    assert_decodes(code, x, llr, np.where(used, 0.9, 1))


def test_known_bits_survive_any_input(backend):
    code = MixedCode(0.99, 1024, max_iterations=4, backend=backend)
    x = biased(1024, 0.5, seed=13)
    llr = np.random.default_rng(14).normal(0, 100, 1024)
    assert_array_equal(code.decode(llr, 1 - x), x)


def test_priors_under_a_half_carry_a_dense_frame():
    code = MixedCode(0.9, 4096)
    known = biased(3 * 4096, 0.5, seed=15)
    x = known ^ biased(len(known), 0.9, seed=16)
    assert_decodes(code, x, awgn_llr(code.encode(x), -0.5, seed=17), np.where(known, 0.1, 0.9))


@pytest.mark.parametrize(("true_p", "esn0_db"), [(0.98, -6.4), (0.84, 2.5)])
def test_estimating_p_decodes_what_the_design_p_cannot(true_p, esn0_db):
    code = MixedCode(0.9 if true_p > 0.9 else 0.97, profile="p90")
    x, llr = transmit(code, 3, esn0_db, p=true_p)
    assert not code.decode_frames(llr).ok.any()
    assert_decodes(code, x, llr, "estimate")


@pytest.mark.parametrize(("name", "record"), [("fax-page.bin", 216), ("telemetry.tlm", 146)])
def test_real_bursty_data_decodes(public_data, name, record):
    code = MixedCode(0.9)
    data = xor_records((public_data / name).read_bytes(), record)
    x = np.unpackbits(np.frombuffer(data, np.uint8))[: 100 * code.frame_len]
    assert_decodes(code, x, awgn_llr(code.encode(x), 0, seed=18), "estimate")


def test_input_may_be_empty_a_list_or_strided(backend):
    code = MixedCode(0.9, 1024, backend=backend)
    assert code.encode([]).shape == code.decode([]).shape == code.decode([], []).shape == (0,)
    x, llr = transmit(code, 1, 3)
    assert_array_equal(code.encode(x.astype(bool).tolist()), code.encode(x))
    assert_decodes(code, x, np.repeat(llr, 2)[::2], np.float32(0.9))


def test_a_code_can_be_sent_to_another_process(backend):
    code = MixedCode(0.9, 1024, profile="p85", max_iterations=3, backend=backend)
    llr = transmit(code, 1, 0)[1]
    assert_same(pickle.loads(pickle.dumps(code)).decode_frames(llr), code.decode_frames(llr))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MixedCode(0.1), "pass p=0.9"),
        (lambda: MixedCode(0.9, 2048), "1024, 4096, 16384 or 65536, got 2048"),
        (lambda: MixedCode(0.9, profile="best"), "one of p75, p80.*got 'best'"),
        (lambda: MixedCode(0.9, max_iterations=0), "max_iterations must be from 1"),
        (lambda: MixedCode(0.9, threads=0), "threads must be from 1"),
        (lambda: MixedCode(0.9, 1024).encode([0] * 1000), "Append 24 zeros"),
        (lambda: MixedCode(0.9, 1024).encode([255] * 1024), "unpackbits"),
        (lambda: MixedCode(0.9, 1024).decode([0.0] * 1025), "Append 1023 LLRs"),
        (lambda: MixedCode(0.9, 1024).decode([0.0] * 1024, "auto"), "'estimate'.*got 'auto'"),
        (lambda: MixedCode(0.9, 1024).decode([0.0] * 1024, np.nan), "from 0 to 1, got nan"),
        (lambda: MixedCode(0.9, 1024).decode([0.0] * 1024, [0.9] * 3), "each of 1024 bits, got 3"),
    ],
)
def test_bad_arguments_are_explained(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("frame_len", [1024, 16384])
def test_a_burst_of_sure_but_wrong_llrs_is_overruled_alike_in_both_backends(frame_len):
    x = biased(3 * frame_len, 0.95, seed=8)
    llr = 4.6 * (2.0 * MixedCode(0.9, frame_len).encode(x) - 1)
    for start in range(300, len(x), frame_len):
        llr[start : start + 7] *= -1
    slow, fast = (
        MixedCode(0.9, frame_len, backend=backend).decode_frames(llr, soft=True)
        for backend in ("numpy", "cpp")
    )
    assert fast.ok.all() and np.array_equal(fast.bits, x)
    assert np.array_equal(slow.iterations, fast.iterations)
    assert np.array_equal(slow.sent_llr, fast.sent_llr)
