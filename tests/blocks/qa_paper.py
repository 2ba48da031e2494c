"""The paper's four blocks, in both backends."""

import itertools

import numpy as np
from gnuradio import blocks, digital, gr, gr_unittest, twofaced
from numpy.testing import assert_array_equal

import gr_twofaced as tf
import reference
from flow import BACKENDS, make_tag, run_blocks, run_to_sink, source_of, tags_of
from reference import biased, bits, erased, flipped

P, CROSSOVER = 0.9, 0.02


def cases(order, n, word=None):
    """Yield a block's maker, its input, and the array function that it must equal."""
    x = biased(n, P, seed=order)
    v = tf.encode(x, order, word)
    yield (
        (lambda **k: twofaced.encoder_bb(order, word, **k)),
        x,
        lambda a: tf.encode(a, order, word),
    )
    yield (
        (lambda **k: twofaced.inverse_bb(order, word, **k)),
        v,
        lambda a: tf.invert(a, order, word),
    )
    yield (
        lambda **k: twofaced.bsc_decoder_bb(order, P, CROSSOVER, word, **k),
        flipped(v, CROSSOVER, seed=1),
        lambda a: tf.correct_bsc(a, order, P, CROSSOVER, word),
    )
    yield (
        lambda **k: twofaced.erasure_decoder_bb(order, word, 5, **k),
        erased(v, 0.3 / (order + 1), seed=2),
        lambda a: tf.correct_erasures(a, order, word, 5),
    )


