"""The BER meters, and the pattern that lets one of them do without a wire from the sender."""

import math
import threading
import time

import numpy as np
from gnuradio import gr

from gr_twofaced.blocks.runtime.lifetime import Anchored
from gr_twofaced.blocks.runtime.log import BitGuard, logger_of
from gr_twofaced.channel.meter.counter import RECEIVED, SENT, ErrorCounter
from gr_twofaced.channel.meter.looped import PatternCounter
from gr_twofaced.channel.meter.tape import Loop
from gr_twofaced.codes.checks import Bits, check_int
from gr_twofaced.source.pattern import looped_pattern

__all__ = ["ber_meter_b", "pattern_meter_b", "pattern_source_b"]

_MAX_DELAY = 1 << 20
_MAX_BACKLOG = 1 << 24
_WORK_DONE = -1
# Once one stream has ended, an input that quits ends an endless source before it. But it also cuts
# off all other readers of its buffer, so a stream first gets this long to end by itself.
_GRACE_ITEMS, _GRACE_SECONDS = 1 << 22, 2.0


class _Tally:
    """What a meter's inputs share. Each is a sink of its own, so none can stall another."""

    def __init__(self, counter: ErrorCounter, sides: tuple[int, ...], label: str) -> None:
        self.counter, self.label = counter, label
        self.changed = threading.Condition()
        self._sides = sides
        self._ended: set[int] = set()
        self._deadline = math.inf

    def restart(self) -> None:
        with self.changed:
            self.counter.restart()

    def take(self, side: int, bits: Bits) -> int:
        """Return how many of these bits were taken, or that this input has nothing more to add."""
        with self.changed:
            surplus = self.counter.surplus(side)
            if surplus >= 0 and self._ended:
                self._deadline = min(self._deadline, time.monotonic() + _GRACE_SECONDS)
                if surplus > _GRACE_ITEMS or time.monotonic() > self._deadline:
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
            self._ended.add(side)
            if len(self._ended) == len(self._sides):
                self._ended, self._deadline = set(), math.inf
                self.counter.settle()
                if self.label:
                    print(f"{self.label}: {self._describe()}\n", end="", flush=True)

    def _describe(self) -> str:
        counter, score = self.counter, self.counter.score
        if counter.delay is None or not score.bits:
            reason = counter.hint or "the streams are constant, or match at no delay within reach"
            return f"no bits compared: {counter.mismatch or reason}"
        parts = [
            f"{score.errors} of {score.bits} bits",
            f"{score.frame_errors} of {score.frames} frames",
        ]
        if SENT in self._sides:
            parts.append(f"delay {counter.delay}")
        if score.slips:
            parts.append(f"slips {score.slips}")
        if score.unmatched_bits:
            parts.append(f"no match in about {score.unmatched_bits} of the bits")
        return f"BER {score.errors / score.bits:.3e} ({', '.join(parts)})"


class _Input(Anchored, gr.sync_block):
    def __init__(self, name: str, tally: _Tally, side: int) -> None:
        gr.sync_block.__init__(self, name, [np.uint8], None)
        self._tally, self._side, self._has_warned = tally, side, False
        self.guard = BitGuard(self, erasures=True)

    def start(self) -> bool:
        # unlock() comes here too, and rightly so: it empties the buffers. No block works before
        # all have started, so one input cannot undo the other's work.
        self._tally.restart()
        return True

    def work(self, input_items: list[Bits], output_items: list[Bits]) -> int:
        taken = self._tally.take(self._side, self.guard(input_items[0]))
        self._warn_of_mismatch()
        return taken

    def stop(self) -> bool:
        self._tally.end(self._side)
        self._warn_of_mismatch()
        return True

    def _warn_of_mismatch(self) -> None:
        if (mismatch := self._tally.counter.mismatch) and not self._has_warned:
            self._has_warned = True
            logger_of(self).warn(f"{mismatch}.")


