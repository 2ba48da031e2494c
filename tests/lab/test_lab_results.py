"""The results file: its format, going on from it, and what spreadsheets do to it."""

import csv
import io
import os
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gr_twofaced import lab
from gr_twofaced.lab.results import rows as results
from lab_support import table

GOLDEN = Path(__file__).parents[1] / "golden" / "results-format-1.csv"
BASE = {
    "code": ["uncoded", "paper"],
    "channel": "bsc",
    "points": [0.0001, 0.02],
    "p": 0.95,
    "frame_len": 1024,
    "max_frame_errors": 10,
}


def run(path, **changes):
    return lab.Sweep(**BASE | changes).run(path, workers=1)


@pytest.fixture
def saved(tmp_path):
    run(tmp_path / "out.csv")
    return tmp_path / "out.csv"


def test_the_header_is_the_first_line_and_rows_read_back_exactly(saved):
    required = "code,channel,point,p,order,bits,bit_errors,frames,frame_errors,ber,ber_low,ber_high"
    assert saved.read_text().startswith(required + ",")
    assert lab.read(saved) == run(None)
    assert {row["format"] for row in table(saved)} == {"1"}
    assert os.listdir(saved.parent) == ["out.csv"]


def test_format_1_still_opens_and_is_still_written():
    rows, damage = results.inspect(GOLDEN)
    assert not damage
    assert (rows[0].code, rows[0].point, rows[0].frame_errors) == ("uncoded", 0.0001, 10)
    assert results.to_text(rows) == GOLDEN.read_text()


def test_a_seed_gives_the_counts_that_it_always_gave():
    assert [row.counts for row in run(None)] == [row.counts for row in lab.read(GOLDEN)]


@pytest.mark.parametrize(
    ("first", "then"),
    [
        ({"max_frame_errors": 3}, {}),
        ({"max_bits": 2000}, {}),
        ({"points": 0.02}, {}),
        ({"code": "paper"}, {"code": "uncoded"}),
    ],
)
def test_adding_to_a_file_gives_the_file_of_a_single_run(saved, first, then):
    pieced = saved.with_name("pieced.csv")
    run(pieced, **first)
    run(pieced, **then)
    assert [row.counts for row in lab.read(pieced)] == [row.counts for row in lab.read(saved)]


def test_lists_of_p_and_order_may_grow_and_the_first_command_still_runs(saved):
    run(saved, p=[0.95, 0.9], order=[2, 4])
    assert len(run(saved)) == 4
    assert len(lab.read(saved)) == 2 * 3 * 2


def test_a_finished_file_is_left_alone_even_with_lower_limits(saved):
    before = saved.stat().st_ino, saved.read_bytes()
    assert run(saved) == run(saved, max_frame_errors=2) == lab.read(saved)
    assert (saved.stat().st_ino, saved.read_bytes()) == before


@pytest.mark.parametrize(
    "change",
    [{"seed": 1}, {"p": 0.9}, {"order": 5}, {"channel": "erasure"}, {"frame_len": 2048}],
    ids=str,
)
def test_other_settings_are_refused(saved, change):
    before = saved.read_bytes()
    with pytest.raises(ValueError, match=f"holds results for {next(iter(change))} = .*new file"):
        run(saved, **change)
    assert saved.read_bytes() == before


def test_an_input_is_known_by_its_content(tmp_path):
    for name, byte in (("a", b"\1"), ("b", b"\1"), ("c", b"\2")):
        (tmp_path / name).write_bytes(byte * 200)
    options = {"p": None, "record_bytes": 0}
    rows = run(tmp_path / "out.csv", input=tmp_path / "a", **options)
    assert run(tmp_path / "out.csv", input=tmp_path / "b", **options) == rows
    with pytest.raises(ValueError, match="holds results for source"):
        run(tmp_path / "out.csv", input=tmp_path / "c", **options)


@pytest.mark.parametrize("content", [b"name,age\nAda,36\n", b"\x89PNG\0\xff" * 9, b"PK\3\4 book"])
def test_a_file_that_is_not_ours_is_not_written_over(tmp_path, content):
    (tmp_path / "other").write_bytes(content)
    with pytest.raises(ValueError, match=r"not a results file|workbook"):
        run(tmp_path / "other")
    assert (tmp_path / "other").read_bytes() == content


def test_a_newer_format_is_named(saved):
    saved.write_text(saved.read_text().replace(",1,crc:", ",3,crc:"))
    with pytest.raises(ValueError, match=r"line 2: it is in format 3.*Upgrade"):
        lab.read(saved)


