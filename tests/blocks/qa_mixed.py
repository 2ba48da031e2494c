"""The mixed code's blocks, in both backends, and its definitions inside gr-fec's blocks."""

import itertools

import numpy as np
from gnuradio import blocks, fec, gr, gr_unittest
from gnuradio.twofaced import (
    mixed_decoder_fb,
    mixed_encoder_bb,
    mixed_fec_decoder,
    mixed_fec_encoder,
)
from numpy.testing import assert_array_equal

from flow import BACKENDS, make_tag, run_blocks, run_to_sink, tags_of
from gr_twofaced.codes.mixed import FRAME_LENS, MixedCode
from live import exchange, wait_for
from reference import awgn_llr, biased

P = 0.9


def transmit(frame_len, frames, esn0_db=2):
    x = biased(frames * frame_len, P, seed=1)
    v = MixedCode(P, frame_len).encode(x)
    return x, v, awgn_llr(v, esn0_db, seed=2)


class qa_mixed(gr_unittest.TestCase):
    def test_every_frame_length_works_with_default_buffers(self):
        for backend, frame_len in itertools.product(BACKENDS, FRAME_LENS):
            with self.subTest(backend=backend, frame_len=frame_len):
                x, v, llr = transmit(frame_len, 3)
                encoder = mixed_encoder_bb(P, frame_len, backend=backend)
                decoder = mixed_decoder_fb(P, frame_len, backend=backend)
                assert_array_equal(run_blocks(x, encoder), v)
                assert_array_equal(run_blocks(llr, decoder), x)
                self.assertEqual((decoder.backend(), decoder.delay()), (backend, 0))

    def test_tags_report_each_frame_in_order_and_others_stay_on_their_bits(self):
        _, _, llr = transmit(1024, 6, -1)
        llr[2048:3072] = np.nan
        expected = MixedCode(P, 1024, max_iterations=20).decode_frames(llr)
        tags = [(1500, "mark", 7)]
        for frame, (ok, iterations) in enumerate(
            zip(expected.ok, expected.iterations, strict=True)
        ):
            tags += [(1024 * frame, "mixed_ok", ok), (1024 * frame, "mixed_iterations", iterations)]
        self.assertFalse(expected.ok[2])
        for backend, (flush, chunk, threads) in itertools.product(
            BACKENDS, [(False, None, 3), (True, 700, 1)]
        ):
            with self.subTest(backend=backend, flush=flush):
                decoder = mixed_decoder_fb(
                    P, 1024, max_iterations=20, threads=threads, flush=flush, backend=backend
                )
                sink = run_to_sink(llr, decoder, tags=[make_tag(1500, "mark", 7)], chunk=chunk)
                assert_array_equal(sink.data(), expected.bits)
                self.assertEqual(tags_of(sink), sorted(tags))
                self.assertEqual(
                    (decoder.frames(), decoder.failed_frames()), (6, sum(~expected.ok))
                )

    def test_flush_fills_the_last_frame(self):
        x = biased(2500, P, seed=3)
        padded = np.pad(x, (0, 3072 - len(x)))
        v = MixedCode(P, 1024).encode(padded)
        for backend in BACKENDS:
            with self.subTest(backend=backend):
                encoder = mixed_encoder_bb(P, 1024, flush=True, backend=backend)
                decoder = mixed_decoder_fb(P, 1024, flush=True, backend=backend)
                assert_array_equal(run_blocks(x, encoder, chunk=300), v)
                assert_array_equal(run_blocks(awgn_llr(v, 3, seed=4)[:-20], decoder), padded)

    def test_the_prior_is_that_of_the_library(self):
        _, _, llr = transmit(1024, 2, -1)
        code = MixedCode(P, 1024, max_iterations=3)
        for backend, prior in itertools.product(
            BACKENDS, [0.8, "estimate", np.linspace(0.7, 1, 1024)]
        ):
            with self.subTest(backend=backend, prior=str(prior)):
                decoder = mixed_decoder_fb(P, 1024, prior=prior, max_iterations=3, backend=backend)
                assert_array_equal(run_blocks(llr, decoder), code.decode(llr, prior))
                self.assertTrue((code.decode(llr, prior) != code.decode(llr)).any())

    def test_the_prior_can_be_set_while_running(self):
        _, _, llr = transmit(1024, 1)
        for backend in BACKENDS:
            with self.subTest(backend=backend):
                decoder = mixed_decoder_fb(P, 1024, prior=0.1, max_iterations=9, backend=backend)
                graph = gr.top_block()
                graph.connect(blocks.vector_source_f(llr, True), decoder, blocks.null_sink(1))
                graph.start()
                try:
                    wait_for(decoder.failed_frames)
                    with self.assertRaisesRegex(ValueError, "from 0 to 1, got 2"):
                        decoder.set_prior(2)
                    decoder.set_prior(None)
                    wait_for(lambda d=decoder: d.frames() > d.failed_frames() + 1)
                finally:
                    graph.stop()
                    graph.wait()

    def test_packed_bytes_are_counted_and_read_by_their_low_bit(self):
        x, v, _ = transmit(1024, 1)
        for backend in BACKENDS:
            encoder = mixed_encoder_bb(P, 1024, backend=backend)
            assert_array_equal(run_blocks(x + 2, encoder), v)
            self.assertEqual(encoder.bad_items(), 1024)


