"""The link in memory: both ends, and a simulated channel between them."""

import io
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from gr_twofaced.channel.radio import impair
from gr_twofaced.channel.signals import Samples
from gr_twofaced.codes.checks import Bits
from gr_twofaced.link.files.receiver import FileReceiver
from gr_twofaced.link.format1.files.manifest import LABEL
from gr_twofaced.link.format1.files.sender import describe_file, file_frames
from gr_twofaced.link.format1.framer import Framer
from gr_twofaced.link.format2.files.transmission import DEFAULT_REPAIR, Transmission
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
    """The length of the records that frame format 1 XORed, or 0."""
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
    design_db: float | None = None,
    repair: float = DEFAULT_REPAIR,
    **framing: Any,
) -> Outcome:
    """Send bytes as a file through the transmitter, `impair` and the receiver.

    `code`, and `order`, `frame_len` and `density` among the `framing`, are those of `Framer`;
    `decoder` and `learn` those of the receiver; `record_bytes` that of `describe_file`. With
    `design_db`, the file goes in frame format 2 instead, built for that Es/N0 and with `repair`.
    """
    source = io.BytesIO(as_octets(data).tobytes())
    with closing(FileReceiver(_SPS, decoder=decoder, learn=learn, backend=backend)) as receiver:
        air = _Air(receiver, esn0_db, seed)
        if design_db is None:
            return _format1(source, record_bytes, Framer(code, backend=backend, **framing), air)
        if code != "mixed" or framing:
            raise ValueError(
                "frame format 2 chooses its own code and frames. Leave out design_db, or "
                f"{min(framing, default='code')}."
            )
        with Transmission(
            source, design_db, repair=repair, record_bytes=record_bytes, backend=backend
        ) as transmission:
            return _format2(transmission, air)


class _Air:
    """Carries frames to a receiver, and counts them."""

    def __init__(self, receiver: FileReceiver, esn0_db: float, seed: int) -> None:
        self.receiver, self._esn0_db, self._seed = receiver, esn0_db, seed
        self._lengths: list[int] = []

    def carry(self, frames: Iterable[Bits]) -> Iterator[Frame]:
        """Yield what the receiver makes of these frames."""
        for samples in impair(self._modulate(frames), self._esn0_db, seed=self._seed):
            yield from self.receiver.push(samples)
        yield from self.receiver.finish()

    def outcome(self, guess: bytes, record_bytes: int) -> Outcome:
        """Return the outcome, once all has been carried."""
        ok = any(file.is_whole() for file in self.receiver.files.values())
        frames, symbols = len(self._lengths), sum(self._lengths) + TAIL
        return Outcome(guess, ok, frames, symbols, record_bytes, self.receiver.statistics)

    def _modulate(self, frames: Iterable[Bits]) -> Iterator[Samples]:
        modulator = Modulator(_SPS)
        for bits in frames:
            self._lengths.append(bits.size)
            yield modulator.push(bits)
        yield modulator.finish()


def _format1(source: io.BytesIO, record_bytes: int | None, framer: Framer, air: _Air) -> Outcome:
    manifest = describe_file(source, record_bytes)
    guess = bytearray(manifest.size)
    spans: dict[int, range] = {}

    def frames() -> Iterator[Bits]:
        for header, span, bits in file_frames(source, manifest, framer):
            spans[header.sequence] = span
            yield bits

    for frame in air.carry(frames()):
        # A failed frame's own label cannot be trusted, so its sequence number says where it goes.
        span = spans.get(frame.header.sequence, range(0))
        if len(span) == len(frame.data) - LABEL.size:
            guess[span.start : span.stop] = frame.data[LABEL.size :]
    return air.outcome(
        restore_records(guess, manifest.record_bytes, manifest.key_records),
        manifest.record_bytes if manifest.key_records > 1 else 0,
    )


def _format2(transmission: Transmission, air: _Air) -> Outcome:
    for _ in air.carry(transmission):
        pass
    guess, file = bytearray(transmission.size), air.receiver.best()
    for offset, piece in file.pieces() if file else ():
        guess[offset : offset + len(piece)] = piece
    return air.outcome(bytes(guess), 0)
