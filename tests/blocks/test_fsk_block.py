"""The FSK demodulator in flowgraphs, behind GNU Radio's own modulator."""

import numpy as np
import pytest
from gnuradio import blocks, digital, gr, twofaced
from numpy.testing import assert_allclose

from flow import make_tag, run_blocks, run_to_sink, source_of
from gr_twofaced.modem.demodulators import make_demodulator

SPS = 5
BITS = np.random.default_rng(1).integers(0, 2, 3000, np.uint8)


@pytest.fixture(scope="module")
def burst():
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    modulator = digital.gfsk_mod(SPS, np.pi / SPS, 0.5, do_unpack=False)
    graph.connect(source_of(np.pad(BITS, (0, 4))), modulator, sink)
    graph.run()
    clean = np.pad(sink.data(), (4000, 0))
    clean = clean * np.exp(1j * np.pi / SPS * np.arange(clean.size))
    noise = np.random.default_rng(2).standard_normal(2 * clean.size).view(complex)
    return (clean + 0.3 * noise).astype(np.complex64)


def test_a_finite_stream_comes_out_whole_with_ones_positive(burst):
    llr = run_blocks(burst, twofaced.fsk_demodulator_cf(9600, 9600 * SPS))
    assert np.correlate(np.sign(llr), 2.0 * BITS - 1).max() >= BITS.size - 2


def test_the_block_equals_the_library_and_drops_tags(burst):
    library = make_demodulator("fsk", 1200, 1200 * SPS, iq=True)
    expected = np.concatenate([library.push(burst).values, library.finish().values])
    block = twofaced.fsk_demodulator_cf(1200, 1200 * SPS)
    sink = run_to_sink(burst, block, tags=[make_tag(9, "rx_time")], chunk=100)
    assert_allclose(sink.data(), expected, atol=0.05)
    assert not sink.tags()


def test_a_second_run_gives_the_same(burst):
    graph, source, sink = gr.top_block(), source_of(burst), blocks.vector_sink_f()
    graph.connect(source, twofaced.fsk_demodulator_cf(9600, 9600 * SPS), sink)
    graph.run()
    first = list(sink.data())
    source.rewind()
    graph.run()
    assert len(first) > BITS.size
    assert_allclose(sink.data(), 2 * first, atol=0.05)


def test_too_low_a_sample_rate_is_refused():
    with pytest.raises(ValueError, match="at least 19200 samples a second"):
        twofaced.fsk_demodulator_cf(9600, 8000)
