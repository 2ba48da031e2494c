"""Which bytes of a file have arrived, whichever frame format brings it."""

from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import IO

from gr_twofaced.link.format1.files.manifest import Manifest, file_digest
from gr_twofaced.link.format2.files.shards import Cut


class Spans:
    """A set of whole numbers, kept as sorted ranges that do not touch."""

    def __init__(self) -> None:
        self._edges: list[int] = []  # start, stop, start, stop...

    def __iter__(self) -> Iterator[range]:
        return map(range, self._edges[::2], self._edges[1::2])

    @property
    def total(self) -> int:
        """How many numbers it holds."""
        return sum(self._edges[1::2]) - sum(self._edges[::2])

    def add(self, start: int, stop: int) -> None:
        """Take in a range that is not empty."""
        low, high = bisect_left(self._edges, start), bisect_right(self._edges, stop)
        self._edges[low:high] = [start] * (low % 2 == 0) + [stop] * (high % 2 == 0)


class ArrivingFile(ABC):
    """A file that is sent as `sent_bytes`, which wait in `store` as frames bring them."""

    def __init__(self, manifest: Manifest | Cut, store: IO[bytes], sent_bytes: int) -> None:
        self.manifest, self.store = manifest, store
        self._sent_bytes, self._stored = sent_bytes, Spans()
        self._scanned: tuple[list[range], bytes] | None = None

    @abstractmethod
    def pieces(self) -> Iterator[tuple[int, bytes]]:
        """Yield (offset, bytes) for all that can be restored, in order."""

    @abstractmethod
    def lacks_ends(self) -> tuple[bool, bool]:
        """Tell whether the transmission's first frames are missing, and whether its last are."""

    @property
    def progress(self) -> float:
        """The share that has arrived, from 0 to 1. It is cheap to ask."""
        return self._stored.total / self._sent_bytes if self._sent_bytes else 1.0

    def add(self, place: int, data: bytes) -> None:
        """Keep a frame's bytes. Those for repair lie behind the others, and do not count."""
        self.store.seek(place)
        self.store.write(data)
        if data and place < self._sent_bytes:
            self._stored.add(place, place + len(data))
            self._scanned = None

    def arrived(self) -> list[range]:
        """Return the byte ranges that can be restored."""
        return self._scan()[0]

    def missing(self) -> list[range]:
        """Return the other byte ranges."""
        arrived = self.arrived()
        starts = [0, *(span.stop for span in arrived)]
        stops = [*(span.start for span in arrived), self.manifest.size]
        return [span for span in map(range, starts, stops) if span]

    def is_whole(self) -> bool:
        """Tell whether every byte arrived, and together they have the sender's digest."""
        return not self.missing() and self._scan()[1] == self.manifest.digest

    def notes(self) -> list[str]:
        """Return sentences on why the file is not whole, beyond what `missing` says."""
        return []

    def _scan(self) -> tuple[list[range], bytes]:
        """Return the ranges of the pieces, and the digest of their bytes."""
        arrived = Spans()

        def noted() -> Iterator[bytes]:
            for offset, data in self.pieces():
                arrived.add(offset, offset + len(data))
                yield data

        if self._scanned is None:
            digest = file_digest(noted())
            self._scanned = list(arrived), digest
        return self._scanned
