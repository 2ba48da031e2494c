"""ElasticCode, in both backends."""

import ast
import pickle
import re
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import elastic_reference
from frame_checks import assert_decodes, assert_same, pattern, transmit, wrong_frames
from gr_twofaced import ElasticCode, symbols_needed, theory
from gr_twofaced.codes.backend import kernels
from gr_twofaced.codes.elastic import DESIGN_PS
from gr_twofaced.codes.elastic.designs import DESIGNS, find_design
from reference import awgn_llr, biased


@st.composite
def shapes(draw, least_ratio=0.25):
    bits = draw(st.integers(64, 2500))
    # Most draws near the low end, where graphs are tightest.
    ratio = least_ratio + (8 - least_ratio) * draw(st.floats(0, 1)) ** 4
    return bits, min(int(np.ceil(bits * ratio)), 8 * bits)


def count_lost(code, x, llr, p=None):
    result = code.decode_frames(llr, p)
    return np.count_nonzero(~result.ok | wrong_frames(code, x, result))


@pytest.mark.parametrize(
    ("bits", "symbols", "p"), [(65, 16, 0.97), (131, 150, 0.5), (270, 430, 0.8), (520, 790, 0.5)]
)
def test_encoder_follows_the_specification(bits, symbols, p):
    x = biased(bits, 0.5, seed=1)
    expected = elastic_reference.encode(x, symbols, *find_design(bits, symbols, p)[3:])
    for backend in ("numpy", "cpp"):
        assert_array_equal(ElasticCode(bits, symbols, p, backend=backend).encode(x), expected)


def test_encoder_matches_the_golden_vectors(backend):
    text = (Path(__file__).parents[1] / "golden" / "elastic.inc").read_text()
    golden = [ast.literal_eval(line) for line in re.findall(r"{(.*)}", text)]
    assert len(golden) >= 16
    for bits, symbols, p, checksum in golden:
        v = ElasticCode(bits, symbols, p, backend=backend).encode(pattern(bits, 10))
        assert zlib.crc32(v) == checksum, (bits, symbols, p)


def test_the_designs_never_change():
    assert zlib.crc32(repr([list(design) for design in DESIGNS]).encode()) == 0x5E52F0E2


def test_each_design_p_has_a_family_of_its_own():
    families = [find_design(1000, 2000, p).least_p for p in DESIGN_PS]
    assert families == sorted({design.least_p for design in DESIGNS})


@settings(max_examples=12)
@given(shape=shapes(), p=st.floats(0.001, 0.999))
def test_backends_build_the_same_code(shape, p):
    x = biased(2 * shape[0], 0.5, seed=2)
    assert_array_equal(*(ElasticCode(*shape, p, backend=b).encode(x) for b in ("numpy", "cpp")))


