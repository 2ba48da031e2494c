"""The elastic code's blocks, in both backends, and its definitions inside gr-fec's blocks."""

import numpy as np
import pytest
from gnuradio import blocks, fec, gr
from numpy.testing import assert_array_equal

from flow import BACKENDS, make_tag, run_blocks, run_to_sink, tags_of
from gr_twofaced.blocks import fec as definitions
from gr_twofaced.blocks.fec import elastic_fec_decoder, elastic_fec_encoder, mixed_fec_decoder
from gr_twofaced.blocks.frames import elastic_decoder_fb, elastic_encoder_bb, mixed_decoder_fb
from gr_twofaced.codes.elastic import ElasticCode
from gr_twofaced.codes.mixed import MixedCode
from live import exchange, length_tags, wait_for
from reference import awgn_llr, biased

both_backends = pytest.mark.parametrize("backend", BACKENDS)


def marks(sink, key):
    return [(offset, value) for offset, name, value in tags_of(sink) if name == key]


@both_backends
@pytest.mark.parametrize(("bits", "symbols", "p"), [(300, 701, 0.5), (1000, 600, 0.98)])
def test_frames_change_their_length_and_tags_keep_their_place(bits, symbols, p, backend):
    x = biased(4 * bits, p, seed=1)
    v = ElasticCode(bits, symbols, p).encode(x)
    llr = awgn_llr(v, 5, seed=2)
    llr[2 * symbols : 3 * symbols] = np.nan
    for chunk in (None, 97):
        tags = [make_tag(3 * bits, "mark"), make_tag(bits + bits // 2, "mark")]
        encoder = elastic_encoder_bb(bits, symbols, p, backend=backend)
        sink = run_to_sink(x, encoder, tags=tags, chunk=chunk)
        assert_array_equal(sink.data(), v)
        assert marks(sink, "mark") == [(symbols + symbols // 2, 0), (3 * symbols, 0)]

        decoder = elastic_decoder_fb(bits, symbols, p, max_iterations=20, backend=backend)
        sink = run_to_sink(llr, decoder, tags=[make_tag(3 * symbols - 1, "mark")], chunk=chunk)
        right = (np.array(sink.data()) == x).reshape(4, -1).all(axis=1)
        assert right.tolist() == [True, True, False, True]
        assert marks(sink, "elastic_ok") == [(i * bits, ok) for i, ok in enumerate(right)]
        assert marks(sink, "mark") in ([(3 * bits - 1, 0)], [(3 * bits - 2, 0)])
        assert (decoder.frames(), decoder.failed_frames()) == (4, 1)


@both_backends
def test_packets_and_the_end_of_a_stream_are_filled_to_whole_frames(backend):
    x, code = biased(330, 0.5, seed=3), ElasticCode(100, 250)
    filled = np.concatenate([x[:130], np.zeros(70, np.uint8), x[130:]])
    encoder = elastic_encoder_bb(100, 250, length_tag="len", backend=backend)
    sink = run_to_sink(x, encoder, tags=length_tags([130, 200]))
    assert_array_equal(sink.data(), code.encode(filled))
    assert marks(sink, "len") == [(0, 500), (500, 500)]

    decoder = elastic_decoder_fb(100, 250, length_tag="len", backend=backend)
    sink = run_to_sink(awgn_llr(code.encode(filled), 5, seed=4), decoder, tags=sink.tags())
    assert_array_equal(sink.data(), filled)
    assert marks(sink, "len") == [(0, 200), (200, 200)]

    flushed = run_blocks(x[:130], elastic_encoder_bb(100, 250, flush=True, backend=backend))
    assert_array_equal(flushed, code.encode(filled[:200]))


@both_backends
def test_the_largest_frame_passes_small_buffers(backend):
    x, encoder = biased(65536, 0.5, seed=5), elastic_encoder_bb(65536, 1 << 19, backend=backend)
    encoder.set_max_output_buffer(4096)
    assert_array_equal(run_blocks(x, encoder), ElasticCode(65536, 1 << 19).encode(x))


@both_backends
def test_inverted_input_gives_right_bits_marked_as_good(backend):
    x = biased(2048, 0.9, seed=6)
    for code, decoder, family in [
        (MixedCode(0.9, 1024), mixed_decoder_fb(0.9, 1024, backend=backend), "mixed"),
        (ElasticCode(1024, 2500), elastic_decoder_fb(1024, 2500, backend=backend), "elastic"),
    ]:
        sink = run_to_sink(-awgn_llr(code.encode(x), 4, seed=7), decoder)
        assert_array_equal(sink.data(), x)
        assert marks(sink, f"{family}_ok") == [(0, True), (1024, True)]
        assert max(count for _, count in marks(sink, f"{family}_iterations")) < 30


def as_symbols(v, seed=8):
    """Return BPSK at Es/N0 = 14 dB, with a gain that is far from that of LLRs."""
    return awgn_llr(np.asarray(v, np.uint8), 14, seed) / 5000


def through_tagged(shape, packets):
    encoder = fec.extended_tagged_encoder(elastic_fec_encoder(*shape), "11", "len")
    sent = run_to_sink(np.concatenate(packets), encoder, tags=length_tags([*map(len, packets)]))
    decoder = fec.extended_tagged_decoder(elastic_fec_decoder(*shape), lentagname="len")
    sink = run_to_sink(as_symbols(sent.data()), decoder, tags=sent.tags())
    return np.split(sink.data(), [offset for offset, _ in marks(sink, "len")[1:]])


def through_async(shape, packets, packed=False, mtu=1500):
    encoder = fec.async_encoder(elastic_fec_encoder(*shape), packed, False, False, mtu)
    decoder = fec.async_decoder(elastic_fec_decoder(*shape), packed, False, mtu)
    pack, unpack = (np.packbits, np.unpackbits) if packed else (np.asarray, np.asarray)
    sent = exchange(encoder, [pack(packet) for packet in packets])
    return [unpack(got) for got in exchange(decoder, [as_symbols(unpack(v)) for v in sent])]


def through_packed(shape, packets):
    return through_async(shape, packets, packed=True)


@pytest.mark.parametrize("through", [through_tagged, through_async])
@pytest.mark.parametrize("ratio", [2, 3, 7])
def test_at_a_whole_number_of_symbols_a_bit_packets_of_any_length_come_back(through, ratio):
    packets = [biased(n, 0.5, seed=n) for n in (1, 7, 63, 64, 65, 999, 64, 1024)]
    for got, sent in zip(through((500, 500 * ratio), packets), packets, strict=True):
        assert_array_equal(got, sent)


@pytest.mark.parametrize("through", [through_tagged, through_packed, through_async])
@pytest.mark.parametrize("shape", [(7200, 16200), (1000, 1500), (700, 997), (490, 3333)], ids=str)
def test_at_other_rates_packets_of_any_number_of_bytes_come_back(through, shape):
    packets = [biased(8 * n, 0.5, seed=n) for n in (*range(1, 20), 49, 146)]
    for got, sent in zip(through(shape, packets), packets, strict=True):
        # The unpacked Async Decoder takes the filling of the last byte of symbols for zeros.
        spare = len(got) - len(sent) if through is through_async else 0
        assert spare < 8
        assert_array_equal(got, np.pad(sent, (0, spare)))


@pytest.mark.parametrize("through", [through_tagged, through_packed, through_async])
@pytest.mark.parametrize(
    "shape", [(1000, 999, 0.99), (1000, 437, 0.999), (67, 17, 0.9999)], ids=str
)
def test_with_fewer_symbols_than_bits_packets_come_back_filled_with_zeros(through, shape):
    packets = [np.zeros(8 * n, np.uint8) for n in (1, *range(100, 112))]
    for packet in packets[1:]:
        packet[-3] = 1
    for got, sent in zip(through(shape, packets), packets, strict=True):
        assert_array_equal(got, np.pad(sent, (0, len(got) - len(sent))))
        assert len(got) < max(len(sent), 64) + 100


def test_a_rate_that_only_a_short_frame_can_have_is_refused():
    with pytest.raises(ValueError, match="a quarter"):
        elastic_fec_encoder(67, 16, 0.999)


def test_a_packet_of_the_mtu_may_be_longer_than_any_frame():
    packet = biased(8 * 17_001, 0.5, seed=9)
    assert_array_equal(through_async((64, 128), [packet], packed=True, mtu=17_001)[0], packet)


def test_a_stream_has_the_frames_of_the_library_and_true_llrs_are_taken_as_they_are():
    x, code = biased(3 * 1001, 0.5, seed=10), ElasticCode(1001, 2347, max_iterations=5)
    v = run_blocks(x, fec.extended_encoder(elastic_fec_encoder(1001, 2347), None, "11"))
    assert_array_equal(v, code.encode(x))
    llr = awgn_llr(v, -3, seed=11)
    decoder = elastic_fec_decoder(1001, 2347, true_llrs=True, max_iterations=5)
    assert_array_equal(run_blocks(llr, fec.extended_decoder(decoder, None)), code.decode(llr))


def test_ber_curve_gen_shows_the_waterfall():
    points = [-5.0, 1.0, 15.0]
    encoders = [elastic_fec_encoder(2048, 4096) for _ in points]
    decoders = [elastic_fec_decoder(2048, 4096, max_iterations=30) for _ in points]
    curve, graph = fec.bercurve_generator(encoders, decoders, points), gr.top_block()
    sinks = [blocks.vector_sink_b() for _ in range(2 * len(points))]
    for port, sink in enumerate(sinks):
        graph.connect((curve, port), sink)
    graph.start()
    wait_for(lambda: min(sink.nitems_read(0) for sink in sinks) >= 2048)
    graph.stop()
    graph.wait()
    data = np.array([sink.data()[:2048] for sink in sinks], np.uint8)
    errors = np.unpackbits(data[::2] ^ data[1::2], axis=1).mean(axis=1)
    assert errors[0] > 0.1
    assert errors[1:].tolist() == [0, 0]


def test_failures_under_gr_fec_are_logged_ever_more_rarely(capfd):
    for decoder in (mixed_fec_decoder(0.9, 1024, max_iterations=1), elastic_fec_decoder(64, 128)):
        noise = np.zeros(20 * fec.get_decoder_input_size(decoder), np.float32)
        run_blocks(noise, fec.extended_decoder(decoder, None))
        log = "".join(capfd.readouterr())
        assert log.count("frames failed") == 2
        assert "10 of 10 frames failed" in log


def test_without_cpp_a_definition_says_what_works(monkeypatch):
    monkeypatch.setattr(definitions, "load", lambda name: "the C++ blocks were not built")
    with pytest.raises(ImportError, match=r"were not built\. The stream blocks"):
        elastic_fec_encoder(64, 128)
