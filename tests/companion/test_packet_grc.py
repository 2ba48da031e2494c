"""The packet blocks in GNU Radio Companion."""

import re

from grc import compile_example, run_python

RUNNER = """
import pmt
from gnuradio import blocks
from packets_stock_modem import packets_stock_modem
graph, store = packets_stock_modem(), blocks.message_debug()
graph.msg_connect(graph.decoder, "pdus", store, "store")
graph.run()
messages = map(store.get_message, range(store.num_messages()))
got = [bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in messages]
print("result", len(got), set(got) <= set(graph.readings))
"""


def test_packets_cross_the_stock_modem(tmp_path):
    compile_example("packets_stock_modem", tmp_path)
    count, right = re.search(r"result (\d+) (\w+)", run_python(tmp_path, "-c", RUNNER)).groups()
    assert (int(count), right) == (40, "True")
