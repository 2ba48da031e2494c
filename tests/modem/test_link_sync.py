"""The modulator and the synchroniser, on frames of random bits, through GNU Radio's channel."""

import tracemalloc

import numpy as np
import pytest
from gnuradio.filter import firdes
from scipy.signal import resample_poly

from gr_twofaced.modem.headers.format1 import HEAD_LEN, Format1Header
from gr_twofaced.modem.pulse import Modulator
from gr_twofaced.modem.synchroniser import Synchroniser
from link_support import modulate, through_channel, with_noise


def random_frames(*sizes):
    rng = np.random.default_rng(0)
    headers = [Format1Header(1, 0, 0, size, 0, 90, 10, i) for i, size in enumerate(sizes)]
    return [np.append(h.bits(), rng.integers(0, 2, h.frame_len, np.uint8)) for h in headers]


def capture(samples, chunk=1 << 16, **options):
    synchroniser = Synchroniser(**options)
    chunks = np.split(samples, range(chunk, samples.size, chunk))
    return [found for part in chunks for found in synchroniser.push(part)] + synchroniser.finish()


def signed_llrs(captures, frames):
    return [c.llr * (2.0 * frames[c.header.sequence][HEAD_LEN:] - 1) for c in captures]


def true_snrs_db(captures, frames):
    return [10 * np.log10(v.mean() ** 2 / (2 * v.var())) for v in signed_llrs(captures, frames)]


@pytest.mark.parametrize("sps", [2, 4, 7])
def test_samples_are_those_of_gnu_radios_pulse(sps):
    (bits,) = random_frames(0)
    taps = np.array(firdes.root_raised_cosine(1, sps, 1, 0.35, 16 * sps + 1))
    impulses = np.kron(2.0 * bits - 1, np.arange(sps) == 0)
    expected = np.convolve(impulses, taps * 0.5 * np.sqrt(sps / np.sum(taps**2)))
    samples = modulate([bits], sps)
    assert np.abs(samples[: expected.size] - expected).max() < 0.005
    assert not samples[expected.size + sps :].any()
    assert np.abs(samples).max() < 0.85


@pytest.mark.parametrize(
    ("esn0_db", "sps", "carrier", "ppm"),
    [(1, 4, 0.005, 50), (-2, 4, -0.005, -50), (-4, 2, 0.019, 100), (10, 5, -0.012, -250)],
)
def test_loses_little_against_an_ideal_receiver_and_measures_the_channel(
    esn0_db, sps, carrier, ppm
):
    frames = random_frames(2, 2, 2)
    captures = capture(through_channel(modulate(frames, sps), esn0_db, sps, carrier, ppm), sps=sps)
    assert len(captures) == 3
    assert min(true_snrs_db(captures, frames)) > esn0_db - 0.4
    for found, llr in zip(captures, signed_llrs(captures, frames), strict=True):
        assert 10 * np.log10(found.snr) == pytest.approx(esn0_db, abs=0.6)
        assert found.carrier == pytest.approx(carrier, abs=5e-5)
        assert -found.clock_error * 1e6 == pytest.approx(ppm, abs=15)
        assert llr.var() / llr.mean() == pytest.approx(2, rel=0.15) or esn0_db > 5  # a true LLR


def test_finds_separate_bursts_of_every_length():
    frames = random_frames(0, 3, 0, 1, 0)
    bursts = [np.pad(modulate([bits]), (0, 777 * i)) for i, bits in enumerate(frames)]
    captures = capture(through_channel(np.concatenate(bursts), -2))
    assert [found.header.sequence for found in captures] == [0, 1, 2, 3, 4]
    assert min(true_snrs_db(captures, frames)) > -3


def test_a_frame_comes_out_with_no_sample_after_its_burst():
    for size in range(4):
        for silence in (0, 2000, 5555):
            samples = np.pad(modulate(random_frames(size)), (silence, 0))
            assert len(Synchroniser().push(samples)) == 1


