"""Properties that every public function has, whatever it is given."""

import inspect
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import gr_twofaced as tf


def mixed_encode(bits):
    return tf.MixedCode(0.9, 1024).encode(bits)


def mixed_decode(llr):
    return tf.MixedCode(0.9, 1024, max_iterations=5).decode(llr)


TAKE_BITS = {
    "encode": lambda bits: tf.encode(bits, 3),
    "invert": lambda bits: tf.invert(bits, 3),
    "correct_erasures": lambda bits: tf.correct_erasures(bits, 3),
    "correct_bsc": lambda bits: tf.correct_bsc(bits, 3, 0.9, 0.05),
    "hard_to_llr": lambda bits: tf.hard_to_llr(bits, 0.1),
    "MixedCode.encode": mixed_encode,
}
TAKE_LLRS = {
    "decode_map": lambda llr: tf.decode_map(llr, 3, 0.9),
    "decode_map, estimating": lambda llr: tf.decode_map(llr, 3, None),
    "decode_ml": lambda llr: tf.decode_ml(llr, 3, 0.9),
    "MixedCode.decode": mixed_decode,
}
GOOD_CALLS = {
    tf.encode: {"bits": [0, 1], "order": 2, "word": [0, 1], "backend": "auto"},
    tf.invert: {"bits": [0, 1], "order": 2, "word": [0, 1], "backend": "auto"},
    tf.correct_erasures: {"symbols": [0, 2], "order": 2, "word": [0, 1], "seed": 1},
    tf.correct_bsc: {"bits": [0, 1], "order": 2, "p": 0.9, "crossover": 0.1},
    tf.decode_map: {"llr": [1.0], "order": 2, "p": 0.9, "overlap": 9, "backend": "numpy"},
    tf.estimate_p: {"llr": [1.0], "order": 2, "word": [0, 1]},
    tf.decode_ml: {"llr": [1.0], "order": 2, "p": 0.9, "word": [0, 1]},
    tf.hard_to_llr: {"symbols": [0, 2], "crossover": 0.1},
    tf.random_word: {"order": 2, "seed": 1},
    tf.MixedCode: {"p": 0.9, "frame_len": 1024, "profile": "p90", "threads": 1},
    tf.ElasticCode: {"bits": 64, "symbols": 128, "p": 0.9, "backend": "auto"},
    tf.symbols_needed: {"bits": 64, "entropy": 0.5, "esn0_db": 1},
    tf.PacketSender: {"esn0_db": 1, "key_interval": 9, "backend": "auto"},
    tf.Ax25Decoder: {"min_probability": 0.99, "backend": "auto"},
    tf.PacketDecoder: {"backend": "auto"},
    tf.stretch: {"data": b"ab", "p": 0.9},
    tf.shrink: {"bits": tf.stretch(b"ab", 0.9), "p": 0.9},
    tf.theory.best_order: {"p": 0.9, "channel": "bsc", "point": 0.1, "n": 9, "max_order": 4},
    tf.theory.bsc_bound: {"order": 2, "p": 0.9, "crossover": 0.1, "n": 9},
    tf.theory.capacity: {"channel": "bsc", "point": 0.1},
    tf.theory.entropy: {"p": 0.9},
    tf.theory.erasure_bound: {"order": 2, "p": 0.9, "erasure": 0.1, "n": 9},
    tf.theory.flip_threshold: {"order": 2, "p": 0.9, "crossover": 0.1},
    tf.theory.hoeffding_estimate: {"order": 2, "p": 0.9, "erasure": 0.1},
    tf.theory.hoeffding_tail: {"m": 10, "k": 7, "p": 0.5},
    tf.theory.shannon_limit: {"p": 0.9, "channel": "bsc"},
    tf.theory.transition_matrix: {"order": 2, "p": 0.9},
    tf.theory.uncoded_ber: {"p": 0.9, "channel": "bsc", "point": 0.1},
}
NONSENSE = ["text", -1, math.nan, 1j, [[0, 1], [1, 0]], {"a": 1}]


