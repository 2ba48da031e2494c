"""Run command lines as a user would, in an empty folder."""

import sys
from pathlib import Path

import numpy as np
import pytest

from gr_twofaced.cli.main import main
from link_support import biased

SMALL = biased(400, 0.05)
COMMAND = [sys.executable, "-m", "gr_twofaced"]


@pytest.fixture(name="cli")
def cli_fixture(tmp_path, monkeypatch, capsys):
    """Runs a command line beside the file "small", and returns its status and all it printed."""
    monkeypatch.chdir(tmp_path)
    Path("small").write_bytes(SMALL)

    def run(line, samples=None):
        if samples is not None:
            np.asarray(samples, np.complex64).tofile("in.cf32")
        status = main(line.split())
        return status, "".join(capsys.readouterr())

    return run
