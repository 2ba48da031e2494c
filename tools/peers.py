"""Run the AX.25 decoders that stations use today, and ours, on a WAV file at 48 kHz."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from numpy.typing import NDArray

from gr_twofaced.link.ax25.receiver import Ax25Mode
from gr_twofaced.storage.packet_logs import read_packet_log

SAMPLE_RATE = 48_000


def write_wav(path: Path, sound: NDArray[Any]) -> None:
    soundfile.write(path, 0.9 * sound / np.abs(sound).max(), SAMPLE_RATE, "PCM_16")


def dire_wolf(path: Path, mode: Ax25Mode) -> list[bytes]:
    """With several slicers, and a try at flipping each single bit. It has no BPSK."""
    if mode.modulation == "bpsk":
        return []
    modem = ["-g", "-P", "+"] if mode.modulation == "fsk" else ["-P", "E+"]
    command = ["atest", "-B", f"{mode.baud:g}", *modem, "-F", "1", "-h", str(path)]
    return _undumped(subprocess.run(command, capture_output=True, check=False).stdout)


def gr_satellites(path: Path, mode: Ax25Mode) -> list[bytes]:
    """With its uploads turned off."""
    tones = {"af_carrier": 1700, "deviation": 500} if mode.modulation == "afsk" else {}
    sender = {
        "frequency": 435_000_000,
        "modulation": mode.modulation.upper(),
        "baudrate": round(mode.baud),
        "framing": "AX.25 G3RUH" if mode.scrambled else "AX.25",
        "data": ["raw"],
    }
    with tempfile.TemporaryDirectory() as home:
        description = Path(home, "satellite.yml")
        satellite = {"name": "test", "norad": 1, "data": {"raw": "unknown"}}
        description.write_text(repr(satellite | {"transmitters": {"main": sender | tones}}))
        command = [shutil.which("gr_satellites") or "gr_satellites", str(description)]
        command += ["--wavfile", str(path), "--samp_rate", str(SAMPLE_RATE), "--hexdump"]
        env = {"GR_SATELLITES_SUBMIT_TLM": "0", "HOME": home, "PATH": os.defpath}
        return _undumped(subprocess.run(command, env=env, capture_output=True, check=True).stdout)


def twofaced(path: Path, mode: Ax25Mode, *options: str) -> list[bytes]:
    """From cold, with its defaults."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "out.kiss")
        command = [sys.executable, "-m", "gr_twofaced", "ax25", str(path), "--kiss-out", str(out)]
        command += ["--modulation", mode.modulation, "--baud", f"{mode.baud:g}", *options]
        done = subprocess.run(
            command + ["--no-scrambler"] * (not mode.scrambled), capture_output=True
        )
        if done.returncode > 1:
            raise RuntimeError(done.stderr.decode())
        return read_packet_log(out)[0] if out.exists() else []


def _undumped(text: bytes) -> list[bytes]:
    """Return the frames of hex dumps, in which each row starts with its offset."""
    frames: list[bytes] = []
    for offset, row in re.findall(rb"\b([0-9a-f]{2,3}0):  ?((?:[0-9a-f]{2} ){1,16})", text):
        before = frames.pop() if int(offset, 16) else b""
        frames.append(before + bytes.fromhex(row.decode()))
    return frames


DECODERS: dict[str, Callable[[Path, Ax25Mode], list[bytes]]] = {
    "gr-twofaced": twofaced,
    "gr-twofaced, no repair": lambda path, mode: twofaced(path, mode, "--plain"),
    "Dire Wolf": dire_wolf,
    "gr-satellites": gr_satellites,
}