def fitted(name, values):
    """Repeat values to a whole frame for the mixed code."""
    return np.resize(values, 1024 * bool(values)) if "Mixed" in name else np.array(values)


def forms(array):
    """Yield the same values as a list, strided, reversed in memory, big-endian and read-only."""
    yield array.tolist()
    yield np.repeat(array, 3)[::3]
    yield array[::-1].copy()[::-1]
    yield array.astype(array.dtype.newbyteorder(">"))
    yield np.frombuffer(array.tobytes(), array.dtype)


@pytest.mark.parametrize("name", TAKE_BITS)
@given(st.lists(st.integers(0, 1), max_size=40))
def test_bits_may_come_in_any_form_and_are_left_alone(name, values):
    bits = fitted(name, values).astype(np.uint8)
    expected = TAKE_BITS[name](bits)
    assert len(expected) == len(bits)
    assert not np.shares_memory(expected, bits)
    assert_array_equal(bits, fitted(name, values))
    for form in (*forms(bits), bits.astype(bool), bits.astype(">i8"), bits.astype(float)):
        assert_array_equal(TAKE_BITS[name](form), expected, strict=True)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", TAKE_LLRS)
@given(st.lists(st.floats(), max_size=30))
def test_any_floats_in_any_form_decode_to_bits_and_nan_is_an_erasure(name, values):
    llr = fitted(name, values).astype(float)
    expected = TAKE_LLRS[name](np.where(np.isnan(llr), 0, llr))
    assert expected.dtype == np.uint8 and len(expected) == len(llr) and set(expected) <= {0, 1}
    for form in forms(llr):
        assert_array_equal(TAKE_LLRS[name](form), expected)


@pytest.mark.parametrize("name", TAKE_BITS)
@pytest.mark.parametrize(
    ("value", "advice"),
    [(77, "unpackbits"), (256, "unpackbits"), (-1, "Soft"), (0.5, "Soft"), (math.nan, "nan")],
)
def test_what_is_not_a_bit_is_named_with_its_place(name, value, advice):
    with pytest.raises(ValueError, match=f"at index 1023|{advice}") as error:
        TAKE_BITS[name]([0] * 1023 + [value])
    assert advice in str(error.value) and "index 1023" in str(error.value)


@pytest.mark.parametrize("name", TAKE_LLRS)
def test_hard_bits_are_not_taken_for_llrs(name):
    with pytest.raises(TypeError, match="hard_to_llr"):
        TAKE_LLRS[name](np.ones(1024, np.uint8))


def test_the_table_of_calls_covers_the_public_interface():
    public = [getattr(module, name) for module in (tf, tf.theory) for name in module.__all__]
    assert set(GOOD_CALLS) == {item for item in public if callable(item)}


@pytest.mark.parametrize("function", GOOD_CALLS, ids=lambda function: function.__name__)
def test_nonsense_in_any_argument_is_refused_in_our_own_words(function):
    good = GOOD_CALLS[function]
    function(**good)
    for name in good:
        for nonsense in NONSENSE:
            if name == "esn0_db" and nonsense == -1:
                continue
            with pytest.raises((TypeError, ValueError)) as error:
                function(**good | {name: nonsense})
            raised_in = error.traceback[-1]
            assert str(raised_in.statement).lstrip().startswith("raise"), (name, nonsense)
            assert "gr_twofaced" in inspect.getfile(raised_in.frame.code.raw), (name, nonsense)


@pytest.mark.parametrize("digits", [40, 400, 5000])
def test_a_huge_number_is_refused_in_one_short_line(digits):
    for name in ("order", "p"):
        with pytest.raises(ValueError, match=f"^{name}.{{0,120}} digits") as refusal:
            tf.decode_map([1.0], **{"order": 3, "p": 0.9} | {name: 10**digits})
        assert len(str(refusal.value)) < 200
