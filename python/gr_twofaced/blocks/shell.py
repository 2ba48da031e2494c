"""Turns any coder into a stream block: delay, frames, tags, and the end of a finite stream."""

import itertools
import threading
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from gr_twofaced.blocks.support.ending import EndWatch
from gr_twofaced.blocks.support.guard import BitGuard
from gr_twofaced.blocks.support.lifetime import Anchored
from gr_twofaced.blocks.support.log import logger_of
from gr_twofaced.codes.checks import MAX_FRAME_LEN, check_int
from gr_twofaced.codes.stream import Coder

Items = NDArray[Any]
_WORK_DONE, _WORK_CALLED_PRODUCE = -1, -2


@dataclass(frozen=True)
class Framing:
    """Where words end: the keywords that the stream blocks share."""

    frame_len: int = 0
    reset_tag: str = ""
    flush: bool = False

    @classmethod
    def checked(cls, frame_len: int | None, reset_tag: str | None, flush: bool) -> "Framing":
        """Return the framing for a user's arguments."""
        frame_len = 0 if frame_len is None else frame_len
        advice = "0 means a continuous stream."
        if not isinstance(reset_tag, str | None):
            raise TypeError(f"reset_tag must be a tag's key as a string, got {reset_tag!r}.")
        if flush not in (True, False):
            raise TypeError(f"flush must be True or False, got {flush!r}.")
        frame_len = check_int("frame_len", frame_len, 0, MAX_FRAME_LEN, advice)
        return cls(frame_len, reset_tag or "", bool(flush))


@dataclass(frozen=True)
class Wiring:
    """How a kind of block sits in a flowgraph."""

    name: str
    in_type: type = np.uint8
    out_type: type = np.uint8
    erasures: bool = False
    """Whether 2 is a valid input byte."""
    lead: Items = field(default_factory=lambda: np.empty(0, np.uint8))
    """What a continuous stream starts with. It is as long as the coder's lookahead."""
    batch: int = 1 << 17
    """Items for each call that the buffers should allow, to spread the cost of calling Python."""


class Shell:
    """The state and the public methods of a block, apart from how GNU Radio schedules it.

    A subclass adds setters, which hold ``lock`` while they touch ``coder``.
    """

    def __init__(self, coder: Any, wiring: Wiring, framing: Framing) -> None:
        self.coder = coder
        self.lock = threading.Lock()
        self.wiring, self.framing = wiring, framing
        self._lead: Items = wiring.lead[: 0 if framing.frame_len else None].astype(wiring.out_type)
        self._reset_key = pmt.intern(framing.reset_tag) if framing.reset_tag else None
        self._guard: BitGuard | None = None
        self.restart()

    def delay(self) -> int:
        """Return the number of items by which the output lags the input."""
        return len(self._lead)

    def bad_items(self) -> int:
        """Return how many input bytes so far were not valid for this port."""
        return self._guard.count if self._guard else 0

    def backend(self) -> str:
        """Return "numpy" or "cpp"."""
        return "numpy"

    def block(self) -> Any:
        """Return the block to connect. It answers for this shell's public methods too."""
        return _FlushingBlock(self) if self.framing.flush else _SyncBlock(self)

    def coded(self, block: Any, offset: int, items: Items) -> None:
        """A hook for tags of the block's own: these items will leave it from this offset on."""

    def restart(self) -> None:
        """Begin a new stream."""
        self._queue = self._lead
        self._into_frame = 0
        self._held = 0

    def due(self) -> int:
        """Return how many items may leave now. Only a flush takes the output ahead of the input."""
        ahead = 0 if self.framing.flush else max(self.delay() - self._held, 0)
        return len(self._queue) - ahead

    def feed(self, block: Any, items: Items) -> None:
        """Code the block's next input items, and move their tags to where they will leave."""
        if self.wiring.in_type is np.uint8:
            self._guard = self._guard or BitGuard(logger_of(block), self.wiring.erasures)
            items = self._guard(items)
        ends = self._word_ends(self._forward_tags(block, len(items)), len(items))
        coder: Coder = self.coder
        parts, start = [], 0
        with self.lock:
            for end in ends:
                parts += [coder.push(items[start:end]), coder.finish()]
                start = end
            if start < len(items):
                parts.append(coder.push(items[start:]))
        self._held += len(items)
        self._enqueue(block, parts)

    def end(self, block: Any) -> None:
        """Release what the coder holds back."""
        with self.lock:
            rest = self.coder.finish()
        self._enqueue(block, [rest])

    def emit(self, out: Items) -> int:
        """Move the items that are due to the output, and return how many."""
        count = min(len(out), self.due())
        out[:count] = self._queue[:count]
        self._queue = self._queue[count:]
        return count

    def _enqueue(self, block: Any, parts: list[Items]) -> None:
        waiting = len(self._queue)
        self._queue = np.concatenate([self._queue, *parts])
        self._held -= len(self._queue) - waiting
        self.coded(block, block.nitems_written(0) + waiting, self._queue[waiting:])

    def _word_ends(self, resets: list[int], count: int) -> list[int]:
        """Return where words end in the next count items: at each reset, and after full frames."""
        frame_len = self.framing.frame_len
        if not frame_len:
            return resets
        ends: list[int] = []
        for start, stop in itertools.pairwise([-self._into_frame, *resets, count]):
            ends += range(start + frame_len, stop + 1, frame_len)
        self._into_frame = (count - start) % frame_len
        return sorted(ends + resets)

    def _forward_tags(self, block: Any, count: int) -> list[int]:
        """Copy the tags of count input items to the output, and return where the reset tags are."""
        first = block.nitems_read(0)
        shift = block.nitems_written(0) + len(self._queue) + self._held - first
        resets = []
        for tag in block.get_tags_in_range(0, first, first + count):
            block.add_item_tag(0, tag.offset + shift, tag.key, tag.value, tag.srcid)
            if self._reset_key is not None and pmt.eq(tag.key, self._reset_key):
                resets.append(tag.offset - first)
        return sorted(resets)


