"""The tree stays small enough to find one's way in."""

from collections import Counter

from grc import ROOT

MOST_FILES = 14


def test_no_folder_is_crowded():
    roots = ("python", "tests", "benchmarks", "tools")
    files = Counter(path.parent for root in roots for path in (ROOT / root).rglob("*.py"))
    assert {folder: count for folder, count in files.items() if count > MOST_FILES} == {}
