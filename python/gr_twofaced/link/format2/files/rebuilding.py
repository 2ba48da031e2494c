"""A file of frame format 2, being rebuilt from shards that come in any order, or not at all."""

from collections.abc import Iterator
from itertools import islice
from typing import IO

from gr_twofaced.link.files.arrival import ArrivingFile
from gr_twofaced.link.format2.files.pieces import Piece, read_pieces
from gr_twofaced.link.format2.files.shards import MOST_ROWS, Cut, restore_sources

_MOST_REFUSALS = 8  # more would bury the other messages


class ShardedFile(ArrivingFile):
    """Keeps a file's shards in `store`, and repairs each block as soon as it has enough of them."""

    manifest: Cut

    def __init__(self, manifest: Cut, store: IO[bytes]) -> None:
        super().__init__(manifest, store, manifest.stream_bytes)
        self._rows: dict[int, int] = {}  # for each block, a bit for each row in the store
        self._all_sources = (1 << manifest.sources) - 1
        self._no_repair = ""

    def add_shard(self, block: int, row: int, data: bytes) -> None:
        """Keep a shard."""
        rows = self._rows.get(block, 0)
        if rows >> row & 1 or self._is_complete(block):
            return
        self._write(block, row, data)
        if rows.bit_count() + 1 == self.manifest.sources and not self._is_complete(block):
            self._repair(block)

    def lacks_ends(self) -> tuple[bool, bool]:
        # No frame says how many for repair follow, so the last are those that end the stream.
        cut, blocks = self.manifest, self._rows.values()
        begun = sum(rows & 1 for rows in blocks)
        ended = sum(rows >> (cut.sources - 1) > 0 for rows in blocks)
        return begun < cut.blocks, ended < cut.blocks

    def pieces(self) -> Iterator[tuple[int, bytes]]:
        return ((piece.span.start, piece.data) for piece in self._pieces() if not piece.refusal)

    def notes(self) -> list[str]:
        cut, refused = self.manifest, (piece for piece in self._pieces() if piece.refusal)
        notes = [
            f"the piece at byte {piece.span.start} was refused: {piece.refusal}."
            for piece in islice(refused, _MOST_REFUSALS)
        ]
        useful = sum(min(rows.bit_count(), cut.sources) for rows in self._rows.values())
        if lacking := cut.blocks * cut.sources - useful:
            notes.append(
                f"the file needs {lacking} more frame(s). Record the same transmission again and "
                "name both recordings, as in rx IN1 IN2 FILE, or send it with more --repair."
            )
        if self._no_repair:
            notes.append(f"lost frames could have been repaired, but {self._no_repair}")
        return notes

    def _is_complete(self, block: int) -> bool:
        return self._rows.get(block, 0) & self._all_sources == self._all_sources

    def _write(self, block: int, row: int, data: bytes) -> None:
        self.add(self.manifest.place(block, row), data)
        self._rows[block] = self._rows.get(block, 0) | 1 << row

    def _repair(self, block: int) -> None:
        shards = {}
        for row in range(MOST_ROWS):
            if self._rows[block] >> row & 1:
                self.store.seek(self.manifest.place(block, row))
                shards[row] = self.store.read(self.manifest.shard_bytes)
        try:
            sources = restore_sources(shards)
        except ImportError as error:  # A later round may still bring the lost frames themselves.
            self._no_repair = str(error)
            return
        for row, data in enumerate(sources):
            if row not in shards:
                self._write(block, row, data)

    def _pieces(self) -> Iterator[Piece]:
        return read_pieces(self.store, self._stored, self.manifest.digest, self.manifest.size)
