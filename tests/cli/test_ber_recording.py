"""`pattern`, and `ber --recording` behind a channel that shares no code with the product."""

import hashlib
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.special import erfc

from cli_support import COMMAND, cli_fixture  # noqa: F401
from gr_twofaced import lab
from gr_twofaced.cli.main import main
from gr_twofaced.lab.recorded.pattern import Pattern
from link_support import through_channel

FRAME = 4 * (960 + 4096)
"""Samples."""
SCORE = "ber --recording in.cf32 --csv out.csv --code uncoded,paper,map,mixed"


@pytest.fixture(scope="module", name="sent")
def sent_fixture(tmp_path_factory):
    path = tmp_path_factory.mktemp("pattern") / "sent.cf32"
    assert main(["pattern", str(path), "--frames", "36", "--frame-len", "4096"]) == 0
    return np.fromfile(path, np.complex64)


def rows_by(name):
    return {getattr(row, name): row for row in lab.read("out.csv")}


def uncoded_ber(esn0_db, p=0.95):
    snr = 10 ** (esn0_db / 10)
    shift = np.log(p / (1 - p)) / (4 * snr**0.5)
    return (p * erfc(snr**0.5 + shift) + (1 - p) * erfc(snr**0.5 - shift)) / 2


def test_the_frames_follow_their_specification_and_never_change():
    pattern = Pattern(0.95, 1024)
    digest = hashlib.shake_128(b"gr-twofaced pattern 1 7").digest(4096)
    words = [int.from_bytes(digest[i : i + 4], "big") for i in range(0, 4096, 4)]
    assert list(pattern.source_bits(7)) == [10_000 * word < 500 * 2**32 for word in words]
    frames = np.packbits([pattern.frame(number, 4) for number in range(3)])
    assert hashlib.sha256(frames).hexdigest()[:16] == "d613f76d38a99df3"


def test_a_late_and_inverted_recording_has_the_rates_of_gaussian_noise(cli, sent):
    status, text = cli(SCORE, -through_channel(sent[30_001:-9000], 2, carrier=0.004, ppm=30))
    rows = rows_by("code")
    assert status == 0 and "33 found, 0 not found" in text
    assert {(row.p, row.frames, row.channel) for row in rows.values()} == {(0.95, 11, "recording")}
    assert rows["map"].point == pytest.approx(2, abs=0.15)
    assert rows["uncoded"].ber == pytest.approx(uncoded_ber(2), rel=0.15)
    for ideal in lab.Sweep(["paper", "map"], "awgn", 2, p=0.95, max_bits=5e5).run(workers=1):
        assert rows[ideal.code].ber_low < ideal.ber < rows[ideal.code].ber_high
    assert rows["mixed"].bit_errors == 0


def test_frames_that_were_not_found_are_counted_in_a_loop(cli, sent):
    end, start = sent[-3 * FRAME :], sent[: 7 * FRAME + 200].copy()
    start[FRAME : 2 * FRAME] = 0
    heard = np.r_[end, np.delete(start, np.s_[4 * FRAME : 5 * FRAME])]
    status, text = cli(SCORE, through_channel(heard, 10))
    assert status == 0 and "7 found, 2 not found" in text
    missed = {code: row.missed_frames for code, row in rows_by("code").items()}
    assert missed == {"uncoded": 0, "paper": 2, "map": 2, "mixed": 0}


def frames(sent, first, stop):
    return sent[first * FRAME : stop * FRAME]


def loop(sent):
    """Six frames, and the tail with which a pattern's file ends."""
    return np.r_[sent[: 6 * FRAME + 40], np.zeros(4 * 256 - 40, np.complex64)]


def muted(samples, start, stop=None):
    samples = samples.copy()
    samples[round(start * FRAME) : stop and round(stop * FRAME)] = 0
    return samples


def silence(length):
    return np.zeros(round(length * FRAME), np.complex64)


