"""Progress of tx and rx on standard error: a bar on a terminal, else a line now and then."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

SECONDS_BETWEEN_LINES = 3.0


@contextmanager
def progress(total: int | None) -> Iterator[Callable[[int, str], None]]:
    """Yield a function that takes how much of `total` (None if unknown) is done, and a note."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task("", total=total)
            yield lambda done, note: bar.update(task, completed=done, description=note)
        return

    due = time.monotonic() + SECONDS_BETWEEN_LINES

    def show(done: int, note: str) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + SECONDS_BETWEEN_LINES
            print(f"{done / total:4.0%} {note}" if total else note, file=sys.stderr)

    yield show
