"""The link's flowgraphs, with a file in the place of each radio."""

import numpy as np
import yaml

from grc import ROOT, compile_example, compile_with_file, run_python
from link_support import through_channel

# Runs a compiled example until `done` holds, with its printer's messages also kept in `store`.
RUNNER = """
import os, time, pmt
from gnuradio import blocks
from {name} import {name}
graph, store = {name}(), blocks.message_debug()
sent = blocks.message_debug()
{taps}
graph.start()
deadline = time.monotonic() + 100
while not ({done}) and time.monotonic() < deadline:
    time.sleep(0.02)
graph.stop()
graph.wait()
for label, kept in (("sent", sent), ("received", store)):
    for i in range(kept.num_messages()):
        print(label, bytes(pmt.u8vector_elements(pmt.cdr(kept.get_message(i)))).hex())
"""
TAP_RX = "graph.msg_connect(graph.rx, 'pdus', store, 'store')"


def run(name, folder, done, *taps):
    output = run_python(folder, "-c", RUNNER.format(name=name, done=done, taps="\n".join(taps)))
    lines = [line.split() for line in output.splitlines()]
    return [[bytes.fromhex(w[1]) for w in lines if w[:1] == [key]] for key in ("sent", "received")]


def test_the_examples_send_format_2_and_older_flowgraphs_format_1():
    graphs = (yaml.safe_load(path.read_text()) for path in (ROOT / "examples").glob("*.grc"))
    senders = [
        one for graph in graphs for one in graph["blocks"] if one["id"].endswith("packet_tx")
    ]
    assert {one["parameters"].get("format") for one in senders} == {"2"}
    block = yaml.safe_load((ROOT / "grc" / "twofaced_packet_tx.block.yml").read_text())
    assert [one["default"] for one in block["parameters"] if one["id"] == "format"] == ["1"]


def test_the_loopback_delivers_what_it_sends(tmp_path):
    compile_example("link_loopback", tmp_path)
    tap_tx = "graph.msg_connect(graph.packets, 'pdus', sent, 'store')"
    sent, received = run("link_loopback", tmp_path, "store.num_messages() >= 4", TAP_RX, tap_tx)
    assert len(received) >= 4
    assert received == sent[: len(received)]


def test_the_soapy_receiver_hears_the_soapy_transmitter(tmp_path):
    compile_with_file("link_soapy_tx", tmp_path, "blocks_file_sink", "sent.cf32")
    run("link_soapy_tx", tmp_path, "os.path.getsize('sent.cf32') > 8 * 6_000_000")
    samples = np.fromfile(tmp_path / "sent.cf32", np.complex64)[::4]  # 8 MS/s to 2
    start = np.flatnonzero(samples)[0]
    heard = through_channel(samples[start : start + 100_000], 1, sps=16, carrier=0.07, ppm=20)
    heard.tofile(tmp_path / "heard.cf32")

    compile_with_file("link_soapy_rx", tmp_path, "blocks_file_source", "heard.cf32")
    _, received = run("link_soapy_rx", tmp_path, "store.num_messages()", TAP_RX)
    assert set(received) == {b"Two-faced beacon"}
