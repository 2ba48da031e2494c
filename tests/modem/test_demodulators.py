"""The FSK, AFSK and BPSK demodulators, against independent senders and closed forms."""

import shutil
import subprocess
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, special
from scipy.io import wavfile

import keying
from gr_twofaced.modem.blind.paths import best_path
from gr_twofaced.modem.demodulators import MODULATIONS, make_demodulator

RATE = 48_000
every_input = pytest.mark.parametrize(
    ("modulation", "iq"), [(modulation, iq) for modulation in MODULATIONS for iq in (False, True)]
)


def demodulate(modulation, baud, rate, samples, chunks=1):
    demodulator = make_demodulator(modulation, baud, rate, iq=np.iscomplexobj(samples))
    parts = [*map(demodulator.push, np.array_split(samples, chunks)), demodulator.finish()]
    return np.concatenate([p.values for p in parts]), np.concatenate([p.times for p in parts])


def products(modulation, baud, rate, samples, sent):
    return keying.aligned(*demodulate(modulation, baud, rate, samples), sent)


def worst_error_rate(rows):
    """Of any burst. A slip, a change of sign or a lost end puts it far above the channel's."""
    return np.mean(rows <= 0, axis=1).max()


def reception(modulation, iq, ebn0_db=30, **options):
    """Return samples of two bursts at 1,200 baud, and what was sent."""
    options = {"carriers": (100, -150), "symbols": 900} | options
    samples, sent = keying.on_air(getattr(keying, modulation), 1200, RATE, ebn0_db, **options)
    if not iq and modulation == "bpsk":
        samples = keying.sideband(samples, RATE, 1500)
    elif not iq:
        samples = keying.discriminator(samples, RATE)
    return samples, sent


@pytest.mark.parametrize(
    ("baud", "rate", "carrier", "drift", "clock"),
    [
        (9600, RATE, 12_000, 0, 1.04),
        (9600, 44_100, 10_500, -150, 0.96),
        (1200, 22_050, 2000, -50, 1),
    ],
)
def test_bpsk_in_sound_is_near_the_ideal_at_6_percent_errors(baud, rate, carrier, drift, clock):
    samples, sent = keying.on_air(keying.bpsk, baud * clock, rate, 1, carriers=(0, 90), drift=drift)
    sound = keying.sideband(keying.lowpass(samples, 0.9 * baud, rate, 201), rate, carrier)
    rows = products("bpsk", baud, rate, sound, sent)
    assert worst_error_rate(rows) < special.erfc(10 ** (0.2 / 20)) / 2  # the ideal at 0.8 dB less
    assert keying.information(rows) > 0.737  # the same; at 1 dB the channel holds 0.795


def test_bpsk_follows_the_doppler_of_a_whole_pass_from_i_and_q():
    options = {"carriers": (9000,), "drift": -157, "symbols": 6000}
    samples, sent = keying.on_air(keying.bpsk, 1200, RATE, 4, **options)
    assert worst_error_rate(products("bpsk", 1200, RATE, samples, sent)) < 0.02


@pytest.mark.parametrize("index", [0.5, 0.7, 1.0])
def test_gfsk_bursts_on_their_own_carriers_hold_at_3_db(index):
    send, carriers = partial(keying.fsk, index=index), (4800, -4800, 0, 2000)
    samples, sent = keying.on_air(send, 9600, RATE, 3, carriers=carriers, symbols=3000, gap=500)
    rows = products("fsk", 9600, RATE, samples, sent)
    # The ideal noncoherent detector of single orthogonal symbols errs in 18%.
    assert worst_error_rate(rows) < 0.09
    assert keying.information(rows) > 0.7


def test_weak_gfsk_is_not_mistaken_for_wide_fsk():
    send = partial(keying.fsk, index=1)
    samples, sent = keying.on_air(send, 9600, RATE, 1.5, carriers=(4800,) * 8, gap=800)
    assert worst_error_rate(products("fsk", 9600, RATE, samples, sent)) < 0.16


@pytest.mark.parametrize("iq", [False, True])
def test_fsk_is_read_behind_a_long_preamble_of_plain_flags(iq):
    bits = np.concatenate([np.tile([0] * 7 + [1], 100), np.random.default_rng(1).random(400) < 0.5])
    clean = np.pad(keying.fsk(bits, 9600, RATE), 2000)
    samples = clean + 0.15 * np.random.default_rng(2).standard_normal(2 * clean.size).view(complex)
    samples = samples if iq else keying.discriminator(samples, RATE)
    sent = [(2000 / RATE + 784 / 9600, bits[784:-2])]
    assert worst_error_rate(products("fsk", 9600, RATE, samples, sent)) == 0


