"""Receive files in either frame format: decode their frames, and try the failed ones again."""

import string
import tempfile
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gr_twofaced.link.fields import Kind, Packing
from gr_twofaced.link.files.arrival import ArrivingFile
from gr_twofaced.link.files.repeats import FailedFrames
from gr_twofaced.link.format1.files.assembly import Assembly
from gr_twofaced.link.format1.files.manifest import LABEL, Manifest
from gr_twofaced.link.format2.files.rebuilding import ShardedFile
from gr_twofaced.link.format2.files.shards import Cut, read_shard
from gr_twofaced.link.receiver import Frame, Receiver, Statistics
from gr_twofaced.link.recovery import recover
from gr_twofaced.modem.demodulate import Capture
from gr_twofaced.modem.headers.format1 import SEQUENCES
from gr_twofaced.modem.synchroniser import Synchroniser

MOST_FILES = 16  # each holds a temporary file open
MOST_SEEN = 4096  # bounds the memory of a receiver that is left running
KEPT_FAILURES = 128  # of format 1, whose LLRs then take up to 32 MB


@dataclass
class _Chain:
    """Frames of format 1 with consecutive sequence numbers.

    Their headers give their lengths, so once one of them is decoded, the place of every other is
    known, and with it the prior of each bit.
    """

    next_sequence: int = -1
    length: int = 0
    assembly: Assembly | None = None
    offset: int = 0


@dataclass
class _PlacedFrame:
    """A frame to decode, `position` bytes into its chain, last tried after `learnt` good frames."""

    capture: Capture
    chain: _Chain
    position: int
    learnt: int = 0


