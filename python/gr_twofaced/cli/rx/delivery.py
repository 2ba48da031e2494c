"""Write what `rx` has of a file, and say what is missing."""

import itertools
import os
import sys
from pathlib import Path
from typing import Any

from gr_twofaced.cli.rx.report import warn
from gr_twofaced.link.files.arrival import ArrivingFile
from gr_twofaced.storage.output import is_stream, printable, replacing, write_pieces

# A pipe has no holes, and one frame can claim 4 GiB. So many zeros take no noticeable time.
_MOST_PIPED_ZEROS = 1 << 24


def deliver(file: ArrivingFile, output: Path) -> dict[str, Any]:
    """Write what has arrived, and return its description for --json."""
    size, whole = file.manifest.size, file.is_whole()
    missing = [] if whole else file.missing()
    lost, end = sum(map(len, missing)), size
    target, fate = output, "and stand as zeros in"
    if not whole and not is_stream(output):
        spares = (Path(f"{output}.partial{n or ''}") for n in itertools.count())
        target = next(path for path in itertools.chain([output], spares) if not path.exists())
    elif lost > max(size - lost, _MOST_PIPED_ZEROS):
        end, fate = missing[0].start, "too many for a pipe. Only the bytes before them went to"
    is_worth_writing = whole or not size or lost < size
    if _is_terminal(target):
        with replacing(target) as terminal:
            terminal.writelines(_as_text(data) for _, data in file.pieces())
        fate = "from"
    elif is_worth_writing:
        write_pieces(target, (piece for piece in file.pieces() if piece[0] < end), end)

    if not whole:
        for span in missing:
            print(f"missing  bytes {span.start}-{span.stop - 1}", file=sys.stderr)
        for note in file.notes():
            warn(note)
        kept = f" {output} is left as it was." if target != output else ""
        if not is_worth_writing:
            warn(f"nothing written: none of the {size} bytes can be restored yet.")
        elif missing:
            warn(f"{lost} of {size} bytes are missing, {fate} {target}.{kept}")
        else:
            warn(f"{target} fails the sender's checksum. Did it change while it was sent?{kept}")
    return {
        "path": str(target) if is_worth_writing else None,
        "id": file.manifest.digest.hex(),
        "size": size,
        "whole": whole,
        "missing": [[span.start, span.stop] for span in missing],
    }


def _is_terminal(path: Path) -> bool:
    if str(path) == "-":
        return sys.stdout.isatty()
    if not path.is_char_device():
        return False
    with open(os.open(path, os.O_WRONLY | os.O_NOCTTY), "wb") as device:
        return device.isatty()


def _as_text(data: bytes) -> bytes:
    """Put "?" for whatever a terminal would act on, but for the ends of lines."""
    text = data.decode(errors="replace").replace("\r\n", "\n").expandtabs()
    return "\n".join(map(printable, text.split("\n"))).encode()
