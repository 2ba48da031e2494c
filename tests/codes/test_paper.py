"""The library against the paper: its examples, its formulas and Theorem 1."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.stats import chisquare

import gr_twofaced as tf
import reference
from reference import biased, bits, erased, flipped

ORDERS = [1, 2, 3, 4, 7, 16, 63, 64, 65]


@pytest.mark.parametrize(("order", "v"), [(1, "0000111111"), (2, "0000110110")])
def test_the_papers_transform_examples(order, v, backend):
    assert_array_equal(tf.encode(bits("0000100000"), order, backend=backend), bits(v))
    assert_array_equal(tf.invert(bits(v), order, backend=backend), bits("0000100000"))


@pytest.mark.parametrize(
    ("word", "v", "x"),
    [("0", "10", "11"), ("1", "11", "00"), ("00", "111", "101"), ("10", "110", "000")],
)
def test_the_papers_short_inverses(word, v, x, backend):
    assert_array_equal(tf.invert(bits(v), len(word), bits(word), backend=backend), bits(x))


@pytest.mark.parametrize(
    ("order", "received", "sent"),
    [
        (1, "00*0111*11", "0000111111"),
        (2, "00*0110*10", "0000110110"),
        (2, "000*110*10", "0000110110"),
        # As printed, this word has lost a 1 of v: its fifth symbol is 0. The erasures, at the
        # places 2 and 8, still get the paper's values.
        (1, "0*00011*11", "0000011111"),
        (1, "0*00111*11", "0000111111"),
    ],
)
def test_the_papers_erasure_examples(order, received, sent, backend):
    assert_array_equal(tf.correct_erasures(bits(received), order, backend=backend), bits(sent))


@pytest.mark.parametrize("order", [1, 2])
def test_a_lone_erasure_whose_neighbours_agree_fails_as_the_introduction_says(order, backend):
    p, q = 0.7, 0.3
    x = biased(1_500_000, p, seed=order)
    v = tf.encode(x, order)
    places = np.arange(5, len(v) - 5, 6)
    received = v.copy()
    received[places] = 2
    wrong = (tf.correct_erasures(received, order, backend=backend) != v)[places]
    ones = sum(x[places + k] for k in range(order + 1))
    agree = (ones == 0) | (ones == order + 1)
    expected = q ** (order + 1) / (p ** (order + 1) + q ** (order + 1))
    assert wrong[agree].mean() == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize("order", [1, 2, 3, 5])
def test_theorem_1_words_are_uniform_up_to_the_order_and_not_beyond(order):
    p, trials = 0.8, 3000
    x = biased(trials * 12, p, seed=3).reshape(trials, 12)
    v = np.array([tf.encode(row, order, tf.random_word(order, seed)) for seed, row in enumerate(x)])

    def counts(length):
        words = v[:, 4 : 4 + length] @ (1 << np.arange(length)[::-1])
        return np.bincount(words, minlength=1 << length)

    for length in range(1, order + 1):
        assert chisquare(counts(length)).pvalue > 1e-3
    assert chisquare(counts(order + 1)).pvalue < 1e-50
    row = tf.theory.transition_matrix(order, p)
    markov = np.column_stack([row, 1 - row]).ravel() * trials / 2**order
    assert chisquare(counts(order + 1), markov).pvalue > 1e-3


@pytest.mark.parametrize("order", ORDERS)
def test_the_transforms_match_the_literal_formulas(order, backend):
    x, word = biased(700, 0.7, seed=order), tf.random_word(order, 1)
    assert_array_equal(tf.encode(x, order, word, backend=backend), reference.phi(x, word))
    assert_array_equal(tf.invert(x, order, word, backend=backend), reference.psi(x, word))


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(("p", "crossover"), [(0.99, 0.01), (0.9, 0.02), (0.6, 0.3)])
def test_the_bsc_decoder_matches_the_literal_rule(order, p, crossover, backend):
    word = tf.random_word(order, 2)
    received = flipped(tf.encode(biased(400, p, seed=4), order, word), crossover, seed=5)
    assert_array_equal(
        tf.correct_bsc(received, order, p, crossover, word, backend=backend),
        reference.bsc_rule(received, word, p, crossover),
    )


@pytest.mark.parametrize("order", ORDERS)
def test_the_erasure_decoder_matches_the_literal_rule(order, backend):
    word = tf.random_word(order, 3)
    received = erased(tf.encode(biased(3000, 0.7, seed=6), order, word), 0.4 / (order + 1), seed=7)
    expected = np.array(reference.erasure_rule(received, word), float)
    ruled = ~np.isnan(expected)
    assert (ruled & (received == 2)).any()
    got = tf.correct_erasures(received, order, word, backend=backend)
    assert_array_equal(got[ruled], expected[ruled])
    other = tf.correct_erasures(received, order, word, seed=1, backend=backend)
    assert_array_equal(other[ruled], expected[ruled])
    assert (got != other).any()


def test_the_coin_is_fair_and_pinned(backend):
    coins = tf.correct_erasures(np.full(100_000, 2), 3, backend=backend)
    assert_array_equal(coins[:16], bits("1001000101011111"))
    assert chisquare(np.bincount(coins[::2] * 2 + coins[1::2])).pvalue > 1e-3


def test_a_start_word_from_a_seed_is_pinned():
    assert_array_equal(tf.random_word(24, seed=7), bits("001101010101111001000010"))


@pytest.mark.parametrize("order", [4096, 65535, 65536])
def test_large_orders_agree_with_running_sums_and_between_backends(order):
    x, word = biased(400_001, 0.9, seed=8), tf.random_word(order, 4)
    results = []
    for backend in ("numpy", "cpp"):
        v = tf.encode(x, order, word, backend=backend)
        sums = np.cumsum(np.concatenate([[0], word, v]))
        assert_array_equal((sums[order + 1 :] - sums[: -order - 1]) % 2, x)
        assert_array_equal(tf.invert(v, order, word, backend=backend), x)
        gaps, flips = erased(v, 0.5 / order, seed=9), flipped(v, 0.01, seed=10)
        filled = tf.correct_erasures(gaps, order, word, backend=backend)
        results.append([filled, tf.correct_bsc(flips, order, 0.9, 0.01, word, backend=backend)])
    assert_array_equal(*results)


@given(st.lists(st.integers(0, 2), max_size=150), st.integers(1, 200), st.integers(0, 2**64 - 1))
def test_the_backends_agree_on_any_short_word(symbols, order, seed):
    word, hard = tf.random_word(order, seed), [s & 1 for s in symbols]
    for decode in (
        lambda backend: tf.correct_erasures(symbols, order, word, seed, backend=backend),
        lambda backend: tf.correct_bsc(hard, order, 0.8, 0.1, word, backend=backend),
        lambda backend: tf.encode(hard, order, word, backend=backend),
    ):
        assert len(decode("numpy")) == len(symbols)
        assert_array_equal(decode("numpy"), decode("cpp"))