@pytest.mark.parametrize(
    ("baud", "rate", "index", "ebn0_db"),
    [(19_200, 1_024_000, 0.5, 11), (4800, 250_000, 0.8, 11), (1200, RATE, 5, 20)],
)
def test_fsk_is_found_10_khz_off_at_any_rate_and_deviation(baud, rate, index, ebn0_db):
    send = partial(keying.fsk, index=index)
    samples, sent = keying.on_air(send, baud, rate, ebn0_db, carriers=(-10_000,))
    assert worst_error_rate(products("fsk", baud, rate, samples, sent)) < 0.001


@pytest.mark.parametrize(("modulation", "ebn0_db"), [("fsk", 5), ("bpsk", 2)])
def test_llrs_foretell_the_errors(modulation, ebn0_db):
    samples, sent = keying.on_air(getattr(keying, modulation), 9600, RATE, ebn0_db, symbols=20_000)
    rows = products(modulation, 9600, RATE, samples, sent)
    assert np.mean(special.expit(-np.abs(rows))) == pytest.approx(np.mean(rows < 0), rel=0.25)


def test_an_unfiltered_discriminator_is_nearly_as_good_as_i_and_q():
    samples, sent = keying.on_air(keying.fsk, 9600, RATE, 6, carriers=(300, -200, 0, 500))
    rows = products("fsk", 9600, RATE, keying.discriminator(samples, RATE), sent)
    assert np.mean(rows <= 0) < 0.012  # the equaliser alone errs in 4%


@pytest.mark.parametrize(
    ("modulation", "baud", "order", "hertz", "kind"),
    [
        ("fsk", 9600, 1, 100, "high"),
        ("fsk", 9600, 4, 3000, "low"),
        ("afsk", 1200, 1, 300, "low"),
        ("afsk", 1200, 1, 5000, "high"),
    ],
    ids=["AC coupling", "narrow audio", "de-emphasis", "pre-emphasis"],
)
def test_a_receivers_audio_filters_do_no_harm(modulation, baud, order, hertz, kind):
    ebn0_db = 14 if modulation == "fsk" else 21
    samples, sent = keying.on_air(getattr(keying, modulation), baud * 1.03, RATE, ebn0_db)
    response = signal.butter(order, hertz, kind, fs=RATE)
    sound = signal.lfilter(*response, keying.discriminator(samples, RATE))
    assert worst_error_rate(products(modulation, baud, RATE, sound, sent)) < 0.002


def test_afsk_beats_the_ideal_detector_of_single_symbols_by_far():
    rng = np.random.default_rng(1)
    bits = rng.integers(0, 2, 4000)
    sound = keying.tones(bits, 1200, RATE)
    ebn0 = 10 ** (6 / 10)
    sound += rng.standard_normal(sound.size) * np.sqrt(RATE / 1200 / 4 / ebn0)
    rows = products("afsk", 1200, RATE, sound, [(0, bits)])
    assert worst_error_rate(rows) < np.exp(-ebn0 / 2) / 2 / 4


def test_afsk_whose_phase_breaks_between_symbols_is_read():
    bits = np.random.default_rng(1).integers(0, 2, 1500)
    sound = np.cos(2 * np.pi * np.where(bits, 2217, 1190).repeat(40) * np.arange(60_000) / RATE)
    assert worst_error_rate(products("afsk", 1200, RATE, sound, [(0, bits)])) < 0.002


def test_the_shortest_bursts_are_whole_between_loud_noise():
    carriers = np.linspace(-1500, 1500, 12)
    samples, sent = keying.on_air(keying.fsk, 9600 * 0.98, RATE, 18, carriers=carriers, symbols=170)
    rows = products("fsk", 9600, RATE, keying.discriminator(samples, RATE), sent)
    assert (rows[:, 2:-2] > 0).all()


def test_a_sound_cards_dc_does_not_hide_bpsk_on_a_low_carrier():
    sound, sent = reception("bpsk", False, 12)
    assert worst_error_rate(products("bpsk", 1200, RATE, sound + 20 * sound.std(), sent)) < 0.002


def test_a_radios_dc_is_learnt_between_bursts():
    samples, sent = keying.on_air(keying.fsk, 9600, RATE, 10, gap=10_000)
    assert worst_error_rate(products("fsk", 9600, RATE, samples + 2, sent)) < 0.002


