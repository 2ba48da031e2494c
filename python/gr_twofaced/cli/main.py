"""Find the subcommands, parse the command line, and turn errors into one line."""

import argparse
import ast
import importlib
import os
import re
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from gr_twofaced import __version__, cli
from gr_twofaced.cli.terminal.interrupts import Interrupts, Stopped, handling
from gr_twofaced.storage.output import printable

_LARGEST_NUMBER = 1e30


def build_parser(wanted: Sequence[str] | None = None) -> argparse.ArgumentParser:
    """Return a parser with a subcommand for each module that has `add_arguments` and `run`.

    Only the `wanted` ones are imported, or else all. So a command starts without the others'
    libraries, and `doctor` runs even if those are broken.
    """
    parser = argparse.ArgumentParser(
        prog="gr-twofaced",
        description="Error correction with the redundancy that data already has.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, path in sorted(_commands().items()):
        text = ast.get_docstring(ast.parse(path.read_bytes())) or ""
        command = commands.add_parser(name, help=text.split("\n")[0], description=text)
        if wanted is None or name in wanted:
            inner = "" if path.stem == name else f".{path.stem}"
            module = importlib.import_module(f"{cli.__name__}.{name}{inner}")
            # Before Python 3.14, argparse takes -3:2:0.5, -1e3 and -5k for options.
            command._negative_number_matcher = re.compile(r"-\.?\d")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _commands() -> dict[str, Path]:
    """Return each command's source: NAME.py here, or NAME/command.py."""
    here = Path(__file__).parent
    files = {path.stem: path for path in here.glob("[a-z]*.py") if path.stem != "main"}
    return files | {path.parent.name: path for path in here.glob("*/command.py")}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand, and return its exit status: 2 for bad input, 128 + a signal's number."""
    words = list(sys.argv[1:] if argv is None else argv)
    command = [word for word in words if not word.startswith("-")][:1]
    prefix = " ".join(["gr-twofaced", *command])
    try:
        with handling(Interrupts(at_once=True)):
            args = build_parser(command).parse_args(words)
            _check_sizes(args)
            return args.run(args)
    except BrokenPipeError:
        # The reader left, as `head` does. Python would complain again on flushing at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, OSError, ImportError, OverflowError, MemoryError) as error:
        print(f"{prefix}: {printable(_describe(error))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt as stop:
        print(f"{prefix}: interrupted", file=sys.stderr)
        return 128 + (stop.number if isinstance(stop, Stopped) else signal.SIGINT)


def _check_sizes(args: argparse.Namespace) -> None:
    """Refuse numbers that no option takes, and on which its own check could overflow."""
    for name, given in vars(args).items():
        for value in given if isinstance(given, list) else [given]:
            if isinstance(value, int | float) and _LARGEST_NUMBER < abs(value) != float("inf"):
                raise ValueError(
                    f"--{name.replace('_', '-')} is far too large: no option takes more than "
                    f"{_LARGEST_NUMBER:g}."
                )


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, OverflowError):
        return f"a number is too large ({error}). Check the options."
    if isinstance(error, MemoryError):
        return "there is not enough memory. Check the options for a number that is too large."
    return str(error)
