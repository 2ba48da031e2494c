"""A file being put together from frames that come in any order, or not at all."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import IO

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.link.files.manifest import LABEL, Manifest, file_digest
from gr_twofaced.link.prior import PositionPrior
from gr_twofaced.source.records import restore_records


class Assembly:
    """The bytes of one file, kept in `store` as they were sent, and the prior learnt from them."""

    def __init__(self, manifest: Manifest, store: IO[bytes]) -> None:
        self.manifest = manifest
        self.prior = PositionPrior(LABEL.size + 2 * max(manifest.record_bytes, 1))
        self._store = store
        self._edges: list[int] = []  # start, stop, start, stop... of what is in the store

    def add(self, offset: int, data: bytes) -> None:
        """Keep a frame's bytes."""
        if data:
            self._store.seek(offset)
            self._store.write(data)
            stop = offset + len(data)
            low, high = bisect_left(self._edges, offset), bisect_right(self._edges, stop)
            self._edges[low:high] = [offset] * (low % 2 == 0) + [stop] * (high % 2 == 0)

    def slots(self, offset: int, length: int) -> NDArray[np.intp]:
        """Return the prior's slot for each byte of a frame: label, XORed record or key record."""
        size = max(self.manifest.record_bytes, 1)
        record, place = np.divmod(offset + np.arange(length - LABEL.size), size)
        is_key = record % self.manifest.key_records == 0
        return np.concatenate([np.arange(LABEL.size), LABEL.size + place + size * is_key])

    def arrived(self) -> list[range]:
        """Return the byte ranges that can be restored: after a gap, from the next key record."""
        group = self.manifest.group_bytes
        spans = zip(self._edges[::2], self._edges[1::2], strict=True)
        return [span for start, stop in spans if (span := range(start + -start % group, stop))]

    def missing(self) -> list[range]:
        """Return the byte ranges that cannot be restored."""
        arrived = self.arrived()
        starts = [0, *(span.stop for span in arrived)]
        stops = [*(span.start for span in arrived), self.manifest.size]
        return [span for span in map(range, starts, stops) if span]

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
        chunks = (data for _, data in self.pieces())
        return not self.missing() and file_digest(chunks) == self.manifest.digest

    def close(self) -> None:
        """Let go of the store."""
        self._store.close()