# For each: the samples from one loop, the frames found and not found, and whether it is in doubt.
GAPS = {
    "a pause between loops": (lambda x: np.r_[x, silence(3.3), x], 12, 0, True),
    "a pause of whole frames": (lambda x: np.r_[x, silence(6), x], 12, 0, True),
    "the first loop's end": (lambda x: np.r_[muted(x, 4.01), x], 10, 2, False),
    "a loop's end, and a pause": (lambda x: np.r_[x, muted(x, 5.01), silence(2.5), x], 17, 1, True),
    "more than a loop": (lambda x: muted(np.tile(x, 3), 4.01, 14.05), 8, 10, False),
    "dead in the second loop": (lambda x: muted(np.tile(x, 3), 8.06), 8, 10, False),
    "dead inside a frame": (lambda x: muted(x, 2.5), 3, 3, False),
    "dead or ended": (lambda x: muted(x, 3.01), 3, 0, True),
    "dead at first": (lambda x: np.r_[silence(3), muted(x, 0, 1.99)], 4, 2, False),
}


@pytest.mark.parametrize("case", GAPS)
def test_a_loss_counts_and_a_pause_does_not(cli, sent, case):
    make, found, missed, is_in_doubt = GAPS[case]
    x = make(loop(sent))
    x = x + np.random.default_rng(0).normal(0, 0.2, 2 * x.size).view(complex)
    text = cli("ber --recording in.cf32 --code uncoded", x)[1]
    assert f"{found} found, {missed} not found" in text
    assert ("counts as a pause" in text) == is_in_doubt


