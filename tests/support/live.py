"""Packets, and flowgraphs that run until they are stopped, for the tests."""

import time

import pmt
from gnuradio import blocks, gr

from flow import make_tag


def length_tags(lengths):
    return [make_tag(sum(lengths[:i]), "len", n) for i, n in enumerate(lengths)]


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def exchange(block, payloads):
    """Return the PDUs with which a message block answers these payloads."""
    graph, store = gr.top_block(), blocks.message_debug()
    graph.msg_connect(block, "out", store, "store")
    graph.start()
    for payload in payloads:
        block.to_basic_block()._post(pmt.intern("in"), pmt.cons(pmt.PMT_NIL, pmt.to_pmt(payload)))
    wait_for(lambda: store.num_messages() == len(payloads))
    graph.stop()
    graph.wait()
    return [pmt.to_python(pmt.cdr(store.get_message(i))) for i in range(len(payloads))]
