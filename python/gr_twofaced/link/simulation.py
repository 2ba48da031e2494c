"""The link in memory: both ends, and a simulated channel between them."""

import io
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from gr_twofaced.channel.radio import impair
from gr_twofaced.channel.signals import Samples
from gr_twofaced.link.files.manifest import LABEL
from gr_twofaced.link.files.receiver import FileReceiver
from gr_twofaced.link.files.sender import describe_file, file_frames
from gr_twofaced.link.framer import Framer
from gr_twofaced.link.receiver import Frame, Statistics
from gr_twofaced.modem.pulse import TAIL, Modulator
from gr_twofaced.source.records import Bytes, as_octets, restore_records

_SPS = 4


@dataclass(frozen=True)
class Outcome:
    """What came of sending bytes over the simulated link."""

    data: bytes
    """The best guess, as long as what was sent. A frame that was never found leaves zeros."""
    ok: bool
    """Whether the receiver has the whole file, with the right digest."""
    frames: int
    """How many were sent."""
    symbols: int
    """How many were sent, all overhead counted."""
    record_bytes: int
    """The length of the records that were XORed, or 0."""
    statistics: Statistics


def simulate(
    data: Bytes,
    esn0_db: float,
    code: str = "mixed",
    *,
    decoder: str = "map",
    record_bytes: int | None = None,
    learn: bool = True,
    seed: int = 0,
    backend: str = "auto",
    **framing: Any,
) -> Outcome:
    """Send bytes as a file through the transmitter, `impair` and the receiver.

    `code`, and `order`, `frame_len` and `density` among the `framing`, are those of `Framer`;
    `decoder` and `learn` those of the receiver; `record_bytes` that of `describe_file`.
    """
    source = io.BytesIO(as_octets(data).tobytes())
    manifest = describe_file(source, record_bytes)
    framer, modulator = Framer(code, backend=backend, **framing), Modulator(_SPS)
    guess = bytearray(manifest.size)
    spans: dict[int, range] = {}
    lengths: list[int] = []

    def transmit() -> Iterator[Samples]:
        for header, span, bits in file_frames(source, manifest, framer):
            spans[header.sequence] = span
            lengths.append(bits.size)
            yield modulator.push(bits)
        yield modulator.finish()

    def place(frames: list[Frame]) -> None:
        # A failed frame's own label cannot be trusted, so its sequence number says where it goes.
        for frame in frames:
            span = spans.get(frame.header.sequence, range(0))
            if len(span) == len(frame.data) - LABEL.size:
                guess[span.start : span.stop] = frame.data[LABEL.size :]

    with closing(FileReceiver(_SPS, decoder=decoder, learn=learn, backend=backend)) as receiver:
        for samples in impair(transmit(), esn0_db, seed=seed):
            place(receiver.push(samples))
        place(receiver.finish())
        ok = any(assembly.is_whole() for assembly in receiver.files.values())
    return Outcome(
        restore_records(guess, manifest.record_bytes, manifest.key_records),
        ok,
        len(lengths),
        sum(lengths) + TAIL,
        manifest.record_bytes if manifest.key_records > 1 else 0,
        receiver.statistics,
    )
