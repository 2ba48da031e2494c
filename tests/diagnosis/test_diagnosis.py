"""The diagnosis names what was done to the samples, with its size, and nothing else."""

import re

import numpy as np
import pytest
from scipy import signal

from gr_twofaced.diagnosis import causes
from gr_twofaced.diagnosis.excerpt import Excerpt
from gr_twofaced.diagnosis.frames import FrameLog
from gr_twofaced.diagnosis.survey import examine
from gr_twofaced.diagnosis.units import Units
from gr_twofaced.diagnosis.watcher import Diagnosis
from gr_twofaced.modem.demodulate import Capture
from gr_twofaced.modem.headers.format1 import Format1Header
from gr_twofaced.modem.synchroniser import Synchroniser
from link_support import modulate, with_noise

BAUD, SPS, SYMBOLS = 9600, 4, 1 << 14
SECONDS = np.arange(SPS * SYMBOLS) / (SPS * BAUD)


def bpsk(seed=0):
    """Our pulses with no head among them, at the power that `with_noise` expects."""
    bits = np.random.default_rng(seed).integers(0, 2, SYMBOLS).astype(np.uint8)
    return modulate([bits])[: SECONDS.size]


def gaussian(count, seed=5):
    return np.random.default_rng(seed).normal(0, 0.5**0.5, 2 * count).view(complex)


def turning(hz):
    return np.exp(2j * np.pi * np.cumsum(hz + 0 * SECONDS) / (SPS * BAUD))


def received(samples, esn0_db):
    return with_noise(np.asarray(samples * turning(40), np.complex64), esn0_db)


def explained(samples):
    diagnosis = Diagnosis(Synchroniser(SPS), Units(BAUD))
    diagnosis.watch(samples.astype(np.complex64))
    return dict(diagnosis.explain()), diagnosis.survey()[0]


