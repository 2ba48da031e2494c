"""sync_insert_bb and sync_find_ff."""

import hashlib

import numpy as np
import pytest
from gnuradio import blocks, digital, gr, twofaced
from gnuradio.filter import firdes
from numpy.testing import assert_array_equal

from flow import make_tag, run_blocks, run_to_sink, source_of, tags_of
from gr_twofaced.channel.impairments import impaired
from reference import awgn_llr, biased

FRAME, WORD = 1000, 320
PERIOD = FRAME + WORD


def framed(bits):
    """The format, as the manual states it."""
    digest = hashlib.shake_128(b"gr-twofaced sync 1").digest(PERIOD // 8)
    frames = np.pad(bits.reshape(-1, FRAME), ((0, 0), (WORD, 0)))
    return (frames ^ np.unpackbits(np.frombuffer(digest, np.uint8))).ravel()


def noisy(bits, esn0_db, seed):
    """Return the LLRs of a framed stream, and those that a receiver should make of them."""
    sent = framed(bits)
    llr = awgn_llr(sent, esn0_db, seed)
    unwhitened = (llr * (2.0 * sent - 1)).reshape(-1, PERIOD)[:, WORD:].ravel() * (2.0 * bits - 1)
    return llr, unwhitened.reshape(-1, FRAME)


def values_of(sink, key):
    return [value for _, name, value in tags_of(sink) if name == key]


@pytest.mark.parametrize("chunk", [None, 77])
def test_the_format_is_that_of_version_1(chunk):
    bits = biased(5 * FRAME, 0.95, 1)
    sent = run_blocks(bits, twofaced.sync_insert_bb(FRAME), chunk=chunk)
    assert_array_equal(sent, framed(bits))
    assert np.packbits(sent[:64].astype(np.uint8)).tobytes().hex() == "edbd5517a4a8c463"


def test_sparse_data_is_whitened_for_under_2_percent():
    sent = run_blocks([0] * 16384, twofaced.sync_insert_bb(16384))
    assert len(sent) < 1.02 * 16384
    assert np.diff(np.flatnonzero(np.diff(sent))).max() < 24


@pytest.mark.parametrize(("gain", "chunk"), [(2.0**-40, None), (-(2.0**40), 333)])
def test_a_late_receiver_gets_every_whole_frame_at_minus_4_db(gain, chunk):
    llr, frames = noisy(biased(60 * FRAME, 0.95, 2), -4, 3)
    sink = run_to_sink(gain * llr[500:-1], twofaced.sync_find_ff(FRAME), chunk=chunk)
    assert_array_equal(sink.data(), abs(gain) * frames[1:-1].ravel())
    assert values_of(sink, "sync_phase") == [0 if gain > 0 else 180] * 58


@pytest.mark.parametrize("degrees", [0, 90, 180, 270])
@pytest.mark.parametrize("esn0_db", [-4, 20])
@pytest.mark.parametrize("mirrored", [False, True])
def test_qpsk_is_turned_back(degrees, esn0_db, mirrored):
    bits = biased(20 * FRAME, 0.5, 4)
    points = np.array(digital.constellation_qpsk().points())
    symbols = (points / abs(points))[framed(bits).reshape(-1, 2) @ [2, 1]]
    deviation = (10 ** (-esn0_db / 10) / 2) ** 0.5
    symbols += np.random.default_rng(5).normal(0, deviation, (len(symbols), 2)) @ [1, 1j]
    chain = twofaced.llr_cf(2, esn0_db), blocks.skiphead(4, 7), twofaced.sync_find_ff(FRAME, 2)
    sink = run_to_sink((symbols.conj() if mirrored else symbols) * 1j ** (degrees // 90), *chain)
    upright = np.column_stack([symbols.imag, symbols.real]).ravel() > 0
    expected = (upright ^ framed(0 * bits)).reshape(-1, PERIOD)[1:, WORD:]
    assert_array_equal(np.array(sink.data()) > 0, expected.ravel())
    assert set(values_of(sink, "sync_phase")) == {degrees}
    assert len(values_of(sink, "sync_mirrored")) == 19 * mirrored


def information(llr, bits):
    """Return the bits that each LLR is worth to a decoder that believes it."""
    return 1 - np.mean(np.logaddexp(0, -llr * (2.0 * bits - 1))) / np.log(2)


def hard_capacity(errors):
    share = np.mean(errors)
    return 1 + share * np.log2(share) + (1 - share) * np.log2(1 - share)


@pytest.mark.parametrize("form", ["bits", "inverted bits", "bytes", "drifting"])
def test_values_that_are_not_centred_become_llrs(form):
    bits = biased(12 * FRAME, 0.9, 15)
    llr, frames = noisy(bits, -2, 16)
    values = {
        "bits": 1.0 * (llr > 0),
        "inverted bits": 1.0 * (llr < 0),
        "bytes": np.clip(np.rint(128 + 12 * llr), 0, 255),
        "drifting": llr + np.linspace(8, -8, llr.size),
    }[form]
    best = information(frames.ravel(), bits)
    if "bits" in form:
        best = hard_capacity((frames.ravel() > 0) != bits)
    assert information(run_blocks(values, twofaced.sync_find_ff(FRAME)), bits) > best - 0.012
    unchanged = run_blocks(values, twofaced.sync_find_ff(FRAME, calibrate=False))
    assert_array_equal(
        abs(unchanged), abs(values.astype("f").reshape(-1, PERIOD)[:, WORD:].ravel())
    )


@pytest.mark.parametrize(("index", "esn0_db", "off_tune"), [(1, 6, 0), (0.5, 5, 0), (1, 6, 0.1)])
def test_a_discriminators_values_are_worth_more_than_their_signs(index, esn0_db, off_tune):
    bits = biased(21 * FRAME, 0.9, 17)
    sent = 2.0 * framed(bits) - 1
    samples = np.exp(1j * np.pi / 8 * np.cumsum(index * np.repeat(sent, 8) + 2 * off_tune))
    samples = impaired(samples, esn0_db, 8, power=1)
    samples = np.convolve(samples, firdes.low_pass(1, 8, 0.7, 0.3), "same")
    values = np.angle(samples * np.roll(samples, 1).conj()).reshape(-1, 8)[:, 1:7].mean(axis=1)
    llr = run_blocks(values, twofaced.sync_find_ff(FRAME))[FRAME:]
    signs = hard_capacity((values > np.median(values)) != (sent > 0))
    assert information(llr, bits[FRAME:]) > signs + 0.015


@pytest.mark.parametrize(
    ("lost", "added", "sign"), [(1, 0, 1), (0, 1, 1), (600, 0, -1), (0, 0, -1)]
)
def test_a_slip_costs_only_the_frame_that_it_lies_in(lost, added, sign):
    llr, frames = noisy(biased(6 * FRAME, 0.9, 6), -4, 7)
    place, block = 2 * PERIOD + 500, twofaced.sync_find_ff(FRAME)
    found = run_blocks(np.r_[llr[:place], [0.5] * added, sign * llr[place + lost :]], block)
    assert_array_equal(np.delete(found.reshape(-1, FRAME), 2, 0), np.delete(frames, 2, 0))
    assert (block.frames(), block.missed_frames(), block.slips()) == (6, 0, 1)


def test_frames_lost_in_a_fade_leave_a_gap_in_the_numbers_and_other_tags_move_along():
    llr, frames = noisy(biased(6 * FRAME, 0.9, 8), 0, 9)
    llr[2 * PERIOD : 4 * PERIOD] = np.random.default_rng(10).normal(0, 3, 2 * PERIOD)
    llr[[0, 1, 2, 4 * PERIOD]] = np.nan, np.inf, -3e38, 1e9
    block = twofaced.sync_find_ff(FRAME, length_tag="packet_len")
    tags = [make_tag(place, "mark") for place in (5, 3 * PERIOD, 4 * PERIOD + WORD + 9)]
    sink = run_to_sink(llr, block, tags=tags, chunk=500)
    assert_array_equal(sink.data(), frames[[0, 1, 4, 5]].ravel())
    assert values_of(sink, "sync_frame") == [0, 1, 4, 5]
    assert values_of(sink, "packet_len") == [FRAME] * 4
    assert [place for place, key, _ in tags_of(sink) if key == "mark"] == [0, 2 * FRAME + 9]
    assert (block.missed_frames(), block.slips()) == (2, 0)


def test_a_word_where_one_is_due_is_found_at_minus_11_db():
    bits = biased(12 * FRAME, 0.9, 18)
    weak = noisy(bits, -11, 19)[0]
    led = np.r_[noisy(bits, 0, 20)[0][:PERIOD], weak[PERIOD:]]
    assert len(run_blocks(led, twofaced.sync_find_ff(FRAME))) == 12 * FRAME


def test_nothing_passes_from_noise_silence_or_a_tone():
    rng = np.random.default_rng(11)
    steady = np.repeat([0, 1, np.nan, np.inf], 5000)
    sweep = np.sin(np.arange(100_000) ** 2 * 1.6e-5)
    values = np.r_[rng.normal(size=500_000), rng.standard_cauchy(100_000), steady, sweep]
    assert not len(run_blocks(values, twofaced.sync_find_ff(FRAME, 2)))


def test_another_frame_length_is_named_once(capfd):
    run_blocks(noisy(biased(9 * FRAME, 0.9, 12), 5, 13)[0], twofaced.sync_find_ff(512))
    assert "".join(capfd.readouterr()).count("1000 items apart") == 1


@pytest.mark.parametrize("cap", [None, 1])
def test_a_finite_stream_comes_whole_through_a_delay_in_each_run(cap):
    bits = biased(2500, 0.9, 14)
    graph, source, sink = gr.top_block(), source_of(bits), blocks.vector_sink_f()
    ours = twofaced.sync_insert_bb(FRAME, flush=True), twofaced.sync_find_ff(FRAME)
    for block in ours if cap else ():
        block.set_max_output_buffer(cap)
    modem = twofaced.hard_llr_bf(0.1), blocks.delay(4, 100)
    graph.connect(source, ours[0], *modem, ours[1], sink)
    for _ in range(2):
        graph.run()
        assert_array_equal(np.array(sink.data()) > 0, np.pad(bits, (0, 500)))
        source.rewind()
        sink.reset()


@pytest.mark.parametrize("cap", [None, 2048])
def test_the_finders_buffers_are_large_in_every_run_unless_it_is_capped(cap):
    graph, source, finder = gr.top_block(), blocks.null_source(4), twofaced.sync_find_ff(FRAME)
    for block in (source, finder) if cap else ():
        block.set_max_output_buffer(cap)
    graph.connect(source, finder, blocks.null_sink(4))
    for _ in range(2):
        graph.start()
        sizes = source.max_output_buffer(0), finder.max_output_buffer(0)
        graph.stop()
        graph.wait()
        if sizes[0] < 0:
            pytest.skip("this GNU Radio does not report the size of a buffer")
        assert max(sizes) < 1 << 15 if cap else min(sizes) >= 1 << 17


@pytest.mark.parametrize("arguments", [(0,), (2**20 + 1,), (1001, 2), (1000, 3)])
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(ValueError, match=r"frame_len|bits_per_symbol"):
        twofaced.sync_find_ff(*arguments)
