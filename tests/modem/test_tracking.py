"""The demodulator behind a perfect lock, against the symbols that were sent."""

import numpy as np
import pytest

from gr_twofaced.codes.backend import kernels
from gr_twofaced.modem.demodulate import demodulate
from gr_twofaced.modem.track.smoothing import neighbour_sums
from tracking_support import received, worth_db

pytestmark = pytest.mark.filterwarnings("error")


def refined(esn0_db, **options):
    baseband, lock, sent = received(esn0_db, **options)
    capture = demodulate(baseband, lock)
    capture.demodulator.refine(capture)
    return capture, sent


def echo(db, delay):
    return {"echo": (db, {"delay": delay})}


def test_neighbour_sums_are_those_of_a_literal_loop():
    values = np.random.default_rng(0).standard_normal(30)
    for width, sums in zip((2, 7, 50), neighbour_sums(values, (2, 7, 50)), strict=True):
        for i, total in enumerate(sums):
            terms = [max(width - abs(j - i), 0) * x for j, x in enumerate(values) if j != i]
            assert total == pytest.approx(sum(terms))


@pytest.mark.parametrize(("head_len", "frame_len"), [(128, 66), (256, 702), (960, 8192)])
def test_both_backends_give_the_same_frame(head_len, frame_len):
    if not kernels("auto"):
        pytest.skip("the C++ kernels are not built")
    baseband, lock, _ = received(2, 0, head_len, frame_len, clock_error=60, drift=3e-7)
    lock = lock._replace(carrier=lock.carrier + 1e-4, rate=2.9e-7)
    ours, theirs = (demodulate(baseband, lock, backend) for backend in ("cpp", "numpy"))
    assert ours.slips is None  # or this would not be the first pass
    assert np.abs(ours.llr - theirs.llr).max() < 0.01
    for name in ("time", "snr", "carrier", "end_carrier", "rate", "clock_error"):
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name), rel=1e-3)


@pytest.mark.parametrize(("esn0_db", "frame_len"), [(-8, 30_000), (-4, 16_384), (0, 4096)])
def test_a_steady_channel_needs_only_the_first_pass_and_loses_little(esn0_db, frame_len):
    baseband, lock, sent = received(esn0_db, frame_len=frame_len, clock_error=-80)
    capture = demodulate(baseband, lock)
    assert capture.end_carrier is not None
    assert capture.slips is None
    # The peer is told the timing, the phase and the noise.
    times = (lock.time + 960 + np.arange(frame_len)) * (1 - 80e-6)
    ideal = np.interp((times - baseband.start) * 24, *_upsampled(baseband.values.real, 8))
    ideal *= 2 * np.mean(ideal * sent) / np.var(ideal * sent)
    assert worth_db(capture.llr, sent) > worth_db(ideal, sent) - 0.1


def _upsampled(values, factor):
    fine = factor * np.fft.irfft(np.fft.rfft(values), factor * values.size)
    return np.arange(fine.size), fine


@pytest.mark.parametrize(
    ("esn0_db", "least_db", "impairments"),
    [
        (-4, -4.4, {"drift": 5e-6}),
        (-3, -3.4, {"retuning": (0.016, {"period": 3000})}),
        (1, 0.4, {"phase_noise": 1e-3}),
        (-4, -4.4, {"clock_error": -280}),
        # A filter that is told the worst such echo gets -3.4 dB.
        (-2, -4.0, {**echo(-3, 1), "clock_error": 100}),
        (-2, -4.0, echo(-3, 3.3)),
        (-2, -4.0, echo(-3, 40)),
        (-2, -4.0, echo(-3, -5)),
        (25, 7.0, echo(-0.5, 1)),
        (2, -1.0, {**echo(-3, 3), "drift": 5e-6}),
        (6, 1.0, {"fading": 1e-3}),
        (-3, -3.5, {"impulses": 20}),
        (25, 4.0, {"impulses": (20, {"length": 100})}),
        (-3, -3.4, {"gain_steps": (10, {"period": 3000})}),
    ],
)
def test_llrs_keep_their_worth_under(esn0_db, least_db, impairments):
    for seed in (0, 1):
        capture, sent = refined(esn0_db, seed=seed, **impairments)
        assert worth_db(capture.llr, sent) > least_db


def test_a_brief_tone_is_not_taken_for_the_signal():
    baseband, lock, sent = received(5)
    times = np.arange(3000)
    baseband.values[9000:12000] += 3 * np.exp(0.3j * times - times / 600)
    capture = demodulate(baseband, lock)
    assert not capture.demodulator.conditions(capture).jumps
    assert np.mean(capture.llr * sent < -4) < 0.001


