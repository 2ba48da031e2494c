"""`gr-twofaced ber --packets`."""

import struct

import pytest

from gr_twofaced import lab
from gr_twofaced.lab.packets import read_packets
from lab_support import cli
from packet_streams import floats, text


@pytest.fixture(autouse=True)
def stream(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "floats").write_bytes(b"".join(floats(50)))


def test_packets_arrive_at_the_snr_that_they_were_sized_for_and_not_far_below(capsys, tmp_path):
    line = "ber --packets floats --record-bytes 58 --esn0 0 --drop 0.2 --csv out.csv --points"
    assert cli(capsys, f"{line} 0")[0] == cli(capsys, f"{line} -7 --plot --rate fer")[0] == 0
    rows = {(row.code, row.point): row for row in lab.read("out.csv")}
    good, plain = rows["packets", 0], rows["uncoded", 0]
    assert 30 < good.frames == plain.frames < 48
    assert good.frame_errors <= 1 and good.symbols_per_bit < 2
    assert (plain.fer, plain.ber) == (1, pytest.approx(0.0786, rel=0.1))
    assert rows["packets", -7].fer > 0.9
    assert (tmp_path / "out.png").stat().st_size > 10_000


def test_space_packets_are_cut_by_their_own_lengths(tmp_path):
    packets = [struct.pack(">IH", 0x0801C000, len(line) - 1) + line for line in text(20)]
    (tmp_path / "space").write_bytes(b"".join(packets))
    assert read_packets("space", None, 10**6) == packets
    assert read_packets("space", None, 8 * len(packets[0]) + 1) == packets[:2]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--packets floats --points 0", "does not hold CCSDS space packets"),
        ("--packets floats --record-bytes 0 --points 0", "length must be from 1"),
        ("--packets floats --record-bytes 58", "at which Es/N0"),
        ("--packets floats --record-bytes 58 --points 0,9", "from -6 to 6"),
        ("--packets floats --points 0 --code map", "--code does not go with --packets"),
        ("--packets floats --points 0 --csv floats", "floats"),
        ("--drop 0.1 --points 0", "Add --packets"),
    ],
)
def test_bad_input_is_refused_before_any_work(capsys, line, message):
    status, output, errors = cli(capsys, f"ber {line}")
    assert (status, output) == (2, "")
    assert message in errors
