"""The link in memory: a sender, our modem, a simulated channel and a receiver."""

import io
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.channel.radio import impair
from gr_twofaced.channel.signals import Samples
from gr_twofaced.codes.checks import Bits, check_real, check_seed
from gr_twofaced.link.files.receiver import FileReceiver
from gr_twofaced.link.format1.files.manifest import LABEL
from gr_twofaced.link.format1.files.sender import describe_file, file_frames
from gr_twofaced.link.format1.framer import Framer
from gr_twofaced.link.format2.files.transmission import DEFAULT_REPAIR, Transmission
from gr_twofaced.link.packets.receiver import PacketReceiver
from gr_twofaced.link.packets.sender import DEFAULT_KEY_INTERVAL, PacketSender
from gr_twofaced.link.receiver import Receiver, Statistics
from gr_twofaced.modem.pulse import TAIL, Modulator, short_tail
from gr_twofaced.source.records import Bytes, as_octets, restore_records

Item = TypeVar("Item")

SPS = 4  # that of tx
_LONGEST_PAUSE = 400  # symbols: longer than a head, so that the receiver must search for each


@dataclass(frozen=True)
class FileOutcome:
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


@dataclass(frozen=True)
class PacketOutcome:
    """What came of each packet."""

    bits: NDArray[np.int64]
    symbols: NDArray[np.int64]
    """Its cost: the whole burst, with sync word, header, CRC and tail."""
    dropped: NDArray[np.bool_]
    """The channel took the whole burst away."""
    delivered: NDArray[np.bool_]
    wrong: int
    """How many packets were delivered that were not sent."""
    statistics: Statistics

    @property
    def symbols_per_bit(self) -> float:
        """The cost of all packets over their bits."""
        return float(self.symbols.sum() / self.bits.sum())

    @property
    def lost(self) -> float:
        """The share that was not delivered of the packets that were not dropped."""
        return float(np.mean(~self.delivered[~self.dropped])) if not self.dropped.all() else 0.0


def burst(frames: Iterable[Bits], tail: int = TAIL) -> Iterator[Samples]:
    """Yield the samples of frames that follow each other with no pause."""
    modulator = Modulator(SPS)
    yield from map(modulator.push, frames)
    yield modulator.finish(tail)


def _carry(
    sent: Iterable[Samples], esn0_db: float, seed: int, to: Receiver[Item]
) -> Iterator[Item]:
    """Yield what a receiver makes of these samples, with noise and carrier and clock offsets."""
    for samples in impair(sent, esn0_db, seed=seed):
        yield from to.push(samples)
    yield from to.finish()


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
) -> FileOutcome:
    """Send bytes as a file through the transmitter, `impair` and the receiver.

    `code`, and `order`, `frame_len` and `density` among the `framing`, are those of `Framer`;
    `decoder` and `learn` those of the receiver; `record_bytes` that of `describe_file`. With
    `design_db`, the file goes in frame format 2 instead, built for that Es/N0 and with `repair`.
    """
    source = io.BytesIO(as_octets(data).tobytes())
    guess, planned, index = bytearray(len(source.getvalue())), [], 0
    records = 0, 1  # their length, and the distance of those that are not XORed
    if design_db is None:
        manifest = describe_file(source, record_bytes)
        planned = list(file_frames(source, manifest, Framer(code, backend=backend, **framing)))
        frames = [bits for *_, bits in planned]
        records = manifest.record_bytes * (manifest.key_records > 1), manifest.key_records
    elif code != "mixed" or framing:
        raise ValueError(
            "frame format 2 chooses its own code and frames. Leave out design_db, or "
            f"{min(framing, default='code')}."
        )
    else:
        with Transmission(
            source, design_db, repair=repair, record_bytes=record_bytes, backend=backend
        ) as transmission:
            frames = list(transmission)

    with closing(FileReceiver(SPS, decoder=decoder, learn=learn, backend=backend)) as receiver:
        for frame in _carry(burst(frames), esn0_db, seed, receiver):
            # A failed frame's label cannot be trusted, so its sequence number says where it goes.
            half = frame.header.sequences // 2
            index += (frame.header.sequence - index + half) % (2 * half) - half
            span = planned[index][1] if 0 <= index < len(planned) else None
            if span and len(span) == len(frame.data) - LABEL.size:
                guess[span.start : span.stop] = frame.data[LABEL.size :]
        guess, file = bytearray(restore_records(guess, *records)), receiver.best()
        for offset, piece in file.pieces() if file else ():
            guess[offset : offset + len(piece)] = piece
        ok, symbols = receiver.has_whole(), sum(map(len, frames)) + TAIL
    return FileOutcome(bytes(guess), ok, len(frames), symbols, records[0], receiver.statistics)


def simulate_packets(
    packets: Iterable[bytes],
    esn0_db: float,
    *,
    channel_db: float | None = None,
    drop: float = 0.0,
    key_interval: int = DEFAULT_KEY_INTERVAL,
    learn: bool = True,
    seed: int = 0,
    backend: str = "auto",
) -> PacketOutcome:
    """Send packets through a `PacketSender`, the modulator, `impair` and a `PacketReceiver`.

    The sender is told `esn0_db`. The channel has that Es/N0, or else `channel_db`, and drops a
    share `drop` of the bursts at random. Each burst has a phase of its own, and a pause after it.
    """
    sent = [bytes(packet) for packet in packets]
    rng = np.random.default_rng([check_seed(seed), 1])
    dropped = rng.random(len(sent)) < check_real("drop, a share of the bursts,", drop, 0, 1)
    sender = PacketSender(esn0_db, key_interval=key_interval, key_seconds=np.inf, backend=backend)
    receiver = PacketReceiver(SPS, learn=learn, backend=backend)
    symbols = np.zeros(len(sent), np.int64)
    on_air: dict[int, int] = {}  # from the sequence number of a packet's last frame

    def transmit() -> Iterator[Samples]:
        for index, packet in enumerate(sent):
            frames = list(sender.frames(packet))
            samples = np.concatenate([*burst(frames, short_tail(frames[-1].size))])
            samples *= np.complex64(np.exp(2j * np.pi * rng.random()))
            symbols[index] = samples.size // SPS
            if not dropped[index]:
                on_air[sender.sequence] = index
                yield np.pad(samples, (0, rng.integers(SPS, SPS * _LONGEST_PAUSE)))

    delivered, wrong = np.zeros(len(sent), bool), 0
    heard_db = esn0_db if channel_db is None else channel_db
    for packet in _carry(transmit(), heard_db, seed, receiver):
        index = on_air.pop(packet.capture.header.sequence, None)
        if index is not None and sent[index] == packet.data:
            delivered[index] = True
        else:
            wrong += 1
    bits = 8 * np.array([len(packet) for packet in sent], np.int64)
    return PacketOutcome(bits, symbols, dropped, delivered, wrong, receiver.statistics)
