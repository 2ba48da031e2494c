"""Sends telemetry packets to a receiver that learns them, and draws what each one costs."""

import struct
from typing import BinaryIO

import numpy as np
from matplotlib.figure import Figure

from gr_twofaced.lab.link import PacketOutcome

ESN0_DB = -1.0
DROP = 0.1
_PACKETS, _SENSORS = 150, 64
_LDPC_COST = 2.0
"""Symbols a bit of a rate-1/2 code, which is about what -1 dB allows a packet on its own."""


def make_up(seed: int) -> list[bytes]:
    """Return packets of a counter, a clock, and 12-bit readings of which some drift."""
    rng = np.random.default_rng(seed)
    paces = rng.exponential(0.3, _SENSORS) * (rng.random(_SENSORS) < 0.5)
    drifts = rng.normal(0, paces, (_PACKETS, _SENSORS)).cumsum(axis=0)
    readings = (rng.uniform(500, 3500, _SENSORS) + drifts).astype(">u2")
    return [
        struct.pack(">HI", count, 86_400 + 5 * count) + row.tobytes()
        for count, row in enumerate(readings)
    ]


def save_figure(outcome: PacketOutcome, title: str, file: BinaryIO) -> None:
    """Write a PNG of each packet's cost, with the lost ones marked."""
    figure = Figure((9, 4.5), dpi=110, layout="constrained")
    figure.suptitle(title)
    axes = figure.subplots()
    costs, lost = outcome.symbols / outcome.bits, ~outcome.delivered & ~outcome.dropped
    label = f"made-up telemetry: {outcome.symbols_per_bit:.2f} in all, {outcome.lost:.1%} lost"
    axes.plot(costs, linewidth=1.2, label=label)
    axes.plot(np.flatnonzero(lost), costs[lost], "x", color="#D55E00")
    axes.axhline(_LDPC_COST, color="#777777", linestyle="--", label="a rate-1/2 code, with no head")
    axes.set(
        xlabel="packet", ylabel="symbols a bit, with sync word, header and CRC", ylim=(0, None)
    )
    axes.grid(alpha=0.3)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncol=2, frameon=False)
    figure.savefig(file, format="png")
