"""What rx says of lost frames: in words, as JSON and as a plot."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from scipy.io import wavfile

from cli_support import cli_fixture  # noqa: F401
from gr_twofaced.channel.impairments import impaired
from gr_twofaced.cli.main import main
from link_support import biased, frames_of, modulate, telemetry, with_noise

DATA = biased(1900, 0.05)
FRAMES = [bits for *_, bits in frames_of(DATA, frame_len=4096)]
CLEAN = modulate(FRAMES)
FRAME = 4 * FRAMES[0].size


def report(capsys, samples, options=""):
    np.asarray(samples, np.complex64).tofile("in.cf32")
    status = main(f"rx in.cf32 back --json --baud 1200 {options}".split())
    document = json.loads(capsys.readouterr().out)
    return status, document, {cause["name"]: cause["text"] for cause in document["causes"]}


def without_payload(index):
    samples = CLEAN.copy()
    samples[index * FRAME + 4000 : (index + 1) * FRAME] = 0
    return with_noise(samples, 8)


def test_json_tells_each_frames_verdict_time_snr_and_carrier(cli, capsys):
    samples = without_payload(1) * np.exp(2j * np.pi * 6 / 4800 * np.arange(CLEAN.size))
    status, document, _ = report(capsys, samples)
    frames = document["frames"]
    assert status == 1 and [frame["ok"] for frame in frames] == [True, False, True, True]
    assert document["counts"] == {"good": 3, "bad": 1, "not_found": 0}
    span = frames_of(DATA, frame_len=4096)[1][1]
    assert document["file"]["missing"] == [[span.start, span.stop]]
    for index in (0, 2, 3):
        assert frames[index]["seconds"] == pytest.approx(index * FRAME / 4800, abs=0.01)
        assert frames[index]["snr_db"] == pytest.approx(8, abs=0.5)
        assert frames[index]["carrier_hz"] == pytest.approx(6, abs=0.1)


def test_json_tells_the_clocks_error_in_ppm(cli, capsys):
    _, document, _ = report(capsys, impaired(CLEAN, 15, clock_error=-120))
    assert [frame["clock_ppm"] for frame in document["frames"]] == pytest.approx([-120] * 4, abs=10)


@pytest.mark.parametrize("count", [333, 4000])
def test_dropped_samples_are_counted_and_not_called_weak(cli, capsys, count):
    samples = np.delete(with_noise(CLEAN, 20), np.arange(count) + FRAME + 9000)
    status, _, found = report(capsys, samples)
    assert status == 1 and list(found) == ["dropped"]
    assert int(re.search(r"about (\d+)", found["dropped"])[1]) == pytest.approx(count, abs=2)


ENDS = {
    "late-start": CLEAN[FRAME + 500 :],
    "cut-off": CLEAN[: 2 * FRAME + 50],
    "gone": np.pad(CLEAN[: 2 * FRAME], (0, 3 * FRAME)),
    "offset": CLEAN * np.exp(0.6j * np.maximum(np.arange(CLEAN.size) - 2 * FRAME, 0)),
}


@pytest.mark.parametrize("name", ENDS)
def test_a_missing_start_or_end_is_explained(cli, capsys, name):
    status, _, found = report(capsys, with_noise(ENDS[name].astype(np.complex64), 10))
    assert status == 1 and found.keys() - {"lost"} == {name}


def test_a_frame_that_a_later_try_recovers_counts_as_good(cli, capsys):
    frames = [bits for *_, bits in frames_of(telemetry(120), 100)]
    samples = modulate(frames)
    first, rest = np.split(samples, [4 * (frames[0].size + frames[1].size)])
    samples = np.concatenate([with_noise(first, -3.6), with_noise(rest, 5)])
    assert report(capsys, samples, "--no-learn")[1]["counts"]["bad"] > 0
    status, document, found = report(capsys, samples, "")
    assert (status, found) == (0, {}) and all(frame["ok"] for frame in document["frames"])


def test_a_whole_file_has_no_causes(cli, capsys):
    status, document, found = report(capsys, with_noise(CLEAN, 3))
    assert status == 0 and not found and document["file"]["whole"]


def test_the_advice_for_sound_at_another_baud_works(cli):
    cli("tx small out.wav --baud 1200 --sample-rate 8000")
    status, said = cli("rx out.wav back")
    assert (
        status == 1 and cli(f"rx out.wav back {re.search('Pass (--baud 1200)', said)[1]}")[0] == 0
    )


def test_clipped_sound_is_named_though_it_is_filtered(cli):
    wavfile.write("in.wav", 8000, np.clip(np.random.default_rng(0).normal(size=30000), -1, 1))
    assert "clipped" in cli("rx in.wav back --plot p.svg")[1] and Path("p.svg").exists()


def test_the_plot_marks_good_and_bad_frames(cli):
    def pixels(samples):
        cli("rx in.cf32 back --plot p.png", samples)
        image = imread("p.png")[..., :3]
        return [np.sum(abs(image - to_rgb(c)).max(axis=2) < 0.2) for c in ("#0072B2", "#D55E00")]

    (good, bad), (no_good, no_bad) = pixels(without_payload(1)), pixels([])
    assert good > no_good + 500 and bad > no_bad + 200


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("rx in.cf32 - --json", "standard output"),
        ("rx in.cf32 a.png --plot a.png", "would replace"),
        ("rx in.cf32 back --plot a.txt", "must end in"),
        ("rx in.cf32 back --id xyz", "hex digits"),
        ("tx small out --repair 5", "Add --esn0"),
        ("tx small out --esn0 0 --density 0.1", "Pick one"),
        ("tx small out --esn0 0 --repair 99", "from 0 to 75"),
    ],
)
def test_options_that_clash_are_refused_at_once(cli, line, cause):
    status, said = cli(line, CLEAN[:9])
    assert status == 2 and cause in said
    assert sorted(path.name for path in Path().iterdir()) == ["in.cf32", "small"]
