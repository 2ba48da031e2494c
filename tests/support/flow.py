"""Runs blocks in a flowgraph, for the tests."""

import numpy as np
import pmt
from gnuradio import blocks, gr

BACKENDS = ("numpy", "cpp")


def make_tag(offset, key, value=0):
    return gr.python_to_tag((offset, pmt.intern(key), pmt.from_long(value), pmt.intern("test")))


def source_of(items, tags=()):
    items = np.asarray(items)
    kind = {"f": blocks.vector_source_f, "c": blocks.vector_source_c}
    return kind.get(items.dtype.kind, blocks.vector_source_b)(items.tolist(), False, 1, list(tags))


def run_to_sink(items, *chain, tags=(), chunk=None):
    """Pass items through a chain of blocks, at most chunk at a time, and return the sink."""
    size = chain[-1].output_signature().sizeof_stream_item(0)
    sink = {1: blocks.vector_sink_b, 4: blocks.vector_sink_f, 8: blocks.vector_sink_c}[size]()
    graph = gr.top_block()
    graph.connect(source_of(items, tags), *chain, sink)
    if chunk:
        # GNU Radio 3.10 ignores the limit that run() is given.
        for block in chain:
            block.set_max_noutput_items(chunk)
    graph.run()
    return sink


def run_blocks(items, *chain, **options):
    return np.array(run_to_sink(items, *chain, **options).data())


def tags_of(sink):
    return sorted(
        (tag.offset, pmt.to_python(tag.key), pmt.to_python(tag.value)) for tag in sink.tags()
    )
