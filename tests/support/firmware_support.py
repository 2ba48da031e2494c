"""Builds the generated C on this machine, and runs packets through it."""

import subprocess
from pathlib import Path

import numpy as np

DRIVER = Path(__file__).parents[1] / "firmware" / "driver.c"
WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Wconversion", "-Wvla", "-Werror"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
KEY = "key"
"""Among the packets, this stands for a call of twofaced_request_key."""


def write(firmware, folder):
    folder.mkdir(exist_ok=True)
    for name, text in firmware.files.items():
        (folder / name).write_text(text)
    return folder


def build(folder, *flags):
    """Compile the sources in `folder` with the driver, and return that program."""
    command = ["gcc", "-std=c99", *(flags or WARNINGS), f"-I{folder}", DRIVER, *folder.glob("*.c")]
    subprocess.run([*command, "-o", folder / "driver"], check=True)
    return folder / "driver"


def run(program, lines):
    """Return the frame for each line that gives one, as bits. A refusal has none."""
    text = "".join(f"{line.hex() if isinstance(line, bytes) else line}\n" for line in lines)
    done = subprocess.run([program], input=text, stdout=subprocess.PIPE, text=True, check=True)
    rows = [line.split(":") for line in done.stdout.splitlines()]
    return [np.unpackbits(np.frombuffer(bytes.fromhex(x), np.uint8))[: int(n)] for n, x in rows]
