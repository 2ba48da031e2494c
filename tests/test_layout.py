"""The product stays small enough to read."""

from grc import ROOT

MOST_LINES = 33_000
BUILT = {".pyc", ".so"}


def test_the_source_stays_within_its_size():
    files = [path for root in ("python", "lib", "include") for path in (ROOT / root).rglob("*")]
    sources = [path for path in files if path.is_file() and path.suffix not in BUILT]
    assert sum(path.read_bytes().count(b"\n") for path in sources) < MOST_LINES
