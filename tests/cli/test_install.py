"""The fall-back to numpy and the doctor. `./dev installs` tests the installs themselves."""

import os
import re
import subprocess
import sys

import pytest

import gr_twofaced as tf
from grc import ROOT

BREAK = """
import sys
class Broken:
    def find_spec(self, name, path, target=None):
        if name in {names}:
            raise ImportError({why!r})
sys.meta_path.insert(0, Broken())
"""
NO_BLOCKS = BREAK.format(
    names=["gr_twofaced._blocks"], why='referenced unknown base type "gr::block"'
)
NO_GNURADIO = BREAK.format(names=["gnuradio.gr"], why="no such module")


def python(code, home, blocks_path=""):
    env = {name: value for name, value in os.environ.items() if not name.startswith("XDG_")}
    env |= {"HOME": str(home), "GRC_BLOCKS_PATH": str(blocks_path)}
    return subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)


def doctor(home, *args, prelude="", **options):
    code = f"from gr_twofaced.cli.main import main; raise SystemExit(main({['doctor', *args]}))"
    return python(prelude + code, home, **options)


def test_auto_falls_back_and_says_why_once_and_cpp_raises(tmp_path):
    code = """
from gnuradio import twofaced
print(twofaced.encoder_bb(4).backend(), twofaced.inverse_bb(4).backend())
twofaced.encoder_bb(4, backend="cpp")
"""
    done = python(NO_BLOCKS + code, tmp_path)
    assert done.stdout == "numpy numpy\n"
    assert done.stderr.count("is using numpy, because the C++ blocks were built with another") == 1
    assert "ImportError: backend='cpp' is not available" in done.stderr


def test_the_library_imports_no_gnuradio_and_the_blocks_say_what_is_missing(tmp_path):
    code = "import gr_twofaced as tf; print(tf.encode([1, 0], 1)); from gnuradio import twofaced"
    done = python(NO_GNURADIO + code, tmp_path)
    assert done.stdout == "[1 1]\n"
    assert "blocks need GNU Radio 3.10" in done.stderr


def test_no_gnuradio_package_of_ours_hides_the_real_one():
    assert not (ROOT / "python/gnuradio/__init__.py").exists()


def test_the_package_and_the_project_have_one_version():
    assert f'\nversion = "{tf.__version__}"\n' in (ROOT / "pyproject.toml").read_text()


def test_the_doctor_registers_the_blocks_on_request(tmp_path):
    before = doctor(tmp_path)
    if "will find all" in before.stdout:
        pytest.skip("gr-twofaced is installed system-wide")
    assert before.returncode == 1
    assert "fix: gr-twofaced doctor --register" in before.stdout
    assert doctor(tmp_path, "--register").returncode == 0
    after = doctor(tmp_path)
    assert after.returncode == 0
    assert re.search(
        r"instruction set \w+(.|\n)*GNU Radio +3\.10(.|\n)*will find all", after.stdout
    )


def test_the_doctor_names_a_stale_copy_that_overrides_ours(tmp_path):
    (tmp_path / "twofaced_encoder_bb.block.yml").write_text("id: twofaced_encoder_bb\n")
    done = doctor(tmp_path, blocks_path=f"{ROOT / 'grc'}:{tmp_path}")
    assert done.returncode == 1
    assert f"another version's blocks from {tmp_path}" in done.stdout


@pytest.mark.parametrize(
    ("prelude", "fix"), [(NO_BLOCKS, "pybind11-dev"), (NO_GNURADIO, "--system-site-packages")]
)
def test_the_doctor_prints_a_fix(prelude, fix, tmp_path):
    done = doctor(tmp_path, prelude=prelude, blocks_path=ROOT / "grc")
    assert done.returncode == 1
    assert re.search(f"PROBLEM.*\n +fix: .*{fix}", done.stdout)
