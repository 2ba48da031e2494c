"""`gr-twofaced ber` as a user types it, and its plots."""

import os

import numpy as np
import pytest

from gr_twofaced import lab, theory
from gr_twofaced.cli.options import lists
from lab_support import cli, table

QUICK = "--frame-len 1024 --max-bits 5000 --workers 1"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_first_example_prints_a_table_and_writes_its_rows(capsys):
    line = "ber --code uncoded,paper,map --channel bsc --p 0.95 --order 4 --points 0.01,0.02"
    status, output, _ = cli(capsys, f"{line} --csv OUT.csv")
    rows = table("OUT.csv")
    assert status == 0
    assert [(row["code"], row["point"]) for row in rows] == [
        (code, point) for code in ("uncoded", "paper", "map") for point in ("0.01", "0.02")
    ]
    for row, printed in zip(rows, output.splitlines()[2:], strict=True):
        assert float(row["ber_low"]) < float(row["ber"]) < float(row["ber_high"])
        assert f"{float(row['ber']):.2e}" in printed
        assert len(printed) <= 80


@pytest.mark.parametrize(
    ("text", "points"),
    [
        ("-3,-2", [-3, -2]),
        ("-.5", [-0.5]),
        ("-1e1", [-10]),
        ("-3:-2:0.5,1", [-3, -2.5, -2, 1]),
        ("-0.3:0.1:0.1", [-0.3, -0.2, -0.1, 0, 0.1]),
        ("1:-1:-1", [-1, 0, 1]),
        ("-1:1", [-1, 0, 1]),
        ("0.001:0.1:x10", [0.001, 0.01, 0.1]),
    ],
)
def test_points_parse_with_no_equals_sign(capsys, text, points):
    assert cli(capsys, f"ber --code uncoded --points {text} {QUICK} --csv a.csv")[0] == 0
    assert [row.point for row in lab.read("a.csv")] == points
    assert sorted(lists.numbers(text)) == points


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "say where to measure"),
        ("--points 2:1:1", "a range is FIRST:LAST:STEP"),
        ("--points 0:1:0", "a range is FIRST:LAST:STEP"),
        ("--points 0:1:1e-12", "at most 5000 steps"),
        ("--points nan", "not a number"),
        ("--points 0:1:0.001 --order 1:10", "at most 5000 rows"),
        ("--points 0 --code turbo", "no code 'turbo'. Choose from: uncoded"),
        ("--points 0 --channel rice", "no channel 'rice'"),
        ("--points -3 --channel bsc", "crossover probability, must be from 0 to 0.5, got -3"),
        ("--points 0.5 --channel burst", "must be from 0 to 0.47"),
        ("--points -60 --channel flowgraph", "must be from -20 to 60"),
        ("--points 0 --p 0.05", "pass p=0.95"),
        ("--points 0 --order 11", "decode_ml"),
        ("--points 0 --order 1.5", "not a whole number"),
        ("--points 0 --code mixed --frame-len 2048", "frame_len must be 1024"),
        ("--points 0 --frame-len 1001", "multiple of 8"),
        ("--points 0 --burst-len 5", "burst_len is for the channel burst"),
        ("--points 0 --max-bits 0", "max_bits must be from 1"),
        ("--points 0 --workers 0", "workers must be from 1"),
        ("--points 0 --record-bytes 4", "is for an input file"),
        ("--points 0 --input missing", "missing: No such file"),
        ("--points 0 --input empty", "empty is empty"),
        ("--points 0 --input short", "less than a frame"),
        ("--points 0 --input short --p 0.9", "p is measured from the input"),
        ("--points 0 --plot a.doc", "must end in .png"),
        ("--points 0 --plot nowhere/a.png", "cannot write nowhere/a.png"),
        ("--points 0,1 --replay 0", "a replay is of one row"),
        ("--seed 1", "at most --code, --p and --order"),
    ],
)
def test_bad_input_is_refused_before_any_work(capsys, tmp_path, options, message):
    (tmp_path / "empty").touch()
    (tmp_path / "short").write_bytes(b"\0\1")
    status, output, errors = cli(capsys, f"ber {options} --csv a.csv" if options else "ber")
    assert (status, output) == (2, "")
    assert message in errors
    assert sorted(os.listdir()) == ["empty", "short"]


def test_a_failed_frame_is_replayed_and_saved(capsys):
    line = "ber --code map --points 6 --frame-len 1024 --max-frame-errors 1 --workers 1"
    cli(capsys, f"{line} --csv a.csv")
    (row,) = lab.read("a.csv")
    _, output, _ = cli(capsys, f"{line} --csv a.csv --replay {row.failed_frames[0]} --dump f.npz")
    assert f"{row.bit_errors} of 1024 bits wrong" in output
    with np.load("f.npz") as frame:
        assert np.count_nonzero(frame["sent"] != frame["decoded"]) == row.bit_errors


def test_saved_results_are_picked_from_and_plotted(capsys, tmp_path):
    for name, p in (("a", 0.9), ("b", 0.99)):
        cli(capsys, f"ber --channel erasure --points 0,0.1 --p {p} {QUICK} --csv {name}.csv")
    text = (tmp_path / "a.csv").read_text().replace(",", ";").replace(".", ",")
    (tmp_path / "a.csv").write_text(text, "utf-8-sig", newline="\r\n")
    status, output, _ = cli(capsys, "ber --csv a.csv b.csv --code uncoded,paper --plot")
    assert (status, output.count("\npaper"), output.count("\nmap")) == (0, 4, 0)
    assert output.count("no errors") == 4 and output.count('"< x": no bit was wrong') == 1
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_plot_holds_the_curves_intervals_limit_and_bound():
    rows = lab.Sweep(["uncoded", "paper"], "bsc", [1e-9, 0.01, 0.1], max_bits=1e5).run(workers=1)
    (axes,) = lab.plot(rows).axes
    lines = {line.get_label(): line for line in axes.lines}
    assert list(lines["uncoded"].get_ydata()[1:]) == [row.ber for row in rows[1:3]]
    heights = {
        is_clean: [
            height
            for line in axes.lines
            if line.get_marker() != "None" and ("no errors" in line.get_label()) == is_clean
            for height in line.get_transform().transform(line.get_xydata())[:, 1]
            if line.get_linestyle() != ":"
        ]
        for is_clean in (True, False)
    }
    assert len(heights[True]) == 1 + (rows[3].ber == 0)
    assert axes.bbox.y0 < min(heights[True]) <= max(heights[True]) < np.nanmin(heights[False])
    bar = axes.collections[0].get_segments()[0]
    assert bar.tolist() == [[0.01, rows[1].ber_low], [0.01, rows[1].ber_high]]
    bound = lines["paper's Theorem 3 (BSC), order 4"].get_ydata()
    assert bound[1] == theory.bsc_bound(4, 0.9, 0.01, 16384)
    limit = lines["Shannon limit"].get_xdata()[0]
    assert limit == pytest.approx(theory.shannon_limit(0.9, "bsc"), rel=0.01)
    assert limit < axes.get_xlim()[1]


@pytest.mark.parametrize(
    ("options", "axis"), [({"order": [1, 2]}, "order"), ({"p": [0.8, 0.9]}, "p")]
)
def test_the_axis_is_what_was_swept(options, axis):
    rows = lab.Sweep(["uncoded", "paper"], "erasure", 0.1, max_bits=1, **options).run(workers=1)
    (axes,) = lab.plot(rows, rate="fer").axes
    assert axes.get_xlabel().startswith(axis)
    assert list(axes.lines[-1].get_xdata()) == options[axis]
