"""Draw rows as curves, with their intervals, the Shannon limit and the paper's bounds."""

import io
import itertools
import os
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gr_twofaced.lab.results import references
from gr_twofaced.lab.results.panels import arrange, grouped
from gr_twofaced.lab.results.rows import Row
from gr_twofaced.lab.sweep.channels import make_channel
from gr_twofaced.lab.sweep.contenders import CONTENDERS
from gr_twofaced.lab.sweep.options import known
from gr_twofaced.storage.output import check_writable, replacing

RATES = ("ber", "fer")
FORMATS = (".png", ".svg", ".pdf", ".eps")
_DPI = 110

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_STYLES = {
    "uncoded": ("#777777", "o"),
    "paper": ("#D55E00", "s"),
    "map": ("#0072B2", "D"),
    "ml": ("#56B4E9", "P"),
    "mixed": ("#009E73", "o"),
    "elastic": ("#E69F00", "^"),
    "compress": ("#CC79A7", "X"),
    "ldpc": ("#882255", "*"),
    "packets": ("#E69F00", "o"),
}
_BOUND_STYLES: dict[str, dict[str, Any]] = {
    "erasure": {"linestyle": "-.", "marker": "+"},
    "bsc": {"linestyle": ":", "markerfacecolor": "none", "markersize": 5},
}
_OTHER_RATES = {"compress": "compression", "ldpc": "with LDPC", "elastic": "elastic"}
_MARKERS = "osD^P*X<>"
_CLEAN = "_no errors"  # matplotlib keeps a label that starts so out of the legend
_LANE = 0.035  # of a panel's height, for each curve's runs with no errors: room for a marker
_MOST_LANES = 10  # more would crowd the curves out
_IDEAL = "the same on an ideal channel"


def check_path(path: str | os.PathLike[str]) -> None:
    """Refuse a plot that could not be saved."""
    if Path(path).suffix.lower() not in FORMATS:
        raise ValueError(f"a plot's name must end in {', '.join(FORMATS)}, got {path}.")
    check_writable(Path(path))


def plot(
    rows: Iterable[Row],
    path: str | os.PathLike[str] | None = None,
    *,
    versus: str | None = None,
    rate: str = "ber",
) -> Any:
    """Return a matplotlib figure of the rows, and save it if there is a path.

    Args:
        versus: "point", "order" or "p", for the horizontal axis. By default it is the one with
            the most values. Rows that differ in p, the source or the channel get their own panels,
            but those of "awgn" are drawn dashed beside those of a recording or of "link".
        rate: "ber" or "fer".
    """
    from matplotlib.figure import Figure

    rows = list(rows)
    if not rows:
        raise ValueError("there are no rows to plot. Measure some points first.")
    if path is not None:
        check_path(path)
    rate = known("rate", RATES, rate)
    axis, panels = arrange(rows, versus)

    across = len(panels) if len(panels) <= 3 else 2 if len(panels) == 4 else 3
    down = -(-len(panels) // across)
    figure = Figure((3.4 + 4 * across, 0.7 + 3.7 * down))
    for position, (title, panel) in enumerate(panels.items()):
        axes = figure.add_subplot(down, across, position + 1)
        axes.set_title(title.replace("$", r"\$"), fontsize=10)
        _draw_panel(axes, panel, axis, rate)
    _add_legend(figure)
    if path is not None:
        with replacing(Path(path)) as file:
            figure.savefig(file, format=Path(path).suffix[1:].lower(), dpi=_DPI)
    # A notebook shows a bare figure only once pyplot has been used.
    figure._repr_png_ = partial(_as_png, figure)
    return figure


def _as_png(figure: Any) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=_DPI)
    return image.getvalue()


def _draw_panel(axes: Any, rows: Sequence[Row], axis: str, rate: str) -> None:
    _set_up(axes, rows, axis, rate)
    orders = sorted({row.order for row in rows if row.order and axis != "order"})
    lengths = sorted({row.frame_len for row in rows})
    curves = grouped(rows, lambda row: (row.code, row.order if orders else 0, row.settings))
    for curve in curves.values():
        curve.sort(key=lambda row: getattr(row, axis))
        style, suffix = _style(curve[0], orders, lengths)
        if curve[0].channel != rows[0].channel:
            style |= {"label": _IDEAL, "linestyle": "--", "marker": "_", "alpha": 0.7}
        if axis == "order" and not curve[0].order:
            _draw_level(axes, curve[0], rate, style)
        else:
            _draw_curve(axes, curve, axis, rate, style)
        if rate == "ber" and (bound := references.paper_bound(curve, axis)):
            name, xs, ys = bound
            axes.plot(xs, ys, **style | _BOUND_STYLES[curve[0].channel] | {"label": name + suffix})

    # A bound may lie many decades from what was measured, and must not flatten the curves.
    lowest = min(getattr(row, rate) or getattr(row, f"{rate}_high") for row in rows)
    bottom, top = np.clip(axes.get_ylim(), [lowest / 300, 0], [lowest / 2, 1.3])
    # The limit is that of one symbol for each bit, at which data with no bias has none.
    if axis == "point" and rows[0].p > 0.5:
        _draw_limit(axes, rows[0], rate, bottom)
    # A logarithmic axis has no 0, so runs with no errors get a strip of their own under it.
    strip = _LANE * (min(_lanes(axes), _MOST_LANES) + 1) if _lanes(axes) else 0
    below = bottom * (bottom / top) ** (strip / (1 - strip))
    if strip:
        axes.set_ylim(bottom, top)
        for minor in (True, False):
            axes.set_yticks([y for y in axes.get_yticks(minor=minor) if bottom < y], minor=minor)
        axes.axhspan(below, bottom, color="#EEEEEE", zorder=1.6)
        axes.text(-0.02, strip / 2, "no\nerrors", transform=axes.transAxes, ha="right", va="center")
    axes.set_ylim(below, top)


