"""The BER meter."""

import math
import threading

import numpy as np
from gnuradio import gr

from gr_twofaced.blocks.support.guard import BitGuard
from gr_twofaced.blocks.support.lifetime import Anchored
from gr_twofaced.channel.meter import ErrorCounter
from gr_twofaced.codes.checks import Bits, check_int

__all__ = ["ber_meter_b"]

_SENT, _RECEIVED = 0, 1
_MAX_DELAY = 1 << 20
_MAX_BACKLOG = 1 << 24
_WORK_DONE = -1


class _Tally:
    """What the two inputs share. Each is a sink of its own, so neither can stall the other."""

    def __init__(self, counter: ErrorCounter, label: str) -> None:
        self.counter, self.label = counter, label
        self.changed = threading.Condition()
        self._ended = [False, False]

    def take(self, side: int, bits: Bits) -> int:
        """Return how many of these bits were taken, or that this input has nothing more to add."""
        with self.changed:
            surplus = self.counter.surplus(side)
            if surplus >= 0 and self._ended[1 - side]:
                return _WORK_DONE
            if surplus > _MAX_BACKLOG:
                # A reference from a source of its own runs ahead. The time limit lets stop() in.
                self.changed.wait(0.05)
                return 0
            self.counter.push(side, bits)
            self.changed.notify()
        return len(bits)

    def end(self, side: int) -> None:
        with self.changed:
            self._ended[side] = True
            if all(self._ended):
                self._ended = [False, False]
                self.counter.settle()
                if self.label:
                    print(f"{self.label}: {self.counter}\n", end="", flush=True)


class _Input(Anchored, gr.sync_block):
    def __init__(self, tally: _Tally, side: int) -> None:
        gr.sync_block.__init__(self, "twofaced_ber_meter_b", [np.uint8], None)
        self._tally, self._side = tally, side
        self.guard = BitGuard(self.logger, erasures=True)

    def work(self, input_items: list[Bits], output_items: list[Bits]) -> int:
        return self._tally.take(self._side, self.guard(input_items[0]))

    def stop(self) -> bool:
        self._tally.end(self._side)
        return True


class ber_meter_b(Anchored, gr.hier_block2):
    """Counts the errors between the sent bits (input 0) and the received ones (input 1).

    Args:
        max_delay: the largest delay of the received bits to look for.
        frame_len: a run of this many bits counts as a frame error if any is wrong.
        skip: how many sent bits to leave out at the start, while a receiver's loops settle.
        delay: the delay if it is known, which constant data cannot show.
        label: if set, the counts are printed under this name when the flowgraph stops.
    """

    def __init__(
        self,
        max_delay: int = 16384,
        frame_len: int = 1024,
        *,
        skip: int = 0,
        delay: int | None = None,
        label: str = "",
    ) -> None:
        self._counter = ErrorCounter(
            check_int("max_delay", max_delay, 0, _MAX_DELAY),
            check_int("frame_len", frame_len, 1, 1 << 40),
            check_int("skip", skip, 0, 1 << 62),
            None if delay is None else check_int("delay", delay, 0, _MAX_DELAY),
        )
        ports = gr.io_signature(2, 2, 1), gr.io_signature(0, 0, 0)
        gr.hier_block2.__init__(self, "twofaced_ber_meter_b", *ports)
        self._tally = _Tally(self._counter, label)
        self._inputs = [_Input(self._tally, side) for side in (_SENT, _RECEIVED)]
        for side, sink in enumerate(self._inputs):
            self.connect((self, side), sink)
        self._seen = (0, 0)

    def delay(self) -> int | None:
        """Return the delay of the received bits, or None while it is not known."""
        return self._counter.delay

    def bits(self) -> int:
        return self._counter.bits

    def errors(self) -> int:
        return self._counter.errors

    def frames(self) -> int:
        return self._counter.frames

    def frame_errors(self) -> int:
        return self._counter.frame_errors

    def bad_items(self) -> int:
        """Return how many input bytes so far were above 2."""
        return sum(sink.guard.count for sink in self._inputs)

    def ber(self) -> float:
        """Return errors / bits, or NaN before any bit has been compared."""
        with self._tally.changed:
            return self.errors() / self.bits() if self.bits() else math.nan

    def recent_ber(self) -> float:
        """Return the BER of the bits since the last call, or NaN for none: for a live display."""
        with self._tally.changed:
            errors, bits = self.errors() - self._seen[0], self.bits() - self._seen[1]
            self._seen = self.errors(), self.bits()
        return errors / bits if bits else math.nan

    def reset(self) -> None:
        """Set the counts to zero, and keep the delay."""
        with self._tally.changed:
            self._counter.reset()
            self._seen = (0, 0)
