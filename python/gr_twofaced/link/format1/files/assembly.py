"""A file of frame format 1, put together from frames that come in any order, or not at all."""

from collections.abc import Iterator
from typing import IO

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.link.files.spans import Spans, gaps
from gr_twofaced.link.format1.files.manifest import LABEL, Manifest, file_digest
from gr_twofaced.link.format1.prior import PositionPrior
from gr_twofaced.source.records import restore_records


class Assembly:
    """The bytes of one file, kept in `store` as they were sent, and the prior learnt from them."""

    def __init__(self, manifest: Manifest, store: IO[bytes]) -> None:
        self.manifest = manifest
        self.prior = PositionPrior(LABEL.size + 2 * max(manifest.record_bytes, 1))
        self._store = store
        self._stored = Spans()
        self._whole: bool | None = None

    @property
    def progress(self) -> float:
        """The share that has arrived, from 0 to 1. It is cheap to ask."""
        return self._stored.total / self.manifest.size if self.manifest.size else 1.0

    def add(self, offset: int, data: bytes) -> None:
        """Keep a frame's bytes."""
        if data:
            self._store.seek(offset)
            self._store.write(data)
            self._stored.add(offset, offset + len(data))
            self._whole = None

    def slots(self, offset: int, length: int) -> NDArray[np.intp]:
        """Return the prior's slot for each byte of a frame: label, XORed record or key record."""
        size = max(self.manifest.record_bytes, 1)
        record, place = np.divmod(offset + np.arange(length - LABEL.size), size)
        is_key = record % self.manifest.key_records == 0
        return np.concatenate([np.arange(LABEL.size), LABEL.size + place + size * is_key])

    def arrived(self) -> list[range]:
        """Return the byte ranges that can be restored: after a gap, from the next key record."""
        group = self.manifest.group_bytes
        return [rest for span in self._stored if (rest := span[-span.start % group :])]

    def missing(self) -> list[range]:
        """Return the byte ranges that cannot be restored."""
        return gaps(self.arrived(), self.manifest.size)

    def lacks_ends(self) -> tuple[bool, bool]:
        """Tell whether the first frame of the transmission is missing, and whether the last is."""
        missing = gaps(list(self._stored), self.manifest.size) or [range(-1, -1)]
        return missing[0].start == 0, missing[-1].stop == self.manifest.size

    def pieces(self) -> Iterator[tuple[int, bytes]]:
        """Yield (offset, restored bytes) for all that arrived, in order."""
        manifest = self.manifest
        for span in self.arrived():
            for offset in span[:: manifest.chunk_bytes]:
                self._store.seek(offset)
                sent = self._store.read(min(manifest.chunk_bytes, span.stop - offset))
                yield offset, restore_records(sent, manifest.record_bytes, manifest.key_records)

    def is_whole(self) -> bool:
        """Tell whether every byte arrived, and together they have the sender's digest."""
        if self._whole is None:
            chunks = (data for _, data in self.pieces())
            self._whole = not self.missing() and file_digest(chunks) == self.manifest.digest
        return self._whole

    def notes(self) -> list[str]:
        """Return sentences on why the file is not whole. Here, `missing` says it all."""
        return []

    def close(self) -> None:
        """Let go of the store."""
        self._store.close()