class FileReceiver(Receiver[Frame]):
    """Gathers each file of a recording in `files`, and returns the frames as it decodes them.

    A frame that failed comes again if it succeeds later. The files' bytes wait in nameless
    temporary files in `folder`, until `close`. With `wanted`, only files whose id starts with those
    hex digits are kept. The other arguments are those of `Receiver`.
    """

    kinds = frozenset({Kind.FILE})

    def __init__(
        self, sps: float = 4, *, folder: Path | None = None, wanted: str = "", **options: Any
    ) -> None:
        if len(wanted) > 16 or not set(wanted) <= set(string.hexdigits):
            raise ValueError(
                f"a file's id is up to 16 hex digits, got {wanted!r}. tx prints it, and so does rx."
            )
        super().__init__(sps, **options)
        self.files: dict[Manifest | Cut, ArrivingFile] = {}
        """At most `MOST_FILES`. Until one is whole, the least advanced makes way for a new one."""
        self.seen: dict[bytes, int] = {}
        """The size of each file that was heard, kept or not, by id; at most `MOST_SEEN`."""
        self._new_store = lambda: tempfile.TemporaryFile(dir=folder)  # noqa: SIM115 (see close)
        self._wanted = wanted.lower()
        self._backend = options.get("backend", "auto")
        self._repeats = FailedFrames(self._new_store())
        self.readers = {1: self._take_format1, 2: self._take_format2}
        self._chain = _Chain()
        self._failures: deque[_PlacedFrame] = deque(maxlen=KEPT_FAILURES)

    def _take_format1(self, capture: Capture) -> list[Frame]:
        """Decode a frame, and any earlier ones that it teaches enough for."""
        header = capture.format1
        if header.length < LABEL.size:
            self.statistics.unknown += 1
            return []
        if header.sequence != self._chain.next_sequence:
            self._chain = _Chain()
        job = _PlacedFrame(capture, self._chain, self._chain.length)
        self._chain.next_sequence = (header.sequence + 1) % SEQUENCES
        self._chain.length += header.length - LABEL.size

        frame = self._attempt(job, first=True)
        if frame.ok:
            return [frame, *self._retry(growth=2)]
        self.statistics.bad += 1
        if self._learn and header.packing != Packing.STRETCHED:
            self._failures.append(job)
        return [frame]

    def _take_format2(self, capture: Capture) -> list[Frame]:
        """Decode a frame, with the help of earlier rounds in which it failed."""
        header, decoder = capture.header, self.decoders[capture.header.version]
        earlier = self._repeats.find(header, capture.llr)
        result = recover(
            capture, lambda llr: decoder.attempt(capture, earlier.plus(llr) if earlier else llr)
        )
        if not result.ok and earlier:  # An earlier look may have been sure of wrong symbols.
            result = decoder.attempt(capture, capture.llr)
        if not result.ok:
            self._repeats.keep(header, capture.llr, earlier)
            self.statistics.bad += 1
            return [Frame(header, b"", False)]
        if earlier:
            self._repeats.forget(header, earlier.place)
        if (shard := read_shard(result.value)) is None:
            self.statistics.unknown += 1
            return []
        self.statistics.good += 1
        if isinstance(file := self._file(shard.cut), ShardedFile):
            file.add_shard(shard.block, shard.row, shard.data)
        return [Frame(header, result.value, True)]

    def has_whole(self) -> bool:
        """Tell whether a whole file has arrived. It is cheap to ask after every frame."""
        return any(file.progress == 1 and file.is_whole() for file in self.files.values())

    def best(self) -> ArrivingFile | None:
        """Return the first whole file, or else the one of which most arrived."""
        files = self.files.values()
        whole = next((file for file in files if file.is_whole()), None)
        return whole or max(
            files, key=lambda file: (sum(map(len, file.arrived())), file.progress), default=None
        )

    def finish(self) -> list[Frame]:
        """End the recording, and give the failed frames a last try."""
        return super().finish() + self._retry(growth=1)

    def start_recording(self, sps: float, offset: float, max_offset: float) -> None:
        """After `finish`, go on with another recording. It adds to the same files."""
        self.synchroniser = Synchroniser(sps, offset, max_offset, self._backend)
        self.statistics, self._chain = Statistics(), _Chain()
        self._failures.clear()

    def close(self) -> None:
        """Delete the temporary files."""
        for file in self.files.values():
            file.store.close()
        self._repeats.close()

    def _file(self, manifest: Manifest | Cut) -> ArrivingFile | None:
        """Return the file that a good frame belongs to, unless it is not to be kept."""
        if manifest in self.files:
            return self.files[manifest]
        if len(self.seen) < MOST_SEEN:
            self.seen[manifest.digest] = manifest.size
        if not manifest.digest.hex().startswith(self._wanted):
            return None
        if len(self.files) == MOST_FILES:
            if self.has_whole():
                return None
            self.files.pop(min(self.files, key=lambda key: self.files[key].progress)).store.close()
        store = self._new_store()
        self.files[manifest] = (
            ShardedFile(manifest, store) if isinstance(manifest, Cut) else Assembly(manifest, store)
        )
        return self.files[manifest]

    def _retry(self, growth: int) -> list[Frame]:
        """Try the failed frames whose prior has grown by more than this factor."""
        frames = []
        for _ in range(len(self._failures)):
            job = self._failures.popleft()
            due = job.chain.assembly and job.chain.assembly.prior.frames > growth * job.learnt
            if due and (frame := self._attempt(job, first=False)).ok:
                self.statistics.bad -= 1
                frames.append(frame)
            else:
                self._failures.append(job)
        return frames

    def _attempt(self, job: _PlacedFrame, *, first: bool) -> Frame:
        header, expected, learnt = job.capture.format1, job.chain.assembly, None
        if expected and self._learn:
            job.learnt = expected.prior.frames
            slots = expected.slots(job.chain.offset + job.position, header.length)
            learnt = expected.prior.predict(slots, header)
        # The header's own prior comes second, so that a learnt one can do no harm.
        priors = [learnt, None] if first and learnt is not None else [learnt]
        result = self.decoders[header.version].decode(job.capture, priors)
        frame = Frame(header, result.value, result.ok)
        if frame.ok:
            self._keep(job, frame.data)
        return frame

    def _keep(self, job: _PlacedFrame, data: bytes) -> None:
        *fields, offset = LABEL.unpack_from(data)
        manifest = Manifest(*fields)
        if not manifest.is_valid or offset + len(data) - LABEL.size > manifest.size:
            self.statistics.unknown += 1
            return
        self.statistics.good += 1
        if not isinstance(assembly := self._file(manifest), Assembly):
            return
        assembly.add(offset, data[LABEL.size :])
        job.chain.assembly, job.chain.offset = assembly, offset - job.position
        if self._learn and job.capture.format1.packing != Packing.STRETCHED:
            assembly.prior.learn(assembly.slots(offset, len(data)), data)
