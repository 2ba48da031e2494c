"""The channel `link`, and the results' format 2."""

from pathlib import Path

import numpy as np
import pytest

from gr_twofaced import lab
from gr_twofaced.cli.main import main
from gr_twofaced.lab.results import rows as results

GOLDEN = Path(__file__).parents[1] / "golden" / "results-format-2.csv"


def sweep(code, point, channel="link", frames=3, **options):
    options = {"p": 0.95, "frame_len": 4096} | options
    return lab.Sweep(code, channel, point, max_bits=frames * options["frame_len"], **options)


def test_a_clean_link_is_close_to_gaussian_noise():
    link, ideal = (sweep("paper", 2, name, 12).run(workers=1)[0] for name in ("link", "awgn"))
    assert link.ber == pytest.approx(ideal.ber, rel=0.1)


def test_an_impairment_acts_and_the_mixed_code_gets_through_it():
    options = {"impairments": {"fading": 1e-3}}
    uncoded, mixed = sweep(["uncoded", "mixed"], 12, **options).run(workers=1)
    assert uncoded.ber > 2e-3 and mixed.ber < uncoded.ber / 10


def test_a_frame_that_is_not_found_fails():
    for code in ("uncoded", "mixed"):
        frame = sweep(code, -25, frame_len=1024).replay(0)
        assert not frame.llr.any() and not frame.decoded.any() and frame.sent.any()


@pytest.mark.parametrize("frame_len", [1000, 66_000])
def test_any_frame_length_fits(frame_len):
    frame = sweep("uncoded", 15, frame_len=frame_len).replay(0)
    assert np.array_equal(frame.decoded, frame.sent)


def test_a_run_is_resumed_and_replayed_with_its_impairments(tmp_path, capsys):
    path = tmp_path / "a.csv"
    line = "ber --code uncoded --channel link --points 1 --p 0.95 --frame-len 1024 --workers 1"
    arguments = [*line.split(), "--csv", str(path), "--spur", "--echo", "-6", "--max-bits"]
    assert main([*arguments, "1024"]) == main([*arguments, "3072"]) == 0
    (row,) = lab.read(path)
    assert (row.impairments, row.format) == ("echo=-6 spur=20", 2)
    same = sweep("uncoded", 1, frame_len=1024, impairments={"spur": 20, "echo": -6})
    frames = [same.replay(index, row) for index in range(3)]
    assert row.bit_errors == sum(np.sum(frame.sent != frame.decoded) for frame in frames)
    assert main([*arguments, "4096", "--dc"]) == 2
    assert "impairments = echo=-6 spur=20" in capsys.readouterr().err


@pytest.mark.parametrize("impairments", [{"rain": 1}, {"echo": 99}, {"echo": "x"}, ["echo"]])
def test_a_bad_impairment_is_refused_at_once(impairments):
    with pytest.raises((TypeError, ValueError), match=r"impairment|echo"):
        sweep("uncoded", 0, impairments=impairments)


def test_the_elastic_code_takes_symbols_and_data_with_no_bias(tmp_path):
    elastic = sweep("elastic", 5, "awgn", p=0.5, frame_len=512, symbols=1280)
    (row,) = elastic.run(tmp_path / "a.csv", workers=1)
    assert (row.symbols_per_bit, row.bit_errors) == (2.5, 0)
    assert lab.read(tmp_path / "a.csv") == [row]
    lab.plot([row])
    with pytest.raises(ValueError, match=r"above 0\.5"):
        sweep(["elastic", "map"], 0, "awgn", p=0.5)


def test_format_2_still_opens_and_is_still_written():
    rows, damage = results.inspect(GOLDEN)
    assert not damage and results.to_text(rows) == GOLDEN.read_text()
    assert [(row.channel, row.impairments, row.missed_frames) for row in rows] == [
        ("link", "echo=-6 drift=2e-06", 0),
        ("recording", "added_noise", 6),
    ]
