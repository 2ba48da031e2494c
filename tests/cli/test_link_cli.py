"""gr-twofaced tx and rx, as a user runs them."""

import json
import os
import re
import resource
import subprocess
import tarfile
import wave
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import sigmf
from scipy.io import wavfile

from cli_support import COMMAND, SMALL, cli_fixture  # noqa: F401
from gr_twofaced.cli.terminal import progress as link_progress
from gr_twofaced.link.format1.framer import Framer
from gr_twofaced.link.packets import packet_frames
from gr_twofaced.modem.headers.format1 import HEAD_LEN
from link_support import (
    biased,
    frames_of,
    modulate,
    telemetry,
    through_channel,
    transmit,
    with_noise,
)

RECORDS = telemetry(250)


@pytest.fixture(scope="module")
def pairs():
    """A noisy recording of SMALL, as rows of I and Q within 1."""
    samples = through_channel(transmit(SMALL), 1)
    return samples.view(np.float32).reshape(-1, 2) / np.abs(samples).max()


def missing_in(text):
    return [range(int(a), int(b) + 1) for a, b in re.findall(r"missing +bytes (\d+)-(\d+)", text)]


@pytest.mark.parametrize("sps", [2, 4, 9])
def test_round_trip_through_gnu_radios_channel(cli, sps):
    Path("file").write_bytes(RECORDS[:6000])
    status, said = cli(f"tx file out.cf32 --sps {sps}")
    assert status == 0 and "100 bytes, XORed" in said
    noisy = through_channel(np.fromfile("out.cf32", np.complex64), 1, sps)
    status, said = cli(f"rx in.cf32 back --sps {sps}", 1e-4 * noisy)
    assert status == 0 and Path("back").read_bytes() == RECORDS[:6000]
    assert re.search(r"Es/N0 \+(0\.[7-9]|1\.[0-3]) dB, carrier offset \+0\.(50|49)", said)
    assert " 0 bad" in said
    assert sorted(os.listdir()) == ["back", "file", "in.cf32", "out.cf32", "small"]


@pytest.mark.parametrize("data", [b"", b"\xa7"])
def test_tiny_files(cli, data):
    Path("file").write_bytes(data)
    assert cli("tx file out.cf32")[0] == cli("rx out.cf32 back")[0] == 0
    assert Path("back").read_bytes() == data


@pytest.mark.parametrize("frame_len", [1024, 4096, 16384, 65536])
def test_format_1_takes_its_frame_lengths_and_no_other(cli, frame_len):
    assert cli(f"tx small out.cf32 --frame-len {frame_len}")[0] == 0
    status, said = cli(f"tx small out.cf32 --frame-len {frame_len + 1}")
    assert status == 2 and "65536" in said


def test_a_record_length_that_does_not_help_is_not_xored(cli):
    assert "16 bytes, not XORed" in cli("tx small out.cf32 --record-bytes 16")[1]
    assert cli("rx out.cf32 back")[0] == 0


def test_pipes():
    tx = subprocess.run(
        [*COMMAND, "tx", "-", "-", "--format=cs8"], input=SMALL, capture_output=True
    )
    rx = [*COMMAND, "rx", "-", "-", "--format=cs8"]
    assert subprocess.run(rx, input=tx.stdout, capture_output=True, check=True).stdout == SMALL


@pytest.mark.parametrize("ending", ["cs16", "cs8", "cu8", "sigmf-data", "sigmf-meta"])
def test_reads_what_it_writes(cli, ending):
    assert cli(f"tx small out.{ending}")[0] == cli(f"rx out.{ending} back")[0] == 0
    assert Path("back").read_bytes() == SMALL


def test_sigmf_is_valid_and_carries_the_sps(cli):
    cli("tx small out.sigmf-data --sps 6 --sample-rate 1.5e6")
    recording = sigmf.sigmffile.fromfile("out.sigmf-meta")
    recording.validate()
    assert recording.get_global_field("core:sample_rate") == 1.5e6
    assert np.array_equal(recording.read_samples(), transmit(SMALL, 6))
    with tarfile.open("both.sigmf", "w") as archive:
        for ending in ("meta", "data"):
            archive.add(f"out.sigmf-{ending}", f"both/both.sigmf-{ending}")
    for name in ("out", "both.sigmf"):
        assert cli(f"rx {name} {name}.back")[0] == 0


def write_sigmf(name, pairs):
    (pairs * 30000).astype(">i2").tofile("in.sigmf-data")
    Path(name).write_text(json.dumps({"global": {"core:datatype": "ci16_be"}}), "utf-8-sig")


