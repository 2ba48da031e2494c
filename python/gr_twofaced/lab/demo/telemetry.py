"""Sends telemetry packets to a receiver that learns them, and draws what each one costs."""

import struct
from typing import BinaryIO

import numpy as np
from matplotlib.figure import Figure

from gr_twofaced.lab.packets import draw_costs
from gr_twofaced.link.packets.simulation import PacketOutcome

ESN0_DB = -1.0
DROP = 0.1
_PACKETS, _SENSORS = 150, 64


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
    """Write a PNG of each packet's cost."""
    figure = Figure((9, 4.5), dpi=110, layout="constrained")
    figure.suptitle(title)
    draw_costs(figure.subplots(), {"made-up telemetry": outcome})
    figure.savefig(file, format="png")
