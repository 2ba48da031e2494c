"""Ctrl-C, and the signals that mean the same: from `timeout`, systemd or a closed terminal."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")
_ECHO_SECONDS = 0.5  # `timeout` sends its one signal twice
_WAKE_SECONDS = 0.5
_SIGNALS = [getattr(signal, s) for s in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, s)]


class Stopped(KeyboardInterrupt):
    """A signal asked the command to stop."""

    def __init__(self, number: int = signal.SIGINT) -> None:
        super().__init__()
        self.number, self.time = number, time.monotonic()


class Interrupts:
    """Lets a signal break off a wait for input, but not the work on what has arrived.

    With `at_once`, it breaks off the work too.
    """

    def __init__(self, *, at_once: bool = False) -> None:
        self.pending: Stopped | None = None
        self._is_waiting = at_once

    def between(self, items: Iterator[Item]) -> Iterator[Item]:
        """Yield the items until they end or a signal comes."""
        while not self.pending:
            try:
                self._is_waiting = True
                if self.pending:  # it came since the test above
                    raise self.pending
                item = next(items)
                self._is_waiting = False
            except (StopIteration, Stopped):
                self._is_waiting = False
                return
            yield item

    def handle(self, number: int, _frame: object = None) -> None:
        """Note a signal. A second one stops the command at once."""
        stop = Stopped(number)
        if self.pending and stop.time < self.pending.time + _ECHO_SECONDS:
            return
        is_urgent = self._is_waiting or self.pending is not None
        self.pending, self._is_waiting = stop, False
        if is_urgent:
            raise stop


@contextmanager
def held_interrupts(interrupts: Interrupts) -> Iterator[None]:
    """Pass signals to `interrupts`, and raise the one that came, if any, when the block ends."""
    with handling(interrupts), _waking():
        yield
    if interrupts.pending:
        raise interrupts.pending


@contextmanager
def handling(interrupts: Interrupts) -> Iterator[None]:
    """Pass signals to `interrupts`, so that drafts are removed and results are saved."""
    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in _SIGNALS:
            if signal.getsignal(number) not in (signal.SIG_IGN, None):  # as under nohup
                previous[number] = signal.signal(number, interrupts.handle)
    try:
        yield
    finally:
        for number, old in previous.items():
            signal.signal(number, old)


@contextmanager
def _waking() -> Iterator[None]:
    """Break into a blocked read now and then, so that Python runs the handlers that are due.

    A signal that comes just before the read starts, or goes to another thread, does not end it.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or not hasattr(signal, "setitimer") or any(signal.getitimer(signal.ITIMER_REAL)):
        yield
        return
    previous = signal.signal(signal.SIGALRM, lambda *_: None)
    signal.setitimer(signal.ITIMER_REAL, _WAKE_SECONDS, _WAKE_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
