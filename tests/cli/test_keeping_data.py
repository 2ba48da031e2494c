"""No command loses the user's data: not to a slip on the command line, a pipe or a signal."""

import argparse
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from cli_support import COMMAND, SMALL, cli_fixture  # noqa: F401
from gr_twofaced.cli.main import build_parser, main
from link_support import biased, transmit


@contextmanager
def started(line):
    """Yield the running command, whose standard input stays open."""
    with subprocess.Popen([*COMMAND, *line.split()], stdin=subprocess.PIPE, bufsize=0) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("name", ["in.cf32", "in.wav", "in.sigmf-data", "in.cs16.gz"])
def test_swapped_arguments_are_refused_unless_forced(cli, name):
    Path(name).write_bytes(b"samples")
    status, said = cli(f"tx {name} small")
    assert status == 2 and "swapped" in said and Path("small").read_bytes() == SMALL
    assert cli(f"tx {name} new")[0] == cli(f"tx {name} new.cs8")[0] == 0
    assert cli(f"tx {name} new.cs8")[0] == cli(f"tx {name} small --force")[0] == 0
    assert Path("small").read_bytes() != SMALL


@pytest.mark.parametrize("line", ["tx - small", "rx - in.cf32"])
@pytest.mark.parametrize("through_pipe", [False, True])
def test_standard_input_is_guarded(cli, monkeypatch, line, through_pipe):
    transmit(b"x").tofile("in.cf32")
    name = line.split()[-1]
    before = Path(name).read_bytes()
    with (
        subprocess.Popen(["cat", name], stdout=subprocess.PIPE) as cat,
        open(cat.stdout.fileno(), closefd=False) as pipe,
        open(name) as file,
    ):
        monkeypatch.setattr("sys.stdin", pipe if through_pipe else file)
        status, said = cli(line)
    assert status == 2 and "is the input" in said and Path(name).read_bytes() == before


def test_sigmf_is_not_written_to_a_file_named_dash(cli):
    status, said = cli("tx small - --format sigmf")
    assert status == 2 and "pipe" in said and os.listdir() == ["small"]


@pytest.mark.parametrize("name", ["out.cf32", "out.wav"])
def test_an_open_pipe_is_decoded_without_waiting_for_more(cli, name):
    cli(f"tx small {name}")
    with started("rx - back") as rx:
        samples = Path(name).read_bytes()
        os.write(rx.stdin.fileno(), samples[:13])  # pipes cut anywhere
        subprocess.run(["tail", "-c", "+14", name], stdout=rx.stdin)
        assert rx.wait(120) == 0
    assert Path("back").read_bytes() == SMALL


def test_a_writer_may_finish_after_rx_has_its_file(cli):
    Path("in.cf32").write_bytes(transmit(SMALL).tobytes() + bytes(1 << 20))
    with subprocess.Popen(["cat", "in.cf32"], stdout=subprocess.PIPE) as cat:
        assert cli(f"rx /dev/fd/{cat.stdout.fileno()} back")[0] == 0
    assert cat.returncode == 0


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_keeps_what_rx_has_received(cli, number):
    if signal.getsignal(number) == signal.SIG_IGN:
        pytest.skip("the tests run under nohup")
    data = biased(8000, 0.05)
    transmit(data)[:190_000].tofile("in.cf32")
    with started("rx - back") as rx:
        # This returns only once rx has read all but a pipe's worth, which is past two frames.
        subprocess.run(["cat", "in.cf32"], stdout=rx.stdin, check=True)
        rx.send_signal(number)
        assert rx.wait(120) == 128 + number
    assert Path("back").read_bytes()[:4000] == data[:4000]


def test_sigterm_leaves_no_draft_of_tx(cli):
    with started("tx - small") as tx:
        while len(os.listdir()) == 1 and tx.poll() is None:
            time.sleep(0.02)
        tx.stdin.write(bytes(1 << 18))  # more than a pipe holds, so tx is now reading
        tx.terminate()
        assert tx.wait(120) == 128 + signal.SIGTERM
    assert os.listdir() == ["small"] and Path("small").read_bytes() == SMALL


def test_a_broken_command_leaves_the_others_working(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "gr_twofaced.cli.rx.command", None)
    assert cli("tx small out.cf32")[0] == 0 and cli("rx out.cf32 back")[0] == 2


def numeric_options():
    actions = build_parser()._actions
    (commands,) = (a for a in actions if isinstance(a, argparse._SubParsersAction))
    for name, parser in commands.choices.items():
        needed = ["small" for action in parser._actions if action.required]
        for action in parser._actions:
            if action.option_strings and action.type not in (None, Path):
                yield [name, *needed, action.option_strings[0]]


def test_a_huge_number_in_any_option_gets_a_message(cli, capsys):
    lines = [[*line, "9" * 300] for line in numeric_options() if "--code" not in line]
    assert len(lines) > 30
    for line in lines:
        try:
            status = main(line)
        except SystemExit as refusal:
            status = refusal.code
        assert status == 2 and line[-2] in capsys.readouterr().err, line[:-1]


def test_a_signal_that_does_not_end_the_read_still_stops_the_wait():
    script = """
import os, signal, threading
from gr_twofaced.cli.terminal.interrupts import Interrupts, Stopped, held_interrupts
interrupts, (silent, _) = Interrupts(), os.pipe()
try:
    with held_interrupts(interrupts):
        threading.Timer(0.1, lambda: signal.raise_signal(signal.SIGTERM)).start()
        list(interrupts.between(iter(lambda: os.read(silent, 1), b"")))
except Stopped as stop:
    raise SystemExit(stop.number)
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=60).returncode == signal.SIGTERM