class _Forwarding(Anchored):
    """Looks up in the shell what the block itself does not have."""

    _shell: Shell

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and hasattr(type(self._shell), name):
            return getattr(self._shell, name)
        return super().__getattr__(name)  # type: ignore[misc]


class _Scheduled(_Forwarding):
    """Asks for large buffers without having to wait until they fill.

    GNU Radio sizes the buffers on both sides by the output multiple, before it calls start().
    """

    def _prepare(self) -> None:
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.stop()

    def start(self) -> bool:
        self.set_output_multiple(1)
        return True

    def stop(self) -> bool:
        self.set_output_multiple(self._shell.wiring.batch)
        return True


class _SyncBlock(_Scheduled, gr.sync_block):
    """Sends one item for each that it takes. A frame's last items may leave in a later call.

    An output multiple would keep the two in step, but hangs under a smaller max_noutput_items.
    """

    def __init__(self, shell: Shell) -> None:
        self._shell = shell
        wiring = shell.wiring
        gr.sync_block.__init__(self, wiring.name, [wiring.in_type], [wiring.out_type])
        self._prepare()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._shell.due() else noutput_items]

    def work(self, input_items: list[Items], output_items: list[Items]) -> int:
        if not self._shell.due():
            self._shell.feed(self, input_items[0])
            self.consume(0, len(input_items[0]))
        self.produce(0, self._shell.emit(output_items[0]))
        return _WORK_CALLED_PRODUCE


class _DrainingBlock(_Scheduled, gr.basic_block):
    """Goes on after its input has ended, until the shell is empty."""

    def __init__(self, shell: Shell, watch: EndWatch) -> None:
        self._shell = shell
        wiring = shell.wiring
        gr.basic_block.__init__(self, wiring.name, [wiring.in_type], [wiring.out_type])
        self._watch = watch
        self._ended = False
        self._prepare()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._shell.due() else self._watch.items_required()]

    def general_work(self, input_items: list[Items], output_items: list[Items]) -> int:
        shell, items, out = self._shell, input_items[0], output_items[0]
        if len(items):
            if shell.due() < len(out):
                shell.feed(self, items)
                self.consume(0, len(items))
        elif not self._ended and self._watch.is_over(self):
            shell.end(self)
            self._ended = True
        if self._ended and not shell.due():
            self._ended = False
            shell.restart()
            return _WORK_DONE
        return shell.emit(out)


class _FlushingBlock(_Forwarding, gr.hier_block2):
    def __init__(self, shell: Shell) -> None:
        self._shell = shell
        wiring = shell.wiring
        sizes = [np.dtype(kind).itemsize for kind in (wiring.in_type, wiring.out_type)]
        gr.hier_block2.__init__(self, wiring.name, *(gr.io_signature(1, 1, s) for s in sizes))
        watch = EndWatch(sizes[0])
        self.connect(self, watch.copy, _DrainingBlock(shell, watch), self)
