import math
import sys

import numpy as np
import pytest
from gnuradio import blocks, gr, trellis, twofaced
from numpy.testing import assert_array_equal

import gr_twofaced as tf
import reference
from flow import BACKENDS, run_blocks
from gr_twofaced.codes.paper.matching import MatchingDecoder
from gr_twofaced.codes.paper.ml import ml_decoder
from gr_twofaced.codes.stream import run
from reference import awgn_llr, biased, erased, flipped, log_weight

CHANNELS = {
    "soft": lambda v, seed: awgn_llr(v, 0, seed),
    "hard": lambda v, seed: tf.hard_to_llr(flipped(v, 0.04, seed), 0.04),
    "erased": lambda v, seed: np.clip(tf.hard_to_llr(erased(v, 0.3, seed)), -1e3, 1e3),
}


def viterbi(llr, order, p):
    """GNU Radio's Viterbi decoder on the transform's trellis. An output symbol is 2 x + v."""
    steps = [(s, x, (x + bin(s).count("1")) % 2) for s in range(2**order) for x in (0, 1)]
    following = [(2 * s + v) % 2**order for s, _, v in steps]
    machine = trellis.fsm(2, 2**order, 4, following, [2 * x + v for _, x, v in steps])
    zero, one, prior = np.maximum(llr, 0), np.maximum(-llr, 0), math.log(p / (1 - p))
    metrics = np.column_stack([zero, one, zero + prior, one + prior]).ravel()
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(
        blocks.vector_source_f(metrics), trellis.viterbi_b(machine, len(llr), 0, -1), sink
    )
    graph.run()
    return np.array(sink.data())


@pytest.mark.parametrize("channel", CHANNELS)
@pytest.mark.parametrize("order", [1, 2, 5, 8, 9])
def test_the_path_is_as_likely_as_gnu_radios_viterbi_path(channel, order):
    llr = CHANNELS[channel](tf.encode(biased(2048, 0.9, seed=order), order), 20)
    ours, theirs = tf.decode_ml(llr, order, 0.9), viterbi(llr, order, 0.9)
    weights = [log_weight(x, llr, [0] * order, 0.9) for x in (ours, theirs)]
    assert weights[0] == pytest.approx(weights[1], abs=1e-2)


@pytest.mark.parametrize("channel", CHANNELS)
def test_a_word_of_several_windows_is_still_as_likely_as_viterbis(channel):
    llr = CHANNELS[channel](tf.encode(biased(40_000, 0.9, seed=5), 3), 23)
    weights = [
        log_weight(x, llr, [0] * 3, 0.9) for x in (tf.decode_ml(llr, 3, 0.9), viterbi(llr, 3, 0.9))
    ]
    assert weights[0] == pytest.approx(weights[1], abs=0.1)


@pytest.mark.parametrize("order", [1, 3, 7, 8, 40])
@pytest.mark.parametrize("n", [1, 2, 8])
def test_no_short_word_is_likelier(order, n):
    word = tf.random_word(order, n)
    for seed in range(5):
        llr = np.random.default_rng(seed).normal(0, 3, n).astype(np.float32)
        best = reference.every_word(llr, word, 0.8)[1].max()
        assert log_weight(tf.decode_ml(llr, order, 0.8, word), llr, word, 0.8) == pytest.approx(
            best
        )


@pytest.mark.parametrize("order", [9, 12, 30])
@pytest.mark.parametrize("size", [0, 0.3, math.log(4), 2, 5, 20])
def test_hard_decisions_give_a_path_as_likely_as_nearly_equal_soft_ones(order, size):
    """Equal sizes take paths in closed form, and the ends of a short word get in their way."""
    random = np.random.default_rng(order)
    word = tf.random_word(order, 1)
    for n in (2, order + 1, order + 3, 2 * order + 3, 100):
        for _ in range(30):
            v = tf.encode(random.random(n) < 0.1, order, word) ^ (random.random(n) < 0.1)
            hard = np.where(v, size, -size).astype(np.float32)
            soft = hard + np.linspace(0, 1e-5, n, dtype=np.float32)
            ours, theirs = (
                log_weight(tf.decode_ml(llr, order, 0.8, word), hard, word, 0.8)
                for llr in (hard, soft)
            )
            assert ours == pytest.approx(theirs, abs=1e-2)


@pytest.mark.parametrize("channel", CHANNELS)
def test_at_order_4096_the_path_is_no_less_likely_than_the_sent_one(channel):
    x = biased(50_000, 0.95, seed=1)
    llr = CHANNELS[channel](tf.encode(x, 4096), 21)
    decoded = tf.decode_ml(llr, 4096, 0.95)

    def cost(bits):
        return bits.sum() * math.log(19) + np.abs(llr)[tf.encode(bits, 4096) != (llr > 0)].sum()

    assert cost(decoded) <= cost(x) + 1e-2
    assert np.mean(decoded != x) < 0.025


