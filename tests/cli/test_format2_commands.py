"""tx --esn0 and rx, which takes either format unasked."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

from cli_support import COMMAND, SMALL, cli_fixture  # noqa: F401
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
    assert (status, Path("back").read_bytes() == DATA) == ((0, True) if repair else (1, False))


def test_a_signal_below_the_stated_snr_is_called_weak(cli):
    samples, _ = sent(cli, "--esn0 2")
    status, said = cli("rx in.cf32 back", with_noise(samples, -1))
    assert status == 1 and "too weak" in said and "distorted" not in said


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
