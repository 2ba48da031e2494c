import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp

import gr_twofaced as tf
import reference
from reference import awgn_llr, biased, erased, flipped


def received(x, order, channel, point, seed=1):
    v = tf.encode(x, order)
    if channel == "awgn":
        return awgn_llr(v, point, seed)
    if channel == "bsc":
        return tf.hard_to_llr(flipped(v, point, seed), point)
    return tf.hard_to_llr(erased(v, point, seed))


@pytest.mark.parametrize("order", range(1, 11))
@pytest.mark.parametrize("prior", ["one", "each", "sharp"])
def test_posteriors_equal_brute_force(order, prior, backend):
    random = np.random.default_rng(order)
    llr, word = random.normal(0, 3, 9).astype(np.float32), tf.random_word(order, order)
    p = {"one": 0.9, "each": random.uniform(0.05, 0.95, 9), "sharp": 1 - 1e-7}[prior]
    xs, weights = reference.every_word(llr, word, p)
    exact = np.array([logsumexp(weights[c == 1]) - logsumexp(weights[c == 0]) for c in xs.T])
    assert_allclose(
        tf.decode_map(llr, order, p, word, soft=True, backend=backend), exact, atol=1e-4
    )
    assert_array_equal(tf.decode_map(llr, order, p, word, backend=backend), exact > 0)


@pytest.mark.parametrize(
    ("channel", "p", "point", "order", "ber"),
    [
        ("bsc", 0.99, 0.01, 1, 9.2e-4),
        ("bsc", 0.99, 0.01, 4, 6.2e-4),
        ("bsc", 0.95, 0.02, 4, 6.7e-3),
        ("bsc", 0.9, 0.01, 6, 7.3e-3),
        ("erasure", 0.9, 0.1, 6, 5.2e-3),
        ("erasure", 0.9, 0.01, 8, 1.1e-4),
        ("awgn", 0.95, 2, 4, 3.6e-3),
    ],
)
def test_error_rates_match_an_independent_implementation(channel, p, point, order, ber):
    x = biased(int(1500 / ber / (4 if order == 8 else 1)), p, seed=2)
    decoded = tf.decode_map(received(x, order, channel, point), order, p)
    assert np.mean(decoded != x) == pytest.approx(ber, rel=0.25 if order == 8 else 0.13)


@pytest.mark.parametrize(
    ("channel", "p", "point", "order"),
    [
        ("bsc", 0.95, 0.05, 4),
        ("awgn", 0.99, -8, 2),
        ("erasure", 0.99, 0.8, 4),
        ("awgn", 0.99, -7, 6),
    ],
)
def test_windows_cost_less_than_two_percent(channel, p, point, order):
    x = biased(60 * 3000, p, seed=3).reshape(60, -1)
    llr = np.array([received(row, order, channel, point, seed) for seed, row in enumerate(x, 10)])
    exact = np.count_nonzero((reference.unwindowed_map(llr, order, p) > 1e-4) != x)
    windowed = np.count_nonzero([tf.decode_map(row, order, p) for row in llr] != x)
    assert exact > 500
    assert windowed == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize("order", [1, 3, 4, 7])
@pytest.mark.parametrize("n", [0, 1, 511, 639, 640, 641, 1152, 10_001])
def test_the_backends_agree_at_every_length(order, n):
    llr = received(biased(n, 0.9, seed=4), order, "awgn", 0)
    p = np.random.default_rng(n).uniform(0.7, 0.99, n) if order == 3 else 0.9
    soft = [tf.decode_map(llr, order, p, soft=True, backend=b) for b in ("numpy", "cpp")]
    assert len(soft[0]) == n
    assert_allclose(*soft, atol=1e-4)


def test_the_backends_settle_ties_alike():
    llr = received(biased(30_000, 0.9, seed=5), 4, "erasure", 0.2)
    assert (np.abs(tf.decode_map(llr, 4, 0.9, soft=True)) < 1e-5).sum() > 20
    assert_array_equal(*(tf.decode_map(llr, 4, 0.9, backend=b) for b in ("numpy", "cpp")))


