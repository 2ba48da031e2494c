"""A file of frame format 2, being rebuilt from shards that come in any order, or not at all."""

from collections.abc import Iterator
from typing import IO, NamedTuple

from gr_twofaced.link.files.spans import Spans, gaps
from gr_twofaced.link.format1.files.manifest import file_digest
from gr_twofaced.link.format2.files.pieces import Piece, read_pieces
from gr_twofaced.link.format2.files.shards import MOST_ROWS, Cut, restore_sources

_MOST_REFUSALS = 8  # more would bury the other messages


class _Contents(NamedTuple):
    """What a pass over the stream found."""

    arrived: list[range]
    digest: bytes
    refusals: list[str]


class ShardedFile:
    """Keeps a file's shards in `store`, and repairs each block as soon as it has enough of them.

    It answers the same questions as the `Assembly` of frame format 1.
    """

    def __init__(self, manifest: Cut, store: IO[bytes]) -> None:
        self.manifest = manifest
        self._store = store
        self._rows: dict[int, int] = {}  # for each block, a bit for each row in the store
        self._all_sources = (1 << manifest.sources) - 1
        self._stream = Spans()
        self._no_repair = ""
        self._contents: _Contents | None = None

    @property
    def progress(self) -> float:
        """The share that has arrived, from 0 to 1. It is cheap to ask."""
        return self._stream.total / self.manifest.stream_bytes

    def add(self, block: int, row: int, data: bytes) -> None:
        """Keep a shard."""
        rows = self._rows.get(block, 0)
        if rows >> row & 1 or self._is_complete(block):
            return
        self._write(block, row, data)
        if rows.bit_count() + 1 == self.manifest.sources and not self._is_complete(block):
            self._repair(block)

    def arrived(self) -> list[range]:
        """Return the byte ranges of the file whose pieces are intact."""
        return self._scan().arrived

    def missing(self) -> list[range]:
        """Return the other byte ranges."""
        return gaps(self.arrived(), self.manifest.size)

    def lacks_ends(self) -> tuple[bool, bool]:
        """Tell whether the first frames of the transmission are missing, and whether the last are.

        No frame says how many for repair follow, so the last are those that end the stream.
        """
        cut, blocks = self.manifest, self._rows.values()
        begun = sum(rows & 1 for rows in blocks)
        ended = sum(rows >> (cut.sources - 1) > 0 for rows in blocks)
        return begun < cut.blocks, ended < cut.blocks

    def pieces(self) -> Iterator[tuple[int, bytes]]:
        """Yield (offset, bytes) for all that arrived, in order."""
        return ((piece.span.start, piece.data) for piece in self._pieces() if not piece.refusal)

    def is_whole(self) -> bool:
        """Tell whether every byte arrived, and together they have the sender's digest."""
        return not self.missing() and self._scan().digest == self.manifest.digest

    def notes(self) -> list[str]:
        """Return sentences on why the file is not whole."""
        cut, notes = self.manifest, list(self._scan().refusals)
        useful = sum(min(rows.bit_count(), cut.sources) for rows in self._rows.values())
        if lacking := cut.blocks * cut.sources - useful:
            notes.append(
                f"the file needs {lacking} more frame(s). Record the same transmission again and "
                "name both recordings, as in rx IN1 IN2 FILE, or send it with more --repair."
            )
        if self._no_repair:
            notes.append(f"lost frames could have been repaired, but {self._no_repair}")
        return notes

    def close(self) -> None:
        """Let go of the store."""
        self._store.close()

    def _is_complete(self, block: int) -> bool:
        return self._rows.get(block, 0) & self._all_sources == self._all_sources

    def _write(self, block: int, row: int, data: bytes) -> None:
        place = self.manifest.place(block, row)
        self._store.seek(place)
        self._store.write(data)
        self._rows[block] = self._rows.get(block, 0) | 1 << row
        if row < self.manifest.sources:
            self._stream.add(place, place + len(data))
            self._contents = None

    def _repair(self, block: int) -> None:
        shards = {}
        for row in range(MOST_ROWS):
            if self._rows[block] >> row & 1:
                self._store.seek(self.manifest.place(block, row))
                shards[row] = self._store.read(self.manifest.shard_bytes)
        try:
            sources = restore_sources(shards)
        except ImportError as error:  # A later round may still bring the lost frames themselves.
            self._no_repair = str(error)
            return
        for row, data in enumerate(sources):
            if row not in shards:
                self._write(block, row, data)

    def _pieces(self) -> Iterator[Piece]:
        return read_pieces(self._store, self._stream, self.manifest.digest, self.manifest.size)

    def _scan(self) -> _Contents:
        if self._contents is None:
            arrived = Spans()
            refusals: list[str] = []

            def intact() -> Iterator[bytes]:
                for span, data, refusal in self._pieces():
                    if not refusal:
                        arrived.add(span.start, span.stop)
                        yield data
                    elif len(refusals) < _MOST_REFUSALS:
                        refusals.append(f"the piece at byte {span.start} was refused: {refusal}.")

            digest = file_digest(intact())
            self._contents = _Contents(list(arrived), digest, refusals)
        return self._contents
