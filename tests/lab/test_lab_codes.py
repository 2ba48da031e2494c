"""The lab's codes and sources, and above all that the baseline is a fair opponent."""

import bz2
import lzma
import zlib

import numpy as np
import pytest
from scipy import stats

import gr_twofaced as tf
from gr_twofaced import lab
from gr_twofaced.codes.interface import Setup
from gr_twofaced.lab.rivals import baseline, convolutional, dvbs2
from gr_twofaced.source.compressors import COMPRESSORS, best_compressor


def measure(*args, **options):
    return lab.Sweep(*args, **options).run(workers=1)


def sparse(count, p=0.9, seed=0):
    return (np.random.default_rng(seed).random(count) > p).astype(np.uint8)


def test_the_decoders_rank_as_they_should_on_a_bsc():
    codes = ["uncoded", "paper", "map", "ml"]
    rows = measure(codes, "bsc", 0.02, p=0.95, order=4, max_frame_errors=20)
    assert [row.order for row in rows] == [0, 4, 4, 4]
    assert [row.ber for row in rows[:3]] == pytest.approx([2e-2, 7.2e-2, 6.7e-3], rel=0.1)
    assert rows[2].ber < rows[3].ber < 1.3 * rows[2].ber


def test_the_papers_decoder_uses_the_erasure_rule_on_erasures():
    frame = lab.Sweep("paper", "erasure", 0.05, order=6, seed=3).replay(0)
    received = np.where(frame.llr == 0, tf.ERASURE, frame.symbols)
    assert np.array_equal(frame.decoded, tf.invert(tf.correct_erasures(received, 6, seed=3), 6))
    assert 0.04 < np.mean(frame.llr == 0) < 0.06


def test_the_mixed_code_works_above_the_limit_and_not_below():
    below, above = measure("mixed", "awgn", [-4, -1], max_frame_errors=2, max_bits=2e5)
    assert (below.fer, above.fer, above.variant) == (1, 0, tf.MixedCode(0.9).profile)


def test_the_flowgraph_is_close_to_gaussian_noise_and_repeats_itself():
    sweep = lab.Sweep(["uncoded", "compress"], "flowgraph", 4, max_bits=3 * 16384)
    uncoded, compress = sweep.run(workers=1)
    assert 0.8 < uncoded.ber / tf.theory.uncoded_ber(0.9, "awgn", 4) < 2
    assert compress.bit_errors == 0
    assert sweep.run(workers=1)[0] == uncoded


def test_all_codes_meet_the_same_data_and_noise():
    plain, coded = (lab.Sweep(code, "bsc", 0.1).replay(5) for code in ("uncoded", "map"))
    assert np.array_equal(plain.sent, coded.sent)
    assert np.array_equal((plain.llr > 0) ^ plain.symbols, (coded.llr > 0) ^ coded.symbols)
    assert not np.array_equal(plain.sent, lab.Sweep("uncoded", "bsc", 0.1, seed=1).replay(5).sent)


def test_replayed_frames_add_up_to_the_row():
    sweep = lab.Sweep("map", "awgn", [5, 6], frame_len=1024, max_frame_errors=5)
    row = sweep.run(workers=1)[1]
    frames = [sweep.replay(index, row) for index in range(row.frames)]
    errors = np.array([np.count_nonzero(frame.sent != frame.decoded) for frame in frames])
    assert row.frames > 5
    assert tuple(np.flatnonzero(errors)) == row.failed_frames
    assert (errors.sum(), errors @ errors) == (row.bit_errors, row.squared_errors)


def test_the_convolutional_code_reaches_its_textbook_rate():
    rng, errors = np.random.default_rng(1), 0
    for _ in range(150):
        bits = rng.integers(0, 2, 8000, dtype=np.uint8)
        noisy = 2.0 * convolutional.encode_any(bits) - 1 + rng.normal(0, 10 ** (-3 / 20), 16012)
        errors += np.count_nonzero(convolutional.decode_any(noisy.astype(np.float32)) != bits)
    # Unquantised Viterbi decoding gives about 3.6e-4 at Eb/N0 = 3 dB, and hard decisions 3e-2.
    assert 2.5e-4 < errors / (150 * 8000) < 5e-4