@pytest.mark.parametrize(
    ("bits", "symbols", "p", "esn0_db"),
    [(64, 90, 0.5, 2), (601, 500, 0.95, -2.5), (1184, 2368, 0.5, -1.7), (4500, 9000, 0.9, -5)],
)
@pytest.mark.parametrize("prior", [None, "estimate", "per bit"])
def test_every_instruction_set_gives_numpys_results(bits, symbols, p, esn0_db, prior):
    codes = [ElasticCode(bits, symbols, p, max_iterations=25, backend=b) for b in ("numpy", "cpp")]
    x, llr = transmit(codes[1], 5000 // bits + 1, esn0_db)
    llr[::997], llr[-symbols:] = np.nan, np.resize([0.3, -0.3, -0.3], symbols)
    if prior == "per bit":
        prior = np.where(np.arange(len(x)) % 50, p, 1 - x)
    expected = codes[0].decode_frames(llr, prior, soft=True, give_up=True)
    cpp = kernels("cpp")
    for name in reversed(cpp.instruction_sets()):
        cpp.set_instruction_set(name)
        result = codes[1].decode_frames(llr, prior, soft=True, give_up=True)
        assert_same(result, expected)
        assert_array_equal(result.sent_llr, expected.sent_llr)


@given(shape=shapes(least_ratio=1.08))
def test_unbiased_bits_always_decode_on_a_clean_channel(shape):
    for more in range(5):
        code = ElasticCode(shape[0], min(shape[1] + more, 8 * shape[0]))
        x = biased(code.bits, 0.5, seed=3)
        assert_decodes(code, x, 40.0 * code.encode(x) - 20)


@pytest.mark.parametrize(
    ("bits", "symbols", "p", "esn0_db", "frames"),
    [(7200, 16200, 0.5, -2.6, 50), (1184, 2368, 0.5, -1.3, 300), (16384, 8192, 0.97, -2.4, 50)],
)
def test_frames_decode_near_the_limit(bits, symbols, p, esn0_db, frames):
    code = ElasticCode(bits, symbols, p)
    assert count_lost(code, *transmit(code, frames, esn0_db)) <= frames // 100


@pytest.mark.parametrize("p", [0.5, 0.958])
@pytest.mark.parametrize("record", [4, 64, 63 * 8, 128, 129, 16384])
def test_unknown_fields_decode_whatever_their_period(record, p):
    code = ElasticCode(16384, 16384, p)
    expected = np.where(biased(code.bits, 0.5, seed=4), 1e-4, 1 - 1e-4)
    prior = np.where(np.arange(code.bits) % record < record // 4, 0.5, expected)
    x = (np.random.default_rng(5).random((4, code.bits)) >= prior).astype(np.uint8).ravel()
    assert_decodes(code, x, awgn_llr(code.encode(x), -5.2, seed=6), prior)


def test_mostly_ones_is_as_good_as_mostly_zeros():
    code = ElasticCode(4000, 2500, 0.03)
    x = 1 - biased(8 * code.bits, 0.97, seed=7)
    llr = awgn_llr(code.encode(x), -2.5, seed=8)
    assert_decodes(code, x, llr)
    assert_decodes(code, x, llr, "estimate")


@pytest.mark.parametrize("bits", [100, 1200])
@pytest.mark.parametrize(("p", "esn0_db"), [(0.5, -6), (0.5, -1), (0.5, 6), (0.8, 2), (0.95, -3)])
def test_symbols_needed_is_enough_and_not_far_more(bits, p, esn0_db):
    symbols = symbols_needed(bits, theory.entropy(p), esn0_db)
    code = ElasticCode(bits, symbols, p)
    assert count_lost(code, *transmit(code, 200, esn0_db)) <= 5
    code = ElasticCode(bits, symbols * 3 // 5, p)
    assert count_lost(code, *transmit(code, 100, esn0_db)) > 5


@given(bits=st.integers(64, 65536), entropy=st.floats(0, 1), esn0_db=st.floats(-100, 100))
def test_symbols_needed_is_always_a_valid_length(bits, entropy, esn0_db):
    assert bits // 4 <= symbols_needed(bits, entropy, esn0_db) <= 8 * bits


def test_a_frames_result_does_not_depend_on_its_neighbours():
    code = ElasticCode(200, 400, max_iterations=25, threads=3)
    llr = transmit(code, 60, -1.5)[1]
    together = code.decode_frames(llr)
    alone = [code.decode_frames(frame) for frame in llr.reshape(60, -1)]
    assert 0 < together.ok.sum() < 60
    assert_array_equal(together.bits, np.ravel([result.bits for result in alone]))
    assert_array_equal(together.iterations, [result.iterations[0] for result in alone])


def test_inverted_input_is_a_good_frame(backend):
    code = ElasticCode(500, 1111, backend=backend)
    x, llr = transmit(code, 10, 0.5)
    assert_decodes(code, x, -llr)


def test_sent_llrs_correct_the_channel_even_in_a_failed_frame():
    code = ElasticCode(3000, 6001)
    for esn0_db, good, most_share in [(0, True, 0), (-2.7, False, 0.95)]:
        x, llr = transmit(code, 4, esn0_db)
        result, v = code.decode_frames(llr, soft=True), code.encode(x)
        assert (result.ok == good).all()
        assert np.sum((result.sent_llr > 0) != v) <= most_share * np.sum((llr > 0) != v)
    assert code.decode_frames(llr).sent_llr is None


def test_giving_up_saves_iterations_and_loses_few_frames():
    code = ElasticCode(1200, 2400)
    assert code.decode_frames(transmit(code, 20, -4)[1], give_up=True).iterations.mean() < 40
    llr = transmit(code, 200, -1.6)[1]
    assert code.decode_frames(llr, give_up=True).ok.sum() >= code.decode_frames(llr).ok.sum() - 3


@pytest.mark.parametrize(("bits", "symbols", "p"), [(1200, 700, 0.995), (600, 1400, 0.5)])
def test_noise_is_never_a_good_frame(bits, symbols, p):
    noise = np.random.default_rng(9).normal(size=20 * symbols)
    dead = np.concatenate([scale * noise for scale in (0, 0.1, 1, 10, np.inf)])
    assert not ElasticCode(bits, symbols, p).decode_frames(dead, give_up=True).ok.any()


def test_a_code_can_be_sent_to_another_process(backend):
    code = ElasticCode(100, 250, 0.8, max_iterations=3, backend=backend)
    llr = transmit(code, 2, -3)[1]
    assert_same(pickle.loads(pickle.dumps(code)).decode_frames(llr), code.decode_frames(llr))
    assert code.encode([]).shape == code.decode([]).shape == (0,)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ElasticCode(63, 100), "bits must be from 64 to 65536, got 63"),
        (lambda: ElasticCode(1000, 249), "symbols must be from 250 to 8000, got 249"),
        (lambda: ElasticCode(1000, 10**30), "symbols must be from 250 to 8000"),
        (lambda: ElasticCode(100, 200, 1), "above 0 and below 1"),
        (lambda: ElasticCode(100, 200, np.nan), "from 0 to 1, got nan"),
        (lambda: ElasticCode(100, 200).encode([0] * 130), "frames of 100.*Append 70 zeros"),
        (lambda: ElasticCode(100, 200).decode([0.0] * 100), "frames of 200.*Append 100 LLRs"),
        (lambda: ElasticCode(100, 200).decode([0.0] * 200, [0.9] * 200), "each of 100 bits"),
        (lambda: symbols_needed(100, 2, 0), "entropy must be from 0 to 1"),
    ],
)
def test_bad_arguments_are_explained(call, message):
    with pytest.raises(ValueError, match=message):
        call()
