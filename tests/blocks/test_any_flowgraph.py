"""Properties that every stream block has, whatever happens to its flowgraph."""

import gc
import math
import time
import weakref
from functools import partial

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pdu, twofaced
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import gr_twofaced as tf
from flow import BACKENDS, run_blocks, source_of
from reference import awgn_llr, biased

FRAME = 1024
# For each block: its arguments, and values that its setters take.
CODERS = {
    "encoder_bb": ({"order": 3}, {}),
    "inverse_bb": ({"order": 3}, {}),
    "erasure_decoder_bb": ({"order": 3, "seed": 1}, {}),
    "bsc_decoder_bb": ({"order": 3, "p": 0.9, "crossover": 0.02}, {"p": 0.8, "crossover": 0.1}),
    "map_decoder_fb": ({"order": 3, "p": 0.9}, {"p": None}),
    "map_decoder_ff": ({"order": 3, "p": 0.9}, {"p": 0.8}),
    "mixed_encoder_bb": ({"p": 0.9, "frame_len": FRAME}, {}),
    "mixed_decoder_fb": (
        {"p": 0.9, "frame_len": FRAME, "max_iterations": 2},
        {"prior": "estimate"},
    ),
    "elastic_encoder_bb": ({"bits": FRAME, "symbols": FRAME, "p": 0.95}, {}),
    "elastic_decoder_fb": (
        {"bits": FRAME, "symbols": FRAME, "p": 0.95, "max_iterations": 2},
        {"prior": "estimate"},
    ),
}
OTHERS = {
    "ml_decoder_fb": ({"order": 3, "p": 0.9, "flush": True}, {"p": 0.8}),
    "bsc_bb": ({"crossover": 0.1, "seed": 1}, {"crossover": 0.3}),
    "erasure_channel_bb": ({"erasure": 0.1, "seed": 1}, {"erasure": 0.3}),
    "llr_ff": ({"esn0_db": 3, "window": 999}, {"esn0_db": None}),
    "llr_cf": ({"bits_per_symbol": 1, "esn0_db": 3}, {"esn0_db": None}),
    "hard_llr_bf": ({"crossover": 0.1}, {"crossover": 0}),
    "erasure_slicer_fb": ({"threshold": 1}, {"threshold": 2}),
    "uncoded_slicer_fb": ({"p": 0.9}, {"p": 1}),
}
TABLE = CODERS | OTHERS
CASES = [
    (name, {"backend": b, "flush": f}) for name in CODERS for b in BACKENDS for f in (False, True)
]
CASES += [(name, {}) for name in OTHERS]
every_block = pytest.mark.parametrize(
    ("name", "options"),
    CASES,
    ids=lambda value: value if isinstance(value, str) else "-".join(map(str, value.values())),
)


def make(name, options):
    return getattr(twofaced, name)(**TABLE[name][0] | options)


def item_type(name):
    return {"b": np.uint8, "f": np.float32, "c": np.complex64}[name[-2]]


def ordinary_input(name, n):
    v = tf.encode(biased(n, 0.95, seed=1), 3)
    return (v if item_type(name) is np.uint8 else awgn_llr(v, 5, seed=2)).astype(item_type(name))


def sink_for(name):
    return blocks.vector_sink_b() if name.endswith("b") else blocks.vector_sink_f()


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "the flowgraph has stalled"
        time.sleep(0.001)


def test_the_table_covers_every_block_with_one_stream_in_and_one_out():
    streams = {name for name in twofaced.__all__ if name[-3] == "_" and name[-1] in "bf"}
    # The sync and FSK blocks add and drop items, and have these tests in their own files.
    assert set(TABLE) == {name for name in streams if not name.startswith(("sync_", "fsk_"))}


@every_block
@settings(max_examples=6)
@given(raw=st.binary(max_size=200), extreme=st.sampled_from([math.nan, math.inf, -3e38, 0.0]))
def test_any_bytes_at_all_come_out_at_the_stated_length(name, options, raw, extreme):
    kind = np.dtype(item_type(name))
    items = np.frombuffer(raw[: len(raw) - len(raw) % kind.itemsize], kind).copy()
    if kind != np.uint8:
        items[::3] = extreme
    block = make(name, options)
    flush, expected = (TABLE[name][0] | options).get("flush"), len(items)
    if name.startswith(("mixed", "elastic")):
        expected = FRAME * (flush and expected > 0)
    elif flush:
        expected += block.delay()
    assert len(run_blocks(items, block)) == expected


