"""The product stays small enough to read, and each name has one meaning."""

import ast
from collections import Counter

from grc import ROOT

MOST_LINES = 33_000
BUILT = {".pyc", ".so"}


def test_the_source_stays_within_its_size():
    files = [path for root in ("python", "lib", "include") for path in (ROOT / root).rglob("*")]
    sources = [path for path in files if path.is_file() and path.suffix not in BUILT]
    assert sum(path.read_bytes().count(b"\n") for path in sources) < MOST_LINES


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text()) for path in (ROOT / "python").rglob("*.py"))
    nodes = (node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef))
    assert [name for name, count in Counter(node.name for node in nodes).items() if count > 1] == []
