"""The meters and the pattern source, as a flowgraph treats them."""

import hashlib
import time

import numpy as np
import pytest
from gnuradio import blocks, gr, twofaced

from flow import source_of
from reference import biased, flipped


def pattern(count, *arguments):
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(twofaced.pattern_source_b(*arguments), blocks.head(1, count), sink)
    graph.run()
    return np.array(sink.data(), np.uint8)


@pytest.mark.parametrize("options", [{}, {"delay": 77}, {"skip": 1000}])
def test_each_run_of_a_graph_is_aligned_afresh(options):
    sent = biased(30_000, 0.95, 1)
    received = flipped(sent, 0.01, 2)
    sources = source_of(sent), source_of(np.r_[[0] * 77, received, [0] * 5])
    graph, meter = gr.top_block(), twofaced.ber_meter_b(**options)
    for port, source in enumerate(sources):
        graph.connect(source, (meter, port))
    wrong = (sent != received)[options.get("skip", 0) :]
    for runs, reset in ((1, False), (2, True), (1, False)):
        graph.run()
        assert (meter.bits(), meter.errors()) == (runs * len(wrong), runs * wrong.sum())
        assert meter.frames() == runs * -(-len(wrong) // 1024)
        if reset:
            meter.reset()
        for source in sources:
            source.rewind()


def test_the_count_goes_on_after_lock_and_unlock():
    graph, meter = gr.top_block(), twofaced.ber_meter_b()
    source = twofaced.bernoulli_source_b(0.9)
    graph.connect(source, (meter, 0))
    graph.connect(source, blocks.throttle(1, 2e6), (meter, 1))
    graph.start()
    for _ in range(3):
        wanted, deadline = meter.bits() + 100_000, time.monotonic() + 30
        while meter.bits() < wanted and time.monotonic() < deadline:
            time.sleep(0.01)
        graph.lock()
        graph.unlock()
    graph.stop()
    graph.wait()
    assert meter.bits() >= 300_000 and meter.errors() == 0


def test_a_short_reference_does_not_cut_off_the_other_readers_of_a_stream():
    sent = biased(100_000, 0.9, 3)
    graph, meter, sink = gr.top_block(), twofaced.ber_meter_b(delay=0), blocks.vector_sink_b()
    slow = blocks.throttle(1, 1e6)
    graph.connect(source_of(sent[:1000]), (meter, 0))
    graph.connect(source_of(sent), slow, (meter, 1))
    graph.connect(slow, sink)
    graph.run(4096)
    assert (meter.bits(), len(sink.data())) == (1000, len(sent))


@pytest.mark.parametrize("cap", [1, 8192])
def test_any_max_output_buffer_is_taken(cap):
    graph, source = gr.top_block(), twofaced.pattern_source_b(0.9)
    head, both, one = blocks.head(1, 70_000), twofaced.ber_meter_b(), twofaced.pattern_meter_b(0.9)
    for block in (source, head, both, one):
        block.set_max_output_buffer(cap)
    graph.connect(source, head, one)
    for port in (0, 1):
        graph.connect(head, (both, port))
    graph.run()
    assert [(meter.bits(), meter.errors()) for meter in (both, one)] == [(70_000, 0)] * 2


def test_the_report_names_slips_and_outages(capfd):
    sent = biased(90_000, 0.9, 4)
    received = np.delete(sent, 30_000)
    received[50_000:70_000] = 0
    graph, meter = gr.top_block(), twofaced.ber_meter_b(label="link")
    graph.connect(source_of(sent), (meter, 0))
    graph.connect(source_of(received), (meter, 1))
    graph.run()
    assert (meter.slips(), meter.slipped_bits(), meter.locked()) == (1, 1, True)
    assert "delay -1, slips 1, no match in about" in capfd.readouterr().out


def test_the_pattern_follows_its_specification_and_never_changes():
    digest = hashlib.shake_128(b"gr-twofaced loop 1 7").digest(4 * 1000)
    ones = sorted(range(1000), key=lambda i: digest[4 * i : 4 * i + 4])[:100]
    assert list(pattern(2500, 0.9, 1000, 7)) == [int(i % 1000 in ones) for i in range(2500)]
    first_ones = list(np.flatnonzero(pattern(200, 0.95)))
    assert first_ones == [20, 51, 63, 83, 98, 108, 111, 150, 172, 189]


def test_the_one_input_meter_counts_behind_a_decoder_that_started_late():
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    decoder, meter = twofaced.map_decoder_fb(4, 0.95), twofaced.pattern_meter_b(0.95)
    channel = twofaced.encoder_bb(4), twofaced.bsc_bb(0.01), blocks.skiphead(1, 5000)
    source = twofaced.pattern_source_b(0.95), blocks.head(1, 105_000)
    graph.connect(*source, *channel, twofaced.hard_llr_bf(0.01), decoder, meter)
    graph.connect(decoder, sink)
    graph.run()
    decoded = np.array(sink.data())[decoder.delay() :]
    true = np.sum(decoded != pattern(5000 + len(decoded), 0.95)[5000:])
    assert meter.bits() == pytest.approx(len(decoded), abs=100)
    assert meter.errors() == pytest.approx(true, abs=2)


def test_a_meter_of_another_p_than_the_source_shows_nan_and_says_why(capfd):
    graph, meter = gr.top_block(), twofaced.pattern_meter_b(0.95)
    graph.connect(twofaced.pattern_source_b(0.96), blocks.head(1, 50_000), meter)
    graph.run()
    assert np.isnan(meter.ber()) and not meter.locked()
    assert "".join(capfd.readouterr()).count("p = 0.96 and a period of 16384") == 1


def test_a_pattern_with_too_few_ones_is_refused():
    with pytest.raises(ValueError, match="Lengthen the period"):
        twofaced.pattern_source_b(0.9999)
