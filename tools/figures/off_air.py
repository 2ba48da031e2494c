"""Frames against added noise on two satellites' recordings, beside the decoders in use today."""

import csv
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from matplotlib.figure import Figure
from tools import peers

from gr_twofaced.link.ax25.receiver import Ax25Mode

# Each recording: its title, its mode, the added noise in dB over its own power, and the runs.
_RECORDINGS = {
    "picsat_9k6": ("PicSat: BPSK at 9,600 baud", Ax25Mode("bpsk", 9600, True), range(-10, 7, 2), 2),
    "tigrisat": ("TIGRISAT: FSK at 9,600 baud", Ax25Mode("fsk", 9600, True), range(-18, 1, 2), 5),
}
_STYLES: dict[str, dict[str, Any]] = {
    "gr-twofaced": {"color": "#009E73", "marker": "o", "linewidth": 2.5},
    "gr-twofaced, no repair": {"color": "#009E73", "linestyle": ":"},
    "Dire Wolf": {"color": "#D55E00", "marker": "^"},
    "gr-satellites": {"color": "#0072B2", "marker": "s"},
}
_FIRST_SEED = 9000


class OffAir:
    """A frame counts if some decoder finds it in the recording as it is."""

    name = "off-air.csv"

    def measure(self, data: Path) -> None:
        folder = os.environ.get("TWOFACED_DATA")
        if not folder:
            raise SystemExit("Set TWOFACED_DATA to the folder of the public data.")
        rows = [row for name in _RECORDINGS for row in _rows(Path(folder, "sky", f"{name}.wav"))]
        with (data / self.name).open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)

    def draw(self, data: Path, picture: Path) -> None:
        with (data / self.name).open(newline="") as file:
            rows = list(csv.DictReader(file))
        figure = Figure((10, 3.8), dpi=100, layout="constrained")
        for axes, (name, (title, *_)) in zip(
            figure.subplots(1, 2), _RECORDINGS.items(), strict=True
        ):
            own = [row for row in rows if row["recording"] == name]
            for decoder in filter(own[0].get, _STYLES):
                points = np.array([(row["noise_db"], row[decoder]) for row in own], float)
                axes.plot(*points.T, label=decoder, **_STYLES[decoder])
            axes.set(title=title, xlabel="added noise, in dB over the recording's own power")
            axes.set_ylabel(f"frames decoded, of {own[0]['frames']}")
            axes.spines[["top", "right"]].set_visible(False)
        figure.legend(handles=axes.lines, loc="lower center", ncol=len(_STYLES), frameon=False)
        figure.get_layout_engine().set(rect=(0, 0.09, 1, 0.91))
        figure.savefig(picture)


def _rows(path: Path) -> Iterator[dict[str, Any]]:
    _, mode, levels, runs = _RECORDINGS[path.stem]
    sound = soundfile.read(path)[0]
    clean = {name: set(decode(path, mode)) for name, decode in peers.DECODERS.items()}
    known = set.union(*clean.values())
    with tempfile.TemporaryDirectory() as folder:
        noisy = Path(folder, "noisy.wav")
        for level in levels:
            counts = {name: 0.0 for name in clean if clean[name]}
            wrong = 0
            for run in range(runs):
                noise = np.random.default_rng(_FIRST_SEED + run).standard_normal(sound.size)
                peers.write_wav(noisy, sound + sound.std() * 10 ** (level / 20) * noise)
                for name in counts:
                    found = set(peers.DECODERS[name](noisy, mode))
                    counts[name] += len(found & known) / runs
                    wrong += len(found - known) * (name == "gr-twofaced")
            means = {name: round(counts[name], 1) if name in counts else "" for name in clean}
            row = {"recording": path.stem, "frames": len(known), "noise_db": level, "runs": runs}
            yield row | means | {"our_unknown_frames": wrong}
