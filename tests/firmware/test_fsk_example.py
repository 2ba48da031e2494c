"""The C sender, GFSK in noise, and the Soapy example with a file in the place of its radio."""

import numpy as np

import keying
from firmware_support import build, run, write
from gr_twofaced.firmware.fitting import make_rule
from gr_twofaced.firmware.sources import generate
from grc import compile_with_file, run_python
from packet_streams import sensors

BAUD, RATE, OFFSET = 9600, 1.024e6, 200e3
RUNNER = """
import pmt
from gnuradio import blocks
from fsk_soapy_rx import fsk_soapy_rx
graph, store = fsk_soapy_rx(), blocks.message_debug()
graph.msg_connect(graph.rx, "pdus", store, "store")
graph.run()
for i in range(store.num_messages()):
    print("received", bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(i)))).hex())
"""


def test_the_example_hears_weak_bursts_that_are_half_the_baud_rate_off(tmp_path):
    packets, rng = sensors(206), np.random.default_rng(0)
    firmware = generate(make_rule(range(100, 101), -1, 60, packets[:200], None), "to test")
    parts = []
    for frame in run(build(write(firmware, tmp_path / "c")), packets[200:]):
        bits = np.concatenate([[1, 0] * 16, frame, [1, 0] * 4])
        parts += [np.zeros(rng.integers(30_000, 60_000)), keying.fsk(bits, BAUD, RATE, index=1)]
    clean = np.concatenate([*parts, np.zeros(50_000)])
    clean *= keying.modulated(np.full(clean.size, OFFSET - BAUD / 2), RATE)
    # At this Es/N0, no uncoded packet would arrive. The constant is a cheap radio's DC spike.
    noise = rng.standard_normal(2 * clean.size).view(complex) * np.sqrt(RATE / BAUD / 2 / 10**0.5)
    (clean + noise + 3).astype(np.complex64).tofile(tmp_path / "heard.cf32")

    compile_with_file("fsk_soapy_rx", tmp_path, "blocks_file_source", "heard.cf32")
    lines = [line.split() for line in run_python(tmp_path, "-c", RUNNER).splitlines()]
    assert [bytes.fromhex(words[1]) for words in lines if words[:1] == ["received"]] == packets[
        200:
    ]