def test_a_carrier_that_runs_away_is_followed_unasked():
    baseband, lock, _ = received(-2, drift=4e-6)
    capture = demodulate(baseband, lock)
    assert capture.end_carrier is not None
    assert capture.rate == pytest.approx(4e-6, rel=0.01)
    assert capture.end_carrier == pytest.approx(4e-6 * capture.end, abs=1e-4)


def test_a_carrier_that_stops_is_not_held():
    for seed in range(3):
        baseband, lock, _ = received(5, seed, frame_len=4096)
        baseband.values[6000:] = received(-60, seed, frame_len=4096)[0].values[6000:] / 2000
        assert demodulate(baseband, lock).end_carrier is None


def test_the_sign_survives_most_fades():
    # A Rayleigh gain's real part changes sign 1.4 times in a Doppler cycle: 46 times here.
    slips = 0
    for seed in range(4):
        capture, sent = refined(12, seed=seed, fading=1e-3)
        votes = np.convolve(capture.llr * sent, np.ones(31), "same")
        slips += np.count_nonzero(np.diff(np.sign(votes[np.abs(votes) > 60])))
    assert slips <= 3


def test_what_a_decoder_believes_cancels_an_echo():
    capture, sent = refined(-2, seed=3, **echo(-2, 2))
    before = worth_db(capture.llr, sent)
    beliefs = 6 * sent + 12**0.5 * np.random.default_rng(1).standard_normal(sent.size)
    assert capture.demodulator.feed_back(capture, (capture.llr + beliefs).astype(np.float32))
    assert before + 0.5 < worth_db(capture.llr, sent) < -1.7  # but no better than with no echo


def conditions(esn0_db, **impairments):
    capture, _ = refined(esn0_db, seed=1, **impairments)
    return capture.demodulator.conditions(capture)


@pytest.mark.parametrize("esn0_db", [-3, 25])
def test_a_clean_channel_shows_no_fault(esn0_db):
    found = conditions(esn0_db)
    assert 10 * np.log10(found.snr) == pytest.approx(esn0_db, abs=0.4)
    assert not (found.jumps or found.echoes or found.timing_jump)
    assert max(found.fading_db, found.gain_step_db) < 2
    assert found.impulse_share < 0.002
    assert found.phase_noise < 1e-5


def test_a_frame_that_is_cut_off_keeps_its_snr():
    baseband, lock, _ = received(-3)
    baseband.values[15_000:] = 0
    assert 10 * np.log10(demodulate(baseband, lock).snr) == pytest.approx(-3, abs=0.7)


def test_each_fault_is_measured():
    jumps = conditions(2, retuning=(0.016, {"period": 4000})).jumps
    assert [size for _, size in jumps] == pytest.approx([0.016] * len(jumps), rel=0.05)
    assert np.diff([time for time, _ in jumps]) == pytest.approx(4000, abs=10)
    ((delay, db),) = conditions(10, **echo(-6, 2.25)).echoes
    assert (delay, db) == pytest.approx((2.25, -6), abs=0.3)
    assert conditions(10, phase_noise=1e-3).phase_noise == pytest.approx(1e-3, rel=0.4)
    assert conditions(20, fading=1e-3).fading_db == pytest.approx(17, abs=4)  # -10 log10(0.02)
    assert conditions(0, gain_steps=(6, {"period": 3000})).gain_step_db == pytest.approx(6, abs=1.5)
    assert 0.02 < conditions(10, impulses=(20, {"share": 0.02})).impulse_share < 0.15
    assert conditions(3, dropped=(2, {"period": 9000})).timing_jump


@pytest.mark.parametrize(
    "impairments",
    [echo(-1, 2), {"impulses": 30}, {"phase_noise": 0.02}, {"dropped": (1002, {"period": 5000})}],
)
def test_a_strong_signal_is_never_called_weak(impairments):
    assert 10 * np.log10(conditions(25, **impairments).snr) > 20


@pytest.mark.parametrize("backend", ["auto", "numpy"])
@pytest.mark.parametrize(("start", "value"), [(0, 0), (0, 1), (500, 0), (500, 1e6)])
def test_any_samples_give_finite_results(start, value, backend):
    baseband, lock, _ = received(10, head_len=128, frame_len=500)
    baseband.values[start:] = value
    capture = demodulate(baseband, lock, backend)
    found = capture.demodulator.conditions(capture)
    capture.demodulator.feed_back(capture, 2 * capture.llr)
    assert capture.llr.shape == capture.slips.shape == (500,)
    numbers = capture.snr, capture.end, capture.carrier, found.fading_db, found.gain_step_db
    assert np.isfinite([*capture.llr, *capture.slips, *numbers]).all()