@every_block
def test_one_item_comes_through(name, options):
    items = ordinary_input(name, FRAME if name.startswith(("mixed", "elastic")) else 1)
    assert len(run_blocks(items, make(name, options), chunk=7)) >= len(items)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        (name, options | {"flush": False} if "decoder" in name else options)
        for name, options in CASES
        if not options.get("flush")
    ],
    ids=str,
)
def test_locking_and_unlocking_keeps_the_state(name, options):
    # GNU Radio discards the items in flight at a lock, so each piece arrives before the next lock.
    items = ordinary_input(name, 6 * FRAME)
    kind = {"b": gr.types.byte_t, "f": gr.types.float_t, "c": gr.types.complex_t}[name[-2]]
    graph, source, sink = gr.top_block(), pdu.pdu_to_tagged_stream(kind, "length"), sink_for(name)
    graph.connect(source, make(name, options), sink)
    graph.start()
    for count, piece in enumerate(items.reshape(3, -1), 1):
        source.to_basic_block()._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, pmt.to_pmt(piece)))
        wait_until(lambda count=count: len(sink.data()) == count * 2 * FRAME)
        graph.lock()
        graph.unlock()
    graph.stop()
    graph.wait()
    assert_array_equal(sink.data(), run_blocks(items, make(name, options)))


@every_block
def test_it_runs_on_through_setters_locks_stops_and_starts(name, options):
    block, graph, sink = make(name, options), gr.top_block(), sink_for(name)
    source = source_of(ordinary_input(name, 4 * FRAME))
    source.set_repeat(True)
    throttle = blocks.throttle(np.dtype(item_type(name)).itemsize, 3e5)
    throttle.set_max_noutput_items(1000)
    graph.connect(source, throttle, block, sink)
    for _ in range(2):
        graph.start()
        graph.lock()
        graph.unlock()
        for setting, value in [*TABLE[name][1].items(), (None, None)]:
            sink.reset()
            wait_until(sink.data)
            if setting:
                setter = getattr(block, f"set_{setting}")
                setter(value)
                with pytest.raises(ValueError, match="nan"):
                    setter(math.nan)
        graph.stop()
        graph.wait()


@pytest.mark.parametrize(
    "name", [*TABLE, "bernoulli_source_b", "ber_meter_b", "packet_tx", "packet_rx"]
)
def test_nonsense_is_refused_by_the_constructor(name):
    others = {
        "bernoulli_source_b": {"p": 0.9, "seed": 1},
        "ber_meter_b": {"max_delay": 9, "frame_len": 9, "skip": 1, "delay": 1},
        "packet_tx": {"sps": 4, "code": "paper", "order": 3, "frame_len": FRAME, "density": 0.1},
        "packet_rx": {"sps": 4, "max_offset": 0.01, "decoder": "map", "backend": "auto"},
    }
    good = others.get(name) or TABLE[name][0]
    for argument in good:
        for nonsense in ("text", math.nan, -1000, [[1]]):
            with pytest.raises((TypeError, ValueError), match=argument):
                getattr(twofaced, name)(**good | {argument: nonsense})


@pytest.mark.parametrize("flush", [False, True])
def test_a_block_lives_as_long_as_its_graph_and_no_longer(flush):
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    block = twofaced.encoder_bb(2, flush=flush, backend="numpy")
    graph.connect(source_of([0, 1, 0, 0]), block, sink)
    alive = weakref.ref(block)
    del block
    gc.collect()
    graph.run()
    assert list(sink.data()) == [0, 1, 1, 0]
    del graph
    gc.collect()
    assert alive() is None


def test_a_block_survives_in_a_hierarchical_block_that_nothing_refers_to():
    def wrapped():
        wrapper = gr.hier_block2("wrapper", *[gr.io_signature(1, 1, 1)] * 2)
        wrapper.connect(wrapper, twofaced.encoder_bb(2, flush=True, backend="numpy"), wrapper)
        return wrapper

    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(source_of([0, 1, 0, 0]), wrapped(), sink)
    gc.collect()
    graph.run()
    assert list(sink.data()) == [0, 1, 1, 0]


@pytest.mark.parametrize(
    "make_block", [partial(twofaced.encoder_bb, 4, backend=b) for b in BACKENDS]
)
def test_packed_bytes_are_logged_once_with_the_block_that_unpacks(make_block, capfd):
    run_blocks([200] * 5000, make_block(), chunk=100)
    assert "".join(capfd.readouterr()).count("unpack_k_bits_bb") == 1


def test_the_meter_counts_past_32_bits():
    meter = twofaced.ber_meter_b(delay=0, frame_len=10)
    meter._counter.score.bits = 2**32 - 6
    graph = gr.top_block()
    graph.connect(source_of([0] * 20), (meter, 0))
    graph.connect(source_of([1] * 20), (meter, 1))
    graph.run()
    assert (meter.bits(), meter.frame_errors()) == (2**32 + 14, 2)
