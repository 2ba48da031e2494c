"""Each impairment, measured on a steady carrier or on noise against its closed form."""

import numpy as np
import pytest
from scipy.special import j0

from gr_twofaced.channel.impairments import IMPAIRMENTS, impaired

SPS = 2
ONES = np.ones(200_000, np.complex64)


def quiet(samples=ONES, **strengths):
    return impaired(samples, 100, SPS, 1, power=1, **strengths)


def frequencies(samples):
    return np.angle(samples[1:] * samples[:-1].conj()) * SPS / (2 * np.pi)


def test_noise_has_the_stated_level():
    assert np.var(impaired(ONES / 2, 3, SPS)) == pytest.approx(0.25 * SPS / 10**0.3, rel=0.02)


def test_the_carrier_moves_as_stated():
    moved = frequencies(quiet(carrier=0.01, drift=2e-6))
    assert np.polyfit(np.arange(moved.size) / SPS, moved, 1) == pytest.approx([2e-6, 0.01], 1e-3)
    steps = np.diff(frequencies(quiet(retuning=(0.016, {"period": 5000}))))
    assert steps[np.abs(steps) > 1e-3] == pytest.approx([0.016] * 20, rel=0.01)


def test_phase_noise_has_a_lorentzian_line():
    x = quiet(phase_noise=1e-2)
    assert np.mean(x[20 * SPS :] * x[: -20 * SPS].conj()) == pytest.approx(
        np.exp(-np.pi * 1e-2 * 20), abs=0.03
    )


def test_fading_is_rayleigh_with_clarkes_spectrum():
    x = quiet(fading=0.02)
    assert np.mean(np.abs(x) ** 2 < 0.1) == pytest.approx(1 - np.exp(-0.1), abs=0.015)
    for lag in (10, 30):
        correlation = np.mean(x[lag * SPS :] * x[: -lag * SPS].conj())
        assert correlation == pytest.approx(j0(2 * np.pi * 0.02 * lag), abs=0.06)


def test_an_echo_comes_late_and_keeps_the_power():
    powers = np.abs(quiet(np.arange(100) == 10, echo=(-3, {"delay": 3}))) ** 2
    assert powers[[10, 10 + 3 * SPS]] == pytest.approx([2 / 3, 1 / 3], abs=0.01)


def test_interference_has_the_stated_level():
    spur = quiet(0 * ONES, spur=(20, {"frequency": 0.3}))
    assert np.allclose(np.abs(spur), 10, rtol=1e-3)
    assert np.allclose(frequencies(spur), 0.3, atol=1e-3)
    bursts = quiet(0 * ONES, impulses=20)
    hit = np.abs(bursts) > 0.01
    assert hit.mean() == pytest.approx(0.01, rel=0.2)
    assert np.var(bursts[hit]) == pytest.approx(100, rel=0.1)
    dc = quiet(0 * ONES, dc=20)
    assert abs(dc.mean()) == pytest.approx(10, rel=0.15)
    assert dc.std() == pytest.approx(3, rel=0.15)


def test_the_converter_steps_clips_and_drops():
    assert set(np.abs(quiet(gain_steps=20)).round(2)) == {1, 10}
    clipped = impaired(0 * ONES, 0, SPS, clipping=0).real
    assert np.mean(np.abs(clipped) == clipped.max()) == pytest.approx(0.317, abs=0.01)
    assert quiet(dropped=(7, {"period": 10_000})).size == ONES.size - 70


def test_a_slow_clock_lowers_every_frequency():
    tone = np.exp(2j * np.pi * 0.4 / SPS * np.arange(20_000))
    assert frequencies(quiet(tone, clock_error=1000))[99:-99].mean() == pytest.approx(
        0.4 / 1.001, rel=1e-5
    )


def test_the_seed_decides_everything():
    typical = {name: row.typical for name, row in IMPAIRMENTS.items()}
    first, again, other = (impaired(ONES[:9999], 0, seed=seed, **typical) for seed in (1, 1, 2))
    assert first.dtype == np.complex64
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_bad_settings_are_named():
    with pytest.raises(ValueError, match=r"no impairment 'rain'.*fading"):
        quiet(rain=1)
    with pytest.raises(ValueError, match=r"fading.*got 3"):
        quiet(fading=3)
