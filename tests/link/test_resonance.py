"""No structure in the data makes a frame of format 1 that fails at the promised SNR."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from gr_twofaced import MixedCode
from gr_twofaced.codes.whitening import noise_bits
from gr_twofaced.link.fields import Kind, Packing
from gr_twofaced.link.format1 import framer, resonance
from gr_twofaced.link.format1.framer import Framer
from gr_twofaced.link.format1.packing import unpack, used_bits
from gr_twofaced.link.packets import PacketReceiver, packet_frames
from gr_twofaced.link.simulation import simulate
from link_support import biased, frames_of, modulate, telemetry, with_noise

PROMISED_DB = {0.05: -4, 0.13: 0, 0.25: 3.3}


def records(record_bytes, size, field=8, busy=(2, 3), ones=0.5):
    """Records of fields in which only the `busy` bytes are not zero."""
    is_busy = np.isin(np.arange(size) % record_bytes % field, busy)
    return (np.frombuffer(biased(size, ones, record_bytes), np.uint8) * is_busy).tobytes()


def decodes(header, bits, esn0_db):
    """Receive as the specification says, with the flat prior."""
    profile = ("p75", "p80", "p85", "p90", "p95")[header.variant]
    sent = 2.0 * (bits ^ noise_bits(bits.size))[960:] - 1
    variance = 0.5 / 10 ** (esn0_db / 10)
    heard = np.random.default_rng(header.sequence).normal(sent, variance**0.5)
    p = np.where(np.arange(sent.size) < used_bits(header), header.p, 1)
    code = MixedCode(0.9, sent.size, profile=profile)
    return unpack(header, code.decode(2 * heard / variance, p))[1]


def without_the_check(data, **framing):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(framer, "resonates", lambda *_: False)
        return frames_of(data, record_bytes=0, **framing)


@settings(max_examples=100)
@given(
    record_bytes=st.sampled_from([63, 126, 189, 252, 504]) | st.integers(1, 600),
    field=st.sampled_from([4, 8, 8, 16, 63]),
    busy=st.lists(st.integers(0, 7), min_size=1, max_size=3),
    ones=st.sampled_from([0.25, 0.5, 1]),
    frame_len=st.sampled_from([1024, 4096, 16384]),
    density=st.sampled_from([0.05, 0.13, 0.13, 0.25]),
)
@example(63, 8, [2, 3], 0.5, 65536, 0.13)
@example(126, 8, [0], 1, 16384, 0.13)
def test_any_layout_decodes_at_the_promised_snr(
    record_bytes, field, busy, ones, frame_len, density
):
    data = records(record_bytes, frame_len, field, busy, ones)
    sender = Framer(frame_len=frame_len, density=density)
    for _ in range(6):
        header = sender.plan(data, Kind.PACKET)
        assert decodes(header, sender.build(header, data), PROMISED_DB[density])
        data = data[header.length :]


@pytest.mark.parametrize("record_bytes", [63, 126, 189, 252])
def test_resonant_files_arrive_and_would_not_unchecked(record_bytes):
    data = records(record_bytes, 40000)
    assert not all(decodes(header, bits, 0) for header, _, bits in without_the_check(data))
    outcome = simulate(data, 0, learn=False, record_bytes=0)
    assert outcome.ok and outcome.data == data
    assert outcome.symbols < 2 * 8 * len(data)


def test_resonant_packets_arrive():
    sent = [records(63, 2000, busy=(first, first + 1)) for first in range(7)]
    sender, receiver = Framer(), PacketReceiver(learn=False)
    samples = modulate([bits for packet in sent for bits in packet_frames(packet, sender)])
    assert [packet.data for packet in receiver.push(with_noise(samples, 0))] == sent


def test_backends_judge_alike(backend):
    sender = Framer(backend=backend)
    plans = [sender.plan(records(63, 2044, ones=ones), Kind.PACKET) for ones in (0.5, 0.02)]
    assert [header.packing for header in plans] == [Packing.STRETCHED, Packing.PLAIN]


@pytest.mark.parametrize(
    "data",
    [
        pytest.param(telemetry(300), id="telemetry"),
        pytest.param(biased(30000, 0.5), id="random"),
        pytest.param(biased(30000, 0.12), id="sparse"),
        pytest.param(records(64, 30000), id="records of 64"),
        pytest.param(records(63, 30000, ones=0.02), id="sparse records of 63"),
    ],
)
def test_frames_that_decode_are_left_alone(data):
    for checked, unchecked in zip(frames_of(data, 0), without_the_check(data), strict=True):
        assert np.array_equal(checked[2], unchecked[2])


def test_evenly_spread_data_costs_no_decoding(monkeypatch):
    trials = []
    monkeypatch.setattr(resonance, "_decodes", lambda *args: trials.append(args) or True)
    frames_of(telemetry(500) + biased(50000, 0.1) + biased(20000, 0.5), 100)
    assert not trials
    frames_of(records(63, 4000), 0)
    assert trials
