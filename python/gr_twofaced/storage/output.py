"""Write a file so that a failure leaves what was there before, and show a name safely."""

import errno
import itertools
import os
import secrets
import shutil
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TextIO


def printable(text: str) -> str:
    """Return text from a file with "?" for each character that a terminal would act on."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def is_stream(path: Path) -> bool:
    """Tell whether `path` is standard output ("-"), a device or a pipe: written, not replaced."""
    return str(path) == "-" or (path.exists() and not path.is_file() and not path.is_dir())


def check_writable(path: Path) -> None:
    """Fail now, not after a long run, if `path` cannot be written."""
    if is_stream(path):
        return
    folder = path.resolve().parent
    if path.is_dir():
        raise ValueError(f"{path} is a folder. Name a file to write.")
    if not folder.is_dir():
        raise ValueError(f"cannot write {path}: the folder {folder} does not exist.")
    if not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise ValueError(f"cannot write {path}: it or its folder is read-only.")


def check_distinct(inputs: Iterable[Path], outputs: Iterable[Path]) -> None:
    """Refuse to write over an input. "-" is the file behind standard input or output, if any."""
    for source, target in itertools.product(inputs, outputs):
        read, written = _identity(source, sys.stdin), _identity(target, sys.stdout)
        if read and read == written:
            raise ValueError(f"{target} is the input, and would be lost. Name another output.")


def check_not_piped(start: bytes, outputs: Iterable[Path]) -> None:
    """Refuse to write over a file that begins as a pipe did, as in `cat FILE | command - FILE`."""
    for target in outputs:
        # Many files begin with zeros, which therefore prove nothing.
        if any(start) and target.is_file() and os.access(target, os.R_OK):
            with target.open("rb") as old:
                if old.read(len(start)) == start:
                    raise ValueError(
                        f"{target} is the input that the pipe brings, and would be lost. "
                        "Name another output."
                    )


def _identity(path: Path, standard: TextIO | None) -> tuple[int, int] | None:
    """Return the device and inode of a regular file, and None for anything else."""
    try:
        status = os.fstat(standard.fileno()) if standard and str(path) == "-" else path.stat()
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


@contextmanager
def naming_a_full_disk(path: Path) -> Iterator[None]:
    """Say which file met a full disk: the system's error for a write names none."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise OSError(
            f"cannot write {path}: the disk is full or a size limit is reached "
            f"({error.strerror}). Free some space, or write elsewhere."
        ) from error


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yield a stream whose bytes take the place of `path` only if the block ends well."""
    check_writable(path)
    with naming_a_full_disk(path):
        if is_stream(path):
            standard = str(path) == "-"
            with open(sys.stdout.fileno() if standard else path, "wb", closefd=not standard) as out:
                yield out
            return
        target = path.resolve()  # so that a symbolic link stays one
        draft = target.with_name(f".twofaced-{secrets.token_hex(4)}")
        try:
            with draft.open("xb") as out:
                yield out
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def write_pieces(path: Path, pieces: Iterable[tuple[int, bytes]], size: int) -> None:
    """Write a file of `size` bytes from (offset, bytes) in order, with zeros in the gaps."""
    sparse, done = not is_stream(path), 0
    with replacing(path) as out:
        for offset, data in itertools.chain(pieces, [(size, b"")]):
            if sparse:  # a hole takes no room, whatever size a frame has claimed
                out.truncate(out.seek(offset))
            else:
                for start in range(done, offset, 1 << 16):
                    out.write(bytes(min(1 << 16, offset - start)))
            done = offset + out.write(data)
