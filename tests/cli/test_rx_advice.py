"""Whatever rx advises works as printed: each test follows the advice."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.io import wavfile

from cli_support import SMALL, cli_fixture  # noqa: F401
from link_support import biased, transmit, with_noise

DATA = biased(6000, 0.5)


def sent(cli, options):
    Path("file").write_bytes(DATA)
    assert cli(f"tx file out.cf32 {options}")[0] == 0
    return np.fromfile("out.cf32", np.complex64)


@pytest.mark.parametrize(("options", "esn0_db"), [("--esn0 5", 1), ("--code uncoded", 2)])
def test_a_weak_file_arrives_when_sent_as_advised(cli, options, esn0_db):
    status, said = cli("rx in.cf32 back", with_noise(sent(cli, options), esn0_db))
    advice = re.search(r"with tx (--esn0 -?\d+)\.", said)[1]
    again = sent(cli, f"{options if '--esn0' in options else ''} {advice}")
    assert status == 1 and cli("rx in.cf32 back", with_noise(again, esn0_db))[0] == 0


@pytest.mark.parametrize(
    "line",
    [
        "in.cf32",
        "in.cf32 --offset 0.2",
        "in.cf32 --baud 9600",
        "in.cf32 --baud 9600 --offset=-0.5",
        "in.cf32 --baud 9600 --sps 3 --offset-hz 100",
        "in.cf32 --sample-rate 48k",
        "in.cf32 --sample-rate 48k --baud 2400",
        "in.cf32 --sample-rate 48k --baud 9600 --sps 5",
        "in.cf32 --sample-rate 48k --sps 5 --offset-hz 3k",
        "in.wav --format wav-iq",
        "in.wav --format wav-iq --baud 12000 --offset 0.1",
    ],
)
def test_the_advised_rate_and_offset_can_be_added_to_any_command_line(cli, line):
    samples = with_noise(transmit(SMALL, 7), 8, 7)
    samples *= np.exp(2j * np.pi * 0.6 / 7 * np.arange(samples.size))
    wavfile.write("in.wav", 48000, samples.view(np.float32).reshape(-1, 2) / 4)
    name, _, options = line.partition(" ")
    status, said = cli(f"rx {name} back {options}", samples)
    advice = re.search(r"Pass (--.*)\.$", said, re.MULTILINE)[1]
    assert status == 1 and cli(f"rx {name} back {options} {advice}")[0] == 0


@pytest.mark.parametrize(
    ("options", "lead"), [("--esn0 3", 9000), ("--esn0 3 --repair 0", 0), ("--frame-len 4096", 0)]
)
def test_the_end_that_was_missed_is_named_and_both_halves_join(cli, options, lead):
    samples = sent(cli, options)
    halves = {"a": samples[: samples.size * 7 // 10], "b": samples[samples.size * 3 // 10 :]}
    for name, half in halves.items():
        with_noise(np.pad(half, (lead, 0)), 8).tofile(f"{name}.cf32")
    (first, early), (second, late) = cli("rx a.cf32 start"), cli("rx b.cf32 end")
    assert first == 1 and "cut off" in early and "starts after" not in early
    assert second == 1 and "starts after" in late and "cut off" not in late
    assert ("rx IN1 IN2 FILE" in late) == ("--esn0" in options)
    assert cli("rx b.cf32 a.cf32 back")[0] == 0 and Path("back").read_bytes() == DATA
