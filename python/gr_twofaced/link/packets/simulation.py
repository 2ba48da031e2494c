"""A stream of packets over a simulated link, each in a burst of its own."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.channel.radio import impair
from gr_twofaced.channel.signals import Samples
from gr_twofaced.codes.checks import check_real, check_seed
from gr_twofaced.link.packets.parts import Packet
from gr_twofaced.link.packets.receiver import PacketReceiver
from gr_twofaced.link.packets.sender import DEFAULT_KEY_INTERVAL, PacketSender
from gr_twofaced.link.receiver import Statistics
from gr_twofaced.modem.pulse import Modulator, short_tail

_SPS = 4
_LONGEST_PAUSE = 400  # symbols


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
    modulator, receiver = Modulator(_SPS), PacketReceiver(_SPS, learn=learn, backend=backend)
    symbols = np.zeros(len(sent), np.int64)
    on_air: dict[int, int] = {}  # from the sequence number of a packet's last frame

    def transmit() -> Iterator[Samples]:
        for index, packet in enumerate(sent):
            frames = list(sender.frames(packet))
            parts = [*map(modulator.push, frames), modulator.finish(short_tail(frames[-1].size))]
            burst = np.concatenate(parts) * np.complex64(np.exp(2j * np.pi * rng.random()))
            symbols[index] = burst.size // _SPS
            if not dropped[index]:
                on_air[sender.sequence] = index
                yield np.pad(burst, (0, rng.integers(_SPS, _SPS * _LONGEST_PAUSE)))

    def receive() -> Iterator[Packet]:
        for samples in impair(transmit(), esn0_db if channel_db is None else channel_db, seed=seed):
            yield from receiver.push(samples)
        yield from receiver.finish()

    delivered, wrong = np.zeros(len(sent), bool), 0
    for packet in receive():
        index = on_air.pop(packet.capture.header.sequence, None)
        if index is not None and sent[index] == packet.data:
            delivered[index] = True
        else:
            wrong += 1
    bits = 8 * np.array([len(packet) for packet in sent], np.int64)
    return PacketOutcome(bits, symbols, dropped, delivered, wrong, receiver.statistics)