IMPAIRED = {
    "drift": lambda x: x * turning(-900 * SECONDS),
    "jumps": lambda x: x * turning(200 * (SECONDS // 0.7 % 2)),
    "phase-noise": lambda x: x * np.exp(0.1j * np.cumsum(gaussian(x.size).real)),
    "spur": lambda x: x + 5 * turning(1194),
    "impulses": lambda x: x + 15 * gaussian(x.size) * (SECONDS % 0.1 < 0.004),
    "echoes": lambda x: x + 0.6j * np.roll(x, 24 * SPS),
    "fading": lambda x: x * signal.resample(gaussian(60), x.size),
}
SIZES = {
    "drift": (lambda survey: survey.drift * BAUD**2, -900, 5),
    "jumps": (lambda survey: survey.jump * BAUD, 200, 70),
    "phase-noise": (lambda survey: survey.linewidth * BAUD, 0.005 * SPS * BAUD / (2 * np.pi), 10),
    "spur": (lambda survey: survey.spurs[0].frequency * BAUD, 1234, 1),
    "impulses": (lambda survey: survey.impulses.share, 0.04, 0.01),
    "echoes": (lambda survey: survey.echo.delay + survey.echo.level_db, 24 - 4.4, 0.8),
    "fading": (lambda survey: survey.fading_db, 13, 4),
}


@pytest.mark.parametrize("esn0_db", [6, 30])
@pytest.mark.parametrize("name", IMPAIRED)
def test_an_impairment_is_named_and_measured_with_no_head(name, esn0_db):
    found, survey = explained(received(IMPAIRED[name](bpsk()), esn0_db))
    measure, expected, tolerance = SIZES[name]
    assert list(found) == [name]
    assert measure(survey) == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize("esn0_db", [-4, 3, 12, 40])
def test_a_clean_signal_has_no_fault_and_its_true_snr(esn0_db):
    samples = received(np.where(SECONDS > 0.5, bpsk(1), 0), esn0_db)
    survey = examine(samples, SPS, 0, is_ours=True)
    assert [*causes.disturbances(survey, Units()), *causes.channel_faults(survey, Units())] == []
    assert 10 * np.log10(survey.snr) == pytest.approx(esn0_db, abs=0.7)


def test_a_sweep_across_the_whole_band_is_not_called_weak():
    found, survey = explained(received(bpsk() * turning(9000 * (SECONDS - 0.8)), 12))
    assert list(found) == ["drift"] and re.search(r"\+(899|900)\d Hz/s", found["drift"])
    assert 10 * np.log10(survey.snr) == pytest.approx(12, abs=1)


def test_the_converters_faults_are_named():
    parts = received(bpsk(), 10).view(np.float32)
    assert "clipping" in explained(np.clip(parts, -0.4, 0.4).view(np.complex64))[0]
    assert "gain" in explained(np.round(parts / 1.3).view(np.complex64))[0]
    assert "dropped" in explained(parts.view(np.complex64) * (SECONDS % 0.3 < 0.25))[0]


FOREIGN = {
    "bpsk": bpsk,
    "qpsk": lambda: bpsk(1) + 1j * bpsk(2),
    "msk": lambda: turning(BAUD / 4 * np.sign(gaussian(SYMBOLS).real).repeat(SPS)),
    "fm": lambda: turning(2000 * signal.resample(gaussian(3000).real, SECONDS.size)),
}


@pytest.mark.parametrize("name", FOREIGN)
def test_another_modems_signal_is_not_ours(name):
    assert list(explained(received(FOREIGN[name](), 15))[0]) == ["foreign"]


def test_dropped_samples_show_in_the_timing():
    found, survey = explained(np.delete(received(bpsk(), 15), [9000, 30000, 30001, 50000]))
    assert list(found) == ["dropped"] and survey.timing_jumps == 3


def test_the_peaks_of_fast_fading_are_no_impulses():
    faded = bpsk() * signal.resample(gaussian(600), SECONDS.size)
    assert list(explained(received(faded, 25))[0]) == ["fading"]


def test_impulses_for_most_of_the_time_are_no_plain_noise():
    bursts = 15 * gaussian(SECONDS.size) * (SECONDS % 0.003 < 0.002)
    assert list(explained(received(bpsk() + bursts, 15))[0]) == ["impulses"]


def test_a_lone_carrier_is_neither_clipped_nor_impulsive():
    assert list(explained(received(turning(777), 70))[0]) == ["spur", "noise"]


@pytest.mark.filterwarnings("error")
def test_nothing_but_a_tone_leaves_nothing_to_overflow():
    assert "spur" in explained((-1.0) ** np.arange(8402) + 0j)[0]


def test_the_edges_of_a_spur_that_comes_and_goes_are_no_impulses():
    found, _ = explained(received(bpsk() + 30 * turning(1194) * (SECONDS % 1 > 0.3), 15))
    assert "spur" in found and "impulses" not in found


def test_a_fast_sweep_is_measured_in_a_weak_signal():
    found, survey = explained(received(bpsk() * turning(3000 * (SECONDS - 0.8)), -1))
    assert "drift" in found and survey.drift * BAUD**2 == pytest.approx(3000, rel=0.01)


def test_noise_and_a_weak_signal_are_told_apart():
    assert list(explained(received(0, 0))[0]) == ["noise"]
    assert list(explained(received(bpsk(), -9))[0]) == ["weak"]


def test_samples_in_the_wrong_byte_order_are_not_called_weak():
    parts = np.round(received(bpsk(), 80).view(np.float32) * 8000).astype(np.int16)
    found, _ = explained(parts.byteswap().astype(np.float32).view(np.complex64))
    assert "weak" not in found and "--format" in found["noise"]


def test_the_log_stays_short_and_keeps_the_losses_of_long_ago():
    log, llr = FrameLog(detailed=False), np.zeros(1024, np.float32)
    for number in (*range(7), *range(8, 3000)):
        header = Format1Header(1, 2, 3, 0, 0, 80, 100, number)
        time = number * (header.head_len + llr.size) - 50 * (number > 7)
        log.add(Capture(header, llr, time, 1, 0, 0, decoded=True), np.inf)
    assert len(log.recent) < 1100
    assert log.first.time == 0
    assert len(log.gaps()) == 1
    assert [late for _, late in log.slips()] == [-50]


@pytest.mark.parametrize("chunk", [1000, 1 << 16, 1 << 21])
def test_the_excerpt_keeps_the_loudest_stretch_however_the_stream_is_cut(chunk):
    stream = np.ones(1 << 21, np.complex64)
    stream[700_000:800_000] = 3
    excerpt = Excerpt(SPS)
    for start in range(0, stream.size, chunk):
        excerpt.watch(stream[start : start + chunk])
    kept = excerpt.loudest.samples()
    assert np.sum(kept == 3) == 100_000 and kept.size < 1.2 * excerpt.size
