"""Print what a development environment needs, with numpy held at the installed version."""

import importlib
import sys
from pathlib import Path

import numpy as np

toml = importlib.import_module("tomllib" if sys.version_info >= (3, 11) else "pip._vendor.tomli")
config = toml.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())
project = config["project"]

print(f"numpy=={np.__version__}")
for group in (
    project["dependencies"],
    *project["optional-dependencies"].values(),
    config["dependency-groups"]["dev"],
):
    print(*group, sep="\n")
