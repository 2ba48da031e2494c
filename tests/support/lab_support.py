"""What the tests of the lab share."""

import csv
import shlex
import subprocess
import sys
import time

from gr_twofaced.cli.main import main


def cli(capsys, line):
    """Run a command line in this process. Return its exit status, output and errors."""
    try:
        status = main(shlex.split(line))
    except SystemExit as stop:
        status = stop.code
    return status, *capsys.readouterr()


def start(line):
    """Start a command line in a process of its own."""
    command = [sys.executable, "-m", "gr_twofaced", *shlex.split(line)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def table(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
