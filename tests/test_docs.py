"""Runs the `python` and `sh` blocks of the docs. A `bash` block is slow or needs more.

A `text` block right after one of them shows lines of its standard output, in their order.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from grc import HOME, ROOT

PAGES = {page.name: page for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
SNIPPET = re.compile(r"^```(python|sh)\n(.*?)^```(?:\s+^```text\n(.*?)^```)?", re.M | re.S)
NUMBER = re.compile(r"(?<![\w.])\d+(?:\.\d+)?(?:e[-+]\d+)?(?!\w)")
SEPARATOR = "-- the next snippet --"


def is_alike(shown, printed):
    """The words must be equal. A number may differ by 2%: CPUs and compressors differ a little."""
    words = [NUMBER.sub("#", line).split() for line in (shown, printed)]
    numbers = [list(map(float, NUMBER.findall(line))) for line in (shown, printed)]
    return words[0] == words[1] and numbers[0] == pytest.approx(numbers[1], rel=0.02)


def unprinted(shown, printed):
    """Return the first of the shown lines that was not printed after the one before it."""
    rest = iter(printed.splitlines())
    lines = (line for line in shown.splitlines() if line not in ("", "..."))
    return next((line for line in lines if not any(is_alike(line, other) for other in rest)), None)


def test_an_outdated_output_is_noticed():
    printed = "id 96911a\ncost  0.609\nBER 1.00e-02\n"
    assert unprinted("cost 0.61\n...\nBER 9.99e-03\n", printed) is None
    for line in ("id 96912a", "cost 0.65", "BER 1.00e-03", "price 0.609"):
        assert unprinted(line, printed) == line
    assert unprinted("cost 0.609\nid 96911a", printed) == "id 96911a"


@pytest.mark.parametrize(
    "name", [name for name in PAGES if SNIPPET.search(PAGES[name].read_text())]
)
def test_the_snippets_run_and_print_what_the_page_shows(name, tmp_path):
    # One script, so that Python blocks share their names and all blocks run in the page's order.
    snippets, steps = SNIPPET.findall(PAGES[name].read_text()), []
    for language, code, _ in snippets:
        in_shell = f"_run(['bash', '-euo', 'pipefail', '-c', {code!r}], check=True)\n"
        steps += [code if language == "python" else in_shell, f"print({SEPARATOR!r}, flush=True)\n"]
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
    for (_, _, shown), printed in zip(snippets, done.stdout.split(SEPARATOR), strict=False):
        assert unprinted(shown, printed) is None, f"{name} shows\n{shown}but this came:\n{printed}"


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
    screenshots = {"bpsk.png", "packets.png", "tutorial.png"}
    pictures = {path.name for path in (ROOT / "docs" / "img").iterdir()}
    assert {path.name for path in tmp_path.iterdir()} == pictures - screenshots
