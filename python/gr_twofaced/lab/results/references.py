"""The theory that a plot shows beside the measurements."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes import theory
from gr_twofaced.lab.results.rows import Row
from gr_twofaced.lab.results.settings import RECORDING
from gr_twofaced.lab.sweep.channels import make_channel

_BOUNDS = {
    "erasure": ("paper's Theorem 2 (erasures)", theory.erasure_bound),
    "bsc": ("paper's Theorem 3 (BSC)", theory.bsc_bound),
}


def paper_bound(rows: Sequence[Row], axis: str) -> tuple[str, list[float], list[float]] | None:
    """Return the name of the paper's bound for a curve, if it has one, and its x and y values."""
    if rows[0].code != "paper" or rows[0].channel not in _BOUNDS:
        return None
    name, bound = _BOUNDS[rows[0].channel]
    values = [
        bound(row.order, row.p, row.point, max(row.frame_len or np.inf, row.order)) for row in rows
    ]
    return name, [getattr(row, axis) for row in rows], values


def limit_points(row: Row, bers: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the worst point at which any code could reach each BER, or NaN if there is none.

    To reach a BER of D, a channel must carry H(p) - H(D) bits for each source bit.
    """
    channel = make_channel(row.settings)
    low, high = channel.span
    if channel.in_db:
        grid = np.linspace(-45, 30, 151)
    else:
        grid = low + (high - low) * np.linspace(1, 0, 400) ** 2
    capacities = np.maximum.accumulate([channel.capacity(point) for point in grid])
    needed = [theory.entropy(row.p) - theory.entropy(ber) for ber in bers]
    return np.interp(needed, capacities, grid, left=np.nan, right=np.nan)


def limit_name(row: Row) -> str:
    notes = []
    if row.channel == "burst":
        notes.append("bursts known")
    if row.channel in ("link", RECORDING):
        notes.append("ideal channel")
    if row.settings.from_file:
        notes.append("if bits were independent")
    return "Shannon limit" + (f"\n({', '.join(notes)})" if notes else "")