def test_the_ldpc_code_works_at_its_published_threshold_and_not_far_below():
    # DVB-S2 states Es/N0 = 1.00 dB for QPSK at rate 1/2, which is -2.01 dB for each bit.
    rng = np.random.default_rng(2)
    bits = rng.integers(0, 2, (6, dvbs2.SOURCE_BITS[dvbs2.NORMAL]), dtype=np.uint8)
    signs = 2.0 * dvbs2.encode(bits.ravel(), dvbs2.NORMAL).reshape(6, -1) - 1

    def arrives(block, esn0_db):
        mean = 4 * 10 ** (esn0_db / 10)
        llr = rng.normal(mean * signs[block], (2 * mean) ** 0.5)
        return np.array_equal(dvbs2.decode(llr), bits[block])

    assert all(arrives(block, -2.01) for block in range(6))
    assert not arrives(0, -2.55)


def test_ldpc_needs_far_less_energy_than_the_convolutional_code():
    weak, strong = measure(["compress", "ldpc"], "awgn", -1, max_bits=4 * 16384)
    assert (weak.fer, strong.fer) == (1, 0)
    assert strong.symbols_per_bit / weak.symbols_per_bit == pytest.approx(2.25 / 2, rel=0.01)


@pytest.mark.parametrize(
    ("rival", "compressor"),
    [*((baseline.Convolutional, name) for name in COMPRESSORS), (baseline.Ldpc, "deflate")],
)
def test_the_baseline_gives_the_frame_or_zeros(rival, compressor):
    bits = sparse(4096)
    code = rival(Setup(frame_len=4096, profile=compressor))
    llr = tf.hard_to_llr(code.encode(bits))
    llr[100:130] *= -1  # a burst, which only the interleaver makes correctable
    assert np.array_equal(code.decode(llr, 0.9), bits)
    llr[::3] *= -1
    assert np.array_equal(code.decode(llr, 0.9), np.zeros(4096))


@pytest.mark.parametrize("p", [0.5, 0.9, 0.99])
def test_no_stock_compressor_beats_the_chosen_one(p):
    frames = [np.packbits(sparse(16384, p, seed)).tobytes() for seed in range(4)]
    for compress in (
        bytes,
        zlib.compress,
        bz2.compress,
        lambda data: lzma.compress(data, preset=1),
    ):
        assert best_compressor(frames)[1] <= np.mean([len(compress(frame)) for frame in frames])


def test_the_baseline_spends_the_same_energy_on_each_source_bit():
    sweep = lab.Sweep("compress", "awgn", -3, p=0.98, max_bits=1)
    frames = [sweep.replay(index) for index in range(30)]
    # The mean LLR of a sent symbol is 4 Es/N0.
    energy = np.mean([frame.llr @ (2.0 * frame.symbols - 1) / 4 for frame in frames]) / 16384
    assert energy == pytest.approx(10**-0.3, rel=0.03)
    spent = np.mean([len(frame.symbols) for frame in frames]) / 16384
    assert sweep.run(workers=1)[0].symbols_per_bit == pytest.approx(spent, rel=0.03)


def test_a_file_is_made_sparse_and_sampled_evenly(tmp_path):
    rng = np.random.default_rng(5)
    ones = np.repeat([0.01, 0.15], 400)[:, None]  # a quiet half, then a busy one
    changes = np.packbits(rng.random((800, 8 * 50)) < ones, axis=1)
    changes[0] = rng.integers(0, 256, 50)
    (tmp_path / "log").write_bytes(np.bitwise_xor.accumulate(changes).tobytes())
    options = {"input": tmp_path / "log", "frame_len": 1024, "max_frame_errors": 400}
    (row,) = measure("uncoded", "erasure", 1, **options)
    assert (row.record_bytes, row.file_name) == (50, "log")
    assert row.p == pytest.approx(1 - np.unpackbits(changes).mean(), abs=1e-6)
    assert row.ber_low < 1 - row.p < row.ber_high
    (raw,) = measure("uncoded", "erasure", 1, record_bytes=0, **options)
    assert raw.ber > 0.4


@pytest.mark.parametrize("fill", [b"\0", b"\xff", np.random.default_rng(0).bytes(256)])
def test_every_code_takes_constant_and_random_files(tmp_path, fill):
    (tmp_path / "data").write_bytes((fill * 256)[:256])
    codes = ["uncoded", "paper", "map", "ml", "mixed", "compress"]
    rows = measure(codes, "bsc", 0, input=tmp_path / "data", frame_len=1024, max_bits=2048)
    failing = {row.code for row in rows if row.bit_errors} - {"paper"}
    # With no bias, the mixed decoder has nothing to start from, even on a clean channel.
    assert failing == ({"mixed"} if len(fill) > 1 else set())


def test_the_baseline_is_judged_by_whole_frames():
    (row,) = measure("compress", "bsc", stats.norm.sf(1), max_frame_errors=5)
    assert (row.fer, row.ber) == (1, pytest.approx(0.1, rel=0.05))
