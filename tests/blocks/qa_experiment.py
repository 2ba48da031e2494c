"""The blocks around a code: source, channels, LLRs, slicers and the meter."""

import math

import numpy as np
from gnuradio import blocks, digital, gr, gr_unittest, twofaced
from numpy.testing import assert_allclose, assert_array_equal

from flow import make_tag, run_blocks, run_to_sink, source_of, tags_of
from reference import biased, flipped


def draw(source, n, chunk=10**7):
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(source, blocks.head(1, n), sink)
    graph.run(chunk)
    return np.array(sink.data())


def measure(sent, received, **options):
    graph, meter = gr.top_block(), twofaced.ber_meter_b(**options)
    graph.connect(source_of(sent), (meter, 0))
    graph.connect(source_of(received), (meter, 1))
    graph.run()
    return meter


def symbols(n, esn0_db, gain, p=0.5):
    """Return BPSK symbols and their true LLRs."""
    variance = 10 ** (-esn0_db / 10) / 2
    y = 2.0 * biased(n, p, seed=1) - 1 + np.random.default_rng(2).normal(0, variance**0.5, n)
    return (gain * y).astype(np.float32), 2 * y / variance


class qa_channels(gr_unittest.TestCase):
    def test_the_source_has_its_bias_and_depends_only_on_its_seed(self):
        x = draw(twofaced.bernoulli_source_b(0.9, seed=1), 200_000)
        self.assertAlmostEqual(x.mean(), 0.1, delta=0.003)
        assert_array_equal(draw(twofaced.bernoulli_source_b(0.9, seed=1), 200_000, 777), x)
        self.assertTrue((draw(twofaced.bernoulli_source_b(0.9, seed=2), 200_000) != x).any())

    def test_channels_hit_zeros_and_ones_alike_even_with_the_sources_seed(self):
        x = draw(twofaced.bernoulli_source_b(0.8, seed=0), 200_000)
        for make, damaged in [(twofaced.bsc_bb, 1 - x), (twofaced.erasure_channel_bb, 2 + 0 * x)]:
            y = run_blocks(x, make(0.1, seed=0))
            hit = y != x
            assert_array_equal(y[hit], damaged[hit])
            assert_array_equal(run_blocks(x, make(0.1, seed=0), chunk=999), y)
            for bit in (0, 1):
                self.assertAlmostEqual(hit[x == bit].mean(), 0.1, delta=0.006)

    def test_the_slicer_erases_weak_symbols_and_nan(self):
        soft = [-math.inf, -0.6, -0.5, 0.0, 0.4, 0.6, math.nan, math.inf]
        assert_array_equal(
            run_blocks(soft, twofaced.erasure_slicer_fb(0.5)), [0, 0, 2, 2, 2, 1, 2, 1]
        )

    def test_the_uncoded_slicer_weighs_the_prior(self):
        llr = [-1.0, 2.1, 2.3, math.nan, math.inf]
        assert_array_equal(run_blocks(llr, twofaced.uncoded_slicer_fb(0.9)), [0, 0, 1, 0, 1])

    def test_hard_bits_become_the_bscs_llrs(self):
        block = twofaced.hard_llr_bf(0.1)
        assert_allclose(run_blocks([0, 1, 2, 9], block), np.log([1 / 9, 9, 1, 1]), rtol=1e-6)
        self.assertEqual(block.bad_items(), 1)


class qa_llr(gr_unittest.TestCase):
    def test_llrs_are_true_at_any_gain_and_bias_down_to_minus_3_db(self):
        for esn0_db, gain, p in [(-3, 1e-6, 0.5), (-3, 200, 0.99), (2, 1, 0.5), (12, 1e6, 0.9)]:
            y, true = symbols(150_000, esn0_db, gain, p)
            for given, tolerance in [(None, 0.12), (esn0_db, 0.02)]:
                block = twofaced.llr_ff(given)
                assert_allclose(run_blocks(y, block)[30_000:], true[30_000:], rtol=tolerance)
                self.assertAlmostEqual(block.esn0_db(), esn0_db, delta=0.4)

    def test_llrs_do_not_depend_on_chunk_size(self):
        y, _ = symbols(20_000, 0, 3)
        assert_array_equal(*(run_blocks(y, twofaced.llr_ff(), chunk=c) for c in (None, 37)))

    def test_impulses_nan_and_silence_do_not_spoil_the_estimate(self):
        y, true = symbols(90_000, 3, 1)
        y[40_000:50_000] = 0
        y[60_000:60_004] = [np.nan, np.inf, 3e38, 200]
        llr = run_blocks(y, twofaced.llr_ff())
        assert_allclose(llr[60_004:], true[60_004:], rtol=0.08)
        self.assertTrue(np.isnan(llr[60_000]) and llr[60_001] == np.inf)

    def test_the_estimate_follows_a_jump_in_gain(self):
        y, true = symbols(80_000, 3, 1)
        y[:40_000] *= 1000
        assert_allclose(run_blocks(y, twofaced.llr_ff())[50_000:], true[50_000:], rtol=0.1)

    def test_complex_symbols_follow_gnu_radios_constellations(self):
        sent = biased(80_000, 0.5, seed=3)
        noise = np.random.default_rng(4).normal(0, math.sqrt(0.025), (80_000, 2)) @ [1, 1j]
        for bits, constellation in [
            (1, digital.constellation_bpsk()),
            (2, digital.constellation_qpsk()),
        ]:
            points = np.array(constellation.points())
            y = (points / abs(points))[sent.reshape(-1, bits) @ [2, 1][-bits:]]
            block = twofaced.llr_cf(bits)
            sink = run_to_sink(y + noise[: len(y)], block, tags=[make_tag(1001, "mark")])
            assert_array_equal(np.array(sink.data()) > 0, sent)
            self.assertAlmostEqual(block.esn0_db(), 13.01, delta=0.2)
            self.assertEqual(tags_of(sink), [(1001 * bits, "mark", 0)])