class _Meter(Anchored, gr.hier_block2):
    def __init__(
        self, name: str, counter: ErrorCounter, sides: tuple[int, ...], label: str
    ) -> None:
        ports = gr.io_signature(len(sides), len(sides), 1), gr.io_signature(0, 0, 0)
        gr.hier_block2.__init__(self, name, *ports)
        self._counter, self._tally = counter, _Tally(counter, sides, label)
        self._inputs = [_Input(name, self._tally, side) for side in sides]
        for port, sink in enumerate(self._inputs):
            self.connect((self, port), sink)
        self._seen = (0, 0)

    def bits(self) -> int:
        return self._counter.score.bits

    def errors(self) -> int:
        return self._counter.score.errors

    def frames(self) -> int:
        return self._counter.score.frames

    def frame_errors(self) -> int:
        return self._counter.score.frame_errors

    def slips(self) -> int:
        """Return how often the received stream lost or gained bits, and was aligned again."""
        return self._counter.score.slips

    def unmatched_bits(self) -> int:
        """Return about how many of the counted bits matched nowhere, as in an outage."""
        return self._counter.score.unmatched_bits

    def locked(self) -> bool:
        """Return whether the latest bits match."""
        return self._counter.is_locked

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
        return errors / bits if bits > 0 else math.nan

    def reset(self) -> None:
        """Set the counts to zero, and keep the alignment."""
        with self._tally.changed:
            self._counter.reset()
            self._seen = (0, 0)


class ber_meter_b(_Meter):
    """Counts the errors between the sent bits (input 0) and the received ones (input 1).

    Args:
        max_delay: how far either way to look for the delay of the received bits, and for a slip.
            A loss of bits may be 16 times as long, up to 2^20.
        frame_len: a run of this many bits counts as a frame error if any is wrong.
        skip: how many bits to leave out at the start, while a receiver's loops settle.
        delay: the delay if it is known, which constant data cannot show. It is then kept for good.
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
        counter = ErrorCounter(
            check_int("max_delay", max_delay, 0, _MAX_DELAY),
            *_check_counting(frame_len, skip),
            None if delay is None else check_int("delay", delay, 0, _MAX_DELAY),
        )
        super().__init__("twofaced_ber_meter_b", counter, (SENT, RECEIVED), label)

    def delay(self) -> int | None:
        """Return the latest delay of the received bits, or None while none is known.

        It is negative if the receiver missed the first bits.
        """
        return self._counter.delay

    def slipped_bits(self) -> int:
        """Return how many bits the slips lost or added. They are not among `bits`."""
        return self._counter.score.slipped_bits


class pattern_meter_b(_Meter):
    """Counts the errors in what a `pattern_source_b` of the same p, period and seed has sent.

    It may start anywhere. Another pattern gives NaN, and a warning. The other arguments are those
    of `ber_meter_b`.
    """

    def __init__(
        self,
        p: float,
        period: int = 16384,
        seed: int = 0,
        *,
        frame_len: int = 1024,
        skip: int = 0,
        label: str = "",
    ) -> None:
        counter = PatternCounter(
            looped_pattern(p, period, seed), *_check_counting(frame_len, skip), seed
        )
        super().__init__("twofaced_pattern_meter_b", counter, (RECEIVED,), label)


class pattern_source_b(Anchored, gr.sync_block):
    """Repeats `period` pseudo-random bits, of which a share p are zeros, from each run's start."""

    def __init__(self, p: float, period: int = 16384, seed: int = 0) -> None:
        self._loop = Loop(looped_pattern(p, period, seed))
        gr.sync_block.__init__(self, "twofaced_pattern_source_b", None, [np.uint8])

    def work(self, input_items: list[Bits], output_items: list[Bits]) -> int:
        out = output_items[0]
        out[:] = self._loop.read(self.nitems_written(0), len(out))
        return len(out)


def _check_counting(frame_len: int, skip: int) -> tuple[int, int]:
    return check_int("frame_len", frame_len, 1, 1 << 40), check_int("skip", skip, 0, 1 << 62)
