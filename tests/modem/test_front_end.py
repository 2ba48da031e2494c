"""From samples to locked headers: both formats, interference, and carriers that move."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from gnuradio.filter import firdes

from gr_twofaced.channel.impairments import impaired
from gr_twofaced.codes.backend import kernels
from gr_twofaced.modem.acquire.detector import Detector
from gr_twofaced.modem.frontend.blanker import blank_impulses
from gr_twofaced.modem.headers.format1 import Format1Header
from gr_twofaced.modem.headers.format2 import GRADES, Format2Header, size_for
from gr_twofaced.modem.pulse import MatchedFilter, Modulator, short_tail
from gr_twofaced.modem.synchroniser import Synchroniser


def headers_of(grade, count, symbols=1024):
    """Headers of format 2, or with no grade of format 1."""
    if grade is None:
        return [
            Format1Header(1, 2, 3, int(symbols > 1024), 0, 80 + i % 5, 100, i) for i in range(count)
        ]
    return [Format2Header(1, 100 + i, size_for(symbols), 3, i, grade) for i in range(count)]


def burst(headers, sps=4):
    rng, modulator = np.random.default_rng(headers[0].sequence), Modulator(sps)
    frames = [np.append(h.bits(), rng.integers(0, 2, h.frame_len, np.uint8)) for h in headers]
    return np.concatenate(
        [*map(modulator.push, frames), modulator.finish(short_tail(frames[-1].size))]
    )


def bursts(headers, gap=300):
    return np.concatenate([np.pad(burst([h]), (gap + 37 * h.sequence % gap, 0)) for h in headers])


def receive(samples, chunk=1 << 16, synchroniser=None):
    synchroniser = synchroniser or Synchroniser()
    parts = np.split(samples, range(chunk, samples.size, chunk))
    return [found for part in parts for found in synchroniser.push(part)] + synchroniser.finish()


def found(samples, **options):
    return [capture.header for capture in receive(samples, **options)]


def turned(samples, carrier, sps=4):
    return (samples * np.exp(2j * np.pi * carrier / sps * np.arange(samples.size))).astype("F")


@pytest.mark.parametrize("sps", [2, 5, 16])
def test_the_matched_filter_is_gnu_radios_after_a_mixer(sps, backend):
    samples = impaired(np.zeros(500 * sps), 0, sps)
    taps = firdes.root_raised_cosine(1, sps, 1, 0.35, 16 * sps + 1)
    expected = np.convolve(turned(samples, -0.3, sps), taps, "same")[::sps]
    out = MatchedFilter(sps, backend)((samples, 0), 0, 1, 500, 0.3)
    assert np.linalg.norm(out - expected) < 0.025 * np.linalg.norm(expected)


def test_every_instruction_set_sees_what_numpy_sees():
    cpp = kernels("auto") or pytest.skip("there is no C++")
    headers = [replace(headers_of(grade, 1, 64)[0], sequence=grade) for grade in range(5)]
    stretch = (impaired(bursts(headers), 3, carrier=0.07)[50:], 50)

    def sightings(backend):
        detector = Detector(MatchedFilter(4, backend), backend)
        detector.tune(0.01, 0.1)
        seen = detector.scan(stretch, 0, 20) + detector.scan(stretch, 1280, 32)
        return np.array([x for x in seen + detector.probe(stretch, seen[0].time) if x.score > 30])

    expected = sightings("numpy")
    assert set(expected[:, 2]) == {grade.sync_len for grade in GRADES}
    for name in reversed(cpp.instruction_sets()):
        cpp.set_instruction_set(name)
        assert sightings("cpp") == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("grade", range(5))
def test_lone_bursts_arrive_at_their_grades_snr(grade):
    headers = headers_of(grade, 60, 200)
    samples = impaired(bursts(headers), GRADES[grade].esn0_db, seed=grade, carrier=-0.017)
    arrived = found(samples)
    assert set(arrived) <= set(headers)
    assert len(arrived) >= 59


@pytest.mark.parametrize("delay", [1, 1.5, 3])
def test_an_echo_costs_the_shortest_head_under_two_decibels(delay):
    echo, arrived = (-3, {"delay": delay}), 0
    for seed, header in enumerate(headers_of(0, 30, 64)):
        arrived += found(impaired(bursts([header]), 7, seed=seed, echo=echo)) == [header]
    assert arrived >= 28


@pytest.mark.parametrize(("size", "drift"), [(0, 0), (5, 0), (0.25, 2e-8)])
def test_an_idle_receiver_forgets_beside_no_spur_a_steady_one_or_one_that_drifts(size, drift):
    rng, synchroniser, held = np.random.default_rng(0), Synchroniser(2), []
    tracemalloc.start()
    for times in np.arange(0, 400_000, 0.5).reshape(40, -1):
        spur = size * np.exp(2j * np.pi * (0.1 + drift / 2 * times) * times)
        synchroniser.push(spur + rng.normal(0, 0.5, 2 * times.size).view(complex))
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert max(held[20:]) < max(held[:20]) + 300_000


def test_formats_and_grades_may_follow_each_other(backend):
    grades = [2, None, 0, 5, 4, None, 1, 3]
    headers = [replace(headers_of(g, 1, 64)[0], sequence=i) for i, g in enumerate(grades)]
    samples = impaired(burst(headers), 8, carrier=0.01, dc=10, impulses=20)
    assert found(samples, synchroniser=Synchroniser(backend=backend)) == headers


@pytest.mark.parametrize("grade", [None, *range(len(GRADES))])
def test_each_short_frame_comes_out_with_its_own_burst(grade):
    synchroniser = Synchroniser()
    for header in headers_of(grade, 12, 64):
        # The blocks on the way may hold back 16 symbols.
        samples = impaired(bursts([header], 200), 12, seed=header.sequence)
        assert [capture.header for capture in synchroniser.push(samples[:-64])] == [header]
        assert not synchroniser.push(samples[-64:])


def test_no_frame_comes_before_the_samples_that_were_missing():
    headers = headers_of(None, 2) + headers_of(1, 5, 200)
    samples, synchroniser, arrived = impaired(bursts(headers), 8), Synchroniser(), []
    synchroniser.push(samples[:1])
    samples = samples[1:]
    while (missing := synchroniser.missing()) <= samples.size:
        early, last, samples = np.split(samples, [missing - 1, missing])
        assert not synchroniser.push(early)
        arrived += synchroniser.push(last)
    assert [capture.header for capture in arrived] == headers


def test_no_result_depends_on_how_the_stream_is_cut():
    clean = np.concatenate([bursts(headers_of(2, 12, 300), 5000), burst(headers_of(None, 3, 4096))])
    samples = impaired(clean, 2, drift=3e-7, dc=15, impulses=20, dropped=(900, {"period": 40_000}))
    samples[70_000:] += turned(np.full(samples.size - 70_000, 4), 0.21)
    whole, *others = (receive(samples, chunk) for chunk in (samples.size, 97, 4099))
    assert len(whole) >= 13
    for cut in others:
        assert [capture.time for capture in cut] == [capture.time for capture in whole]
        assert all(np.array_equal(a.llr, b.llr) for a, b in zip(whole, cut, strict=True))


@pytest.mark.parametrize(
    ("esn0_db", "impairments"),
    [
        (0, {"drift": 5e-6}),
        (2, {"retuning": (0.016, {"period": 1500})}),
        (4, {"phase_noise": 1e-3}),
        (12, {"fading": 1e-3}),
        (-2, {"echo": -3}),
        (-3, {"impulses": (20, {"length": 100, "share": 0.02})}),
        (-3, {"gain_steps": (6, {"period": 700})}),
        (0, {"spur": 20, "dc": 20, "impulses": 20, "drift": 1e-6}),
    ],
)
@pytest.mark.parametrize("grade", [None, 4])
def test_heads_are_read_under(esn0_db, impairments, grade):
    headers = headers_of(grade, 8)
    for db in (esn0_db, 30):
        assert found(impaired(np.pad(burst(headers), 900), db, seed=1, **impairments)) == headers


def test_the_search_follows_a_carrier_that_runs_away_between_bursts_and_still_watches_home():
    headers = headers_of(2, 21, 300)
    running = impaired(bursts(headers[:20], 12_000), 2, drift=4e-6)
    captures = receive(np.concatenate([running, impaired(bursts(headers[20:]), 2, seed=1)]))
    assert [capture.header for capture in captures] == headers
    assert captures[-2].carrier > 0.25


@pytest.mark.parametrize("frequency", [0, 0.005, -0.31, 1.4])
def test_a_spur_costs_little(frequency):
    samples = impaired(burst(headers_of(None, 2, 4096)), 0, carrier=0.005)
    clean = receive(samples)
    notched = receive(samples + turned(np.full(samples.size, 15), frequency), 999)
    assert len(clean) == 2
    for before, after in zip(clean, notched, strict=True):
        assert np.corrcoef(before.llr, after.llr)[0, 1] > 0.99


def test_a_spur_that_drifts_with_the_signal_is_followed(backend):
    clean = burst(headers_of(None, 3, 4096))
    samples = impaired(clean + turned(np.full(clean.size, 5), 0.1), 10, drift=2e-6)
    whole, cut = (receive(samples, n, Synchroniser(backend=backend)) for n in (1 << 20, 3001))
    assert len(whole) == 3
    assert min(capture.snr for capture in whole) > 4
    assert all(np.array_equal(a.llr, b.llr) for a, b in zip(whole, cut, strict=True))


def test_what_a_notch_lets_through_after_a_gain_step_makes_no_sure_wrong_bits():
    samples = burst(headers_of(None, 4, 4096))
    captures = receive(impaired(samples, 30, dc=20, gain_steps=(6, {"period": 3300})))
    for capture, clean in zip(captures, receive(impaired(samples, 30)), strict=True):
        capture.demodulator.refine(capture)
        # Neighbours are compared, since the sign may slip across what was cut out.
        signed = capture.llr * np.sign(clean.llr)
        assert np.mean(signed[1:] * signed[:-1] < -9) < 0.002
        assert np.mean(np.abs(signed) > 3) > 0.9


def test_frames_that_a_new_spur_hid_are_found_once_it_is_notched():
    headers = headers_of(2, 30, 500)
    samples = impaired(bursts(headers), 3)
    samples[30_000:] += turned(np.full(samples.size - 30_000, 15), 0.1)
    assert len(set(headers) - set(found(samples))) <= 1


def test_the_blanker_takes_impulses_and_spares_fades_and_gain_steps():
    clean = burst(headers_of(None, 4, 4096))
    for impairments in ({}, {"fading": 2e-3}, {"gain_steps": (12, {"period": 900})}):
        samples = impaired(clean, 15, **impairments)
        assert np.mean(blank_impulses(samples, 4)[0] != samples) < 0.001
    hit = impaired(clean, 0, impulses=(20, {"share": 0.02}))
    blanked, level = blank_impulses(hit, 4)
    quiet = impaired(clean, 0)
    assert np.mean(blanked != hit) == pytest.approx(0.025, abs=0.01)
    assert level == pytest.approx(quiet.std(), rel=0.03)
    assert np.linalg.norm(blanked - quiet) < 0.3 * np.linalg.norm(hit - quiet)


@pytest.mark.parametrize("esn0_db", [-3, 30])
def test_dense_spikes_that_come_and_go_cost_little(esn0_db):
    headers = headers_of(None, 14, 4096)
    clean = impaired(burst(headers), esn0_db, seed=2)
    rng, samples = np.random.default_rng(0), clean.copy()
    hit = 30_000 + np.flatnonzero(rng.random(150_000) < 0.03)
    samples[hit] += 100 * np.exp(2j * np.pi * rng.random(hit.size))
    whole, cut = receive(samples), receive(samples, 1001)
    assert [capture.header for capture in whole] == headers
    assert all(np.array_equal(a.llr, b.llr) for a, b in zip(whole, cut, strict=True))
    pairs = zip(whole, receive(clean), strict=True)
    assert min(np.corrcoef(a.llr, b.llr)[0, 1] for a, b in pairs) > 0.9


def test_a_sync_word_with_no_header_holds_up_nothing():
    first, second = headers_of(None, 1)[0], headers_of(0, 1, 64)[0]
    samples = impaired(np.concatenate([burst([first])[: 4 * 300], burst([second])]), 15)
    synchroniser = Synchroniser()
    assert [capture.header for capture in synchroniser.push(samples)] == [second]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sps", [2, 2.6, 256])
def test_streams_of_any_shortness_and_wildness_do_no_harm(sps, backend):
    rng, synchroniser = np.random.default_rng(0), Synchroniser(sps, backend=backend)
    for size in (0, 1, 632, 2028, 9000):
        tone = np.exp(2.9j * np.arange(size))
        for samples in (tone, tone * 3e38, tone * 1e-42, np.frombuffer(rng.bytes(8 * size), "F")):
            assert receive(samples, synchroniser=synchroniser) == []
