"""A file through a voice channel, and rates in hertz and baud."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy import signal
from scipy.io import wavfile

from cli_support import COMMAND, SMALL, cli_fixture  # noqa: F401
from gr_twofaced.modem.passband import Downconverter, Upconverter
from link_support import modulate, transmit, with_noise

needs_sox = pytest.mark.skipif(not shutil.which("sox"), reason="needs sox")


def arrives(cli, arguments):
    Path("back").unlink(missing_ok=True)
    status, said = cli(f"rx {arguments} back")
    assert status == 0 and Path("back").read_bytes() == SMALL, said
    return said


def sound(cli, options=""):
    assert cli(f"tx small out.wav {options}")[0] == 0
    rate, samples = wavfile.read("out.wav")
    return rate, samples / 32768


def noise(like, seed=0):
    return np.random.default_rng(seed).normal(0, like.std(), like.size)


@pytest.mark.parametrize("asked", [None, 8000, 11025, 44100])
def test_sound_is_mono_and_fits_a_voice_channel(cli, asked):
    rate, samples = sound(cli, f"--sample-rate {asked}" if asked else "")
    assert rate == (asked or 48000) and samples.ndim == 1 and 0.5 < abs(samples).max() < 0.9
    hz, power = signal.periodogram(samples, rate)
    assert power[(hz < 300) | (hz > 2700)].sum() < 1e-4 * power.sum()
    arrives(cli, "out.wav")


@needs_sox
@pytest.mark.parametrize("rate", [8000, 22050, 96000])
def test_sound_survives_a_bad_voice_channel(cli, rate):
    sound(cli)
    effects = f"gain -12 sinc 300-2700 speed 1.0001 echo 0.8 0.9 7 0.25 rate {rate} pad 0.7 0.3"
    subprocess.run(["sox", "-R", "out.wav", "air.wav", *effects.split()], check=True)
    samples = wavfile.read("air.wav")[1] / 32768
    hiss = noise(samples) * samples[rate:-rate].std() / samples.std()
    wavfile.write("in.wav", rate, (samples + hiss).astype("f4"))
    arrives(cli, "in.wav")


STEREO = {
    "the same": lambda x: [x + noise(x)] * 2,
    "left alone": lambda x: [x + noise(x), 0 * x],
    "opposed": lambda x: [x + noise(x), -0.6 * x + noise(x, 1)],
    "right, beside louder noise": lambda x: [30 * noise(x, 1), x + noise(x)],
    "left, beside a louder tone": lambda x: [x + noise(x), 9 * np.sin(0.2 * np.arange(x.size))],
    "two microphones": lambda x: [x + noise(x), np.roll(x, 16) + noise(x, 1)],
    "after a louder sound": lambda x: [
        x + noise(x) * np.where(np.arange(x.size) < 40000, 50, 1),
        noise(x, 1),
    ],
}


@pytest.mark.parametrize("channels", STEREO)
def test_stereo_that_holds_one_sound_is_sound(cli, channels):
    rate, samples = sound(cli)
    pairs = np.transpose(STEREO[channels](np.pad(samples, (2 * rate, 0))))
    wavfile.write("in.wav", rate, pairs.astype("f4"))
    arrives(cli, "in.wav")


def test_stereo_sound_may_begin_minutes_into_the_recording(cli):
    rate, samples = sound(cli, "--sample-rate 8k")
    wavfile.write("in.wav", rate, np.transpose([np.pad(samples, (130 * rate, 0))] * 2).astype("f4"))
    arrives(cli, "in.wav")


def test_stereo_sound_comes_through_a_pipe_that_opens_with_hiss(cli):
    rate, samples = sound(cli, "--sample-rate 8k")
    late = np.pad(samples, (5 * rate, 0))
    wavfile.write(
        "in.wav", rate, np.transpose([noise(late), late + noise(late, 1) / 2]).astype("f4")
    )
    piped = Path("in.wav").read_bytes()
    done = subprocess.run([*COMMAND, "rx", "-", "-"], input=piped, capture_output=True)
    assert done.stdout == SMALL


@pytest.mark.parametrize("rate", [8000, 48000, 192000])
@pytest.mark.parametrize("phase", [0, 0.7, 2])
def test_stereo_stays_i_and_q_even_with_no_carrier_offset(cli, rate, phase):
    samples = (transmit(SMALL) * np.exp(1j * phase)).astype(np.complex64)
    wavfile.write("in.wav", rate, samples.view("f4").reshape(-1, 2))
    arrives(cli, "in.wav")


@pytest.mark.parametrize(("name", "part"), [("in.f32", "<f4"), ("in.cs16", "<i2")])
def test_sound_with_no_header_is_recognised_and_the_advice_reads_it(cli, name, part):
    samples = sound(cli)[1]
    (8000 * (samples + noise(samples) / 9)).astype(part).tofile(name)
    form = "mono-f32" if part == "<f4" else "mono-s16"
    said = cli(f"rx {name} back")[1]
    assert "one channel of sound" in said and form in said
    arrives(cli, f"{name} --format {form} --sample-rate 48k")


def test_a_stations_ogg_file_is_received(cli):
    rate, samples = sound(cli)
    soundfile.write("in.ogg", samples, rate)
    arrives(cli, "in.ogg")


def test_other_bauds_and_carriers_of_sound(cli):
    rate, samples = sound(cli, "--baud 4800 --offset-hz 12k")
    hz, power = signal.periodogram(samples, rate)
    assert np.average(hz, weights=power) == pytest.approx(12000, abs=100)
    arrives(cli, "out.wav --baud 4800 --offset-hz 12k")


@pytest.mark.parametrize(("rate", "baud"), [(250e3, 9600), (400e3, 1200)])
def test_a_radios_rates_in_hertz_and_baud(cli, rate, baud):
    options = f"--sample-rate {rate} --baud {baud}"
    assert cli(f"tx small out.cf32 {options} --offset-hz -30k")[0] == 0
    samples = np.fromfile("out.cf32", np.complex64)
    assert samples.size / rate == pytest.approx(transmit(SMALL).size / 4 / baud, rel=1e-3)
    step = np.angle(np.vdot(samples[:-1].astype(complex), samples[1:]))
    assert step / (2 * np.pi) * rate == pytest.approx(-30e3, abs=1)
    with_noise(samples, 1, rate / baud).tofile("in.cf32")
    arrives(cli, f"in.cf32 {options} --offset-hz -30.1k --max-offset-hz 120")


def test_sigmf_carries_the_rates_and_the_offset(cli):
    cli("tx small out.sigmf-data --sample-rate 100k --baud 9600 --offset-hz 20k")
    arrives(cli, "out.sigmf-data")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("tx small out.cf32 --offset-hz 100", "needs --baud"),
        ("tx small out.wav --baud 2400", "fills -120 to 3120 Hz"),
        ("tx small out.wav --sample-rate 4000", "hold 0 to 2000 Hz"),
        ("tx small out.wav --sample-rate 8000.5", "cannot state"),
        ("tx small out.cf32 --sps 4 --baud 1k --sample-rate 5k", "two of the three"),
        ("rx small out --baud 0", "--baud must be"),
        ("rx small out --baud 1200 --max-offset-hz 500", "from 0 to 120"),
    ],
)
def test_rates_that_cannot_be_are_refused(cli, line, cause):
    status, said = cli(line)
    assert status == 2 and cause in said and not list(Path().glob("out*"))


def test_a_rate_with_its_unit_is_refused_with_examples(cli, capsys):
    with pytest.raises(SystemExit):
        cli("tx small out.wav --sample-rate 48kHz")
    assert "'48kHz' is not a number such as 9600" in capsys.readouterr().err


def test_any_sps_gives_the_same_waveform_however_the_bits_are_cut():
    bits = np.random.default_rng(0).integers(0, 2, 300).astype(np.uint8)
    converter = Upconverter(4.5)
    pieces = [*map(converter.push, np.split(bits, [1, 2, 77])), converter.finish()]
    expected = modulate([bits], 9)[::2]
    assert abs(np.concatenate(pieces)[:2400] - expected[:2400]).max() < 5e-3


def test_narrowing_does_not_depend_on_chunk_size():
    samples = with_noise(np.zeros(9000, np.complex64), 0)
    whole, cut = (Downconverter(30, 1, 0.7, 2.5, is_real=True) for _ in range(2))
    pieces = [cut.push(piece) for piece in np.split(samples, [1, 2, 3, 500, 507, 4001])]
    assert np.allclose(np.concatenate(pieces), whole.push(samples), atol=1e-5)
