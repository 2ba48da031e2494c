"""tx --esn0 and rx, which takes either format unasked."""

import io
import re
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from cli_support import COMMAND, SMALL, cli_fixture  # noqa: F401
from gr_twofaced.link.format2.files.transmission import Transmission
from gr_twofaced.modem.pulse import TAIL
from link_support import biased, through_channel, transmit, with_noise

DATA = biased(6000, 0.3)


def sent(cli, options):
    Path("file").write_bytes(DATA)
    status, said = cli(f"tx file out.cf32 {options}")
    assert status == 0
    return np.fromfile("out.cf32", np.complex64), int(re.search(r"frames +(\d+)", said)[1])


@pytest.mark.parametrize("esn0_db", [-1, 4])
def test_a_file_arrives_through_gnu_radios_channel(cli, esn0_db):
    samples, _ = sent(cli, f"--esn0 {esn0_db}")
    assert cli("rx in.cf32 back", through_channel(samples, esn0_db))[0] == 0
    assert Path("back").read_bytes() == DATA


@pytest.mark.parametrize("repair", [0, 30])
def test_repair_frames_make_up_for_dropped_samples(cli, repair):
    samples, frames = sent(cli, f"--esn0 2 --repair {repair}")
    middle = samples.size // frames * 3 // 2
    damaged = np.delete(with_noise(samples, 12), slice(middle, middle + 777))
    status, said = cli("rx in.cf32 back", damaged)
    assert "samples were dropped" in said and "weak" not in said and "cut off" not in said
    assert (status, Path("back").exists()) == ((0, True) if repair else (1, False))
    assert not repair or Path("back").read_bytes() == DATA


def test_a_signal_below_the_stated_snr_is_called_weak(cli):
    samples, _ = sent(cli, "--esn0 2")
    status, said = cli("rx in.cf32 back", with_noise(samples, -1))
    assert status == 1 and "too weak" in said and "distorted" not in said


@pytest.mark.parametrize(("esn0_db", "frame_len"), [(-3, 1024), (4, 500)])
def test_frames_are_as_short_as_asked_and_no_shorter(cli, esn0_db, frame_len):
    cli(f"tx small out.cf32 --esn0 {esn0_db} --frame-len {frame_len}")
    with_noise(np.fromfile("out.cf32", np.complex64), esn0_db).tofile("in.cf32")
    assert cli("rx in.cf32 back")[0] == 0 and Path("back").read_bytes() == SMALL
    with Transmission(io.BytesIO(DATA), esn0_db, frame_len=frame_len) as frames:
        assert all(0.8 * frame_len < h.frame_len <= frame_len for h, _ in frames.contents())
    status, said = cli("tx small no.cf32 --esn0 -6 --frame-len 256")
    least = re.search(r"from (\d+)", said)[1]
    assert status == 2 and cli(f"tx small no.cf32 --esn0 -6 --frame-len {least}")[0] == 0


@pytest.mark.parametrize("repair", [10, 60])
def test_any_frames_may_be_lost_when_tx_says_so(cli, repair):
    Path("file").write_bytes(DATA)
    said = cli(f"tx file out.cf32 --esn0 6 --frame-len 1200 --repair {repair}")[1]
    count, spare = (int(re.search(words, said)[1]) for words in (r"frames +(\d+)", r"any (\d+)"))
    frames = np.fromfile("out.cf32", np.complex64)[: -4 * TAIL].reshape(count, -1)
    frames[np.random.default_rng(repair).permutation(count)[:spare], 200:] = 0
    assert spare >= repair / 100 * count
    assert cli("rx in.cf32 back", with_noise(np.pad(frames.ravel(), 999), 9))[0] == 0
    said = cli(f"tx file out.cf32 --esn0 6 --frame-len 450 --repair {repair} --sps 2")[1]
    assert "19 times in 20" in said and "any" not in said


@pytest.mark.parametrize("out", ["o.cf32", "o.cs8", "o.wav", "o.sigmf-data"])
def test_tx_says_how_much_it_writes_and_refuses_what_cannot_fit(cli, monkeypatch, out):
    stated = float(re.search(r"writing +([\d.]+) kB", cli(f"tx small {out} --esn0 3")[1])[1])
    size = Path(out).stat().st_size
    assert 1000 * stated == pytest.approx(size, abs=120)
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(total=1e9, free=0.9 * size))
    status, said = cli(f"tx small {out} --esn0 3")
    assert status == 2 and f"would take {stated} kB" in said and Path(out).stat().st_size == size


def test_sound_goes_through_pipes():
    tx = [*COMMAND, "tx", "-", "-", "--esn0", "-2", "--format", "wav"]
    sound = subprocess.run(tx, input=SMALL, capture_output=True, check=True).stdout
    rx = subprocess.run([*COMMAND, "rx", "-", "-"], input=sound, capture_output=True, check=True)
    assert rx.stdout == SMALL


def test_id_finds_the_last_of_many_files(cli):
    samples = np.concatenate([transmit(bytes([n])) for n in range(19)])
    status, said = cli("rx in.cf32 back", samples)
    others = re.findall("--id ([0-9a-f]+)", said)
    assert status == 0 and len(others) == 18
    assert cli(f"rx in.cf32 back --id {others[-1].upper()}")[0] == 0
    assert Path("back").read_bytes() == bytes([18])
