import re

import numpy as np
import pytest
from matplotlib.image import imread

import gr_twofaced as tf
from gr_twofaced.cli.main import main
from gr_twofaced.lab.stock_modem import through_modem
from reference import biased


@pytest.fixture
def demo(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return lambda *args: (main(["demo", *args]), "".join(capsys.readouterr()))


def ber(output, row):
    return float(re.search(rf"^{row}  .*?(\d\.\de[-+]\d\d)", output, re.MULTILINE)[1])


def test_the_picture_arrives_whole_only_with_the_mixed_code(demo, tmp_path):
    status, output = demo()
    assert status == 0
    plain, repaired = (row.count("#") for row in re.findall(r"[#.]{60}", output))
    assert output.startswith("A satellite") and repaired >= 1.7 * plain > 0
    assert imread(tmp_path / "twofaced-demo-pass.png").std() > 0.1
    assert output.endswith("gr-twofaced ax25 YOUR-PASS.wav\n")
    assert re.findall(r"^(\D+?) +\d.*arrived whole", output, re.MULTILINE) == ["mixed code"]
    assert ber(output, "paper's decoder") > ber(output, "uncoded") > ber(output, "mixed code") == 0
    assert imread(tmp_path / "twofaced-demo.png").std() > 0.1
    arrived, sent = map(int, re.search(r"(\d+) of the (\d+) others arrived", output).groups())
    first, cheapest = map(float, re.search(r"first cost (\S+) .* cheapest (\S+)", output).groups())
    assert arrived >= 0.97 * sent and cheapest < 1 < 2 < first
    assert imread(tmp_path / "twofaced-demo-packets.png").std() > 0.05
    uncoded = ber(output, "uncoded, with the prior")
    assert uncoded == pytest.approx(tf.theory.uncoded_ber(0.99, "awgn", 4), rel=0.15)
    assert (
        ber(output, "order 4, MAP decoder")
        < uncoded / 5
        < ber(output, "order 4, paper's BSC decoder")
    )


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (
            np.packbits(np.arange(40_000) % 10 > 0).tobytes(),
            "inverted first.\n40,000 bits with p = 0.9 ",
        ),
        (np.random.default_rng(2).bytes(3000), "too little bias"),
        (b"\0", "8 bits with p"),
    ],
    ids=["mostly ones", "random", "one byte"],
)
def test_p_is_measured_from_the_users_file(demo, tmp_path, data, expected):
    (tmp_path / "a $file$").write_bytes(data)
    status, output = demo("--input", "a $file$", "--order", "2")
    assert status == 0
    assert expected in output
    assert "arrived whole" in output


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        ("--input absent", "absent: No such file"),
        ("--input empty", "is empty"),
        ("--input mine.png --figure mine.png", "mine.png"),
        ("--figure absent/a.png", "absent"),
        ("--p 0.05", "pass p=0.95"),
        ("--order 11", "from 1 to 10"),
        ("--esn0 nan", "--esn0"),
    ],
)
def test_bad_input_is_refused_before_any_work(demo, tmp_path, args, cause):
    (tmp_path / "empty").touch()
    (tmp_path / "mine.png").write_bytes(b"mine")
    status, output = demo(*args.split())
    assert (status, output.count("\n")) == (2, 1)
    assert cause in output
    assert (tmp_path / "mine.png").read_bytes() == b"mine"


@pytest.mark.parametrize("esn0_db", [-3, 4])
def test_the_modem_is_close_to_ideal_bpsk_and_repeats_with_its_seed(esn0_db):
    bits = biased(100_001, 0.99, seed=3)
    llr = through_modem(bits, esn0_db, seed=4)
    assert np.mean((llr > 0) != bits) == pytest.approx(
        tf.theory.uncoded_ber(0.5, "awgn", esn0_db), rel=0.1
    )
    assert np.array_equal(llr, through_modem(bits, esn0_db, seed=4))