def write_wav24(name, pairs):
    with wave.open(name, "wb") as file:
        file.setparams((2, 3, 48000, 0, "NONE", ""))
        file.writeframes((pairs * 8e6).astype("<i4").view("u1").reshape(-1, 4)[:, :3].tobytes())


def write_unfinished_wav(name, pairs):
    wavfile.write(name, 48000, (pairs * 30000).astype("i2"))
    data = Path(name).read_bytes()
    Path(name).write_bytes(data[:36] + b"auxi\3\0\0\0abc\0data\0\0\0\0" + data[44:])


WRITERS = {
    "dongle.cu8": lambda name, x: (x * 20 + [140, 120]).round().astype("u1").tofile(name),
    "a.cs16": lambda name, x: (x * 2000).astype("<i2").tofile(name),
    "8.wav": lambda name, x: wavfile.write(name, 48000, (x * 127 + 128).astype("u1")),
    "16.WAV": lambda name, x: wavfile.write(name, 48000, (x * 30000).astype("i2")),
    "float.wav": lambda name, x: wavfile.write(name, 48000, x),
    "swapped.iq": lambda name, x: wavfile.write(name, 48000, x[:, ::-1].copy()),
    "24.wav": write_wav24,
    "unfinished.wav": write_unfinished_wav,
    "in.sigmf-meta": write_sigmf,
    "cut.cf32": lambda name, x: Path(name).write_bytes(x.tobytes()[:-3]),
}


@pytest.mark.parametrize("name", WRITERS)
def test_reads_the_recordings_of_other_programs(cli, pairs, name):
    WRITERS[name](name, pairs)
    status, said = cli(f"rx {name} back")
    assert status == 0 and Path("back").read_bytes() == SMALL
    assert ("inside a sample" in said) == (name == "cut.cf32")


def test_nan_is_counted_and_survived(cli):
    samples = with_noise(transmit(SMALL), 2)
    samples[6000:6100] = np.nan
    status, said = cli("rx in.cf32 back", samples)
    assert status == 0 and "100 sample(s) were NaN" in said


@pytest.mark.parametrize("lost", [0, 5, -1])
@pytest.mark.parametrize("how", ["header", "payload", "drop"])
def test_a_lost_frame_costs_the_stated_range_and_no_more(cli, lost, how):
    frames = frames_of(RECORDS)
    samples = with_noise(modulate([bits for *_, bits in frames]), 1)
    start = 4 * sum(bits.size for *_, bits in frames[:lost])
    if how == "drop":
        samples = np.delete(samples, slice(start + 9001, start + 10000))
    else:
        start += 4 * HEAD_LEN * (how == "payload")
        samples[start : start + (4000 if how == "header" else 3 * frames[lost][0].frame_len)] = 0
    status, said = cli("rx in.cf32 back", samples)
    span = frames[lost][1]
    stop = min(span.stop + -span.stop % 8100, len(RECORDS))
    assert status == 1 and missing_in(said) == [range(span.start, stop)]
    expected = RECORDS[: span.start] + bytes(stop - span.start) + RECORDS[stop:]
    assert Path("back").read_bytes() == expected


def test_a_cut_off_recording_leaves_existing_files_alone(cli):
    Path("back").write_bytes(b"precious")
    Path("back.partial").write_bytes(b"earlier")
    status, said = cli("rx in.cf32 back", transmit(RECORDS[:8000])[:150_000])
    assert status == 1 and "cut off" in said and "back.partial1" in said
    (span,) = missing_in(said)
    assert Path("back").read_bytes() + Path("back.partial").read_bytes() == b"preciousearlier"
    assert Path("back.partial1").read_bytes() == RECORDS[: span.start] + bytes(len(span))


def test_a_repeat_fills_the_gaps(cli):
    frames = [bits for *_, bits in frames_of(RECORDS[:6000])]
    assert cli("rx in.cf32 back", modulate(frames[1:] + frames[:1]))[0] == 0
    assert Path("back").read_bytes() == RECORDS[:6000]


def test_two_files_are_never_mixed(cli):
    first, second = biased(4000, 0.05, 1), biased(4000, 0.05, 2)
    (a0, a1), (b0, b1) = ([bits for *_, bits in frames_of(data)] for data in (first, second))
    status, said = cli("rx in.cf32 halves", modulate([a0, b1]))
    assert status == 1 and "another file" in said and missing_in(said) == [range(2024, 4000)]
    status, said = cli("rx in.cf32 one", modulate([a0, a1, b0, b1]))
    assert status == 0 and Path("one").read_bytes() == first
    assert cli(f"rx in.cf32 two --id {re.search('--id ([0-9a-f]+)', said)[1]}")[0] == 0
    assert Path("two").read_bytes() == second


