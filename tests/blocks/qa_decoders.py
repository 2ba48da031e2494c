"""The MAP and ML blocks."""

import itertools

import numpy as np
from gnuradio import gr_unittest, twofaced
from numpy.testing import assert_allclose, assert_array_equal

import gr_twofaced as tf
from flow import BACKENDS, make_tag, run_blocks, run_to_sink, tags_of
from reference import awgn_llr, biased, bits, erased, flipped

WORD = bits("1011")


def noisy(n, p=0.95, seed=1):
    x = biased(n, p, seed)
    return x, awgn_llr(tf.encode(x, 4, WORD), 1, seed + 100)


class qa_decoders(gr_unittest.TestCase):
    def test_map_output_is_the_librarys_after_the_stated_delay_at_any_chunk_size(self):
        _, llr = noisy(12_345)
        expected = np.append([0] * 639, tf.decode_map(llr, 4, 0.95, WORD))
        for backend, chunk, flush in itertools.product(BACKENDS, (None, 3001), (False, True)):
            block = twofaced.map_decoder_fb(4, 0.95, WORD, flush=flush, backend=backend)
            self.assertEqual(block.delay(), 639)
            got = run_blocks(llr, block, chunk=chunk)
            assert_array_equal(got, expected if flush else expected[: len(llr)])

    def test_soft_output_is_the_librarys(self):
        _, llr = noisy(3000)
        for backend in BACKENDS:
            block = twofaced.map_decoder_ff(4, 0.95, WORD, overlap=50, flush=True, backend=backend)
            expected = tf.decode_map(llr, 4, 0.95, WORD, soft=True, overlap=50)
            assert_allclose(run_blocks(llr, block)[block.delay() :], expected, atol=1e-4)

    def test_each_frame_is_decoded_alone_with_no_delay(self):
        frames = [noisy(1500, seed=seed)[1] for seed in range(3)]
        decoders = [
            (twofaced.map_decoder_fb(4, 0.95, WORD, frame_len=1500, backend=backend), tf.decode_map)
            for backend in BACKENDS
        ]
        decoders.append((twofaced.ml_decoder_fb(4, 0.95, WORD, frame_len=1500), tf.decode_ml))
        for block, decode in decoders:
            self.assertEqual(block.delay(), 0)
            expected = np.concatenate([decode(frame, 4, 0.95, WORD) for frame in frames])
            assert_array_equal(run_blocks(np.concatenate(frames), block), expected)

    def test_a_tag_starts_a_new_word_and_stays_on_its_bit(self):
        words = [noisy(n, seed=n)[1] for n in (700, 30, 1400)]
        tags = [make_tag(700, "burst"), make_tag(730, "burst")]
        options = {"reset_tag": "burst", "flush": True}
        for block, decode in [
            (twofaced.map_decoder_fb(4, 0.95, WORD, backend="numpy", **options), tf.decode_map),
            (twofaced.map_decoder_fb(4, 0.95, WORD, backend="cpp", **options), tf.decode_map),
            (twofaced.ml_decoder_fb(4, 0.95, WORD, **options), tf.decode_ml),
        ]:
            sink, delay = run_to_sink(np.concatenate(words), block, tags=tags), block.delay()
            expected = np.concatenate([decode(word, 4, 0.95, WORD) for word in words])
            assert_array_equal(sink.data()[delay:], expected)
            self.assertEqual([tag[0] - delay for tag in tags_of(sink)], [700, 730])

    def test_the_estimate_of_p_follows_the_stream_at_any_chunk_size(self):
        x = np.append(biased(40_000, 0.8, seed=2), biased(110_000, 0.98, seed=3))
        llr = awgn_llr(tf.encode(x, 4), 2, seed=4)
        results = []
        for backend, chunk in [("numpy", None), ("cpp", None), ("cpp", 777)]:
            block = twofaced.map_decoder_fb(4, None, flush=True, backend=backend)
            results.append(run_blocks(llr, block, chunk=chunk)[block.delay() :])
            self.assertAlmostEqual(block.p(), 0.98, delta=0.003)
            block.set_p(0.7)
            self.assertEqual(block.p(), 0.7)
        assert_array_equal(results[1], results[2])
        self.assertLess(np.count_nonzero(results[0] != results[1]), 3)
        known = tf.decode_map(llr, 4, np.repeat([0.8, 0.98], [40_000, 110_000]))
        self.assertLess(np.mean(results[1] != x), 1.1 * np.mean(known != x))

    def test_hard_bits_and_erasures_go_in_through_hard_llr(self):
        x = biased(60_000, 0.95, seed=5)
        symbols = erased(flipped(tf.encode(x, 4), 0.01, seed=6), 0.02, seed=7)
        for block in (twofaced.map_decoder_fb(4, 0.95), twofaced.ml_decoder_fb(4, 0.95)):
            got = run_blocks(symbols, twofaced.hard_llr_bf(0.01), block)[block.delay() :]
            self.assertLess(np.mean(got != x[: len(got)]), 0.006)

    def test_ml_on_a_stream_does_not_depend_on_chunk_size(self):
        x = biased(40_000, 0.95, seed=8)
        llr = tf.hard_to_llr(flipped(tf.encode(x, 32), 0.02, seed=9), 0.02)
        results = []
        for chunk in (None, 555):
            block = twofaced.ml_decoder_fb(32, 0.95, flush=True)
            results.append(run_blocks(llr, block, chunk=chunk)[block.delay() :])
        assert_array_equal(*results)
        self.assertLess(np.mean(results[0] != x), 0.007)


if __name__ == "__main__":
    gr_unittest.run(qa_decoders)
