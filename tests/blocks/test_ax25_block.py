"""The AX.25 deframer among stock blocks, and beside the deframers that it replaces."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, digital, gr, twofaced

from ax25_support import beacons, symbols
from flow import source_of
from gr_twofaced.storage.packet_logs import kiss_frame
from live import wait_for

FRAMES = beacons(24)


def wire(soft, *chain, port="out"):
    graph, store = gr.top_block(), blocks.message_debug()
    graph.connect(soft if hasattr(soft, "to_basic_block") else source_of(soft), *chain)
    graph.msg_connect(chain[-1], port, store, "store")
    return graph, store


def pdus_of(store):
    messages = map(store.get_message, range(store.num_messages()))
    return [(pmt.to_python(pmt.car(m)), bytes(pmt.u8vector_elements(pmt.cdr(m)))) for m in messages]


def run(soft, *chain, **options):
    graph, store = wire(soft, *chain, **options)
    graph.run()
    return pdus_of(store)


@pytest.mark.parametrize("port", ["out", "pdus"])
def test_plain_pdus_are_those_of_the_stock_deframer(backend, port):
    soft = symbols(FRAMES, 7.5)
    stock = digital.binary_slicer_fb(), digital.descrambler_bb(0x21, 0, 16)
    stock += digital.diff_decoder_bb(2), digital.map_bb([1, 0]), digital.hdlc_deframer_bp(15, 500)
    theirs = run(np.pad(soft, (0, 9000)), *stock)
    ours = run(soft, twofaced.ax25_deframer_f(backend=backend), port=port)
    assert 5 < len(theirs) < 22
    assert [pdu for pdu in ours if pdu[0] is None] == theirs
    assert len(ours) == (len(FRAMES) if backend == "cpp" else len(theirs))


@pytest.mark.parametrize("scrambled", [True, False])
def test_plain_pdus_are_those_of_gr_satellites(scrambled):
    deframers = pytest.importorskip("satellites.components.deframers")
    soft, peer = symbols(FRAMES, 7.5, scrambled), deframers.ax25_deframer(scrambled)
    theirs = [pdu for pdu in run(soft, peer) if len(pdu[1]) >= 15]
    assert run(soft, twofaced.ax25_deframer_f(scrambled, repair=False)) == theirs != []


@pytest.mark.parametrize("as_file", [True, False])
def test_earlier_frames_help_and_repairs_are_marked(tmp_path, as_file):
    log = tmp_path / "old.kiss"
    log.write_bytes(b"".join(map(kiss_frame, FRAMES[:20])))
    soft = symbols(FRAMES[20:], 3)
    pdus = run(soft, twofaced.ax25_deframer_f(True, str(log) if as_file else FRAMES[:20]))
    assert [data for _, data in pdus] == FRAMES[20:]
    assert all(meta["repaired"] and 0.999 <= meta["probability"] <= 1 for meta, _ in pdus)
    assert run(soft, twofaced.ax25_deframer_f()) == []


def test_a_graph_runs_twice_and_a_late_start_loses_one_frame():
    source = source_of(symbols(FRAMES[:5], 6)[600:])
    graph, store = wire(source, twofaced.ax25_deframer_f())
    for _ in range(2):
        source.rewind()
        graph.run()
    assert [data for _, data in pdus_of(store)] == FRAMES[1:5] * 2


def test_an_endless_stream_gives_frames_as_it_goes_and_stops():
    source = blocks.vector_source_f(symbols(FRAMES[:3], 6).tolist(), True)
    graph, store = wire(source, twofaced.ax25_deframer_f())
    graph.start()
    wait_for(lambda: store.num_messages() >= 9)
    graph.stop()
    graph.wait()
    assert {data for _, data in pdus_of(store)} == set(FRAMES[:3])


def test_a_missing_log_is_refused_when_the_block_is_made(tmp_path):
    with pytest.raises(FileNotFoundError):
        twofaced.ax25_deframer_f(learn=tmp_path / "absent.kiss")