class qa_paper(gr_unittest.TestCase):
    def assert_words(self, got, items, function, ends, order):
        """Each word is coded alone. Only its coins, which go by the stream position, may differ."""
        self.assertEqual(len(got), len(items))
        for start, end in itertools.pairwise([0, *ends, len(items)]):
            ruled = [
                bit is not None for bit in reference.erasure_rule(items[start:end], [0] * order)
            ]
            assert_array_equal(got[start:end][ruled], function(items[start:end])[ruled])

    def test_order_1_is_gnu_radios_differential_encoder(self):
        x = biased(5000, P, seed=1)
        v = run_blocks(x, digital.diff_encoder_bb(2))
        for backend in BACKENDS:
            assert_array_equal(run_blocks(x, twofaced.encoder_bb(1, backend=backend)), v)
            assert_array_equal(run_blocks(v, twofaced.inverse_bb(1, backend=backend)), x)

    def test_the_encoder_is_gnu_radios_scrambler_without_its_delay(self):
        x = biased(5000, P, seed=2)
        for order, backend in itertools.product((2, 4, 9, 30), BACKENDS):
            padded = np.append(x, [0] * order)
            v = run_blocks(padded, digital.scrambler_bb((1 << order) - 1, 0, order - 1))[order:]
            assert_array_equal(run_blocks(x, twofaced.encoder_bb(order, backend=backend)), v)

    def test_the_papers_example_comes_through_the_chain(self):
        for backend in BACKENDS:
            decoder = twofaced.erasure_decoder_bb(2, frame_len=10, backend=backend)
            inverse = twofaced.inverse_bb(2, frame_len=10, backend=backend)
            got = run_blocks(bits("000*110*10" * 3), decoder, inverse)
            assert_array_equal(got, bits("0000100000" * 3))

    def test_output_does_not_depend_on_chunk_size(self):
        random = np.random.default_rng(3)
        for order, n in [(1, 900), (5, 900), (64, 900), (4096, 70_000), (65536, 200_000)]:
            word = tf.random_word(order, 1)
            for (make, items, function), backend in itertools.product(
                cases(order, n, word), BACKENDS
            ):
                for chunk in (None, int(random.integers(n // 200, n // 20))):
                    block = make(backend=backend)
                    self.assertEqual(block.backend(), backend)
                    expected = np.append(word[: block.delay()], function(items))[:n]
                    assert_array_equal(run_blocks(items, block, chunk=chunk), expected)

    def test_one_item_at_a_time(self):
        for (make, items, function), backend in itertools.product(cases(3, 200), BACKENDS):
            block = make(backend=backend, flush=True)
            assert_array_equal(run_blocks(items, block, chunk=1)[block.delay() :], function(items))

    def test_the_inverse_lines_up_behind_a_decoder(self):
        order, word = 6, bits("101101")
        x = np.zeros(500, np.uint8)
        x[::50] = 1
        for backend in BACKENDS:
            decoder = twofaced.bsc_decoder_bb(order, P, CROSSOVER, word, backend=backend)
            encoder = twofaced.encoder_bb(order, word, backend=backend)
            got = run_blocks(x, encoder, decoder, twofaced.inverse_bb(order, word, backend=backend))
            self.assertEqual(decoder.delay(), order)
            assert_array_equal(got[order:], x[:-order])

    def test_flush_sends_a_finite_stream_to_its_last_bit(self):
        for order, n in [(4, 0), (4, 1), (4, 3), (4, 100_003), (65536, 70_001)]:
            for (make, items, function), backend in itertools.product(cases(order, n), BACKENDS):
                block = make(backend=backend, flush=True)
                expected = np.append([0] * block.delay(), function(items))
                assert_array_equal(run_blocks(items, block), expected)

    def test_each_frame_is_a_word_of_its_own(self):
        word = bits("1101")
        for frame_len, n in [(1, 50), (3, 300), (101, 1010), (100_000, 200_000)]:
            for (make, items, function), backend in itertools.product(cases(4, n, word), BACKENDS):
                block = make(backend=backend, frame_len=frame_len)
                self.assertEqual(block.delay(), 0)
                ends = range(frame_len, n, frame_len)
                self.assert_words(run_blocks(items, block), items, function, ends, 4)

    def test_frames_may_be_longer_than_max_noutput_items_and_a_tag_moves_them(self):
        tags = [make_tag(130, "burst"), make_tag(330, "burst")]
        for (make, items, function), backend in itertools.product(cases(4, 530), BACKENDS):
            for chunk in (None, 1, 37):
                block = make(backend=backend, frame_len=100, reset_tag="burst")
                got = run_blocks(items, block, tags=tags, chunk=chunk)
                self.assert_words(got, items, function, [100, 130, 230, 330, 430], 4)

    def test_flush_sends_a_partial_last_frame(self):
        for (make, items, function), backend in itertools.product(cases(4, 250), BACKENDS):
            got = run_blocks(items, make(backend=backend, frame_len=100, flush=True), chunk=37)
            self.assert_words(got, items, function, [100, 200], 4)

    def test_frames_get_different_coins(self):
        got = [
            run_blocks([2] * 128, twofaced.erasure_decoder_bb(4, frame_len=64, backend=backend))
            for backend in BACKENDS
        ]
        assert_array_equal(*got)
        self.assertTrue((got[0][:64] != got[0][64:]).any())

    def test_a_tag_starts_a_new_word(self):
        ends = [0, 17, 19, 400, 999]
        tags = [make_tag(end, "burst") for end in ends] + [make_tag(200, "other")]
        for (make, items, function), backend in itertools.product(
            cases(5, 1000, bits("10110")), BACKENDS
        ):
            for chunk in (None, 17):
                block = make(backend=backend, reset_tag="burst", flush=True)
                got = run_blocks(items, block, tags=tags, chunk=chunk)[block.delay() :]
                self.assert_words(got, items, function, ends, 5)

    def test_tags_stay_on_their_bits(self):
        places = [0, 1, 333, 70_000, 79_990]
        tags = [make_tag(place, "mark", place) for place in places]
        for (make, items, _), backend in itertools.product(cases(7, 80_000), BACKENDS):
            for options in (
                {},
                {"flush": True},
                {"frame_len": 100},
                {"frame_len": 77, "flush": True},
            ):
                block = make(backend=backend, **options)
                expected = [(place + block.delay(), "mark", place) for place in places]
                self.assertEqual(tags_of(run_to_sink(items, block, tags=tags)), expected)

    def test_setters_change_the_rule_from_then_on(self):
        items = flipped(tf.encode(biased(2000, P, seed=4), 4), 0.05, seed=5)
        for backend, flush in itertools.product(BACKENDS, (False, True)):
            block = twofaced.bsc_decoder_bb(
                4, 0.6, 1e-6, frame_len=2000, flush=flush, backend=backend
            )
            source, sink, graph = source_of(items), blocks.vector_sink_b(), gr.top_block()
            graph.connect(source, block, sink)
            graph.run()
            block.set_p(P)
            block.set_crossover(0.2)
            with self.assertRaisesRegex(ValueError, "above 0.5"):
                block.set_p(0.1)
            self.assertEqual((block.p(), block.crossover()), (P, 0.2))
            source.rewind()
            graph.run()
            before, after = (
                reference.bsc_rule(items, [0] * 4, *s) for s in [(0.6, 1e-6), (P, 0.2)]
            )
            self.assertNotEqual(before, after)
            assert_array_equal(sink.data(), before + after)

    def test_packed_bytes_are_counted_and_do_not_stop_the_graph(self):
        items = np.arange(256, dtype=np.uint8)
        for number, (make, _, function) in enumerate(cases(4, 10)):
            takes_erasures = number == 3
            for backend in BACKENDS:
                block = make(backend=backend, frame_len=256)
                expected = function(np.minimum(items, 2) if takes_erasures else items & 1)
                assert_array_equal(run_blocks(items, block), expected)
                self.assertEqual(block.bad_items(), 253 if takes_erasures else 254)


if __name__ == "__main__":
    gr_unittest.run(qa_paper)
