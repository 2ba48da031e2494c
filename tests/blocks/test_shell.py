"""What the shells give every coding block: packets, caps on buffers, ends, and changes of rate."""

import subprocess
import sys
import time
from functools import partial

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pdu, twofaced
from numpy.testing import assert_array_equal

import gr_twofaced as tf
from flow import BACKENDS, make_tag, run_blocks, run_to_sink, source_of, tags_of
from gr_twofaced.blocks.shell import Framing, Shell, Wiring
from live import length_tags, wait_for
from reference import awgn_llr, biased, bits, erased, flipped

WORD = bits("1011")
# For each block: its leading arguments, the library's function, and a channel for its input.
PAPER = {
    "encoder_bb": ((4, WORD), tf.encode, lambda v: v),
    "inverse_bb": ((4, WORD), tf.invert, lambda v: v),
    "bsc_decoder_bb": ((4, 0.9, 0.1, WORD), tf.correct_bsc, lambda v: flipped(v, 0.05, 1)),
    "erasure_decoder_bb": ((4, WORD), tf.correct_erasures, lambda v: erased(v, 0, 1)),
    "map_decoder_fb": ((4, 0.9, WORD), tf.decode_map, lambda v: awgn_llr(v, 1, 1)),
    "ml_decoder_fb": ((4, 0.9, WORD), tf.decode_ml, lambda v: awgn_llr(v, 1, 1)),
}
both_backends = pytest.mark.parametrize("backend", BACKENDS)


@both_backends
@pytest.mark.parametrize("name", PAPER)
def test_each_packet_is_a_word_and_the_next_tagged_block_takes_it(name, backend):
    arguments, function, channel = PAPER[name]
    lengths = [700, 1, 3, 5000, 4, 41]
    packets = [channel(tf.encode(biased(n, 0.9, seed=n), 4, WORD)) for n in lengths]
    for chunk in (1 << 20, 333):
        block = getattr(twofaced, name)(*arguments, length_tag="len", backend=backend)
        block.set_max_noutput_items(chunk)
        tagged_block = blocks.tagged_stream_mux(1, "len")
        tags = [*length_tags(lengths), make_tag(702, "mark")]
        sink = run_to_sink(np.concatenate(packets), block, tagged_block, tags=tags)
        assert block.delay() == 0
        assert_array_equal(sink.data(), np.concatenate([function(p, *arguments) for p in packets]))
        assert tags_of(sink) == sorted(tags_as_tuples(tags))


@pytest.mark.parametrize("framing", [{}, {"frame_len": 100}, {"reset_tag": "start"}])
@pytest.mark.parametrize("name", PAPER)
def test_a_numpy_block_is_a_sync_block_under_any_cap(name, framing):
    arguments, function, channel = PAPER[name]
    v = channel(tf.encode(biased(300, 0.9, seed=1), 4, WORD))
    make = partial(getattr(twofaced, name), *arguments, backend="numpy", **framing)
    free, capped = make(), make()
    capped.set_max_output_buffer(1)
    assert isinstance(free, gr.sync_block)
    got = run_blocks(v, free)
    assert len(got) == len(v)
    assert_array_equal(run_blocks(v, capped), got)
    if "frame_len" in framing:
        assert_array_equal(got, np.concatenate([function(f, *arguments) for f in np.split(v, 3)]))


def test_packets_reach_the_matching_decoder_whole():
    packets = [awgn_llr(tf.encode(biased(n, 0.9, seed=n), 12), 2, seed=n) for n in (1, 5000, 9)]
    block = twofaced.ml_decoder_fb(12, 0.9, length_tag="len")
    got = run_blocks(np.concatenate(packets), block, tags=length_tags([1, 5000, 9]))
    assert_array_equal(got, np.concatenate([tf.decode_ml(llr, 12, 0.9) for llr in packets]))


def tags_as_tuples(tags):
    return [(tag.offset, pmt.to_python(tag.key), pmt.to_python(tag.value)) for tag in tags]


@both_backends
def test_wrong_length_tags_lose_no_item(backend, capfd):
    text = gr.python_to_tag((90, pmt.intern("len"), pmt.intern("ten"), pmt.PMT_F))
    # Untagged items, a packet cut short, untagged items again, two bad values, a good packet.
    tags = [make_tag(10, "len", 99), make_tag(40, "len", 20), make_tag(70, "len", -5), text]
    x = biased(120, 0.6, seed=2)
    block = twofaced.encoder_bb(4, WORD, length_tag="len", backend=backend)
    got = run_blocks(x, block, tags=[*tags, make_tag(100, "len", 20)])
    words = np.split(x, [10, 40, 60, 70, 90, 100])
    assert_array_equal(got, np.concatenate([tf.encode(word, 4, WORD) for word in words]))
    assert "".join(capfd.readouterr()).count("no number of items") == 1


def test_frames_and_packets_exclude_each_other():
    with pytest.raises(ValueError, match="frame_len or length_tag"):
        twofaced.encoder_bb(4, frame_len=8, length_tag="len")
    with pytest.raises(TypeError, match="length_tag"):
        twofaced.ml_decoder_fb(4, 0.9, length_tag=8)


class Repeater:
    lookahead = 0

    def push(self, chunk):
        return np.repeat(chunk, 3)

    def finish(self):
        return np.empty(0, np.uint8)


