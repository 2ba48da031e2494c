"""packet_tx and packet_rx in flowgraphs."""

import gc
import time
import weakref
from unittest import mock

import numpy as np
import pmt
from gnuradio import blocks, channels, digital, gr, gr_unittest
from gnuradio.pdu import tagged_stream_to_pdu

from gr_twofaced.blocks import pdu_sink, pdus
from gr_twofaced.blocks.packets import packet_decoder_f, packet_encoder_b, packet_rx, packet_tx
from gr_twofaced.link.format1.framer import Framer
from gr_twofaced.link.packets import packet_frames
from link_support import biased, modulate, with_noise
from packet_streams import sensors, text
from packet_support import encode

PORT = pmt.intern("pdus")


def pdu(data):
    return pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(data), list(data)))


def post(block, *messages):
    for message in messages:
        block.to_basic_block()._post(PORT, message)


class qa_link(gr_unittest.TestCase):
    def setUp(self):
        self.graph = gr.top_block()
        self.store = blocks.message_debug()

    def tearDown(self):
        self.graph.stop()
        self.graph.wait()

    def listen(self, *chain, make=packet_rx, **options):
        receiver = make(**options)
        self.graph.connect(*chain, receiver)
        self.graph.msg_connect(receiver, "pdus", self.store, "store")
        return receiver

    def received(self):
        messages = map(self.store.get_message, range(self.store.num_messages()))
        return [bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in messages]

    def wait_for(self, count):
        deadline = time.monotonic() + 30
        while self.store.num_messages() < count and time.monotonic() < deadline:
            time.sleep(0.01)
        self.assertEqual(self.store.num_messages(), count)

    def test_loopback_through_the_channel_model_at_1_db(self):
        sent = [biased(size, ones, size) for size in (1, 7, 301, 5001) for ones in (0.04, 0.5)]
        sender = packet_tx()
        noise = (0.25 * 4 / 10**0.1) ** 0.5
        receiver = self.listen(sender, channels.channel_model(noise, 0.005 / 4, 1.00005, [1j], 1))
        post(sender, *map(pdu, sent), pmt.PMT_EOF)
        self.graph.run()
        self.assertEqual(self.received(), sent)
        metadata = pmt.to_python(pmt.car(self.store.get_message(7)))
        self.assertAlmostEqual(metadata["snr_db"], 1, delta=0.6)
        self.assertAlmostEqual(metadata["carrier_offset"], 0.005, delta=1e-4)
        self.assertAlmostEqual(metadata["clock_ppm"], -50, delta=20)
        self.assertEqual(receiver.statistics().good, metadata["sequence"] + 1)
        self.assertEqual(receiver.statistics().bad, 0)

    def test_each_live_packet_arrives_before_the_next_is_sent(self):
        sender, samples = packet_tx(sps=2), blocks.vector_sink_c()
        self.listen(sender, channels.channel_model(0.1, 0, 1.00005), sps=2)
        self.graph.connect(sender, samples)
        self.graph.start()
        for count in (1, 2, 3):
            post(sender, pdu(bytes([count])))
            self.wait_for(count)
        post(sender, pmt.PMT_EOF)
        self.graph.wait()
        burst = 2 * (960 + 1024 + 256)
        expected = [
            (i * burst + at, key)
            for i in range(3)
            for at, key in ((0, "tx_sob"), (burst - 1, "tx_eob"))
        ]
        self.assertEqual([(tag.offset, str(tag.key)) for tag in samples.tags()], expected)
        self.assertEqual(len(samples.data()), 3 * burst)

    def test_goes_on_after_lock_and_after_a_restart(self):
        sender = packet_tx()
        self.listen(sender)
        self.graph.start()
        restarts = [(self.graph.lock, self.graph.unlock), (self.tearDown, self.graph.start)]
        for count, steps in enumerate([(), *restarts], 1):
            for step in steps:
                step()
            post(sender, pdu(bytes([count])))
            self.wait_for(count)
        self.assertEqual(self.received(), [b"\1", b"\2", b"\3"])

    def test_fill_sends_zeros_while_idle(self):
        sender, samples = packet_tx(fill=True), blocks.vector_sink_c()
        head = blocks.head(gr.sizeof_gr_complex, 50000)
        self.listen(sender, head)
        self.graph.connect(head, samples)
        post(sender, pdu(b"one"))
        self.graph.run()
        self.assertEqual(self.received(), [b"one"])
        self.assertEqual((len(samples.data()), any(samples.data()[-30000:])), (50000, False))

    def test_a_stream_that_ends_inside_the_last_frame_still_delivers_it(self):
        framer = Framer()
        frames = [bits for data in (b"first", b"last") for bits in packet_frames(data, framer)]
        samples = with_noise(modulate(frames), 3)[: 4 * (2 * 1984 - 30)]
        samples[100:110] = np.nan
        self.listen(blocks.vector_source_c(samples))
        gc.collect()
        self.graph.run()
        self.assertEqual(self.received(), [b"first", b"last"])

    def test_the_papers_code_with_its_own_decoder(self):
        sender = packet_tx(code="paper", order=2)
        self.listen(sender, channels.channel_model(0.2), decoder="bsc")
        post(sender, pdu(b"two faces"), pmt.PMT_EOF)
        self.graph.run()
        self.assertEqual(self.received(), [b"two faces"])

    def test_bad_messages_are_counted_and_the_rest_go_through(self):
        sender = packet_tx()
        self.listen(sender)
        floats = pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(1, [1.0]))
        huge = pmt.cons(pmt.PMT_NIL, pmt.make_u8vector((1 << 20) + 1, 0))
        post(
            sender, pmt.intern("text"), pmt.PMT_NIL, floats, pdu(b""), huge, pdu(b"ok"), pmt.PMT_EOF
        )
        self.graph.run()
        self.assertEqual((self.received(), sender.dropped()), ([b"ok"], 5))

    def test_a_full_queue_drops_the_newest(self):
        self.addCleanup(setattr, pdus, "QUEUE_PACKETS", pdus.QUEUE_PACKETS)
        pdus.QUEUE_PACKETS = 2
        sender = packet_tx()
        self.listen(sender)
        post(sender, pdu(b"a"), pdu(b"b"), pdu(b"c"), pmt.PMT_EOF)
        self.graph.run()
        self.assertEqual((self.received(), sender.dropped()), ([b"a", b"b"], 1))

    def test_the_queue_has_room_again_once_its_packets_have_left(self):
        self.addCleanup(setattr, pdus, "QUEUE_BYTES", pdus.QUEUE_BYTES)
        pdus.QUEUE_BYTES = 15
        sender = packet_tx(esn0_db=6)
        self.listen(sender)
        self.graph.start()
        for count in range(1, 5):
            post(sender, pdu(bytes(10)))
            self.wait_for(count)

    def test_a_block_that_was_posted_to_is_freed_with_its_graph(self):
        graph, sender, receiver = gr.top_block(), packet_tx(esn0_db=6), packet_rx()
        post(sender, pdu(b"before it is connected"))
        graph.connect(sender, receiver)
        post(sender, pmt.PMT_EOF)
        graph.run()
        references = [weakref.ref(sender), weakref.ref(receiver)]
        del graph, sender, receiver
        gc.collect()
        self.assertEqual([reference() for reference in references], [None, None])

    def test_a_receiver_that_lacks_a_key_says_so_once(self):
        bits = np.concatenate(encode(sensors(12))[8:])
        receiver = self.listen(
            blocks.vector_source_f(2.0 * bits - 1), make=packet_decoder_f, backend="numpy"
        )
        with mock.patch.object(pdu_sink, "logger_of") as logger_of:
            self.graph.run()
        ((logged,), _), *more = logger_of().warn.call_args_list
        self.assertIn("next key", logged)
        self.assertEqual((more, receiver.statistics().keyless), ([], 4))

    def test_late_packets_are_marked_and_a_slow_beacon_sends_only_keys(self):
        sent = sensors(14)
        for options, late in (({"key_interval": 8}, 3), ({"key_seconds": 0}, 0)):
            self.setUp()
            sender, bits = packet_encoder_b(0, padding=0, **options), blocks.vector_sink_b()
            graph = gr.top_block()
            graph.connect(sender, bits)
            post(sender, *map(pdu, sent), pmt.PMT_EOF)
            graph.run()
            heard = np.array(bits.data()[bits.tags()[5].offset :], float)
            self.listen(blocks.vector_source_f(heard), make=packet_decoder_f)
            self.graph.run()
            self.assertEqual(self.received(), sent[5:])
            marks = ["late" in pmt.to_python(pmt.car(self.store.get_message(i))) for i in range(9)]
            self.assertEqual(marks, [True] * late + [False] * (9 - late))

    def test_one_receiver_takes_both_formats(self):
        sent, samples = text(12), blocks.vector_sink_c()
        for sender, packets in ((packet_tx(esn0_db=0), sent), (packet_tx(), [b"format 1"])):
            graph = gr.top_block()
            graph.connect(sender, samples)
            post(sender, *map(pdu, packets), pmt.PMT_EOF)
            graph.run()
        self.listen(blocks.vector_source_c(with_noise(np.array(samples.data()), 1)))
        self.graph.run()
        self.assertEqual(self.received(), [*sent, b"format 1"])

    def test_live_format_2_packets_arrive_at_once_and_get_cheaper(self):
        sender, samples, sent = packet_tx(esn0_db=2), blocks.vector_sink_c(), sensors(12)
        self.listen(sender, channels.channel_model(0.5, 0.001, 1.00005))
        self.graph.connect(sender, samples)
        self.graph.start()
        for count, packet in enumerate(sent, 1):
            post(sender, pdu(packet))
            self.wait_for(count)
        post(sender, pmt.PMT_EOF)
        self.graph.wait()
        self.assertEqual(self.received(), sent)
        starts, ends = np.reshape([tag.offset for tag in samples.tags()], (12, 2)).T
        self.assertEqual([*starts, len(samples.data())], [0, *(ends + 1)])
        self.assertLess(ends[-1] - starts[-1], 0.6 * ends[0])

    def test_all_of_a_finite_source_arrives_with_any_buffer_and_in_a_second_run(self):
        sent = sensors(20)
        for options, cap in (({}, 1 << 16), ({"esn0_db": 0}, 512)):
            self.setUp()
            source = blocks.vector_source_b(list(b"".join(sent)))
            tagger = blocks.stream_to_tagged_stream(1, 1, 100, "packet_len")
            cutter, sender = tagged_stream_to_pdu(gr.types.byte_t), packet_tx(**options)
            self.graph.connect(source, tagger, cutter)
            self.graph.msg_connect(cutter, "pdus", sender, "pdus")
            for block in (sender, self.listen(sender)):
                block.set_max_output_buffer(cap)
            for runs in (1, 2):
                source.rewind()
                self.graph.run()
                self.assertEqual(self.received(), runs * sent)

    def test_work_returns_samples_whenever_a_packet_waits(self):
        # GNU Radio parks a source that returns none for 250 ms.
        counts = []

        class Watched(packet_tx):
            def work(self, input_items, output_items):
                counts.append(super().work(input_items, output_items))
                return counts[-1]

        sender = Watched(esn0_db=0)
        self.graph.connect(sender, blocks.null_sink(gr.sizeof_gr_complex))
        post(sender, *map(pdu, text(9)), pmt.PMT_EOF)
        self.graph.run()
        self.assertGreater(min(counts[:-1]), 0)

    def test_offsets_in_hertz(self):
        sender = packet_tx(esn0_db=0)
        channel = channels.channel_model(0.3, 30e3 / 1e6)
        self.listen(sender, channel, sample_rate=1e6, offset_hz=29e3, max_offset_hz=2e3)
        post(sender, pdu(bytes(range(200))), pmt.PMT_EOF)
        self.graph.run()
        metadata = pmt.to_python(pmt.car(self.store.get_message(0)))
        self.assertAlmostEqual(metadata["carrier_offset_hz"], 30e3, delta=30)

    def test_bits_pass_tagged_blocks_with_filler_between_bursts(self):
        sender, sent = packet_encoder_b(0, padding=13, fill=True), [*text(3), bytes(4096)]
        self.listen(
            sender,
            blocks.repack_bits_bb(1, 8, "packet_len"),
            blocks.repack_bits_bb(8, 1, "packet_len"),
            digital.chunks_to_symbols_bf([0.1, -0.1]),
            make=packet_decoder_f,
        )
        self.graph.start()
        for count, packet in enumerate(sent, 1):
            post(sender, pdu(packet))
            self.wait_for(count)
        self.assertEqual(self.received(), sent)

    def test_bad_settings_fail_in_the_constructor(self):
        for make, options in [
            (packet_tx, {"sps": 1}),
            (packet_tx, {"code": "turbo"}),
            (packet_tx, {"frame_len": 1000}),
            (packet_tx, {"order": 64}),
            (packet_tx, {"esn0_db": 7}),
            (packet_tx, {"esn0_db": 0, "code": "paper"}),
            (packet_tx, {"key_interval": 8}),
            (packet_encoder_b, {"padding": -1, "esn0_db": 0}),
            (packet_rx, {"offset_hz": 100}),
            (packet_rx, {"offset_hz": 100, "offset": 0.1, "sample_rate": 1e6}),
            (packet_rx, {"max_offset_hz": 3e4, "sample_rate": 1e6}),
            (packet_rx, {"decoder": "best"}),
            (packet_rx, {"max_offset": 0.5}),
            (packet_rx, {"backend": "gpu"}),
        ]:
            with self.assertRaisesRegex(ValueError, next(iter(options))):
                make(**options)


if __name__ == "__main__":
    gr_unittest.run(qa_link)