class qa_mixed_fec(gr_unittest.TestCase):
    def setUp(self):
        # Packets of one frame, of frames of two lengths, and of a frame and an uncoded rest.
        cuts = [[4096], [4096, 1024, 1024], [1024, 40]]
        frames = [[biased(n, P, seed=n + i) for i, n in enumerate(cut)] for cut in cuts]
        self.x = [np.concatenate(packet) for packet in frames]
        self.v = [
            np.concatenate([MixedCode(P, len(f)).encode(f) if len(f) > 40 else f for f in packet])
            for packet in frames
        ]
        self.llr = [awgn_llr(v, 1, seed=5) for v in self.v]
        self.llr[-1][-40:] = 20.0 * self.v[-1][-40:] - 10

    def test_extended_blocks(self):
        x, v, llr = transmit(16384, 4, -1.5)
        for threading, count in [(None, 1), ("capillary", 2), ("ordinary", 2)]:
            with self.subTest(threading=threading):
                encoders = [mixed_fec_encoder(P) for _ in range(count)]
                decoders = [mixed_fec_decoder(P, estimate=count > 1) for _ in range(count)]
                assert_array_equal(
                    run_blocks(x, fec.extended_encoder(encoders, threading, "11")), v
                )
                assert_array_equal(run_blocks(llr, fec.extended_decoder(decoders, threading)), x)
                self.assertEqual(sum(d.frames() - d.failed_frames() for d in decoders), 4)

    def test_tagged_blocks(self):
        lengths = [len(x) for x in self.x]
        tags = [make_tag(sum(lengths[:i]), "len", n) for i, n in enumerate(lengths)]
        encoder = fec.extended_tagged_encoder(mixed_fec_encoder(P, 4096), "11", "len")
        decoder = fec.extended_tagged_decoder(mixed_fec_decoder(P, 4096), lentagname="len")
        for block, packets, expected in [(encoder, self.x, self.v), (decoder, self.llr, self.x)]:
            sink = run_to_sink(np.concatenate(packets), block, tags=tags)
            assert_array_equal(sink.data(), np.concatenate(expected))
            self.assertEqual([value for _, key, value in tags_of(sink) if key == "len"], lengths)

    def test_a_long_tagged_packet_needs_only_a_larger_mtu_and_buffer(self):
        x, _, llr = transmit(16384, 1)
        before = blocks.multiply_const_ff(1)
        before.set_min_output_buffer(2 * len(x))
        decoder = fec.extended_tagged_decoder(mixed_fec_decoder(P), lentagname="len", mtu=2048)
        assert_array_equal(run_blocks(llr, before, decoder, tags=[make_tag(0, "len", len(x))]), x)

    def test_async_blocks(self):
        for packed in (False, True):
            form = np.packbits if packed else np.asarray
            encoder = fec.async_encoder(mixed_fec_encoder(P, 4096), packed, False, False)
            decoder = fec.async_decoder(mixed_fec_decoder(P, 4096), packed, False)
            sent = exchange(encoder, [form(x) for x in self.x])
            decoded = exchange(decoder, self.llr)
            for got, expected in zip(sent + decoded, self.v + self.x, strict=True):
                assert_array_equal(got, form(expected))

    def test_failed_frames_are_counted(self):
        decoder = mixed_fec_decoder(P, 1024)
        run_blocks(np.zeros(3072, np.float32), fec.extended_decoder(decoder, None))
        self.assertEqual((decoder.frames(), decoder.failed_frames()), (3, 3))


if __name__ == "__main__":
    gr_unittest.main()
