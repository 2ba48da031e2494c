"""Streams of packets in the lab: cutting a file into them, and what each one costs."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from gr_twofaced.codes.checks import check_int
from gr_twofaced.link.packets import LARGEST_PACKET
from gr_twofaced.link.packets.simulation import PacketOutcome

_CCSDS_HEADER = 6
LDPC_COST = 2.0
"""Symbols a bit of a rate-1/2 code, which is about what -1 dB allows a packet on its own."""


def read_packets(path: str | os.PathLike[str], length: int | None, most: int) -> list[bytes]:
    """Return the first packets of a file: of this length, or if None CCSDS space packets."""
    if length is not None:
        check_int("the packets' length", length, 1, LARGEST_PACKET)
    packets: list[bytes] = []
    with open(path, "rb") as file:
        while len(packets) < most and (packet := file.read(length or _CCSDS_HEADER)):
            if length is None:
                size = int.from_bytes(packet[4:], "big") + _CCSDS_HEADER + 1
                packet += file.read(size - _CCSDS_HEADER)
                if packet[0] >> 5 or len(packet) < size:
                    raise ValueError(
                        f"{path} does not hold CCSDS space packets: number {len(packets)} has "
                        "another version or is cut short. Give their length with --record-bytes."
                    )
            packets.append(packet)
    if not packets:
        raise ValueError(f"{path} is empty. Name a file that holds some of your packets.")
    return packets


def draw_costs(axes: Any, outcomes: Mapping[str, PacketOutcome]) -> None:
    """Draw each packet's symbols a bit, for each named stream, and mark those that were lost."""
    for name, outcome in outcomes.items():
        costs, lost = outcome.symbols / outcome.bits, ~outcome.delivered & ~outcome.dropped
        label = f"{name}: {outcome.symbols_per_bit:.2f} in all, {outcome.lost:.1%} lost"
        axes.plot(costs, linewidth=1.2, label=label)
        axes.plot(np.flatnonzero(lost), costs[lost], "x", color="#D55E00")
    axes.axhline(LDPC_COST, color="#777777", linestyle="--", label="a rate-1/2 code, with no head")
    axes.set(
        xlabel="packet", ylabel="symbols a bit, with sync word, header and CRC", ylim=(0, None)
    )
    axes.grid(alpha=0.3)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncol=2, frameon=False)
