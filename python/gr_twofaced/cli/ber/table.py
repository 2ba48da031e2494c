"""The table and the progress bar of `ber`. Lines are printed as points end, so logs read well."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from gr_twofaced.lab import Row, Status
from gr_twofaced.lab.results.settings import PACKETS, RECORDING
from gr_twofaced.lab.sweep.channels import make_channel

_LINE = "{:<8} {:>5} {:>7} {:>10} {:>20} {:>15} {:>7}"
_HEADER = _LINE.format("code", "order", "point", "BER", "95% interval", "frames failed", "sym/bit")


class _Table:
    def __init__(self) -> None:
        self._heading, self._has_limit = "", False

    def add(self, row: Row) -> None:
        channel = make_channel(row.settings)
        source = row.file_name or "Bernoulli source"
        if row.record_bytes:
            source += f", records of {row.record_bytes} bytes"
        if row.channel != PACKETS:
            source += f", p = {row.p:g}"
        heading = f"{source}; {channel.title}; point: {channel.axis}"
        is_recorded = row.channel == RECORDING
        if heading != self._heading:
            if self._heading:
                print()
            print(f"{heading}\n{_HEADER}{'  not found' if is_recorded else ''}")
            self._heading = heading
        ber = f"{row.ber:.2e}" if row.bit_errors else f"< {row.ber_high:.1e}"
        interval = f"{row.ber_low:.2e} .. {row.ber_high:.2e}" if row.bit_errors else "no errors"
        cells = row.code, row.order or "-", f"{row.point:.6g}", ber, interval
        failed, spent = f"{row.frame_errors}/{row.frames}", f"{row.symbols_per_bit:.3g}"
        if row.max_bits and not row.stopped_by:
            failed += " so far"
        missed = f"{row.missed_frames:>11}" if is_recorded else ""
        print(_LINE.format(*cells, failed, spent) + missed, flush=True)
        self._has_limit |= not row.bit_errors

    def finish(self) -> None:
        if self._has_limit:
            print('"< x": no bit was wrong, but in so few frames the BER could still be up to x.')


def print_rows(rows: Iterable[Row | None]) -> None:
    table = _Table()
    for row in filter(None, rows):
        table.add(row)
    table.finish()


@contextmanager
def watching() -> Iterator[Callable[[Status], None]]:
    """Yield a watcher for a sweep, which prints each row once those before it are there."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TimeElapsedColumn

    console = Console(stderr=True)
    columns = BarColumn(20), "{task.percentage:>3.0f}%", TimeElapsedColumn(), "{task.description}"
    progress = Progress(
        *columns,
        console=console,
        transient=True,
        refresh_per_second=2,
        redirect_stdout=sys.stdout.isatty(),
        disable=not console.is_terminal,
    )
    task = progress.add_task("starting", total=1)
    table, printed, idle = _Table(), 0, False
    waiting: list[Row | None] = []

    def watch(status: Status) -> None:
        nonlocal printed, waiting, idle
        waiting = status.rows[printed:]
        while waiting and waiting[0] and waiting[0].stopped_by:
            row, *waiting = waiting
            table.add(row)  # type: ignore[arg-type]
            printed += 1
        if waiting and not status.workers and not idle:
            print("Waiting for the scheduler to get workers.", file=sys.stderr)
        idle = not status.workers
        progress.update(task, completed=status.progress, description=_describe(waiting, status))

    try:
        with progress:
            yield watch
    except KeyboardInterrupt:
        for row in filter(None, waiting):
            table.add(row)
        raise
    finally:
        table.finish()


def _describe(waiting: list[Row | None], status: Status) -> str:
    workers = "1 worker" if status.workers == 1 else f"{status.workers} workers"
    if not waiting or not (row := waiting[0]):
        return workers
    return f"{workers}; {row.code} at {row.point:g}: {row.frame_errors}/{row.frames} frames failed"
