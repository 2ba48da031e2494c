"""Ctrl-C, and the signals that mean the same: from `timeout`, systemd or a closed terminal."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")
_SIGNALS = [getattr(signal, s) for s in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, s)]


class Stopped(KeyboardInterrupt):
    """A signal asked the command to stop."""

    def __init__(self, number: int = signal.SIGINT) -> None:
        super().__init__()
        self.number = number


class Interrupts:
    """Lets a signal break off a wait for input, but not the work on what has arrived."""

    def __init__(self) -> None:
        self.pending: Stopped | None = None
        self._is_waiting = False

    def between(self, items: Iterator[Item]) -> Iterator[Item]:
        """Yield the items until they end or a signal comes."""
        while not self.pending:
            try:
                self._is_waiting = True
                item = next(items)
                self._is_waiting = False
            except (StopIteration, Stopped):
                self._is_waiting = False
                return
            yield item

    def handle(self, number: int) -> None:
        # A second Ctrl-C stops at once. `timeout` sends its one SIGTERM twice.
        is_urgent = self._is_waiting or (self.pending is not None and number == signal.SIGINT)
        self.pending, self._is_waiting = Stopped(number), False
        if is_urgent:
            raise self.pending


@contextmanager
def held_interrupts(interrupts: Interrupts) -> Iterator[None]:
    """Pass signals to `interrupts`, and raise the one that came, if any, when the block ends."""
    with _handling(interrupts.handle):
        yield
    if interrupts.pending:
        raise interrupts.pending


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Raise `Stopped` on a signal, so that drafts are removed and results are saved."""
    is_stopping = False

    def stop(number: int) -> None:
        nonlocal is_stopping
        if not is_stopping or number == signal.SIGINT:
            is_stopping = True
            raise Stopped(number)

    with _handling(stop):
        yield


@contextmanager
def _handling(handler: Callable[[int], None]) -> Iterator[None]:
    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in _SIGNALS:
            if signal.getsignal(number) not in (signal.SIG_IGN, None):  # as under nohup
                previous[number] = signal.signal(number, lambda number, _: handler(number))
    try:
        yield
    finally:
        for number, old in previous.items():
            signal.signal(number, old)