@pytest.mark.skipif(not shutil.which("gen_packets"), reason="needs Dire Wolf")
@pytest.mark.parametrize(
    ("modulation", "baud", "rate"),
    [
        ("afsk", 1200, 11_025),
        ("afsk", 1200, 44_100),
        ("fsk", 1200, 22_050),
        ("fsk", 4800, RATE),
        ("fsk", 9600, 22_050),
        ("fsk", 9600, 44_100),
        ("fsk", 19_200, RATE),
    ],
)
def test_dire_wolfs_packets_are_read(modulation, baud, rate, tmp_path):
    path, scrambled = tmp_path / "packets.wav", modulation == "fsk"
    command = ["gen_packets", "-B", str(baud), *["-g"] * scrambled, "-r", str(rate), "-o", path]
    subprocess.run(command, check=True, capture_output=True)
    line = demodulate(modulation, baud, rate, wavfile.read(path)[1])[0] > 0
    if scrambled:
        line = line[17:] ^ line[5:-12] ^ line[:-17]
    bits = "".join(np.where(line[1:] == line[:-1], "1", "0")).replace("111110", "11111")
    for number in range(1, 5):
        text = f"The quick brown fox jumps over the lazy dog!  {number} of 4".encode()
        assert "".join(f"{byte:08b}"[::-1] for byte in text) in bits


@every_input
def test_chunks_and_earlier_streams_change_nothing_and_times_are_true(modulation, iq):
    samples, sent = reception(modulation, iq)
    values, times = demodulate(modulation, 1200, RATE, samples, chunks=333)
    demodulator = make_demodulator(modulation, 1200, RATE, iq=iq)
    demodulator.push(samples[20_000:])
    demodulator.finish()
    early = demodulator.push(samples)
    assert_allclose(np.concatenate([early.values, demodulator.finish().values]), values, atol=0.05)
    assert samples.size / RATE - early.times[-1] < 1.3
    assert np.diff(times * 1200) == pytest.approx(1, abs=0.6)
    for start, bits in sent:
        first = np.searchsorted(times, start)
        assert times[first + 9] == pytest.approx(start + 9.5 / 1200, abs=0.15 / 1200)
        assert abs(np.sign(values[first + 1 :][:898]) @ (2.0 * bits[1:899] - 1)) == 898


@every_input
def test_bad_samples_spoil_only_their_own_symbols(modulation, iq):
    samples, sent = reception(modulation, iq)
    samples = 1e-6 * samples
    samples[5::9001], samples[6::9001], samples[7::9001] = np.nan, -np.inf, 1e12
    assert worst_error_rate(products(modulation, 1200, RATE, samples, sent)) < 0.01


@every_input
@settings(max_examples=10)
@given(
    stretches=st.lists(
        st.tuples(st.sampled_from([0, 1e-30, 1, 1e9, 1e38]), st.floats(0, 4), st.integers(0, 9000)),
        max_size=4,
    )
)
def test_silence_steps_and_tones_give_finite_symbols_at_the_baud_rate(modulation, iq, stretches):
    parts = [level * np.exp(1j * step * np.arange(count)) for level, step, count in stretches]
    samples = np.concatenate([np.zeros(0, complex), *parts])
    values, times = demodulate(modulation, 1200, 12_000, samples if iq else samples.real)
    assert values.dtype == np.float32
    assert np.isfinite(values).all()
    assert (np.diff(times) > 0).all()
    assert values.size == pytest.approx(samples.size / 10, rel=0.06, abs=3)


def test_the_best_path_is_that_of_a_search_of_all():
    rng = np.random.default_rng(1)
    paths = np.indices((5,) * 5).reshape(5, -1).T
    for _ in range(20):
        scores, jumps = rng.standard_normal((5, 5)), rng.uniform(0.5, 2, 5)
        moves = np.diff(paths) % 5
        costs = np.where(moves == 0, 0, np.where(np.isin(moves, (1, 4)), 0.3, jumps[paths[:, 1:]]))
        totals = scores[np.arange(5), paths].sum(1) - costs.sum(1) - jumps[paths[:, 0]]
        assert_array_equal(best_path(scores, 0.3, jumps), paths[totals.argmax()])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("qpsk", 1200, RATE), "fsk, afsk or bpsk"),
        (("afsk", 9600, RATE), "Bell 202"),
        (("fsk", float("nan"), RATE), "baud must be"),
        (("fsk", 9600, 1e9), "sample_rate must be"),
        (("bpsk", 9600, 22_050), "at least 28800 samples a second"),
    ],
)
def test_impossible_settings_are_refused_with_their_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        make_demodulator(*arguments, iq=False)


def test_samples_of_the_wrong_kind_are_refused():
    demodulator = make_demodulator("fsk", 9600, RATE, iq=False)
    with pytest.raises(TypeError, match="iq=True"):
        demodulator.push(np.zeros(9, np.complex64))
    with pytest.raises(ValueError, match="one dimension"):
        demodulator.push(np.zeros((9, 2)))