def _lanes(axes: Any) -> int:
    """Return how many curves so far have runs with no errors."""
    return sum(line.get_label() == _CLEAN for line in axes.lines)


def _set_up(axes: Any, rows: Sequence[Row], axis: str, rate: str) -> None:
    channel = make_channel(rows[0].settings)
    values = sorted({getattr(row, axis) for row in rows if axis != "order" or row.order})
    wide = values and 0 < 16 * values[0] <= values[-1] and not (axis == "point" and channel.in_db)
    axes.set_xscale("logit" if axis == "p" else "log" if wide else "linear")
    axes.set_yscale("log")
    if axis != "point":
        ticks = values[:: 1 + len(values) // 13]
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks], fontsize=9)
        axes.set_xticks([], minor=True)
    label = {"point": channel.axis, "order": "order", "p": "p, the probability of a 0"}[axis]
    for code, name in _OTHER_RATES.items():
        if spent := {row.symbols_per_bit for row in rows if row.code == code} - {1}:
            counts = " to ".join(f"{count:.2f}" for count in sorted({min(spent), max(spent)}))
            label += f"\n{name}: {counts} symbols a bit, same energy a bit"
    axes.set_xlabel(label, fontsize=9)
    axes.set_ylabel("bit error rate" if rate == "ber" else "frame error rate")
    axes.grid(alpha=0.3)


def _style(row: Row, orders: list[int], lengths: list[int]) -> tuple[dict[str, Any], str]:
    """Return a curve's style and the end of its label. Curves of one code differ in shade."""
    from matplotlib.colors import to_rgb

    label = CONTENDERS[row.code].label if row.code in CONTENDERS else row.code
    colour, marker = _STYLES.get(row.code, ("black", "o"))
    kinds = list(itertools.product(orders if row.order in orders else [0], lengths))
    order = row.order if row.order in orders else 0
    shade = np.array(to_rgb(colour))
    if len(kinds) > 1:
        position = kinds.index((order, row.frame_len))
        marker = _MARKERS[position % len(_MARKERS)]
        lightness = 0.35 - 0.7 * position / (len(kinds) - 1)
        shade += lightness * (1 - shade if lightness > 0 else shade)
    suffix = f", order {order}" if order else ""
    if len(lengths) > 1:
        suffix += f", {row.frame_len} bits"
    return {"color": tuple(shade), "marker": marker, "label": label + suffix}, suffix


def _draw_curve(
    axes: Any, rows: Sequence[Row], axis: str, rate: str, style: dict[str, Any]
) -> None:
    xs, ys, lows, highs = (
        np.array([getattr(row, name) for row in rows], float)
        for name in (axis, rate, f"{rate}_low", f"{rate}_high")
    )
    seen = ys > 0
    axes.plot(xs, np.where(seen, ys, np.nan), markersize=4.5, linewidth=1.4, **style)
    if style["label"] == _IDEAL:
        return
    axes.vlines(xs[seen], lows[seen], highs[seen], colors=[style["color"]], linewidth=1)
    if not seen.all():
        lane = np.full(xs[~seen].size, _LANE * min(_lanes(axes) + 1, _MOST_LANES))
        place = {"transform": axes.get_xaxis_transform(), "label": _CLEAN, "linestyle": ""}
        axes.plot(xs[~seen], lane, markersize=4.5, **style | place)


def _draw_level(axes: Any, row: Row, rate: str, style: dict[str, Any]) -> None:
    """Draw a code that has no order across a plot against the order."""
    value, low, high = (getattr(row, rate + end) for end in ("", "_low", "_high"))
    axes.axhline(value or np.nan, color=style["color"], label=style["label"])
    if value:
        axes.axhspan(low, high, color=style["color"], alpha=0.2, linewidth=0)
    else:
        lane = [_LANE * min(_lanes(axes) + 1, _MOST_LANES)] * 2
        axes.plot([0, 1], lane, transform=axes.transAxes, color=style["color"], label=_CLEAN)


def _draw_limit(axes: Any, row: Row, rate: str, bottom: float) -> None:
    rates = np.geomspace(bottom, 1 - row.p, 200)[:-1] if rate == "ber" else np.array([0.0])
    points = references.limit_points(row, rates)
    if np.isnan(points[0]):
        return
    style = {
        "color": "black",
        "linestyle": "--",
        "linewidth": 1,
        "label": references.limit_name(row),
    }
    # The axis reaches out to the limit, but not to the far end of its curve.
    axes.update_datalim([(points[0], bottom)])
    axes.margins(x=0.08)
    axes.set_xlim(axes.get_xlim())
    if rate == "ber":
        axes.plot(points, rates, **style)
    else:
        axes.axvline(points[0], **style)


def _add_legend(figure: Any) -> None:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.lines import Line2D

    pairs = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in figure.axes)
    handles = {label: handle for handle, label in itertools.chain(*pairs)}
    if handles.pop(_IDEAL, None):
        handles[_IDEAL] = Line2D([], [], color="#777777", linestyle="--")
    legend = figure.legend(handles.values(), handles, loc="center right", fontsize=9, frameon=False)
    width = legend.get_window_extent(FigureCanvasAgg(figure).get_renderer()).width
    figure.tight_layout(rect=(0, 0, 1 - width / figure.bbox.width, 1))
