"""The files that ship with the package, but that C and C++ use too."""

import ast
import re
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).resolve().parents[1]


def shipped_folder(name: str) -> Path:
    """Return "tables" or "firmware": inside an installed package, or at the top of a checkout."""
    installed = _PACKAGE / "shipped"
    return (installed if installed.is_dir() else _PACKAGE.parents[1]) / name


def read_table(name: str) -> list[Any]:
    """Return the entries of a C initialiser among the tables, as nested lists."""
    table = (shipped_folder("tables") / name).read_text("utf-8")
    literal = re.sub("//.*", "", table).replace("{", "[").replace("}", "]")
    return list(ast.literal_eval(f"[{literal}]"))
