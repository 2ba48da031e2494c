"""Sends a picture or a file over the simulated link with each code, and draws what arrives."""

from dataclasses import dataclass
from typing import BinaryIO

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from gr_twofaced.codes.table import CODES
from gr_twofaced.lab.link import FileOutcome, simulate
from gr_twofaced.source.records import count_ones

ROW_BYTES = 64
_ROWS = 384
# Rows of the table of codes, each with the decoder that the link takes for it.
_SHOWN = {"uncoded": "map", "paper": "bsc", "map": "map", "mixed": "map"}


@dataclass(frozen=True)
class Arrival:
    """What one way of sending delivered."""

    name: str
    outcome: FileOutcome
    bit_errors: int


def draw() -> bytes:
    """Return a bilevel drawing of two faces, in rows of ROW_BYTES, where 1 is black."""
    figure = Figure((8 * ROW_BYTES / 64, _ROWS / 64), dpi=64)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-4, 4), ylim=(-3, 3), frame_on=False)
    height = np.linspace(-1.7, 2.6, 400)
    # A profile is a head's outline, plus a bump for each of chin, lips, nose and brow.
    bumps = [
        (-1.0, 0.55, 0.3),
        (-0.5, 0.28, 0.1),
        (-0.25, 0.3, 0.1),
        (0.3, 0.7, 0.22),
        (1.2, 0.2, 0.3),
    ]
    profile = 2.2 * np.sqrt(1 - ((height - 0.3) / 2.3001) ** 2)
    profile += sum(size * np.exp(-(((height - at) / width) ** 2)) for at, size, width in bumps)
    for side in (-1, 1):
        axes.plot(side * profile, height, "k", linewidth=4)
        axes.plot(side * 1.6, 0.85, "ko", markersize=12)
    for row in np.arange(-1.2, 2.3, 0.25):
        across = np.linspace(-0.8, 0.8, 100)
        axes.plot(across, row + 0.08 * np.sin(8 * across), "k", linewidth=1.5)
    axes.text(0, -2.6, "gr-twofaced", fontsize=40, horizontalalignment="center")
    axes.set_axis_off()
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.packbits(np.asarray(canvas.buffer_rgba())[:, :, 0] < 128).tobytes()


def send(data: bytes, esn0_db: float, order: int, seed: int) -> list[Arrival]:
    """Return what arrives uncoded, with the paper's decoder, with MAP and with the mixed code."""
    arrivals = []
    for name, decoder in _SHOWN.items():
        code = CODES[name]
        # XORing records pays only if frames arrive whole: a wrong bit would run down its column.
        records = None if code.whole_frames else 0
        outcome = simulate(
            data,
            esn0_db,
            code.family,
            decoder=decoder,
            record_bytes=records,
            seed=seed,
            order=order,
        )
        wrong = np.frombuffer(data, np.uint8) ^ np.frombuffer(outcome.data, np.uint8)
        arrivals.append(Arrival(code.label, outcome, int(count_ones(wrong).sum())))
    return arrivals


def save_figure(arrivals: list[Arrival], row_bytes: int, title: str, file: BinaryIO) -> None:
    """Write a PNG with a panel for each arrival, in which the bytes are rows of pixels."""
    figure = Figure((10, 8.4), dpi=110, layout="constrained")
    figure.suptitle(title, parse_math=False)
    for axes, arrival in zip(figure.subplots(2, 2).flat, arrivals, strict=True):
        data = arrival.outcome.data
        rows = np.frombuffer(data + bytes(-len(data) % row_bytes), np.uint8).reshape(-1, row_bytes)
        pixels = np.unpackbits(rows, axis=1)
        axes.imshow(pixels, cmap="gray_r", vmin=0, vmax=1, aspect="auto")
        axes.set(title=f"{arrival.name}: {arrival.bit_errors:,} wrong bits", xticks=[], yticks=[])
    figure.savefig(file, format="png")
