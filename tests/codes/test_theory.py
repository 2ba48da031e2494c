import math

import numpy as np
import pytest

import gr_twofaced as tf
import reference
from gr_twofaced import theory
from reference import awgn_llr, biased, erased, flipped


def binomial(n, i, a):
    return math.comb(n, i) * a**i * (1 - a) ** (n - i)


def test_the_matrices_are_those_printed():
    p, q = 0.75, 0.25
    assert list(theory.transition_matrix(1, p)) == [p, q]
    assert list(theory.transition_matrix(2, p)) == [p, q, q, p]
    assert list(theory.transition_matrix(3, q)) == [q, p, p, q, p, q, q, p]


@pytest.mark.parametrize("p", [0.51, 0.7, 0.9, 0.95, 0.99])
@pytest.mark.parametrize("crossover", [0, 1e-9, 0.01, 0.05, 0.1, 0.3, 0.5])
def test_delta_matches_exact_arithmetic_even_on_ties(p, crossover):
    for order in (*range(1, 12), 100):
        assert theory.flip_threshold(order, p, crossover) == reference.delta(order, p, crossover)


def test_delta_does_not_underflow_at_the_largest_order():
    assert theory.flip_threshold(65536, 0.9, 0.01) == 32768


@pytest.mark.parametrize("order", [1, 2, 5, 8, 41])
@pytest.mark.parametrize(("p", "pi", "n"), [(0.9, 0.01, 1000), (0.6, 0.2, 50), (0.99, 1e-4, 10**9)])
def test_the_bounds_match_the_printed_sums(order, p, pi, n):
    span, delta = order + 1, reference.delta(order, p, pi)
    votes = sum(binomial(span, i, p) for i in range(span // 2, span))
    clear = (1 - pi) ** (2 * order + 1)
    theorem_2 = pi * ((1 - order / n) * clear * votes + (1 - clear + order / n) / 2) * span
    assert theory.erasure_bound(order, p, pi, n) == pytest.approx(theorem_2, rel=1e-9, abs=0)
    first = (1 - pi) * sum(binomial(span, i, p) for i in range(delta))
    second = pi * sum(binomial(span, i, 1 - p) for i in range(delta, span))
    theorem_3 = ((first + second) * (1 - order / n) + pi * order / n) * span
    assert theory.bsc_bound(order, p, pi, n) == pytest.approx(theorem_3, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("channel", "bound"), [("bsc", theory.bsc_bound), ("erasure", theory.erasure_bound)]
)
def test_no_order_has_a_lower_bound_than_the_best(channel, bound):
    best = theory.best_order(0.9, channel, 0.01, n=300)
    assert bound(best, 0.9, 0.01, 300) == min(bound(k, 0.9, 0.01, 300) for k in range(1, 301))


def test_theorem_3_is_not_a_bound():
    x = biased(200_000, 0.99, seed=1)
    decoded = tf.invert(tf.correct_bsc(flipped(tf.encode(x, 4), 0.01, seed=2), 4, 0.99, 0.01), 4)
    assert theory.bsc_bound(4, 0.99, 0.01) == pytest.approx(4.9e-5, rel=0.02)
    assert np.mean(decoded != x) == pytest.approx(3.8e-2, rel=0.1)


def test_hoeffding_bounds_the_binomial_tail():
    for k in range(60, 101, 10):
        assert sum(binomial(100, i, 0.6) for i in range(k, 101)) <= theory.hoeffding_tail(
            100, k, 0.6
        )
    assert theory.hoeffding_tail(100, 70, 0.6) == pytest.approx(math.exp(-2))
    assert theory.hoeffding_estimate(10, 0.9, 1e-3) == pytest.approx(1e-3 * math.exp(-3.2) + 21e-3)


@pytest.mark.parametrize(
    ("p", "entropy", "awgn", "bsc", "erasure"),
    [
        (0.8, 0.722, 0.01, 0.048, 0.278),
        (0.9, 0.469, -3.24, 0.121, 0.531),
        (0.99, 0.081, -12.27, 0.334, 0.919),
    ],
)
def test_entropy_and_limits(p, entropy, awgn, bsc, erasure):
    assert theory.entropy(p) == pytest.approx(entropy, abs=1e-3)
    assert theory.shannon_limit(p) == pytest.approx(awgn, abs=0.01)
    assert theory.shannon_limit(p, "bsc") == pytest.approx(bsc, abs=1e-3)
    assert theory.shannon_limit(p, "erasure") == pytest.approx(erasure, abs=1e-3)


def test_bpsk_carries_half_a_bit_at_the_textbook_snr():
    # Eb/N0 = 0.187 dB at rate 1/2.
    assert theory.capacity("awgn", 0.187 - 10 * math.log10(2)) == pytest.approx(0.5, abs=1e-4)


def test_the_uncoded_ber_matches_a_simulation():
    p, x = 0.9, biased(1_000_000, 0.9, seed=3)
    for channel, point, guess in [
        ("awgn", 0.0, awgn_llr(x, 0.0, seed=4) > math.log(9)),
        ("erasure", 0.2, erased(x, 0.2, seed=5) == 1),
        ("bsc", 0.03, flipped(x, 0.03, seed=6)),
        ("bsc", 0.3, np.zeros_like(x)),
    ]:
        assert theory.uncoded_ber(p, channel, point) == pytest.approx(np.mean(guess != x), rel=0.02)
