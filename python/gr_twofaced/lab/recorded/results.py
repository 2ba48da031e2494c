"""A recording's rows: keeping them with earlier ones, and the ideal to compare them with."""

from collections.abc import Iterable, Sequence
from typing import Any

from gr_twofaced.lab.results.rows import Row
from gr_twofaced.lab.results.settings import RECORDING
from gr_twofaced.lab.sweep.sweep import Sweep

# Enough for a smooth line. The time limit is for the ML decoder, which is slow in heavy noise.
_LIMITS: dict[str, Any] = {"max_bits": 1 << 21, "max_frame_errors": 20, "max_seconds": 1}


def merged(earlier: Iterable[Row], rows: Iterable[Row]) -> list[Row]:
    """Return both, but for the earlier rows that were measured again from a file of their name."""
    return list({row.identity: row for row in (*earlier, *rows)}.values())


def ideal_rows(rows: Sequence[Row]) -> list[Row]:
    """Simulate each row of a recording in Gaussian noise, unless the rows hold such curves."""
    if any(row.channel == "awgn" for row in rows):
        return []
    points: dict[tuple[str, float, int, int], set[float]] = {}
    for row in rows:
        if row.channel == RECORDING:
            points.setdefault((row.code, row.p, row.order, row.frame_len), set()).add(row.point)
    ideal = []
    for (code, p, order, bits), at in points.items():
        sweep = Sweep(code, "awgn", sorted(at), p=p, order=order or 1, frame_len=bits, **_LIMITS)
        ideal += sweep.run(workers=1)
    return ideal
