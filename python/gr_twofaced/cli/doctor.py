"""Check the installation, and print the fix for each problem.

The exit status is 1 if there is a problem. Optional parts that are missing are only noted.
"""

import argparse
import importlib.util
import platform
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

import gr_twofaced
from gr_twofaced.codes.backend import load

_PACKAGES = {
    "rich": "",
    "scipy": "",
    "matplotlib": "",
    "soundfile": "",
    "threadpoolctl": "",
    "pymatching": "the ML decoder above order 8",
    "zfec": "the repair frames of tx --esn0",
    "distributed": "ber --scheduler",
}
_REBUILD = (
    "install GNU Radio's headers and the compiler and pybind11 that it was built with (Debian: apt "
    "install gnuradio-dev g++ cmake pybind11-dev libhwy-dev), then install gr-twofaced again from "
    "source (with pip: --no-cache-dir --force-reinstall --no-deps)"
)


class Finding(NamedTuple):
    state: Literal["ok", "note", "PROBLEM"]
    subject: str
    text: str
    fix: str = ""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--register",
        action="store_true",
        help="link the block definitions into your GNU Radio Companion folder",
    )


def run(args: argparse.Namespace) -> int:
    healthy = True
    for finding in _examine(args.register):
        print(f"{finding.state:8}{finding.subject:13}{finding.text}")
        if finding.fix:
            print(f"{'':21}fix: {finding.fix}")
        healthy &= finding.state != "PROBLEM"
    return 0 if healthy else 1


def _examine(register: bool) -> Iterator[Finding]:
    yield Finding("ok", "gr-twofaced", f"{gr_twofaced.__version__} in {gr_twofaced.__path__[0]}")
    yield Finding("ok", "Python", f"{platform.python_version()}, {sys.executable}")
    yield Finding("ok", "numpy", np.__version__)
    yield from _packages()
    yield _extension("_kernels", "library")
    gnuradio = _gnuradio()
    yield gnuradio
    if gnuradio.state == "ok":
        yield _extension("_blocks", "blocks")
        yield _companion_blocks(register)
        yield from _companion_python()


def _packages() -> Iterator[Finding]:
    for name, needed_for in _PACKAGES.items():
        if not importlib.util.find_spec(name):
            fix = f"{sys.executable} -m pip install {name} numpy=={np.__version__}"
            if needed_for:
                yield Finding("note", name, f"missing; needed only for {needed_for}", fix)
            else:
                yield Finding("PROBLEM", name, "missing", f"apt install python3-{name}, or {fix}")


def _extension(name: str, subject: str) -> Finding:
    loaded = load(name)
    if isinstance(loaded, str):
        return Finding("PROBLEM", subject, f"numpy, which is slower: {loaded}", _REBUILD)
    if name == "_blocks":
        return Finding("ok", subject, "C++")
    others = ", ".join(loaded.instruction_sets())
    return Finding("ok", subject, f"C++, instruction set {loaded.instruction_set()} (of {others})")


def _gnuradio() -> Finding:
    try:
        from gnuradio import gr
    except ImportError as error:
        fix = "install GNU Radio 3.10 (Debian: apt install gnuradio)"
        python = _interpreter_of_companion()
        if "numpy" in str(error).lower():
            fix = (
                f"remove the numpy that hides GNU Radio's: {sys.executable} -m pip uninstall numpy"
            )
        elif python and _imports(python, "gnuradio.gr"):
            fix = (
                f"install into a venv made by: {shlex.join(python)} -m venv --system-site-packages"
            )
        return Finding("PROBLEM", "GNU Radio", f"does not import ({error}), so no blocks", fix)
    if gr.api_version() != "10":
        return Finding("PROBLEM", "GNU Radio", gr.version(), "install GNU Radio 3.10")
    return Finding("ok", "GNU Radio", gr.version())


def _companion_blocks(register: bool) -> Finding:
    from gr_twofaced.blocks import companion

    if register:
        companion.register()
    ours = companion.definitions()
    loaded = {path: companion.loaded_file(path.name) for path in ours}
    stale = [
        theirs
        for path, theirs in loaded.items()
        if theirs and theirs.read_bytes() != path.read_bytes()
    ]
    if stale:
        fix = f"remove {stale[0].parent}/twofaced_*.block.yml, or uninstall that copy"
        return Finding(
            "PROBLEM", "GRC", f"loads another version's blocks from {stale[0].parent}", fix
        )
    if missing := sum(theirs is None for theirs in loaded.values()):
        fix = f"gr-twofaced doctor --register, or export GRC_BLOCKS_PATH={ours[0].parent}"
        return Finding("PROBLEM", "GRC", f"will not find {missing} of {len(ours)} blocks", fix)
    return Finding("ok", "GRC", f"will find all {len(ours)} blocks")


def _companion_python() -> Iterator[Finding]:
    python = _interpreter_of_companion()
    if python and not _imports(python, "gnuradio.twofaced"):
        fix = f"start it as: {sys.executable} {shutil.which('gnuradio-companion')}"
        if sys.prefix == sys.base_prefix:
            fix = f"export PYTHONPATH={Path(gr_twofaced.__path__[0]).parent}"
        text = f"runs flowgraphs on {python[-1]}, which cannot import the blocks"
        yield Finding("note", "GRC", text, fix)


def _interpreter_of_companion() -> list[str]:
    """Return the command in the first line of gnuradio-companion, or nothing."""
    script = shutil.which("gnuradio-companion")
    line = Path(script).read_bytes().split(b"\n", 1)[0] if script else b""
    return line[2:].decode().split() if line.startswith(b"#!") and b"python" in line else []


def _imports(python: list[str], module: str) -> bool:
    command = [*python, "-c", f"import {module}"]
    return subprocess.run(command, capture_output=True, check=False).returncode == 0