def test_a_file_that_changed_while_it_was_sent_fails_its_checksum(cli, monkeypatch):
    monkeypatch.setattr(
        "gr_twofaced.link.format1.files.sender.file_digest", lambda chunks: bytes(8)
    )
    status, said = cli("rx in.cf32 back", transmit(SMALL))
    assert status == 1 and "checksum" in said


def with_header(**fields):
    ((header, _, bits),) = frames_of(SMALL)
    return modulate([np.append(replace(header, **fields).bits(), bits[HEAD_LEN:])])


def shifted(samples, carrier):
    return samples * np.exp(2j * np.pi * carrier / 4 * np.arange(samples.size))


FAILURES = {
    "is empty": list,
    "every sample is zero": lambda: np.zeros(20000),
    "only noise": lambda: with_noise(np.zeros(100_000, np.complex64), 0),
    "less than one frame": lambda: transmit(SMALL)[:300],
    "cut off inside": lambda: transmit(SMALL)[:5000],
    "Pass --sps 8": lambda: with_noise(transmit(RECORDS[:4000], 8), 1, 8),
    "Pass --sps 2": lambda: with_noise(transmit(RECORDS[:9000], 2), 1, 2),
    "Pass --offset=-0.3": lambda: with_noise(shifted(transmit(RECORDS[:9000]), -0.3), 1),
    "Pass --format": lambda: (
        (transmit(SMALL) * (1 + 1j)).view("f").__mul__(3e4).astype("i2").view("F")
    ),
    "format version 2": lambda: with_header(version=2),
    "newer format or code": lambda: with_header(variant=63),
    "packets, not a file": lambda: modulate(packet_frames(b"x", Framer())),
    "too weak": lambda: with_noise(transmit(biased(200, 0.5)), -4.5),
}


@pytest.mark.parametrize("cause", FAILURES)
def test_a_failure_names_its_cause_and_keeps_the_old_file(cli, cause):
    status, said = cli("rx in.cf32 small", FAILURES[cause]())
    assert status == 1 and cause in said
    assert Path("small").read_bytes() == SMALL and sorted(os.listdir()) == ["in.cf32", "small"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("tx small small", "is the input"),
        ("rx in.cf32 ./in.cf32", "is the input"),
        ("tx absent out", "No such file"),
        ("tx small out.flac", "not written"),
        ("tx small no/out", "does not exist"),
        ("rx in.cf32 .", "is a folder"),
        ("tx small out --sps 1", "from 2 to 256"),
        ("rx in.cf32 out --sps nan", "from 2 to 256"),
        ("tx small out --record-bytes -1", "from 0 to 65535"),
        ("tx small out --density 0.5", "from 0.02 to 0.25"),
        ("tx small out --density 0.02 --frame-len 1024", "Raise frame_len"),
        ("rx small out --format wav", "not a WAV"),
        ("rx mono.wav out --format wav-iq", "one channel"),
        ("rx bad.sigmf-meta out", "not valid SigMF"),
        ("tx small /dev/full", "disk is full"),
        ("rx in.cf32 /dev/full", "disk is full"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(cli, line, cause):
    wavfile.write("mono.wav", 48000, np.zeros(9, "i2"))
    Path("bad.sigmf-meta").write_text("[]")
    status, said = cli(line, transmit(SMALL))
    assert status == 2 and cause in said
    assert sorted(os.listdir()) == ["bad.sigmf-meta", "in.cf32", "mono.wav", "small"]
    assert Path("small").read_bytes() == SMALL


@pytest.mark.parametrize("line", ["tx small old", "rx in.cf32 old"])
def test_running_out_of_room_keeps_the_old_file(cli, line):
    transmit(SMALL).tofile("in.cf32")
    Path("old").write_bytes(b"precious")
    done = subprocess.run(
        [*COMMAND, *line.split()],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
    )
    assert done.returncode == 2 and "disk is full" in done.stderr
    assert Path("old").read_bytes() == b"precious"
    assert sorted(os.listdir()) == ["in.cf32", "old", "small"]


def test_long_runs_show_progress(cli, monkeypatch):
    monkeypatch.setattr(link_progress, "SECONDS_BETWEEN_LINES", 0)
    assert "100% 1 frames" in cli("tx small out.cf32")[1]
    assert "100% 1 good frames, 0 bad" in cli("rx out.cf32 back")[1]
