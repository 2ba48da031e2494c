"""`gr-twofaced ber --packets`."""

import struct

import pytest

from gr_twofaced import lab
from gr_twofaced.lab.packets import first_packets, read_packets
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


LINES = [b"2024-01-02 03:04:%02d,1700%04d,21.5,Z\xfcrich" % (n, n) for n in range(12)]
SPACE = [struct.pack(">HHH", 0x0801, 0xC000 + n, 2) + b"ab\xc0" for n in range(12)]
LOGS = {
    "KISS": (b"".join(b"\xc0\0" + line + b"\xc0" for line in LINES), LINES),
    "lines of hex": (b"\n".join(line.hex().encode() for line in LINES), LINES),
    "lines of text": (b"\r\n".join(LINES) + b"\r\n\r\n", LINES),
    "CCSDS space packets": (b"".join(SPACE) + SPACE[0][:7] + b"\xc0", SPACE),
}


@pytest.mark.parametrize("form", LOGS)
def test_a_file_is_cut_as_its_format_says_and_the_report_tells(capsys, tmp_path, form):
    content, packets = LOGS[form]
    (tmp_path / "log").write_bytes(content)
    assert read_packets("log", None, 10**6) == packets
    output = cli(capsys, "ber --packets log --points 4 --max-bits 1")[1]
    assert f"cut as {form}: 1 of {len(packets[0])} bytes" in output


def test_what_merely_passes_for_ccsds_is_refused_or_doubted(tmp_path):
    stamped = (struct.pack(">QB", 0x0005_7300_F000_0000 + 20_000 * n, 254) for n in range(20_000))
    (tmp_path / "log").write_bytes(b"".join(stamped))
    with pytest.raises(ValueError, match="does not hold CCSDS"):
        read_packets("log", None, 1000)
    (tmp_path / "log").write_bytes(bytes(700))
    assert "--record-bytes" in first_packets(tmp_path / "log", None, 1000)[1]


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
