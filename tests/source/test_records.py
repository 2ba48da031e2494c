"""The XOR of records, and the search for the record length."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gr_twofaced.source.records import find_record_bytes, restore_records, xor_helps, xor_records
from link_support import drifting_records


@given(st.binary(max_size=200), st.integers(0, 30), st.integers(0, 9))
def test_xor_matches_a_literal_loop_and_is_undone(data, record_bytes, key_records):
    expected = bytearray(data)
    for i in range(record_bytes, len(data) if record_bytes else 0):
        if not key_records or (i // record_bytes) % key_records:
            expected[i] ^= data[i - record_bytes]
    assert xor_records(data, record_bytes, key_records) == expected
    assert restore_records(bytes(expected), record_bytes, key_records) == data


def test_damage_ends_at_the_next_key_record():
    data = drifting_records(10, 40)
    sent = bytearray(xor_records(data, 10, 8))
    sent[93] ^= 1
    wrong = [i for i, byte in enumerate(restore_records(sent, 10, 8)) if byte != data[i]]
    assert wrong == list(range(93, 160, 10))


@pytest.mark.parametrize(("length", "count"), [(1, 5000), (7, 30), (146, 3000), (5000, 12)])
def test_finds_the_record_length(length, count):
    assert find_record_bytes(drifting_records(length, count)) == length


def test_finds_the_shortest_period_of_repeated_records():
    assert find_record_bytes(drifting_records(24, 500, flips=0)) == 24


def test_a_counter_does_not_lure_it_to_a_multiple_of_the_length():
    fixed = np.random.default_rng(2).bytes(38)
    assert find_record_bytes(b"".join(fixed + n.to_bytes(2, "big") for n in range(300))) == 40


@pytest.mark.parametrize("ones", [0, 0.05, 0.5, 0.95])
@pytest.mark.parametrize("size", [0, 1, 100, 20000])
def test_data_without_records_is_left_alone(ones, size):
    data = np.packbits(np.random.default_rng(1).random(8 * size) < ones)
    assert find_record_bytes(data) == 0
    assert not xor_helps(data, 16)


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match=r"record_bytes.*-3"):
        xor_records(b"abc", -3)
    with pytest.raises(TypeError, match="got str"):
        find_record_bytes("text")