def test_result_does_not_depend_on_chunk_size():
    samples = with_noise(np.pad(modulate(random_frames(0, 1, 0)), 9000), 0)
    whole, cut = capture(samples, samples.size), capture(samples, 61)
    assert len(whole) == len(cut) == 3
    assert all(np.array_equal(a.llr, b.llr) for a, b in zip(whole, cut, strict=True))


@pytest.mark.parametrize("dropped", [1, 2, 1001, 12000, -3000])
def test_locks_again_at_the_frame_after_a_slip(dropped):
    frames = random_frames(1, 1, 1, 1)
    samples = with_noise(modulate(frames), 0)
    captures = capture(np.concatenate([samples[:26000], samples[26000 + dropped :]]))
    assert [found.header.sequence for found in captures] == [0, 1, 2, 3]
    assert min(np.delete(true_snrs_db(captures, frames), 1)) > -0.6


def spiked(samples):
    samples = samples.copy()
    samples[500::3001] = np.resize([np.nan, np.inf, 3e38, -1e9j], samples[500::3001].size)
    return samples


def drifting(samples):
    times = np.arange(samples.size) / 4
    wander = np.cumsum(np.random.default_rng(2).normal(0, 0.002, samples.size))
    return samples * np.exp(1j * (np.pi * 2e-8 * times**2 + wander))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "damage",
    [
        pytest.param(lambda x: x * np.float32(1e-36), id="tiny"),
        pytest.param(lambda x: x * np.float32(1e37), id="huge"),
        pytest.param(lambda x: x + np.complex64(20 - 9j), id="DC"),
        pytest.param(lambda x: x.imag + 1j * x.real, id="I and Q swapped"),
        spiked,
        drifting,
    ],
)
def test_copes_with(damage):
    frames = random_frames(2, 0)
    clean = np.pad(modulate(frames), 5000)
    samples = with_noise(clean * np.exp(0.008j * np.arange(clean.size)), 1).astype(np.complex64)
    captures = capture(damage(samples))
    assert len(captures) == 2
    assert min(true_snrs_db(captures, frames)) > 0.3


def test_takes_a_fractional_sps_and_a_carrier_far_from_the_centre():
    frames = random_frames(1, 1)
    samples = resample_poly(modulate(frames), 12, 5)
    samples = with_noise(
        samples * np.exp(2j * np.pi * -2.06 / 9.6 * np.arange(samples.size)), 1, 9.6
    )
    assert not capture(samples, sps=9.6)
    captures = capture(samples, sps=9.6, offset=-2, max_offset=0.1)
    assert len(captures) == 2
    assert min(true_snrs_db(captures, frames)) > 0.4


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["noise", "zeros", "constant", "tone", "bytes", "BPSK"])
def test_no_frame_in(kind):
    rng, count = np.random.default_rng(3), 100_000
    samples = {
        "noise": with_noise(np.zeros(count, np.complex64), 0),
        "zeros": np.zeros(count),
        "constant": np.ones(count),
        "tone": np.exp(0.01j * np.arange(count)),
        "bytes": np.frombuffer(rng.bytes(8 * count), np.complex64),
        "BPSK": modulate([rng.integers(0, 2, count // 4, np.uint8)]),
    }[kind]
    assert capture(samples) == []


def test_memory_does_not_grow_with_the_stream():
    synchroniser = Synchroniser()
    samples = with_noise(np.pad(modulate(random_frames(0, 0)), 20000), 3)
    tracemalloc.start()
    try:
        used = []
        for _ in range(20):
            assert len(synchroniser.push(samples)) == 2
            used.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert used[-1] < used[2] + 2 * samples.nbytes


def test_bad_settings_are_named():
    with pytest.raises(ValueError, match=r"sps.*got 1"):
        Synchroniser(1)
    with pytest.raises(ValueError, match=r"offset, in symbol rates.*got 5000"):
        Synchroniser(offset=5000)
    with pytest.raises(ValueError, match="whole number"):
        Modulator(2.5)
