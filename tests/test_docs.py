"""Runs the `python` and `sh` blocks of the docs. A `bash` block is slow or needs more."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from grc import HOME, ROOT

PAGES = {page.name: page for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
SNIPPET = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "name", [name for name in PAGES if SNIPPET.search(PAGES[name].read_text())]
)
def test_the_snippets_run(name, tmp_path):
    # One script, so that Python blocks share their names and all blocks run in the page's order.
    steps = [
        code
        if language == "python"
        else f"_run(['bash', '-euo', 'pipefail', '-c', {code!r}], check=True)\n"
        for language, code in SNIPPET.findall(PAGES[name].read_text())
    ]
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "page.py").write_text("".join(["from subprocess import run as _run\n", *steps]))
    env = os.environ | {
        "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
        "GRC_BLOCKS_PATH": str(ROOT / "grc"),
        "HOME": HOME.name,
    }
    done = subprocess.run(
        [sys.executable, "page.py"], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("name", PAGES)
def test_the_links_lead_somewhere(name):
    page = PAGES[name]
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES["README.md"].read_text()
    assert [name for name in PAGES if name != "README.md" and f"docs/{name}" not in readme] == []


def test_every_plot_is_redrawn_from_its_stored_results(tmp_path):
    command = [sys.executable, "-m", "tools.figures", "--into", tmp_path]
    subprocess.run(command, cwd=ROOT, capture_output=True, check=True)
    screenshots = {"bpsk.png", "tutorial.png"}
    pictures = {path.name for path in (ROOT / "docs" / "img").iterdir()}
    assert {path.name for path in tmp_path.iterdir()} == pictures - screenshots
