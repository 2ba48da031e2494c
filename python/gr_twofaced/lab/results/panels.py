"""Which rows of a plot share a panel, and what its horizontal axis is."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from gr_twofaced.lab.results.rows import Row
from gr_twofaced.lab.results.settings import ADDED_NOISE, PACKETS, RECORDING
from gr_twofaced.lab.sweep.channels import make_channel
from gr_twofaced.lab.sweep.options import known

AXES = ("point", "order", "p")
MAX_PANELS = 12

_Key = TypeVar("_Key")


def arrange(rows: Sequence[Row], versus: str | None) -> tuple[str, dict[str, list[Row]]]:
    """Return the axis and each panel's rows by its title. It looks at no count."""
    axis = _widest(rows) if versus is None else known("axis", AXES, versus)
    if axis == "order" and not any(row.order for row in rows):
        raise ValueError("none of these codes has an order. Plot against the point or p.")
    panels = grouped(rows, lambda row: _title(row, axis))
    if axis == "point":
        _move_ideal_curves(panels)
    if len(panels) > MAX_PANELS:
        raise ValueError(f"that is {len(panels)} panels, and {MAX_PANELS} fit. Pick fewer rows.")
    return axis, panels


def grouped(rows: Iterable[Row], key: Callable[[Row], _Key]) -> dict[_Key, list[Row]]:
    groups: dict[_Key, list[Row]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def _move_ideal_curves(panels: dict[str, list[Row]]) -> None:
    """Put the rows of "awgn" behind those of the same source on a real receiver."""
    real = [rows for rows in panels.values() if rows[0].channel in (RECORDING, "link")]
    for title, ideal in list(panels.items()):
        beside = [rows for rows in real if _source(rows[0]) == _source(ideal[0])]
        if ideal[0].channel == "awgn" and beside:
            for rows in beside:
                codes = {row.code for row in rows}
                rows += [row for row in ideal if row.code in codes]
            shown = {row.code for rows in beside for row in rows}
            panels[title] = [row for row in ideal if row.code not in shown]
            if not panels[title]:
                del panels[title]


def _source(row: Row) -> tuple[str, float]:
    return row.source, row.p


def _widest(rows: Sequence[Row]) -> str:
    counts = {
        "point": len({row.point for row in rows}),
        "order": len({row.order for row in rows if row.order}),
        "p": len({row.p for row in rows if not row.settings.from_file}),
    }
    return max(AXES, key=counts.__getitem__)


def _title(row: Row, axis: str) -> str:
    channel, parts = make_channel(row.settings), []
    if row.settings.from_file or row.impairments == ADDED_NOISE:
        parts.append(row.file_name)
    if axis != "p" and row.channel != PACKETS:
        parts.append(f"p = {row.p:g}")
    if axis != "point":
        unit = " dB" if channel.in_db else ""
        parts.append(f"{channel.axis.removesuffix(' (dB)')} {row.point:g}{unit}")
    return f"{channel.title}\n{', '.join(parts)}"
