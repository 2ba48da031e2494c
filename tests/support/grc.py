"""Compiles and runs the examples, for the tests."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]
# One home for all runs, since GRC takes seconds to fill its cache there.
HOME = tempfile.TemporaryDirectory()
_COUNTS = r"^(.+): BER (\S+) \((\d+) of (\d+) bits, (\d+) of (\d+) frames"


def run_python(folder, *args):
    """Run Python with this checkout's blocks, and return what it printed."""
    home = {
        "HOME": HOME.name,
        "GRC_BLOCKS_PATH": str(ROOT / "grc"),
        "QT_QPA_PLATFORM": "offscreen",
    }
    env = {name: value for name, value in os.environ.items() if not name.startswith("XDG_")}
    command = [sys.executable, *map(str, args)]
    done = subprocess.run(
        command, env=env | home, cwd=folder, capture_output=True, text=True, timeout=200
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def compile_example(name, folder):
    """Return the script that grcc makes of examples/NAME.grc."""
    run_python(folder, shutil.which("grcc"), "-o", folder, ROOT / "examples" / f"{name}.grc")
    return Path(folder) / f"{name}.py"


def compile_with_file(name, folder, block, path):
    """Compile an example with its radio replaced; a sink gets a throttle as the radio's clock."""
    graph = yaml.safe_load((ROOT / "examples" / f"{name}.grc").read_text())
    (radio,) = (found for found in graph["blocks"] if found["id"].startswith("soapy_"))
    file = {"type": "complex", "file": str(folder / path), "repeat": "False"}
    if block == "blocks_file_sink":
        graph["blocks"].append({**radio, "name": "file", "id": block, "parameters": file})
        graph["connections"].append([radio["name"], "0", "file", "0"])
        radio.update(id="blocks_throttle", parameters={"samples_per_second": "2 * samp_rate"})
    else:
        radio.update(id=block, parameters=file)
    (folder / "swapped.grc").write_text(yaml.safe_dump(graph))
    run_python(folder, shutil.which("grcc"), "-o", folder, "swapped.grc")
    assert "import soapy" not in (folder / f"{name}.py").read_text()


def run_example(name, folder, *args):
    """Return what each BER meter of an example printed, by its label."""
    output = run_python(folder, compile_example(name, folder), *args)
    keys = ("ber", "errors", "bits", "frame_errors", "frames")
    return {
        label: dict(zip(keys, map(float, values), strict=True))
        for label, *values in re.findall(_COUNTS, output, re.MULTILINE)
    }