@pytest.mark.parametrize(("order", "channel"), [(4, "soft"), (195, "erased"), (200, "hard")])
def test_windows_cost_less_than_two_percent(order, channel):
    x = biased(100_000, 0.95, seed=2)
    llr = CHANNELS[channel](tf.encode(x, order), 22)
    # A little noise decides between the many paths that hard input leaves equally likely.
    llr += np.random.default_rng(3).normal(0, 0.01, len(x)).astype(np.float32)
    windowed = run(ml_decoder(np.zeros(order, np.uint8), 0.95, False, "auto"), llr)
    whole = viterbi(llr, order, 0.95) if order < 10 else tf.decode_ml(llr, order, 0.95)
    exact = np.count_nonzero(whole != x)
    assert exact > 300
    assert np.count_nonzero(windowed != x) == pytest.approx(exact, rel=0.02)


def test_a_word_is_held_whole_up_to_the_limit_and_then_decoded_as_a_stream():
    word = np.zeros(40, np.uint8)
    limit = 512 * 41
    llr = CHANNELS["hard"](tf.encode(biased(limit + 9000, 0.9, seed=6), 40), 24)
    as_stream = run(MatchingDecoder(word, 0.9, patient=False), llr)
    decoder = MatchingDecoder(word, 0.9, patient=True)
    for _ in range(2):
        assert len(decoder.push(llr[:limit])) == 0
        first = decoder.push(llr[limit : limit + 1])
        assert len(first) > limit - 4096 - 8 * 41
        assert_array_equal(np.append(first, run(decoder, llr[limit + 1 :])), as_stream)


@pytest.mark.parametrize("size", [1e30, np.inf])
@pytest.mark.parametrize("order", [1, 6, 300])
def test_sure_bits_overrule_the_prior(size, order):
    x = np.ones(2000, np.uint8)
    assert_array_equal(tf.decode_ml(np.where(tf.encode(x, order), size, -size), order, 0.999), x)


@pytest.mark.parametrize("nothing", [0, np.nan])
def test_a_long_gap_gives_zeros_and_decoding_resumes(nothing):
    x = biased(5000, 0.9, seed=4)
    llr = tf.hard_to_llr(tf.encode(x, 5))
    llr[1000:4000] = nothing
    decoded = tf.decode_ml(llr, 5, 0.9)
    assert decoded[1000:4005].sum() <= 6
    assert_array_equal(np.delete(decoded, slice(1000, 4005)), np.delete(x, slice(1000, 4005)))
    assert not tf.decode_ml(np.full(500, nothing), 5, 0.9).any()


def test_without_pymatching_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymatching", None)
    for attempt in (lambda: tf.decode_ml([1.0], 9, 0.9), lambda: twofaced.ml_decoder_fb(9, 0.9)):
        with pytest.raises(ImportError, match="pip install pymatching"):
            attempt()


@pytest.mark.parametrize("backend", BACKENDS)
def test_order_8_needs_no_pymatching(monkeypatch, backend):
    monkeypatch.setitem(sys.modules, "pymatching", None)
    x = biased(300, 0.9, seed=7)
    llr = tf.hard_to_llr(tf.encode(x, 8))
    assert_array_equal(tf.decode_ml(llr, 8, 0.9, backend=backend), x)
    block = twofaced.ml_decoder_fb(8, 0.9, frame_len=300, backend=backend)
    assert_array_equal(run_blocks(llr, block), x)
    assert block.backend() == backend


@pytest.mark.parametrize("order", range(1, 9))
def test_both_backends_find_the_same_path_on_any_input_in_any_chunks(order):
    word = tf.random_word(order, 3)
    llr = CHANNELS["soft"](tf.encode(biased(9001, 0.9, seed=8), order, word), 25)
    # Ties, sure bits, and a stretch too faint for the recursion to forget its start.
    llr[1000:2000] = 2 * np.sign(llr[1000:2000])
    llr[3000:4500] *= 1e-4
    llr[5000:6000:7], llr[5001:6000:7], llr[5002:6000:7] = np.nan, np.inf, -3e38
    expected = run(ml_decoder(word, 0.9, False, "numpy"), llr)
    for backend in BACKENDS:
        decoder = ml_decoder(word, 0.9, False, backend)
        run(decoder, llr[:130])
        parts = [decoder.push(chunk) for chunk in np.split(llr, [1, 200, 4351, 4352, 8000])]
        assert_array_equal(np.concatenate([*parts, decoder.finish()]), expected)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_gap_where_windows_meet_spoils_no_later_bit_of_v(backend):
    x = biased(9000, 0.9, seed=9)
    v = tf.encode(x, 6)
    llr = tf.hard_to_llr(v)
    llr[3500:4600] = 0
    decoded = run(ml_decoder(np.zeros(6, np.uint8), 0.9, False, backend), llr)
    assert_array_equal(tf.encode(decoded, 6)[4600:], v[4600:])
    assert decoded[3500:4600].sum() <= 7