class qa_meter(gr_unittest.TestCase):
    def test_it_finds_the_delay_and_counts_every_bit_even_on_sparse_data(self):
        for p, crossover, delay in [
            (0.5, 0.3, 5),
            (0.99, 0.04, 777),
            (0.9995, 0.001, 16384),
            (0.9, 0, 0),
        ]:
            sent = biased(150_000, p, seed=5)
            received = flipped(sent, crossover, seed=6)
            meter = measure(sent, np.append(biased(delay, p, seed=7), received), frame_len=100)
            wrong = (sent != received).reshape(-1, 100)
            self.assertEqual(
                (meter.delay(), meter.bits(), meter.errors(), meter.frames(), meter.frame_errors()),
                (delay, 150_000, wrong.sum(), 1500, wrong.any(axis=1).sum()),
            )
            self.assertEqual(meter.ber(), wrong.mean())

    def test_it_waits_out_a_silent_start_and_is_not_fooled_by_similar_rows(self):
        rows = np.bitwise_xor.accumulate(biased(200 * 500, 0.99, seed=8).reshape(200, 500))
        sent = np.append(np.zeros(90_000, np.uint8), rows)
        meter = measure(sent, np.append([0] * 700, flipped(sent, 0.02, seed=9)))
        self.assertEqual((meter.delay(), meter.bits()), (700, len(sent)))

    def test_a_short_stream_is_counted_when_it_ends(self):
        sent = biased(500, 0.9, seed=10)
        meter = measure(sent, np.append([0] * 9, sent))
        self.assertEqual((meter.delay(), meter.bits(), meter.errors()), (9, 500, 0))

    def test_zeros_or_unrelated_bits_get_no_score(self):
        for p in (0.5, 0.99, 0.999):
            sent = biased(60_000, p, seed=11)
            for received in (0 * sent, biased(60_000, p, seed=12)):
                meter = measure(sent, received)
                self.assertEqual((meter.delay(), meter.bits()), (None, 0))
                self.assertTrue(math.isnan(meter.ber()))

    def test_a_known_delay_and_a_skipped_start(self):
        meter = measure([0] * 100, [1] * 13 + [0] * 89 + [1], delay=3, skip=10)
        self.assertEqual((meter.bits(), meter.errors(), meter.recent_ber()), (90, 1, 1 / 90))
        self.assertTrue(math.isnan(meter.recent_ber()))
        meter.reset()
        self.assertEqual((meter.bits(), meter.frame_errors(), meter.delay()), (0, 0, 3))

    def test_the_graph_ends_with_either_stream(self):
        for finite in (0, 1):
            graph, meter = gr.top_block(), twofaced.ber_meter_b()
            graph.connect(twofaced.bernoulli_source_b(0.9), blocks.head(1, 99_999), (meter, finite))
            graph.connect(twofaced.bernoulli_source_b(0.9), (meter, 1 - finite))
            graph.run()
            self.assertEqual((meter.bits(), meter.errors()), (99_999, 0))

    def test_a_path_that_holds_back_more_than_a_buffer_does_not_stall_it(self):
        graph, meter = gr.top_block(), twofaced.ber_meter_b()
        source = source_of(biased(600_000, 0.9, seed=13))
        framing = {"frame_len": 250_000, "flush": True}
        path = twofaced.encoder_bb(3, **framing), twofaced.inverse_bb(3, **framing)
        graph.connect(source, (meter, 0))
        graph.connect(source, *path, (meter, 1))
        graph.run()
        self.assertEqual((meter.bits(), meter.errors()), (600_000, 0))


if __name__ == "__main__":
    gr_unittest.main()