def test_a_second_run_on_the_same_file_is_refused(tmp_path):
    refusals = []

    def intrude(status):
        with pytest.raises(ValueError, match="another run is writing") as refusal:
            run(tmp_path / "out.csv")
        refusals.append(refusal)

    lab.Sweep(**BASE).run(tmp_path / "out.csv", workers=1, watch=intrude)
    assert len(refusals) >= 2  # before the first rows replaced the file, and after
    assert len(run(tmp_path / "out.csv")) == 4


def test_a_full_disk_leaves_the_last_good_file(saved, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space left"):
        run(saved, max_frame_errors=20)
    assert (saved.read_bytes(), os.listdir(saved.parent)) == (before, ["out.csv"])


def resave(path, delimiter=";", decimal=",", encoding="utf-8-sig", title="", **dialect):
    text = io.StringIO(title)
    text.seek(len(title))
    writer = csv.writer(text, delimiter=delimiter, **dialect)
    for row in csv.reader(io.StringIO(path.read_text())):
        numeric = [re.fullmatch(r"[-\d.e]+", cell) for cell in row]
        cells = zip(row, numeric, strict=True)
        writer.writerow([cell.upper().replace(".", decimal) if n else cell for cell, n in cells])
    path.write_bytes(text.getvalue().encode(encoding))


@pytest.mark.parametrize(
    "form",
    [{}, {"delimiter": ","}, {"delimiter": "\t", "encoding": "utf-16"}, {"quoting": csv.QUOTE_ALL}],
    ids=str,
)
def test_a_file_saved_from_a_spreadsheet_reads_the_same_and_goes_on(saved, form):
    rows = lab.read(saved)
    resave(saved, **form)
    assert lab.read(saved) == rows
    assert run(saved, max_frame_errors=12) == run(None, max_frame_errors=12)


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: "My results\n\n" + text,
        lambda text: text.replace("check\n", "check,my notes\n"),
        lambda text: text.replace("#0 ", ""),
    ],
)
def test_an_edited_file_is_shown_but_not_added_to(saved, edit):
    saved.write_text(edit(saved.read_text()))
    before = saved.read_bytes()
    assert run(saved) == lab.read(saved)
    with pytest.raises(ValueError, match=r"cannot add to .* name a new file"):
        run(saved, max_frame_errors=12)
    assert saved.read_bytes() == before


def test_grouped_and_rounded_numbers_are_read_but_a_lost_interval_is_not(tmp_path):
    header = ";".join(results.REQUIRED)
    line = "map;awgn;\u22122,5;0,9;4;1,64E+06;1.234;100;100;7,5E-04;{}"
    (tmp_path / "a.csv").write_text(f"{header}\n{line.format('7,0E-04;0,08%')}\n", "utf-8")
    (row,) = lab.read(tmp_path / "a.csv")
    assert (row.point, row.bits, row.bit_errors, row.ber_high) == (-2.5, 1640000, 1234, 0.0008)
    (tmp_path / "a.csv").write_text(f"{header}\n{line.format('0,00;0,00')}\n", "utf-8")
    with pytest.raises(ValueError, match=r"line 2: .*rounded"):
        lab.read(tmp_path / "a.csv")


@pytest.mark.parametrize("name", ["=1+1", "-2", "1e5", "@a;=b,=c\t=d\n=e", '"$_$" 5%41 é'])
def test_a_file_name_stays_text(tmp_path, name):
    (tmp_path / name).write_bytes(b"\1" * 200)
    run(tmp_path / "out.csv", p=None, input=tmp_path / name)
    pieces = re.split(r"[,;\t\n]", (tmp_path / "out.csv").read_text("utf-8"))
    assert not [piece for piece in pieces if piece.startswith(("=", "+", "-", "@", '"'))]
    assert table(tmp_path / "out.csv")[0]["input"].startswith("file:")
    assert lab.read(tmp_path / "out.csv")[0].file_name == re.sub("[\t\n]", "?", name)


@given(st.integers(0, 1500), st.integers(0, 30), st.binary(max_size=8))
def test_a_damaged_file_is_read_or_refused_in_words(tmp_path, start, length, filling):
    data = GOLDEN.read_bytes()
    (tmp_path / "a.csv").write_bytes(data[:start] + filling + data[start + length :])
    try:
        rows, damage = results.inspect(tmp_path / "a.csv")
    except ValueError as error:
        assert "a.csv" in str(error)
    else:
        intact = {(row.case, row.bit_errors, row.frames) for row in lab.read(GOLDEN)}
        assert damage or {(row.case, row.bit_errors, row.frames) for row in rows} <= intact
