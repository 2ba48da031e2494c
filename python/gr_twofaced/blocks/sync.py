"""Whole, aligned frames behind any modem. The format is in `gr_twofaced.modem.soft_sync.frames`."""

from collections import deque
from typing import Any

import numpy as np
import pmt

from gr_twofaced.blocks.runtime.log import logger_of
from gr_twofaced.blocks.runtime.scheduling import BufferedBlock
from gr_twofaced.blocks.shell import Framing, Shell, Wiring
from gr_twofaced.codes.checks import Llrs, check_int
from gr_twofaced.modem.soft_sync.frames import WORD_LEN, Finder, Found, Inserter

__all__ = ["sync_find_ff", "sync_insert_bb"]

_BATCH = 1 << 16
# So many equal gaps of a wrong length are no slips.
_GAPS_OF_ANOTHER_LENGTH = 3


def sync_insert_bb(frame_len: int, *, flush: bool = False) -> Any:
    """Return a block that whitens each `frame_len` coded bits, and sends a sync word before them.

    With `flush`, a finite stream's last frame is filled with zeros, and followed by enough bits
    to push it through a modem's filters.
    """
    inserter = Inserter(frame_len)
    takes = inserter.frame_len
    wiring = Wiring("twofaced_sync_insert_bb", takes=takes, sends=takes + WORD_LEN)
    return Shell(inserter, wiring, Framing.checked(None, None, flush)).block()


class sync_find_ff(BufferedBlock):
    """Turns soft values into the frames that `sync_insert_bb` took, and drops all else.

    A frame's first value has the tags ``sync_frame``, a number that counts the missed frames too,
    and ``sync_phase``, the modem's error in degrees. ``sync_mirrored`` marks an inverted spectrum.

    Args:
        bits_per_symbol: 1 settles BPSK's inversion. 2 settles QPSK's four rotations and their
            mirror images, for values in the order of `llr_cf`.
        length_tag: if set, each frame also gets this tag, with its length.
        calibrate: True turns the values into LLRs, by what the sync words show, and False leaves
            them as they are. By default they stay as they are unless they are plainly no LLRs:
            bits of 0 and 1, soft bytes, or what an FM discriminator delivers.
    """

    def __init__(
        self,
        frame_len: int,
        bits_per_symbol: int = 1,
        *,
        length_tag: str = "",
        calibrate: bool | None = None,
    ) -> None:
        bits = check_int("bits_per_symbol", bits_per_symbol, 1, 2, "1 is BPSK and 2 is QPSK.")
        self._finder = Finder(frame_len, bits == 2, calibrate)
        self._length_tag = Framing.checked(None, None, False, length_tag).length_tag
        self._period = self._finder.frame_len + WORD_LEN
        name, sends = "twofaced_sync_find_ff", self._finder.frame_len
        super().__init__(
            Wiring(name, np.float32, np.float32, batch=_BATCH, takes=self._period, sends=sends)
        )
        self._frames = self._missed = self._slips = 0
        self._warned = False
        self._restart()

    def frames(self) -> int:
        """Return how many frames were found."""
        return self._frames

    def missed_frames(self) -> int:
        """Return how many more would have fitted into the gaps between them."""
        return self._missed

    def slips(self) -> int:
        """Return how often a frame came at another place or in another phase than was due."""
        return self._slips

    def start(self) -> bool:
        self._restart()
        return super().start()

    def _restart(self) -> None:
        self._finder.restart()
        self._queue: Llrs = np.empty(0, np.float32)
        self._tags: list[Any] = []
        self._last: Found | None = None
        self._gaps: deque[int] = deque(maxlen=_GAPS_OF_ANOTHER_LENGTH)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if len(self._queue) else 1]

    def general_work(self, input_items: list[Llrs], output_items: list[Llrs]) -> int:
        items, out = input_items[0], output_items[0]
        if len(self._queue) < len(out) and len(items):
            self._take(self._enough_for(len(out), items))
        count = min(len(out), len(self._queue))
        out[:count], self._queue = self._queue[:count], self._queue[count:]
        return count

    def _take(self, items: Llrs) -> None:
        finder = self._finder
        self._tags += self.get_tags_in_range(0, finder.count, finder.count + len(items))
        objection, frames = finder.objection, finder.push(items)
        if finder.objection != objection:
            logger_of(self).info(f"the input is no LLRs: {finder.objection}. Calibrating it.")
        self.consume(0, len(items))
        offset = self.nitems_written(0) + len(self._queue)
        for index, frame in enumerate(frames):
            self._count(frame)
            self._tag(frame, offset + index * finder.frame_len)
        if frames:
            self._queue = np.concatenate([self._queue, *(frame.values for frame in frames)])
        if self._tags and self._tags[0].offset < finder.first:
            self._tags = [tag for tag in self._tags if tag.offset >= finder.first]

    def _count(self, frame: Found) -> None:
        self._frames += 1
        last, self._last = self._last, frame
        if last is None:
            return
        gap = frame.position - last.position
        self._missed += max(round(gap / self._period) - 1, 0)
        self._slips += bool(gap % self._period) or frame.rotation != last.rotation
        self._gaps.append(gap)
        is_steady = self._gaps.count(gap) == _GAPS_OF_ANOTHER_LENGTH
        if is_steady and gap % self._period and not self._warned:
            self._warned = True
            logger_of(self).warn(
                f"frame_len is {self._finder.frame_len}, but the sync words are {gap - WORD_LEN} "
                "items apart. Give sync_insert_bb and this block the same frame_len."
            )

    def _tag(self, frame: Found, offset: int) -> None:
        """Add the frame's tags, and move those that came with it. The word's go to its start."""
        degrees, mirrored = frame.rotation
        ours = {"sync_frame": self._frames + self._missed - 1, "sync_phase": degrees}
        if mirrored:
            ours["sync_mirrored"] = 1
        if self._length_tag:
            ours[self._length_tag] = len(frame.values)
        for key, value in ours.items():
            self.add_item_tag(0, offset, pmt.intern(key), pmt.from_long(value))
        end = frame.position + self._period
        for tag in self._tags:
            if frame.position <= tag.offset < end and pmt.symbol_to_string(tag.key) not in ours:
                into_frame = max(tag.offset - frame.position - WORD_LEN, 0)
                self.add_item_tag(0, offset + into_frame, tag.key, tag.value, tag.srcid)
        self._tags = [tag for tag in self._tags if tag.offset >= end]
