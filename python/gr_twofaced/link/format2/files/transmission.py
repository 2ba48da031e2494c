"""Send a file in frame format 2: compress it, cut it into shards, and add repair frames."""

import math
import tempfile
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import BinaryIO

from gr_twofaced.codes.checks import Bits, check_int, check_real
from gr_twofaced.codes.elastic import symbols_needed
from gr_twofaced.link.fields import Kind
from gr_twofaced.link.format1.files import manifest
from gr_twofaced.link.format2.files import shards
from gr_twofaced.link.format2.files.pieces import PIECE_BYTES, write_pieces
from gr_twofaced.link.format2.framer import MOST_SYMBOLS, ElasticFramer, source_bits
from gr_twofaced.modem.headers.format2 import Format2Header

DEFAULT_REPAIR = 10
MOST_REPAIR = 75  # percent; beyond that, looping the transmission serves better

# Longer frames would save 3% of the symbols, but a dropped sample costs the whole frame.
_LONGEST_SHARD = 2048
_TRACKS = _COUNTS = 16  # the header has four bits for each

# `symbols_needed` loses 1% of frames behind an ideal modem, but a file needs hundreds in a row.
# What a frame's noise leaves of the capacity varies by about 1 / sqrt(bits) of it.
_MARGIN_DB = 0.4
_MARGIN_DEVIATIONS = 3


def check_settings(
    esn0_db: float, repair: float = DEFAULT_REPAIR, frame_len: int | None = None
) -> None:
    """Refuse settings that `Transmission` would, before any file is opened."""
    _longest_shard(ElasticFramer(esn0_db), frame_len)
    if check_real("repair, the percentage of frames that may be lost,", repair, 0, MOST_REPAIR):
        shards.erasure_library()


class Transmission:
    """The frames of a seekable file, for a link whose Es/N0 is at least `esn0_db`.

    `repair` percent of the frames may be lost. `frame_len` is the most payload symbols in a frame.
    `record_bytes` is found from the data if None, and 0 means no records. The file is compressed at
    once, into a temporary file that lasts until `close`, and `progress` is told how many of its
    bytes are done. Iterating gives the bits of each frame, and the same again for another round.
    """

    def __init__(
        self,
        source: BinaryIO,
        esn0_db: float,
        *,
        repair: float = DEFAULT_REPAIR,
        frame_len: int | None = None,
        record_bytes: int | None = None,
        backend: str = "auto",
        progress: Callable[[int], None] | None = None,
    ) -> None:
        check_settings(esn0_db, repair, frame_len)
        record_bytes = manifest.check_record_bytes(record_bytes)
        self._framer = ElasticFramer(esn0_db, backend)
        self.size = manifest.size_of(source)
        self.digest = manifest.file_digest(manifest.read_chunks(source, self.size))
        self.methods: Counter[str] = Counter()
        """How many of the file's bytes each recipe took."""
        self._store = tempfile.TemporaryFile()  # noqa: SIM115 (see close)
        try:
            self.packed_size = self._compress(source, record_bytes, progress)
            longest = _longest_shard(self._framer, frame_len)
            shape = shards.choose_shape(self.packed_size, repair / 100, longest, self._frame_cost)
            blocks, sources, self._rows, shard_bytes = shape
            self._cut = shards.Cut(self.digest, self.size, blocks, sources, shard_bytes)
            self.repair_frames = blocks * (self._rows - sources)
            self.repairs_any = blocks == 1
            """Whether any `repair_frames` may be lost: the file is one Reed-Solomon block."""
            self.symbols = len(self) * self._frame_cost(shard_bytes)
            self._store.write(bytes(self._cut.stream_bytes - self.packed_size))
            if self.repair_frames:
                self._add_repair()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> "Transmission":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __len__(self) -> int:
        return self._cut.blocks * self._rows

    def __iter__(self) -> Iterator[Bits]:
        return (self._framer.build(header, data) for header, data in self.contents())

    def contents(self) -> Iterator[tuple[Format2Header, bytes]]:
        """Yield each frame's header and bytes."""
        first = _plan(self._framer, self._cut.shard_bytes, self.digest[0] % _TRACKS)
        for number, (block, row) in enumerate(shards.sending_order(self._cut.blocks, self._rows)):
            # The more of the header tells frames apart, the fewer the receiver must compare.
            laps, sequence = divmod(number, first.sequences)
            header = replace(first, sequence=sequence, count=laps % _COUNTS)
            yield header, self._cut.label(block, row) + self._shard(block, row)

    def close(self) -> None:
        """Delete the temporary file."""
        self._store.close()

    def _compress(
        self, source: BinaryIO, record_bytes: int | None, progress: Callable[[int], None] | None
    ) -> int:
        chunks = manifest.read_chunks(source, self.size, PIECE_BYTES)
        for recipe, size, piece in write_pieces(chunks, self.digest, record_bytes):
            self._store.write(piece)
            self.methods[str(recipe)] += size
            if progress:
                progress(self.methods.total())
        if manifest.file_digest(manifest.read_chunks(source, self.size)) != self.digest:
            raise ValueError("the file changed while it was being sent. Send a copy.")
        return self._store.tell()

    def _add_repair(self) -> None:
        cut = self._cut
        for block in range(cut.blocks):
            sources = [self._shard(block, row) for row in range(cut.sources)]
            for row, shard in enumerate(shards.repair_shards(sources, self._rows), cut.sources):
                self._store.seek(cut.place(block, row))
                self._store.write(shard)

    def _shard(self, block: int, row: int) -> bytes:
        self._store.seek(self._cut.place(block, row))
        return self._store.read(self._cut.shard_bytes)

    def _frame_cost(self, shard_bytes: int) -> int:
        header = _plan(self._framer, shard_bytes)
        return header.head_len + header.frame_len


def _plan(framer: ElasticFramer, shard_bytes: int, track: int = 0) -> Format2Header:
    length = shards.SHARD_LABEL.size + shard_bytes
    bits = source_bits(length)
    symbols = symbols_needed(bits, 1, framer.esn0_db - _MARGIN_DB)
    symbols += math.ceil(_MARGIN_DEVIATIONS * symbols / math.sqrt(bits))
    return framer.plan(length, Kind.FILE, symbols=symbols, track=track)


def _longest_shard(framer: ElasticFramer, frame_len: int | None) -> int:
    """Return the most bytes of a shard whose payload has at most `frame_len` symbols."""
    if frame_len is None:
        return _LONGEST_SHARD
    least = _plan(framer, 1).frame_len
    advice = f"At {framer.esn0_db:+g} dB, a shorter frame holds nothing but its label."
    check_int("frame_len", frame_len, least, MOST_SYMBOLS, advice)
    sizes = range(1, _LONGEST_SHARD + 1)
    return bisect_right(sizes, frame_len, key=lambda size: _plan(framer, size).frame_len)
