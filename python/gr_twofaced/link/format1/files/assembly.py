"""A file of frame format 1, put together from frames that come in any order, or not at all."""

from collections.abc import Iterator
from typing import IO

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.link.files.arrival import ArrivingFile
from gr_twofaced.link.format1.files.manifest import LABEL, Manifest
from gr_twofaced.link.format1.prior import PositionPrior
from gr_twofaced.source.records import restore_records


class Assembly(ArrivingFile):
    """The bytes of one file, kept in `store` as they were sent, and the prior learnt from them."""

    manifest: Manifest

    def __init__(self, manifest: Manifest, store: IO[bytes]) -> None:
        super().__init__(manifest, store, manifest.size)
        self.prior = PositionPrior(LABEL.size + 2 * max(manifest.record_bytes, 1))

    def slots(self, offset: int, length: int) -> NDArray[np.intp]:
        """Return the prior's slot for each byte of a frame: label, XORed record or key record."""
        size = max(self.manifest.record_bytes, 1)
        record, place = np.divmod(offset + np.arange(length - LABEL.size), size)
        is_key = record % self.manifest.key_records == 0
        return np.concatenate([np.arange(LABEL.size), LABEL.size + place + size * is_key])

    def lacks_ends(self) -> tuple[bool, bool]:
        size, spans = self.manifest.size, list(self._stored)
        return (spans[0].start > 0, spans[-1].stop < size) if spans else (size > 0, size > 0)

    def pieces(self) -> Iterator[tuple[int, bytes]]:
        manifest = self.manifest
        for span in self._stored:
            # After a gap, the bytes can be restored from the next key record on.
            for offset in span[-span.start % manifest.group_bytes :: manifest.chunk_bytes]:
                self.store.seek(offset)
                sent = self.store.read(min(manifest.chunk_bytes, span.stop - offset))
                yield offset, restore_records(sent, manifest.record_bytes, manifest.key_records)
