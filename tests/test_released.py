"""Programs, command lines and flowgraphs written for a release keep working.

`golden/released-*.yml` is what `support/surface.py` printed at that release.
"""

import pytest
import yaml

import surface
from grc import ROOT

RECORDS = sorted((ROOT / "tests" / "golden").glob("released-*.yml"))


@pytest.fixture(params=RECORDS, ids=lambda path: path.stem)
def released(request):
    return yaml.safe_load(request.param.read_text())


def accepts_every_call(old, new):
    """Tell whether a signature only gained optional parameters, behind those that it had."""
    positional = old[: old.index("*")] if "*" in old else [word for word in old if word != "**"]
    gained = set(new) - set(old) - {"*", "**"}
    return (
        new[: len(positional)] == positional
        and set(old) - {"*"} <= set(new)
        and all("=" in word for word in gained)
    )


@pytest.mark.parametrize(
    ("new", "accepted"),
    [
        ("a b=1 c=2 * d=3 e=4", True),
        ("a * b=1 d=3", False),
        ("a b=2 * d=3", False),
        ("a b=1", False),
        ("a b=1 * d=3 e", False),
    ],
)
def test_the_comparison_of_signatures_sees_a_break(new, accepted):
    assert accepts_every_call(["a", "b=1", "*", "d=3"], new.split()) == accepted


def test_released_calls_are_still_accepted(released):
    today = surface.signatures()
    broken = {
        name: (old, today.get(name))
        for name, old in released["signatures"].items()
        if name not in today or not accepts_every_call(old, today[name])
    }
    assert broken == {}


@pytest.mark.parametrize("part", ["flags", "companion"])
def test_released_flags_and_grc_parameters_are_still_there(released, part):
    today = surface.flags() if part == "flags" else surface.companion(ROOT / "grc")
    lost = {name: set(old) - set(today.get(name, ())) for name, old in released[part].items()}
    # tx now checks this value itself, and tests/cli/test_link_cli.py runs the released ones.
    if "tx" in lost and "--frame-len" in today["tx"]:
        lost["tx"] -= {f"--frame-len {value}" for value in (1024, 4096, 16384, 65536)}
    assert {name: words for name, words in lost.items() if words} == {}
