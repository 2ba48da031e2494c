"""The lab's channels against closed forms, and the coverage of its intervals."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from gr_twofaced import lab
from gr_twofaced.lab.results import references
from gr_twofaced.lab.results.intervals import ber_interval, fer_interval
from gr_twofaced.lab.results.settings import Settings
from gr_twofaced.lab.sweep.channels import make_channel


def measure(*args, **options):
    return lab.Sweep(*args, **options).run(workers=1)


def channel(name, **options):
    return make_channel(Settings(name, "bernoulli", 0, 1024, 0, "numpy", "", **options))


def gaussian_ber(p, esn0):
    """BPSK at +-1, sliced where the prior puts the threshold."""
    sigma = math.sqrt(0.5 / esn0)
    threshold = sigma**2 / 2 * math.log(p / (1 - p))
    return p * stats.norm.sf(threshold, -1, sigma) + (1 - p) * stats.norm.cdf(threshold, 1, sigma)


def fading_ber(p, db):
    return integrate.quad(lambda g: gaussian_ber(p, g * 10 ** (db / 10)) * math.exp(-g), 0, 30)[0]


@pytest.mark.parametrize(
    ("name", "options", "points", "formula"),
    [
        ("bsc", {}, [0.001, 0.05, 0.3], lambda pi: min(pi, 0.1)),
        ("erasure", {}, [0.01, 0.5, 1], lambda pi: 0.1 * pi),
        ("awgn", {}, [-6, 0, 5], lambda db: gaussian_ber(0.9, 10 ** (db / 10))),
        ("rayleigh", {}, [-3, 15], lambda db: fading_ber(0.9, db)),
        ("rayleigh", {"fade_len": 100}, [5], lambda db: fading_ber(0.9, db)),
        ("burst", {}, [0.005, 0.05, 0.3], lambda pi: min(pi, 0.1)),
        ("burst", {"burst_crossover": 0.2, "gap_crossover": 0.01}, [0.01, 0.03], lambda pi: pi),
    ],
)
def test_uncoded_curves_follow_the_closed_forms(name, options, points, formula):
    for row in measure("uncoded", name, points, p=0.9, **options):
        half_width = (row.ber_high - row.ber_low) / 2
        assert abs(row.ber - formula(row.point)) < 1.7 * half_width < 0.25 * row.ber


def test_bursts_have_the_length_and_density_asked_for():
    bursts = channel("burst", burst_len=20, burst_crossover=0.4)
    wrong = bursts.send(np.zeros(1 << 21, np.uint8), 0.02, 1, np.random.default_rng(1)) > 0
    share, leave = 0.02 / 0.4, 1 / 20
    memory = 1 - leave - leave * share / (1 - share)
    for lag in (1, 10, 40):
        expected = 0.4 * (share + (1 - share) * memory**lag)
        assert wrong[lag:][wrong[:-lag]].mean() == pytest.approx(expected, rel=0.06)


@pytest.mark.parametrize(
    ("name", "point"), [("bsc", 0.1), ("awgn", -2), ("rayleigh", 2), ("burst", 0.1)]
)
def test_llrs_mean_what_they_say_at_any_energy(name, point):
    rng = np.random.default_rng(2)
    bits = rng.integers(0, 2, 1 << 19, dtype=np.uint8)
    for energy in (0.5, 1):
        llr = channel(name).send(bits, point, energy, rng).astype(float)
        wrong = np.mean((llr > 0) != bits)
        assert np.mean(1 / (1 + np.exp(np.abs(llr)))) == pytest.approx(wrong, rel=0.04)
    assert channel(name).crossover(point) == pytest.approx(wrong, rel=0.04)


def test_half_the_energy_is_3_db_on_a_bsc_and_half_a_chance_on_an_erasure_channel():
    zeros, rng = np.zeros(1 << 19, np.uint8), np.random.default_rng(3)
    flipped = channel("bsc").send(zeros, stats.norm.sf(2), 0.5, rng) > 0
    assert flipped.mean() == pytest.approx(stats.norm.sf(math.sqrt(2)), rel=0.02)
    erased = channel("erasure").send(zeros, 0.09, 0.5, rng) == 0
    assert (erased[::2] & erased[1::2]).mean() == pytest.approx(0.09, rel=0.02)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("bsc", {"max_bits": 10 * 1024}),
        ("burst", {"burst_len": 40, "max_bits": 20 * 1024}),
        ("burst", {"burst_len": 40, "max_frame_errors": 10}),
    ],
)
def test_intervals_cover_the_true_rate_where_binomial_ones_do_not(name, options):
    points = 0.005 + 1e-9 * np.arange(200)  # each has noise of its own
    rows = measure("uncoded", name, points, p=0.9, frame_len=1024, **options)
    assert np.mean([row.ber_low <= row.point <= row.ber_high for row in rows]) >= 0.92
    assert np.median([row.ber_high / row.point for row in rows]) < (1.5 if name == "bsc" else 4)
    if name == "burst":
        naive = [abs(row.ber - row.point) < 1.96 * math.sqrt(row.point / row.bits) for row in rows]
        assert np.mean(naive) < 0.5


@pytest.mark.parametrize("failures", [0.5, 3, 30, 300])
def test_intervals_cover_when_a_few_failures_bring_most_errors(failures):
    rng, frames, frame_len = np.random.default_rng(4), 1000, 16384
    truth = failures / frames * (0.1 * 1000 + 0.9 * 2) / frame_len
    covered = 0
    for _ in range(400):
        sizes = np.where(rng.random(rng.binomial(frames, failures / frames)) < 0.1, 1000, 2)
        low, high = ber_interval(int(sizes.sum()), int(sizes @ sizes), frames, frame_len, 1000)
        covered += low <= truth <= high
    assert covered >= 0.94 * 400


def test_lone_errors_get_the_exact_poisson_interval():
    low, high = ber_interval(5, 5, 100_000, 100, 1)
    assert (low * 1e7, high * 1e7) == pytest.approx((1.6235, 11.668), rel=1e-3)


@pytest.mark.parametrize(("failed", "frames"), [(0, 50), (3, 50), (50, 50), (1, 1)])
def test_the_frame_interval_is_clopper_pearson(failed, frames):
    expected = stats.binomtest(failed, frames).proportion_ci()
    assert fer_interval(failed, frames) == pytest.approx(tuple(expected))


def test_no_errors_give_an_upper_limit_that_allows_for_the_codes_clusters():
    uncoded, best = measure(["uncoded", "map"], "awgn", 15, max_bits=1e5)
    assert (uncoded.ber, uncoded.ber_low, uncoded.bit_errors) == (0, 0, 0)
    assert uncoded.ber_high == pytest.approx(-math.log(0.025) / uncoded.bits, rel=1e-4)
    assert best.ber_high > 5 * uncoded.ber_high


def test_a_point_stops_at_the_first_limit():
    noisy, clean = measure("uncoded", "bsc", [0.1, 0], max_frame_errors=7, max_bits=200_000)
    assert (noisy.frame_errors, noisy.frames, noisy.stopped_by) == (7, 7, "frame_errors")
    assert (clean.frames, clean.bits, clean.stopped_by) == (13, 13 * 16384, "bits")
    (timed,) = measure("uncoded", "bsc", 0, max_bits=1e15, max_seconds=0.05)
    assert (timed.stopped_by, timed.seconds >= 0.05) == ("seconds", True)


@pytest.mark.parametrize(
    ("name", "p", "limit"),
    [
        ("awgn", 0.9, -3.24),
        ("bsc", 0.9, 0.1206),
        ("erasure", 0.9, 0.531),
        ("rayleigh", 0.889972, 1.83 - 3.01),  # the textbook's Eb/N0 for rate 1/2
        ("burst", 0.9, 0.531 / 2),  # known bursts of coin tosses are erasures
    ],
)
def test_the_plotted_limit_is_shannons(name, p, limit):
    row = lab.Row("uncoded", name, 0, p, 0, 1, 0, 1, 0, 0, 0, 1)
    assert references.limit_points(row, np.zeros(1))[0] == pytest.approx(limit, rel=0.01)
