"""What the benchmarks of the C sender share."""

import os
from pathlib import Path

from gr_twofaced.firmware.fitting import make_rule
from gr_twofaced.firmware.sources import Firmware, generate
from gr_twofaced.lab.packets import read_packets
from gr_twofaced.link.packets.sender import DEFAULT_KEY_INTERVAL
from link_bench import records

FITTED = 200
"""The packets that the sender is fitted on. Only later ones are measured."""


def public_packets(name: str) -> list[bytes]:
    """Return the packets of a public file, or made-up ones of 146 bytes if it is missing."""
    path = Path(os.environ.get("TWOFACED_DATA", ""), name)
    if path.is_file():
        return read_packets(path, None, 8 * path.stat().st_size)
    print(f"{name} is not in the folder TWOFACED_DATA, so made-up packets stand in for it.")
    data = records(100 * 1500)
    return [data[start : start + 100].ljust(146, b"\0") for start in range(0, len(data), 100)]


def write_sender(folder: Path, lengths: range, esn0_db: float, like: list[bytes]) -> Firmware:
    firmware = generate(make_rule(lengths, esn0_db, DEFAULT_KEY_INTERVAL, like, None), "to measure")
    for name, text in firmware.files.items():
        (folder / name).write_text(text)
    return firmware


def check(label: str, figure: float, most: float) -> bool:
    print(f"{label:64}{figure:9.6g}   at most {most:<8g}{'met' if figure <= most else 'MISSED'}")
    return figure <= most
