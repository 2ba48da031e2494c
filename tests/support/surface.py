"""Describes what users' programs and flowgraphs rely on. Run it to print a release's record."""

import argparse
import importlib
import inspect
import re
import sys
from pathlib import Path

import yaml

# The names that the docs import from below the three public packages.
DEEP = {
    "gr_twofaced.blocks.shell": ["Framing", "Shell", "Wiring"],
    "gr_twofaced.codes.checks": ["as_bits"],
    "gr_twofaced.codes.mixed": ["find_profile"],
    "gr_twofaced.codes.stream": ["run"],
    "gr_twofaced.link.framer": ["Framer"],
    "gr_twofaced.link.packets": ["packet_frames"],
    "gr_twofaced.link.simulation": ["simulate"],
}
INTERNAL = re.compile(r"\.(_\w*|work|to_basic_block|check_\w+|Shell\.(?!block)\w+|Framer\.\w+)$")


def parameters(function):
    """Return "name", "name=default", "*" and "**" in the order of the signature."""
    words = []
    for p in inspect.signature(function).parameters.values():
        if p.kind == p.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        if p.kind == p.VAR_KEYWORD:
            words.append("**")
        elif p.name != "self":
            words.append(p.name if p.default is p.empty else f"{p.name}={p.default!r}")
    return words


def signatures():
    import gr_twofaced as tf

    names = dict(DEEP)
    for package in ("gr_twofaced", "gr_twofaced.lab", "gr_twofaced.blocks"):
        names[package] = importlib.import_module(package).__all__
    found = {
        f"{module}.{name}": getattr(importlib.import_module(module), name)
        for module in names
        for name in names[module]
    }
    for name, value in vars(tf.theory).items():
        if inspect.isfunction(value) and value.__module__.startswith("gr_twofaced"):
            found[f"gr_twofaced.theory.{name}"] = value
    for path, value in list(found.items()):
        if inspect.isclass(value):
            for name, method in inspect.getmembers(value, inspect.isfunction):
                if method.__module__.startswith("gr_twofaced"):
                    found[f"{path}.{name}"] = method
    return {
        path: parameters(value.__init__ if _has_own_init(value) else value)
        for path, value in sorted(found.items())
        if callable(value) and not INTERNAL.search(path)
    }


def _has_own_init(value):
    return inspect.isclass(value) and inspect.isfunction(value.__init__)


def flags():
    """Return each command's options, and the values of those that have a fixed choice."""
    from gr_twofaced.cli.main import build_parser

    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        command: [
            f"{flag} {choice}".strip()
            for action in parser._actions
            for flag in action.option_strings
            for choice in action.choices or [""]
        ]
        for command, parser in commands.choices.items()
    }


def companion(folder):
    """Return each GRC block's parameters, and the values of those that have a fixed choice."""
    blocks = (yaml.safe_load(path.read_text()) for path in sorted(Path(folder).glob("*.block.yml")))
    return {
        block["id"]: [
            f"{p['id']} {option}".strip()
            for p in block.get("parameters", [])
            for option in p.get("options", [""])
        ]
        for block in blocks
    }


if __name__ == "__main__":
    parts = {"signatures": signatures(), "flags": flags(), "companion": companion(sys.argv[1])}
    print(yaml.safe_dump(parts, default_flow_style=None, width=100), end="")