@pytest.mark.parametrize("flush", [False, True])
def test_a_new_code_may_send_more_than_it_takes(flush):
    framing = Framing.checked(None, None, flush, "len")
    block = Shell(Repeater(), Wiring("repeater", sends=3), framing).block()
    x, tags = biased(50, 0.5, seed=3), [*length_tags([20, 30]), make_tag(33, "mark")]
    sink = run_to_sink(x, block, tags=tags, chunk=7)
    assert_array_equal(sink.data(), np.repeat(x, 3))
    assert tags_of(sink) == [(0, "len", 60), (60, "len", 90), (99, "mark", 0)]


CAPPED = [
    partial(make, *arguments, backend=backend, flush=flush)
    for make, *arguments in [
        (twofaced.inverse_bb, 3),
        (twofaced.map_decoder_fb, 2, 0.9),
        (twofaced.mixed_encoder_bb, 0.9, 1024),
    ]
    for backend in BACKENDS
    for flush in (False, True)
]
every_capped = pytest.mark.parametrize(
    "make", CAPPED, ids=lambda make: f"{make.func.__name__}-{make.keywords}"
)


def zeros_for(block, count):
    kind = {1: np.uint8, 4: np.float32}[block.input_signature().sizeof_stream_item(0)]
    return np.zeros(count, kind)


@every_capped
def test_any_cap_works_on_the_block_or_on_a_hierarchical_block_around_it(make):
    for cap in (1, 5000):
        block = make()
        block.set_max_output_buffer(cap)
        assert len(run_blocks(zeros_for(block, 8192), block)) >= 8192
    block = make()
    wrapper = gr.hier_block2("wrapper", block.input_signature(), block.output_signature())
    wrapper.connect(wrapper, block, blocks.copy(1), wrapper)
    wrapper.set_max_output_buffer(4096)
    assert len(run_blocks(zeros_for(block, 8192), wrapper)) >= 8192


def test_a_cap_may_be_smaller_than_a_symbols_llrs():
    block = twofaced.llr_cf(2, 3)
    block.set_max_output_buffer(1)
    assert len(run_blocks(np.ones(100, np.complex64), block)) == 200


@every_capped
def test_a_cap_bounds_the_items_in_flight(make):
    cap, block, graph = 4096, make(), gr.top_block()
    item_size = block.input_signature().sizeof_stream_item(0)
    source = blocks.null_source(item_size)
    # It never gets its second input, so it takes nothing.
    stalled = blocks.xor_bb()
    graph.connect(source, block, stalled, blocks.null_sink(1))
    graph.connect(pdu.pdu_to_tagged_stream(gr.types.byte_t, "len"), (stalled, 1))
    block.set_max_output_buffer(cap)
    graph.start()
    wait_for(lambda: source.nitems_written(0) > cap)
    time.sleep(0.05)
    taken = source.nitems_written(0)
    graph.stop()
    graph.wait()
    default_buffer = 65536 // item_size
    assert taken < 5 * default_buffer


@both_backends
def test_an_uncapped_block_gets_its_large_buffers_in_every_run(backend):
    block, graph = twofaced.map_decoder_fb(2, 0.9, backend=backend), gr.top_block()
    source = blocks.null_source(4)
    graph.connect(source, block, blocks.null_sink(1))
    for _ in range(2):
        graph.start()
        sizes = source.max_output_buffer(0), block.max_output_buffer(0)
        graph.stop()
        graph.wait()
        if sizes[0] < 0:
            pytest.skip("this GNU Radio does not report the size of a buffer")
        assert min(sizes) >= 1 << 17


@both_backends
def test_a_tail_that_never_left_is_no_part_of_the_next_run(backend):
    # The delay exceeds the capped buffer, so most of the tail is still inside when the head ends.
    order, graph, sink = 60_000, gr.top_block(), blocks.vector_sink_b()
    decoder = twofaced.erasure_decoder_bb(order, flush=True, backend=backend)
    decoder.set_max_output_buffer(4096)
    v = biased(20_000, 0.5, seed=4)
    source, head = source_of(v), blocks.head(1, order + 1)
    graph.connect(source, decoder, head, sink)
    graph.run()
    source.rewind()
    sink.reset()
    head.reset()
    head.set_length(1 << 20)
    graph.run()
    assert_array_equal(sink.data(), np.append([0] * order, v))


@both_backends
def test_every_one_of_many_short_runs_ends_with_its_last_item(backend):
    graph, sink, source = gr.top_block(), blocks.vector_sink_b(), source_of([0, 1] * 20)
    encoder = twofaced.encoder_bb(2, frame_len=7, flush=True, backend=backend)
    decoder = twofaced.bsc_decoder_bb(2, 0.9, 0.01, flush=True, backend=backend)
    graph.connect(source, encoder, decoder, sink)
    graph.connect(decoder, blocks.null_sink(1))
    for run in range(1, 101):
        source.set_max_noutput_items(1 + run % 50)
        graph.run()
        source.rewind()
        assert len(sink.data()) == 42 * run


def test_python_blocks_log_where_gnu_radio_gives_them_no_logger():
    script = """
from gnuradio import blocks, gr, twofaced as t
if hasattr(gr.gr_python.block_gateway, "logger"):
    del gr.gr_python.block_gateway.logger
coder = t.encoder_bb(1, backend="numpy")
for block in (t.bsc_bb(0), t.erasure_channel_bb(0), t.hard_llr_bf(), coder):
    graph, sink = gr.top_block(), blocks.null_sink(block.output_signature().sizeof_stream_item(0))
    graph.connect(blocks.vector_source_b([9]), block, sink)
    graph.run()
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=60
    )
    assert (done.stdout + done.stderr).count("got the byte 9") == 4
