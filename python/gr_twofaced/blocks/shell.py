"""Turns any coder into a stream block: delay, frames, packets, tags, and a change of rate."""

import itertools
import threading
from collections import deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pmt

from gr_twofaced.blocks.runtime.log import BitGuard, logger_of
from gr_twofaced.blocks.runtime.scheduling import FlushingBlock, Items, PlainBlock, SyncBlock
from gr_twofaced.codes.checks import MAX_FRAME_LEN, check_int

_LONGEST_PACKET = 1 << 40


@dataclass(frozen=True)
class Framing:
    """Where words end: the keywords that the stream blocks share."""

    frame_len: int = 0
    reset_tag: str = ""
    flush: bool = False
    length_tag: str = ""

    @classmethod
    def checked(
        cls,
        frame_len: int | None,
        reset_tag: str | None,
        flush: bool,
        length_tag: str | None = None,
    ) -> "Framing":
        """Return the framing for a user's arguments."""
        for name, key in (("reset_tag", reset_tag), ("length_tag", length_tag)):
            if not isinstance(key, str | None):
                raise TypeError(f"{name} must be a tag's key as a string, got {key!r}.")
        if flush not in (True, False):
            raise TypeError(f"flush must be True or False, got {flush!r}.")
        frame_len = 0 if frame_len is None else frame_len
        advice = "0 means a continuous stream."
        frame_len = check_int("frame_len", frame_len, 0, MAX_FRAME_LEN, advice)
        if frame_len and length_tag:
            raise ValueError("Give frame_len or length_tag, not both: each says where words end.")
        return cls(frame_len, reset_tag or "", bool(flush), length_tag or "")

    @property
    def continuous(self) -> bool:
        """Whether the end of a word is not known beforehand, so that the output has to lag."""
        return not (self.frame_len or self.length_tag)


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
    takes: int = 1
    sends: int = 1
    """The coder sends this many items for each `takes` of a word, and for a shorter rest."""

    def output_for(self, count: int) -> int:
        """Return the length of the output for a word of count items."""
        return -(-count // self.takes) * self.sends


class Shell:
    """The state and the public methods of a block, apart from how GNU Radio schedules it.

    A subclass adds setters, which hold ``lock`` while they touch ``coder``.
    """

    def __init__(self, coder: Any, wiring: Wiring, framing: Framing) -> None:
        self.coder = coder
        self.lock = threading.Lock()
        self.wiring, self.framing = wiring, framing
        self._lead: Items = wiring.lead[: None if framing.continuous else 0].astype(wiring.out_type)
        self._guard: BitGuard | None = None
        self._warned = False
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
        if self.framing.flush:
            return FlushingBlock(self)
        return SyncBlock(self) if self.wiring.takes == self.wiring.sends == 1 else PlainBlock(self)

    def coded(self, block: Any, offset: int, items: Items) -> None:
        """A hook for tags of the block's own: these items will leave it from this offset on."""

    def restart(self) -> None:
        """Begin a new stream."""
        self._queue = self._lead
        self._parts: list[Items] = []
        # Items since the stream began. GNU Radio's own counts start again at each unlock().
        self._taken, self._made, self._sent = 0, self.delay(), 0
        self._word_start, self._into_word = self._made, 0
        self._packet_left = 0

    def due(self) -> int:
        """Return how many items may leave now. Only a flush takes the output ahead of the input."""
        if self.framing.flush or not self.delay():
            return len(self._queue)
        return min(len(self._queue), self.wiring.output_for(self._taken) - self._sent)

    def feed(self, block: Any, items: Items) -> None:
        """Code the block's next input items, and move their tags to where they will leave."""
        if self.wiring.in_type is np.uint8:
            self._guard = self._guard or BitGuard(block, self.wiring.erasures)
            items = self._guard(items)
        first = block.nitems_read(0)
        found = block.get_tags_in_range(0, first, first + len(items))
        tags = deque(sorted(found, key=lambda tag: tag.offset))
        keys = self.framing.reset_tag, self.framing.length_tag
        starts = {tag.offset - first for tag in tags if any(_has_key(tag, key) for key in keys)}
        with self.lock:
            for start, stop in itertools.pairwise(sorted({0, *starts, len(items)})):
                if start in starts:
                    self._end_word()
                self._code_run(block, items[start:stop], first + start, tags)
        self._taken += len(items)
        self._enqueue(block)

    def end(self, block: Any) -> None:
        """Release what the coder holds back."""
        with self.lock:
            self._end_word()
        self._enqueue(block)

    def emit(self, out: Items) -> int:
        """Move the items that are due to the output, and return how many."""
        count = min(len(out), self.due())
        out[:count] = self._queue[:count]
        self._queue = self._queue[count:]
        self._sent += count
        return count

    def _code_run(self, block: Any, items: Items, offset: int, tags: deque[Any]) -> None:
        """Code items among which no tag starts a word, and end it with each frame or packet."""
        while len(items):
            # A length tag can only be on the first item, and bears on how many belong to the word.
            self._forward(block, tags, offset, 1)
            left = self._packet_left or max(self.framing.frame_len - self._into_word, 0)
            count = min(left or len(items), len(items))
            self._forward(block, tags, offset, count)
            self._keep(self.coder.push(items[:count]))
            self._into_word += count
            self._packet_left = max(self._packet_left - count, 0)
            if count == left:
                self._end_word()
            items, offset = items[count:], offset + count

    def _forward(self, block: Any, tags: deque[Any], offset: int, count: int) -> None:
        """Move the tags of the word's next count items, each as far into its output."""
        while tags and tags[0].offset < offset + count:
            tag = tags.popleft()
            into_word = self._into_word + tag.offset - offset
            place = self._word_start + into_word * self.wiring.sends // self.wiring.takes
            is_length = _has_key(tag, self.framing.length_tag)
            value = self._open_packet(block, tag.value) if is_length else tag.value
            leaves_at = block.nitems_written(0) + place - self._sent
            block.add_item_tag(0, leaves_at, tag.key, value, tag.srcid)

    def _open_packet(self, block: Any, value: Any) -> Any:
        """Take the value of a length tag, and return its value on the output."""
        length = pmt.to_python(value) if pmt.is_integer(value) or pmt.is_uint64(value) else 0
        self._packet_left = length if 0 < length <= _LONGEST_PACKET else 0
        if self._packet_left:
            return pmt.from_long(self.wiring.output_for(length))
        if not self._warned:
            self._warned = True
            logger_of(block).warn(
                f"got the length tag {pmt.write_string(value)}, which is no number of items. "
                "Such a packet lasts until the next tag."
            )
        return value

    def _end_word(self) -> None:
        if self._into_word:
            self._keep(self.coder.finish())
        self._word_start, self._into_word = self._made, 0

    def _keep(self, items: Items) -> None:
        self._parts.append(items)
        self._made += len(items)

    def _enqueue(self, block: Any) -> None:
        waiting = len(self._queue)
        self._queue, self._parts = np.concatenate([self._queue, *self._parts]), []
        self.coded(block, block.nitems_written(0) + waiting, self._queue[waiting:])


def _has_key(tag: Any, key: str) -> bool:
    return bool(key) and pmt.symbol_to_string(tag.key) == key
