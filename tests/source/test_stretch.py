"""Stretching: the round trip, the bias, the distance from the entropy bound, and bad input."""

from math import comb, log2

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gr_twofaced.codes.whitening import noise_bits
from gr_twofaced.source.stretch import salvage, shrink, stretch, stretch_capacity

RANDOM = np.random.default_rng(0).bytes(2100)


def test_whitening_follows_its_recurrence():
    bits = [int(bit) for bit in f"{0x2FACED:023b}"]
    while len(bits) < 1 << 17:
        bits.append(bits[-18] ^ bits[-23])
    assert noise_bits((1 << 17) + 50).tolist() == bits + bits[:50]


@given(st.binary(max_size=300), st.sampled_from([0.5, 0.6, 0.875, 0.97]))
def test_round_trip(data, p):
    assert shrink(stretch(data, p), p) == data


@pytest.mark.parametrize("p", [0.5, 0.51, 0.75, 0.8, 0.9, 0.95, 0.99, 0.999])
def test_any_content_gets_the_bias_within_3_percent_of_the_bound(p):
    entropy = -p * log2(p) - (1 - p) * log2(1 - p)
    for data in (RANDOM[:2048], RANDOM[:2077], bytes(2048), b"\xff" * 2049):
        bits = stretch(data, p)
        assert bits.size <= 1.03 * 8 * len(data) / entropy
        assert bits.mean() == pytest.approx(1 - p, rel=0.004)
        assert shrink(bits, p) == data


def test_first_word_is_the_combinatorial_number_of_the_data():
    # At p = 0.9 a full word has 70 ones in 700 bits, and carries 323 bits.
    places = np.flatnonzero(stretch(RANDOM, 0.9)[:700])
    plain = np.unpackbits(np.frombuffer(RANDOM, np.uint8))[:323] ^ noise_bits(323)
    assert len(places) == 70
    assert sum(comb(int(n), k + 1) for k, n in enumerate(places)) == sum(
        int(bit) << i for i, bit in enumerate(plain)
    )


def test_capacity_is_the_longest_data_that_fits():
    for length in (100, 1024, 16384):
        size = stretch_capacity(length, 0.9)
        assert stretch(bytes(size), 0.9).size <= length < stretch(bytes(size + 1), 0.9).size


def test_fuzzed_bits_are_refused_or_are_a_true_image():
    rng = np.random.default_rng(1)
    accepted = 0
    for _ in range(1500):
        bits = stretch(rng.bytes(rng.integers(90)), 0.8)
        i, j = rng.integers(bits.size, size=2)
        swapped = bits.copy()
        swapped[[i, j]] = bits[[j, i]]
        bits = [bits[:i], swapped, rng.permutation(bits), rng.random(i) < 0.2][rng.integers(4)]
        try:
            data = shrink(bits, 0.8)
        except ValueError:
            continue
        accepted += 1
        assert np.array_equal(stretch(data, 0.8), bits)
    assert 100 < accepted < 1000


def test_salvage_confines_an_error_to_its_word():
    bits = stretch(RANDOM, 0.9)
    bits[5000] ^= 1
    wrong = [i for i, byte in enumerate(salvage(bits, len(RANDOM), 0.9)) if byte != RANDOM[i]]
    assert 0 < wrong[-1] - wrong[0] <= 41


@pytest.mark.parametrize("p", [0.1, 1, float("nan"), "0.9", None])
def test_bad_p_is_named(p):
    with pytest.raises(ValueError, match="share of zeros"):
        stretch(b"x", p)


def test_shrink_refuses_packed_bytes_and_another_p():
    with pytest.raises(ValueError, match="unpackbits"):
        shrink([0, 7], 0.9)
    with pytest.raises(ValueError, match="another p"):
        shrink(stretch(RANDOM, 0.9), 0.8)