@pytest.mark.parametrize("size", [1e3, 1e30, np.inf])
@pytest.mark.parametrize(
    ("order", "p"), [(1, 0.9), (4, 0.9997), (4, 1 - 1e-15), (10, 0.99), (10, 1 - 1e-15)]
)
def test_sure_bits_overrule_the_prior(size, order, p, backend):
    x = np.concatenate([np.ones(500, np.uint8), biased(300, 0.5, seed=6)])
    llr = np.where(tf.encode(x, order), size, -size)
    soft = tf.decode_map(llr, order, p, soft=True, backend=backend)
    assert_array_equal(soft > 10, x)
    assert_array_equal(soft < -10, 1 - x)


@pytest.mark.parametrize("nothing", [0, np.nan])
def test_a_long_gap_gives_the_prior_and_decoding_resumes(nothing, backend):
    x = biased(9000, 0.9, seed=7)
    llr = tf.hard_to_llr(tf.encode(x, 5))
    llr[1000:8000] = nothing
    soft = tf.decode_map(llr, 5, 0.9, soft=True, backend=backend)
    assert_allclose(soft[1500:7500], -np.log(9), atol=1e-3)
    assert_array_equal(np.delete(soft > 0, slice(1000, 8005)), np.delete(x, slice(1000, 8005)))


@pytest.mark.parametrize("order", [2, 4, 8])
def test_any_mixture_of_extremes_gives_the_same_finite_output_in_both_backends(order):
    random = np.random.default_rng(8)
    llr = random.choice([0, np.nan, np.inf, -np.inf, 1e30, -1e30, 1e-40, 40, -3], 3000)
    for p in (0.99, random.choice([0, 1, 0.5, 0.9], 3000)):
        soft = [tf.decode_map(llr, order, p, soft=True, backend=b) for b in ("numpy", "cpp")]
        assert np.isfinite(soft).all()
        assert_allclose(*np.clip(soft, -15, 15), atol=1e-2)


@pytest.mark.parametrize(("p", "esn0_db"), [(0.7, 4), (0.95, 0), (0.995, -3)])
def test_p_is_estimated_well_enough_to_cost_nothing(p, esn0_db):
    x = biased(400_000, p, seed=9)
    llr = received(x, 4, "awgn", esn0_db)
    assert 1 - tf.estimate_p(llr, 4) == pytest.approx(1 - p, rel=0.06)
    errors = [np.count_nonzero(tf.decode_map(llr, 4, prior) != x) for prior in (None, p)]
    assert errors[0] <= 1.03 * errors[1]


def test_a_prior_for_each_bit_beats_their_mean(backend):
    p = np.tile([0.999] * 7 + [0.5], 4000)
    x = biased(len(p), p, seed=10)
    llr = received(x, 4, "awgn", 0)
    each, mean = (np.mean(tf.decode_map(llr, 4, q, backend=backend) != x) for q in (p, p.mean()))
    assert each < mean / 4


def test_a_higher_order_is_sent_to_the_ml_decoder():
    with pytest.raises(ValueError, match="decode_ml"):
        tf.decode_map([1.0], 11, 0.9)


@pytest.mark.parametrize("backend", ["numpy", "cpp"])
def test_a_word_too_long_to_hold_whole_is_decoded_in_pieces_with_the_same_result(backend):
    """At order 10 a piece is 2,048 bits in C++, and 8,192 in numpy."""
    llr = awgn_llr(tf.encode(biased(8500, 0.9, seed=11), 10), 0, seed=12)
    pieces = tf.decode_map(llr, 10, 0.9, soft=True, overlap=65536, backend=backend)
    windows = tf.decode_map(llr, 10, 0.9, soft=True, overlap=600, backend="cpp")
    np.testing.assert_allclose(pieces, windows, atol=1e-2)
