"""rx with several recordings, and what it writes where."""

import gc
import io
import json
import os
import pty
import subprocess
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from cli_support import COMMAND, SMALL, cli_fixture  # noqa: F401
from gr_twofaced.cli.main import main
from gr_twofaced.diagnosis.watcher import Diagnosis
from gr_twofaced.link.fields import Kind
from gr_twofaced.link.files.receiver import FileReceiver
from gr_twofaced.link.format1.files.manifest import LABEL
from gr_twofaced.link.format1.framer import Framer
from gr_twofaced.link.format2.files.shards import Cut
from gr_twofaced.link.format2.files.transmission import Transmission
from gr_twofaced.link.format2.framer import ElasticFramer
from link_support import biased, modulate, transmit, with_noise

LARGEST = 2**32 - 1


def frame_of(framer, data):
    return framer.build(
        framer.plan(data if isinstance(framer, Framer) else len(data), Kind.FILE), data
    )


def test_recordings_too_weak_alone_add_up_whatever_their_formats(cli, capsys):
    for seed, (name, sps) in enumerate({"a.sigmf-data": 6, "b.cf32": 4}.items()):
        cli(f"tx small {name} --esn0 0 --sps {sps}")
        with_noise(np.fromfile(name, np.complex64), -2.8, sps, seed).tofile(name)
        assert cli(f"rx {name} back")[0] == 1
    assert main(["rx", "a.sigmf-data", "b.cf32", "back", "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert Path("back").read_bytes() == SMALL
    assert [part["signal"]["sps"] for part in (*document["earlier_recordings"], document)] == [6, 4]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("rx in.cf32 in.cf32 other.cf32", "named as a recording"),
        ("rx in.cf32 small small", "is the input"),
        ("rx in.cf32 absent back", "No such file"),
        ("rx in.cf32 other.cf32 back --plot p.png", "one recording"),
    ],
)
def test_a_slip_among_the_names_is_refused_before_any_is_decoded(cli, line, cause):
    Path("other.cf32").write_bytes(bytes(8))
    status, said = cli(line, transmit(b"x"))
    assert status == 2 and cause in said and "frames" not in said
    assert Path("other.cf32").read_bytes() == bytes(8) and Path("small").read_bytes() == SMALL


def test_a_frame_that_restores_nothing_writes_nothing(cli):
    shard = Cut(b"12345678", LARGEST, 2**26, 1, 64).label(5, 0) + bytes(64)
    status, said = cli("rx in.cf32 back", modulate([frame_of(ElasticFramer(2), shard)]))
    assert status == 1 and "1 good" in said and "nothing written" in said
    assert not Path("back").exists()


def test_a_pipe_gets_no_gigabytes_of_zeros(cli):
    labels = (LABEL.pack(b"12345678", LARGEST, 0, 1, offset) for offset in (0, LARGEST - 5))
    modulate([frame_of(Framer(), label + b"start") for label in labels]).tofile("in.cf32")
    with subprocess.Popen([*COMMAND, "rx", "in.cf32", "-"], stdout=subprocess.PIPE) as rx:
        written = rx.stdout.read(1 << 16)
        rx.stdout.close()
    assert (written, rx.returncode) == (b"start", 1)


@pytest.mark.parametrize("by_name", [False, True])
def test_a_terminal_gets_only_text(cli, monkeypatch, by_name):
    transmit("é\x1b]0;title\x07\r\nnext\x9b2J\r".encode() + b"\x9b!").tofile("in.cf32")
    screen, terminal = pty.openpty()
    with open(screen, "rb", 0) as shown, open(terminal, "w") as stdout:
        monkeypatch.setattr("sys.stdout", stdout)
        assert main(["rx", "in.cf32", os.ttyname(terminal) if by_name else "-"]) == 0
        assert shown.read(999).decode() == "é?]0;title?\r\nnext?2J?\ufffd!"


def test_failed_frames_do_not_stay_in_memory():
    with Transmission(io.BytesIO(biased(6000, 0.5)), 0, repair=0, frame_len=8192) as frames:
        samples = with_noise(modulate(frames, 2), -3.5, 2)
    receiver = FileReceiver(2)
    diagnosis = Diagnosis(receiver.synchroniser)
    receiver.listener = diagnosis.note
    tracemalloc.start()
    receiver.push(samples)
    receiver.close()
    bad, receiver = receiver.statistics.bad, None
    gc.collect()
    held = tracemalloc.get_traced_memory()[0]
    diagnosis.frames = diagnosis._at_loss = None
    gc.collect()
    freed = held - tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert bad >= 8 and 0 < freed < bad * 8192  # a quarter of their LLRs
