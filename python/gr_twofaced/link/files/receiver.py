"""Receive files: decode their frames, learn from them, and try the failed ones again."""

import tempfile
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gr_twofaced.link.fields import Kind, Packing
from gr_twofaced.link.files.assembly import Assembly
from gr_twofaced.link.files.manifest import LABEL, Manifest
from gr_twofaced.link.receiver import Frame, Receiver
from gr_twofaced.modem.demodulate import Capture
from gr_twofaced.modem.header import SEQUENCES

MOST_FILES = 16
KEPT_FAILURES = 128


@dataclass
class _Run:
    """Frames with consecutive sequence numbers.

    Their headers give their lengths, so once one of them is decoded, the place of every other is
    known, and with it the prior of each bit.
    """

    next_sequence: int = -1
    length: int = 0
    assembly: Assembly | None = None
    offset: int = 0


@dataclass
class _Job:
    """A frame to decode, `position` bytes into its run, last tried after `learnt` good frames."""

    capture: Capture
    run: _Run
    position: int
    learnt: int = 0


class FileReceiver(Receiver[Frame]):
    """Gathers each file of a recording in `files`, and returns the frames as it decodes them.

    A frame that failed comes again if it succeeds later. The files' bytes wait in nameless
    temporary files in `folder`, until `close`. The other arguments are those of `Receiver`.
    """

    kinds = frozenset({Kind.FILE})

    def __init__(self, sps: float = 4, *, folder: Path | None = None, **options: Any) -> None:
        super().__init__(sps, **options)
        self.files: dict[Manifest, Assembly] = {}
        self.unkept = 0
        """Good frames of files beyond the first `MOST_FILES`."""
        self._folder = folder
        self._run = _Run()
        self._failures: deque[_Job] = deque(maxlen=KEPT_FAILURES)

    def take(self, capture: Capture) -> list[Frame]:
        """Decode a frame, and any earlier ones that it teaches enough for."""
        header = capture.header
        if header.length < LABEL.size:
            self.statistics.unknown += 1
            return []
        if header.sequence != self._run.next_sequence:
            self._run = _Run()
        job = _Job(capture, self._run, self._run.length)
        self._run.next_sequence = (header.sequence + 1) % SEQUENCES
        self._run.length += header.length - LABEL.size

        frame = self._attempt(job, first=True)
        if frame.ok:
            return [frame, *self._retry(growth=2)]
        self.statistics.bad += 1
        if self._learn and header.packing != Packing.STRETCHED:
            self._failures.append(job)
        return [frame]

    def finish(self) -> list[Frame]:
        """End the recording, and give the failed frames a last try."""
        return super().finish() + self._retry(growth=1)

    def close(self) -> None:
        """Delete the temporary files."""
        for assembly in self.files.values():
            assembly.close()

    def _retry(self, growth: int) -> list[Frame]:
        """Try the failed frames whose prior has grown by more than this factor."""
        frames = []
        for _ in range(len(self._failures)):
            job = self._failures.popleft()
            due = job.run.assembly and job.run.assembly.prior.frames > growth * job.learnt
            if due and (frame := self._attempt(job, first=False)).ok:
                self.statistics.bad -= 1
                frames.append(frame)
            else:
                self._failures.append(job)
        return frames

    def _attempt(self, job: _Job, *, first: bool) -> Frame:
        header, expected, learnt = job.capture.header, job.run.assembly, None
        if expected and self._learn:
            job.learnt = expected.prior.frames
            slots = expected.slots(job.run.offset + job.position, header.length)
            learnt = expected.prior.predict(slots, header)
        frame = self._decode(job.capture, learnt, fall_back=first)
        if frame.ok:
            self._keep(job, frame.data)
        return frame

    def _keep(self, job: _Job, data: bytes) -> None:
        *fields, offset = LABEL.unpack_from(data)
        manifest = Manifest(*fields)
        if not manifest.is_valid or offset + len(data) - LABEL.size > manifest.size:
            self.statistics.unknown += 1
            return
        self.statistics.good += 1
        if manifest not in self.files:
            if len(self.files) == MOST_FILES:
                self.unkept += 1
                return
            store = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115 (see close)
            self.files[manifest] = Assembly(manifest, store)
        assembly = self.files[manifest]
        assembly.add(offset, data[LABEL.size :])
        job.run.assembly, job.run.offset = assembly, offset - job.position
        if self._learn and job.capture.header.packing != Packing.STRETCHED:
            assembly.prior.learn(assembly.slots(offset, len(data)), data)
