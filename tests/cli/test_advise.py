"""`gr-twofaced advise`, and whether its predictions come true."""

import re

import numpy as np
import pytest

from gr_twofaced import lab
from gr_twofaced.lab import advice, thresholds
from gr_twofaced.lab.sweep.sources import FileSource
from gr_twofaced.link.simulation import simulate
from lab_support import cli

ORDINARY = "would serve you better"


def records(count, ones=0.07):
    """Records of 100 bytes, each of which differs from the one before in a share of its bits."""
    rng = np.random.default_rng(1)
    changes = np.packbits(rng.random((count, 800)) < ones, axis=1)
    changes[0] = rng.integers(0, 256, 100)
    return np.bitwise_xor.accumulate(changes).tobytes()


@pytest.fixture
def advise(tmp_path, capsys, monkeypatch):
    """Returns the advice on some bytes or a value of p, as one line."""

    def run(source, options=""):
        if isinstance(source, bytes):
            (tmp_path / "my data").write_bytes(source)
        named = "'my data'" if isinstance(source, bytes) else f"--p {source}"
        status, output, errors = cli(capsys, f"advise {named} {options}")
        assert (status, errors) == (0, "")
        assert not re.search(r"\b(nan|inf)\b", output)
        return " ".join(output.split())

    monkeypatch.chdir(tmp_path)
    return run


def test_records_are_found_and_the_mixed_code_is_advised(advise):
    text = advise(records(2000))
    assert "records 100 bytes" in text
    assert float(re.search(r"as sent ([\d.]+)% ones", text)[1]) == pytest.approx(7, abs=0.1)
    assert float(re.search(r"entropy ([\d.]+)", text)[1]) == pytest.approx(0.366, abs=0.003)
    assert "Use the mixed code" in text
    assert ORDINARY not in text
    assert "records none" in advise(records(2000), "--record-bytes 0")


@pytest.mark.parametrize(
    "source",
    [
        0.5,
        0.6999,
        np.random.default_rng(0).bytes(30000),
        b" ".join(b"line %d of a log" % number for number in range(0, 10**7, 7919)),
        bytes(30000) + b"\x11" * 3000 + bytes(30000),
        b"\0",
    ],
    ids=["unbiased", "weak", "random", "text", "runs", "one byte"],
)
def test_it_says_when_an_ordinary_code_is_better(advise, source):
    assert ORDINARY in advise(source)


def test_the_commands_that_it_prints_run_and_tx_spends_what_it_said(advise, capsys):
    text = advise(records(300))
    send, measure = re.search("link gr-twofaced (.*) to measure gr-twofaced (.*)", text).groups()
    spent = re.search(r"tx and rx ([\d.]+)", text)[1]
    assert f"{spent} for each bit" in cli(capsys, send)[1]
    assert cli(capsys, f"{measure} --max-bits 1 --workers 1")[0] == 0


def test_a_long_file_is_sampled_without_losing_its_records(tmp_path):
    costs = []
    for count in (3000, 15000):
        (tmp_path / "data").write_bytes(records(count))
        costs.append(advice.for_file(FileSource(tmp_path / "data")).link)
    assert costs[1].symbols_per_bit == pytest.approx(costs[0].symbols_per_bit, rel=0.01)


@pytest.mark.parametrize("p", [0.78, 0.9, 0.96, 0.99])
def test_the_mixed_code_needs_the_snr_that_is_predicted(p):
    esn0_db = thresholds.mixed_esn0([p], advice.FRAMES_LOST)
    points, limits = [esn0_db - 0.9, esn0_db + 0.1], {"max_frame_errors": 4, "max_bits": 50 * 16384}
    below, at = lab.Sweep("mixed", "awgn", points, p=p, **limits).run(workers=1)
    assert below.fer_low > advice.FRAMES_LOST >= at.fer_low


def test_the_convolutional_code_needs_the_snr_that_is_predicted():
    point = advice.for_bernoulli(0.95).convolutional.ebn0_db
    sweep = lab.Sweep("compress", "awgn", [point - 0.8, point], p=0.95, max_bits=300 * 16384)
    below, at = sweep.run(workers=1)
    assert below.fer_low > advice.FRAMES_LOST >= at.fer_low


@pytest.mark.parametrize("ones", [0.07, 0.5])
def test_the_link_needs_the_snr_that_is_predicted(tmp_path, ones):
    (tmp_path / "data").write_bytes(data := records(150, ones))
    esn0_db = advice.for_file(FileSource(tmp_path / "data")).link.esn0_db
    assert simulate(data, esn0_db + 0.2).ok
    assert not simulate(data, esn0_db - 1.2).ok


def test_the_public_files(advise, public_data):
    fax, telemetry = (
        advise((public_data / name).read_bytes()) for name in ("fax-page.bin", "telemetry.tlm")
    )
    assert "records 216 bytes as sent 2.18% ones" in fax
    assert f"Compression and an ordinary code {ORDINARY}" in fax
    assert "records 146 bytes as sent 7.59% ones" in telemetry


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "one of the arguments FILE --p is required"),
        ("missing", "missing: No such file"),
        (".", "Is a directory"),
        ("empty", "empty is empty"),
        ("short --record-bytes 9", "record_bytes must be from 0 to 3"),
        ("short --p 0.9", "not allowed with"),
        ("--p 0.1", "pass p=0.9"),
        ("--p nan", "must be from 0 to 1"),
        ("--p 0.9 --record-bytes 2", "is for a FILE"),
    ],
)
def test_bad_input_is_explained(tmp_path, capsys, monkeypatch, line, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty").touch()
    (tmp_path / "short").write_bytes(b"abcd")
    status, output, errors = cli(capsys, f"advise {line}")
    assert (status, output) == (2, "")
    assert message in errors