@pytest.mark.parametrize(("esn0_db", "gain", "hold"), [(0, 4, 9000), (6, 2, 3000), (-2, 10, 50000)])
def test_steps_of_the_gain_do_not_change_the_es_n0(cli, sent, esn0_db, gain, hold):
    heard = through_channel(sent[: 9 * FRAME + 200], esn0_db)
    text = cli(SCORE, heard * np.where(np.arange(heard.size) // hold % 2, gain, 1))[1]
    assert "Turn off any AGC" in text
    assert rows_by("code")["uncoded"].point == pytest.approx(esn0_db, abs=0.5)


def test_clipping_is_named_and_no_row_beats_theory(cli, sent):
    x = sent[: 18 * FRAME + 200]
    parts = x.view("f4") + np.random.default_rng(0).normal(0, 0.5**0.5, 2 * x.size)
    assert "clipped" in cli(SCORE, np.clip(parts, -0.6, 0.6).view(complex))[1]
    row = rows_by("code")["uncoded"]
    assert row.ber == pytest.approx(uncoded_ber(row.point), rel=0.2)


def test_plays_at_two_levels_get_rows_of_their_own_and_the_right_added_noise(cli, sent):
    x = np.r_[loop(sent), 3 * loop(sent), loop(sent)]
    x = x + np.random.default_rng(0).normal(0, 0.5**0.5, 2 * x.size).view(complex)
    cli("ber --recording in.cf32 --code uncoded --csv out.csv", x)
    rows = lab.read("out.csv")
    assert [row.point for row in rows] == pytest.approx([0, 9.54], abs=0.2)
    assert [row.frames for row in rows] == [4, 2]
    cli("ber --recording in.cf32 --code uncoded --points -1,2 --csv added.csv")
    rows = lab.read("added.csv")
    assert [(row.point, row.frames, row.missed_frames) for row in rows] == [(-1, 6, 0), (2, 2, 0)]
    assert all(row.ber == pytest.approx(uncoded_ber(row.point), rel=0.2) for row in rows)


def test_a_change_of_level_inside_a_play_is_named(cli, sent):
    x = np.r_[frames(sent, 0, 3), 3 * sent[3 * FRAME : 6 * FRAME + 200]]
    assert "the level changes" in cli(SCORE, through_channel(x, 8))[1]


@pytest.mark.parametrize("ppm", [-700, 500])
def test_a_wrong_clock_is_named_and_the_advice_cures_it(cli, sent, ppm):
    text = cli(SCORE, through_channel(sent[: 6 * FRAME + 200], 20, ppm=ppm))[1]
    option = re.search(r"clock is .* Pass (--sps [\d.]+)\.", text)[1]
    text = cli(f"ber --recording in.cf32 --code uncoded {option}")[1]
    assert "no errors" in text and "gr-twofaced ber:" not in text


@pytest.mark.parametrize("esn0_db", [-4, 3, 15, 40])
def test_a_sound_recording_gets_its_es_n0_and_no_warning(cli, sent, esn0_db):
    text = cli(SCORE, through_channel(sent[: 6 * FRAME + 200], esn0_db, carrier=0.003, ppm=40))[1]
    assert "gr-twofaced ber:" not in text
    assert min(rows_by("code")["map"].point, 30) == pytest.approx(min(esn0_db, 30), abs=0.3)


def test_added_noise_gives_a_curve_whatever_the_gain_the_dc_and_the_noise_so_far(cli, sent):
    line = "ber --recording in.cf32 --code uncoded --points -20,1,9 --csv out.csv --plot out.svg"
    heard = through_channel(sent[: 19 * FRAME + 200], 5, carrier=0.01)
    status, text = cli(line, 1e-3 * (heard + np.std(heard)))
    (row,) = lab.read("out.csv")
    assert status == 0 and "no rows at 9 dB" in text and "no row at -20 dB" in text
    assert (row.point, row.ber) == (1, pytest.approx(uncoded_ber(1), rel=0.12))
    assert "ideal channel" in Path("out.svg").read_text()


def test_a_pipe_gives_the_rows_of_a_file(cli, sent):
    options = "--code uncoded --points 0 --max-bits 4096 --csv"
    cli(f"ber --recording in.cf32 {options} out.csv", through_channel(sent[: FRAME + 900], 20))
    command = [*COMMAND, *f"ber --recording - {options} pipe.csv".split()]
    subprocess.run(command, input=Path("in.cf32").read_bytes(), check=True, timeout=120)
    assert lab.read("pipe.csv")[0].counts == lab.read("out.csv")[0].counts


def test_recordings_add_up_in_one_file_which_a_sweep_leaves_alone(cli, sent):
    for esn0_db in (3, 6, 6):
        heard = through_channel(sent[: FRAME + 200], esn0_db)
        assert cli("ber --recording in.cf32 --code uncoded --csv out.csv", heard)[0] == 0
    assert list(rows_by("point")) == pytest.approx([3, 6], abs=0.4)
    assert "not found" in cli("ber --csv out.csv")[1]
    assert "channel = recording" in cli("ber --points 0 --csv out.csv --workers 1")[1]


def test_sound_needs_no_options(cli):
    assert cli("pattern out.wav --frames 3 --frame-len 1024 --p 0.98 --order 3")[0] == 0
    assert cli("ber --recording out.wav --csv out.csv")[0] == 0
    rows = rows_by("code")
    assert list(rows) == ["uncoded", "paper", "map", "ml", "mixed"]
    assert {(row.p, row.bits, row.bit_errors) for row in rows.values()} == {(0.98, 1024, 0)}
    assert rows["ml"].order == 3


def test_each_receiver_names_what_is_meant_for_the_other(cli, sent):
    status, text = cli("rx in.cf32 file", sent[: 2 * FRAME])
    assert status == 1 and "ber --recording" in text and not Path("file").exists()
    cli("tx small in.cf32")
    status, text = cli("ber --recording in.cf32")
    assert status == 1 and "no test pattern" in text


def test_noise_gives_no_rows(cli):
    noise = np.random.default_rng(0).normal(size=60_000).view(complex)
    assert cli(SCORE, noise)[0] == 1
    assert not lab.read("out.csv")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("pattern out.cf32 --p 0.12345", "above 0.5"),
        ("pattern out.cf32 --p 0.99995", "four decimals"),
        ("pattern out.cf32 --order 64", "order"),
        ("pattern out.cf32 --frames 0", "--frames"),
        ("ber --recording small --channel awgn", "--channel is for a simulation"),
        ("ber --recording small --code compress", "no frames for the code"),
        ("ber --recording small --csv small", "is the input"),
        ("ber --points 0 --sps 8", "Add --recording"),
        ("ber --points 0 --echo", "for the channel link"),
        ("ber --code uncoded --points 0,1 --versus order --plot p.png", "has an order"),
        ("ber --p 0.6:0.9:0.02 --points 0 --versus point --plot p.png", "panels"),
        ("ber --code uncoded --input d.npz --points 0 --replay 0 --dump d.npz", "is the input"),
        ("ber --code uncoded --csv d.npz --points 0 --replay 0 --dump d.npz", "is the input"),
    ],
)
def test_a_bad_request_is_refused_before_any_work(cli, line, message):
    Path("d.npz").write_bytes(bytes(3000))
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, text = cli(line)
    assert status == 2 and message in text and len(text.splitlines()) == 1
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
