"""The second try, and whole files through troubled channels."""

from contextlib import closing

import numpy as np
import pytest

import gr_twofaced as tf
from gr_twofaced.channel.impairments import impaired
from gr_twofaced.link.files.receiver import FileReceiver
from gr_twofaced.link.format1.decoder import improve
from gr_twofaced.link.recovery import FEEDBACK_ROUNDS, Attempt, recover
from gr_twofaced.link.simulation import simulate
from gr_twofaced.modem.demodulate import demodulate
from gr_twofaced.modem.synchroniser import Synchroniser
from gr_twofaced.modem.track.robust import RobustTracker
from link_support import biased, transmit
from tracking_support import received


def attempts_on(capture, good_from):
    seen, rng = [], np.random.default_rng(0)

    def attempt(llr):
        seen.append(llr)
        junk = llr + rng.normal(0, 3, llr.size).astype(np.float32)
        return Attempt(len(seen), len(seen) >= good_from, lambda: junk)

    assert recover(capture, attempt).value == len(seen)
    return len(seen)


def test_a_good_frame_costs_one_attempt_and_a_hopeless_one_a_few():
    capture = demodulate(*received(0, frame_len=1000)[:2])
    assert attempts_on(capture, 1) == 1
    assert capture.slips is None
    capture = demodulate(*received(-3, frame_len=1000, phase_noise=1e-3)[:2])
    assert 2 < attempts_on(capture, 99) <= 2 + FEEDBACK_ROUNDS
    capture.demodulator = None
    assert attempts_on(capture, 99) == 1


def test_only_what_the_decoder_adds_is_fed_back(monkeypatch):
    capture, fed = demodulate(*received(-3, frame_len=1000)[:2]), []
    monkeypatch.setattr(RobustTracker, "feed_back", lambda self, beliefs: fed.append(beliefs))
    recover(capture, lambda llr: Attempt(None, False, lambda: llr + 0.5))
    assert fed[0] == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize("backend", ["auto", "numpy"])
def test_a_decoder_that_expects_slips_survives_them_in_fades(backend):
    rng, code = np.random.default_rng(0), tf.MixedCode(0.9, 4096, backend=backend)
    bits = (rng.random(4096) > 0.9).astype(np.uint8)
    llr, slips = 7 * (2.0 * code.encode(bits) - 1), np.full(4096, 2e-4)
    for start in rng.integers(0, 4000, 8):
        llr[start:] *= -1
        llr[start : start + 12], slips[start : start + 12] = 0, 0.05
    assert not np.array_equal(code.decode_frames(llr, give_up=True).bits, bits)
    assert np.array_equal(code.decode_frames(llr, give_up=True, slips=slips).bits, bits)


@pytest.mark.parametrize(
    ("esn0_db", "impairments"),
    [
        (0, {"drift": 4e-6, "phase_noise": 5e-4}),
        (-2, {"echo": (-3, {"delay": 1})}),
        (12, {"fading": 1e-3}),
        (20, {"echo": -3, "impulses": 20, "gain_steps": 6, "retuning": 0.016}),
    ],
)
def test_a_file_arrives_and_the_listener_sees_each_frame(esn0_db, impairments):
    data, seen = biased(5500, 0.05), []
    samples = impaired(np.pad(transmit(data), 2000), esn0_db, clock_error=50, **impairments)
    with closing(
        FileReceiver(listener=lambda c: seen.append((c, bool(c.demodulator))))
    ) as receiver:
        receiver.push(samples)
        receiver.finish()
        assert b"".join(piece for _, piece in receiver.best().pieces()) == data
    assert [(c.header.sequence, c.decoded, had, bool(c.demodulator)) for c, had in seen] == [
        (i, True, True, False) for i in range(3)
    ]


def test_the_listener_is_told_which_frames_failed():
    samples, seen = np.pad(transmit(biased(5500, 0.05)), 2000), []
    samples[samples.size * 2 // 5 : samples.size * 3 // 5] = 0  # most of the second payload
    with closing(FileReceiver(listener=seen.append)) as receiver:
        receiver.push(impaired(samples, 10))
        receiver.finish()
    assert [capture.decoded for capture in seen] == [True, False, True]


def test_a_frame_with_no_slip_decoder_keeps_the_true_scale_of_its_llrs():
    samples = impaired(np.pad(transmit(biased(1500, 0.05), code="paper"), 2000), 5)
    (capture,) = Synchroniser().push(samples)
    improve(capture, 0.95)
    assert capture.slips is not None
    assert np.abs(capture.llr).mean() == pytest.approx(4 * 10**0.5, rel=0.05)


def test_simulate_sends_format_2():
    data = biased(3000, 0.1)
    outcome = simulate(data, 0, design_db=-1, repair=0)
    assert outcome.ok
    assert outcome.data == data
    assert not simulate(data, -4, design_db=-1, repair=0).ok
    with pytest.raises(ValueError, match="format 2 chooses its own"):
        simulate(data, 0, design_db=-1, density=0.1)
