"""Record transforms, the choice of a compressor, and bounded expansion."""

import struct
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gr_twofaced.source.squeeze import Method, Recipe, best_recipe
from gr_twofaced.source.transforms import Difference, Transform

TRANSFORMS = st.builds(Transform, st.integers(1, 40), st.sampled_from(Difference), st.booleans())
NOISE = np.random.default_rng(0).bytes(50000)


@given(st.binary(min_size=1, max_size=120), TRANSFORMS)
def test_a_transform_is_what_the_specification_says(data, transform):
    size, difference, columns = transform
    expected = list(data)
    for _ in range((0, 1, 2, 1)[difference]):
        pairs = zip(expected, [0] * size + expected, strict=False)
        expected = [a ^ b if difference == 3 else (a - b) % 256 for a, b in pairs]
    if columns:
        expected = [byte for column in range(size) for byte in expected[column::size]]
    assert transform.apply(data) == bytes(expected)
    assert transform.undo(bytes(expected)) == data


@given(st.binary(min_size=1, max_size=300), st.sampled_from(Method), TRANSFORMS)
def test_a_piece_expands_to_its_own_size_only(data, method, transform):
    recipe = Recipe(method, transform)
    packed = recipe.compress(data)
    assert recipe.expand(packed, len(data)) == data
    for spoilt, size in [
        (packed, len(data) - 1),
        (packed, len(data) + 1),
        (packed + b"\0", len(data)),
        (packed[:-1], len(data)),
    ]:
        with pytest.raises(ValueError, match="stated size"):
            recipe.expand(spoilt, size)


@pytest.mark.parametrize("method", [Method.DEFLATE, Method.BZIP2, Method.LZMA2])
def test_a_bomb_is_refused_before_it_takes_memory(method):
    bomb = Recipe(method).compress(bytes(1 << 23))
    tracemalloc.start()
    with pytest.raises(ValueError, match="expands past its stated size of 1000 bytes"):
        Recipe(method).expand(bomb, 1000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1 << 21


def test_records_numbers_and_noise_each_get_their_recipe():
    ramps = b"".join(NOISE[:23] + struct.pack(">II", 977 * n, 13 * n * n) for n in range(1500))
    recipe, packed = best_recipe(ramps)
    assert recipe.transform.record_bytes == 31 and recipe.transform.columns
    assert len(packed) < len(best_recipe(ramps, 0)[1]) / 3

    walk = np.cumsum(np.random.default_rng(1).integers(-2000, 2000, 20000)).astype("<i2").tobytes()
    assert best_recipe(walk)[0].transform == Transform(2, Difference.FIRST, columns=True)

    assert best_recipe(NOISE) == (Recipe(), NOISE)
    assert len(best_recipe(2 * NOISE)[1]) < 1.03 * len(NOISE)
