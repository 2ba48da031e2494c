"""The headline picture: what the public data files cost, with us and with the rivals."""

import csv
import lzma
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gr_twofaced.channel.models import gaussian_llrs
from gr_twofaced.lab.advice import Cost
from gr_twofaced.lab.link import simulate, simulate_packets
from gr_twofaced.lab.packets import read_packets
from gr_twofaced.lab.rivals import dvbs2
from gr_twofaced.source.compressors import COMPRESSORS

FILES = {"telemetry.tlm": None, "orbit.tlm": None, "several.tlm": None, "fax-page.bin": 216}
"""Each public file, and its packets' length unless they state it themselves."""

_LABELS = {
    "telemetry.tlm": "spacecraft telemetry",
    "orbit.tlm": "orbit and attitude",
    "several.tlm": "mixed kinds of packet",
    "fax-page.bin": "a fax page",
}
_ESN0_DB, _DROP, _PACKETS = -1, 0.1, 400
_SEEDS = range(7000, 7020)
_OURS, _THEIRS, _LOSS = "#009E73", "#777777", "#D55E00"


class Packets:
    """Each packet is a burst of its own. The rival deflates it, and has our modem and code."""

    name, title = "packets.csv", "Packets, sent one at a time"

    def rows(self, path: Path) -> Iterator[dict[str, Any]]:
        packets = read_packets(path, FILES[path.name], 1 << 30)[:_PACKETS]
        bits = 8 * sum(map(len, packets))
        deflated = [min(packet, COMPRESSORS["deflate"].pack(packet), key=len) for packet in packets]
        ways: dict[str, tuple[list[bytes], dict[str, Any]]] = {
            "gr-twofaced": (packets, {}),
            "deflate, then LDPC": (deflated, {"key_interval": 1, "learn": False}),
        }
        for way, (sent, options) in ways.items():
            runs = [simulate_packets(sent, _ESN0_DB, drop=_DROP, seed=s, **options) for s in _SEEDS]
            losses = [run.lost for run in runs]
            yield _row(way, Cost(runs[0].symbols.sum() / bits, _ESN0_DB)) | {
                "held": sum(lost <= 0.02 for lost in losses),
                "mean_lost": round(float(np.mean(losses)), 4),
                "wrong": sum(run.wrong for run in runs),
            }


class Files:
    """A file with no repair frames. The rival needs no sync word, and is synchronised for free."""

    name, title = "files.csv", "Whole files"

    def rows(self, path: Path) -> Iterator[dict[str, Any]]:
        data = path.read_bytes()
        runs = [simulate(data, _ESN0_DB, design_db=_ESN0_DB, repair=0, seed=s) for s in _SEEDS]
        cost = Cost(runs[0].symbols / (8 * len(data)), _ESN0_DB)
        yield _row("gr-twofaced", cost) | {"held": sum(run.ok for run in runs)}

        packed = np.unpackbits(np.frombuffer(lzma.compress(data), np.uint8))
        width, esn0_db = dvbs2.SOURCE_BITS[dvbs2.NORMAL], dvbs2.PUBLISHED_ESN0_DB
        bits = np.pad(packed, (0, -len(packed) % width))
        sent = dvbs2.encode(bits, dvbs2.NORMAL).reshape(-1, dvbs2.NORMAL)
        held = 0
        for rng in map(np.random.default_rng, _SEEDS):
            heard = (gaussian_llrs(block, 10 ** (esn0_db / 10), rng) for block in sent)
            held += np.array_equal(np.concatenate([*map(dvbs2.decode, heard)]), bits)
        cost = Cost(len(packed) / width * dvbs2.NORMAL / (8 * len(data)), esn0_db)
        yield _row("xz, then DVB-S2", cost) | {"held": held}


class Headline:
    parts: tuple[Packets | Files, ...] = Packets(), Files()

    def measure(self, data: Path) -> None:
        folder = os.environ.get("TWOFACED_DATA")
        if not folder:
            raise SystemExit(f"Set TWOFACED_DATA to a folder with {', '.join(FILES)}.")
        for part in self.parts:
            rows = [{"file": name} | row for name in FILES for row in part.rows(Path(folder, name))]
            with (data / part.name).open("w", newline="") as file:
                writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
                writer.writeheader()
                writer.writerows(rows)

    def draw(self, data: Path, picture: Path) -> None:
        figure = Figure((10, 3.6), dpi=100, layout="constrained")
        for axes, part in zip(figure.subplots(1, 2, sharey=True), self.parts, strict=True):
            with (data / part.name).open(newline="") as file:
                _draw_energies(axes, part.title, list(csv.DictReader(file)))
        figure.savefig(picture)


def _row(way: str, cost: Cost) -> dict[str, Any]:
    return {
        "way": way,
        "symbols_per_bit": round(cost.symbols_per_bit, 3),
        "esn0_db": cost.esn0_db,
        "ebn0_db": round(cost.ebn0_db, 1),
        "runs": len(_SEEDS),
    }


def _draw_energies(axes: Any, title: str, rows: list[dict[str, str]]) -> None:
    """Draw Eb/N0, which is fair to ways that work at different Es/N0, and what we gain in it."""
    places = np.arange(len(FILES))
    ours, theirs = (np.array([float(row["ebn0_db"]) for row in rows[side::2]]) for side in (0, 1))
    axes.hlines(places, ours, theirs, color="#CCCCCC", linewidth=3, zorder=1)
    axes.plot(theirs, places, "s", color=_THEIRS, markersize=8, label=rows[1]["way"])
    axes.plot(ours, places, "o", color=_OURS, markersize=8, label=rows[0]["way"])
    for place, own, other in zip(places, ours, theirs, strict=True):
        text = f"{abs(own - other):.1f} dB {'worse' if own > other else 'better'}"
        colour = _LOSS if own > other else _OURS
        text = text if own != other else "the same"
        axes.text((own + other) / 2, place - 0.2, text, color=colour, ha="center")
    axes.set(title=title, xlabel="energy needed for each bit, Eb/N0 in dB (less is better)")
    axes.set_yticks(places, [_LABELS[name] for name in FILES])
    axes.set_ylim(len(FILES) - 0.6, -0.7)
    axes.margins(x=0.2)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower right", frameon=False, fontsize=9)
