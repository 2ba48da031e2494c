"""Where the bits of a frame come from. Frame i is the same wherever and whenever it is made."""

import hashlib
import os
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from gr_twofaced.codes.checks import Bits, check_int
from gr_twofaced.source.records import as_octets, count_ones, find_record_bytes, xor_records

LARGEST_FILE = 1 << 28
_LEAST_P = 0.501


def bernoulli(p: float, count: int, rng: Generator) -> Bits:
    return (rng.random(count) >= p).view(np.uint8)


def bernoulli_sample(p: float, frame_len: int) -> list[bytes]:
    """Return some frames to try compressors on, which are the same for every seed."""
    rng = np.random.default_rng(0)
    count = min(max((1 << 20) // frame_len, 2), 256)
    return [np.packbits(bernoulli(p, frame_len, rng)).tobytes() for _ in range(count)]


def prior_for(ones: int, count: int) -> float:
    """Return the share of zeros among count bits, kept within what a decoder accepts as p."""
    return max(1 - max(ones, 0.5) / count, _LEAST_P)


class FileSource:
    """A user's file, made as sparse as XOR with the previous record and inversion can make it."""

    def __init__(self, path: str | os.PathLike[str], record_bytes: int | None = None) -> None:
        self.path = Path(path)
        with self.path.open("rb") as file:
            raw = file.read(LARGEST_FILE + 1)
        if not raw:
            raise ValueError(f"{path} is empty. Name a file that holds a sample of your data.")
        if len(raw) > LARGEST_FILE:
            raise ValueError(
                f"{path} is larger than {LARGEST_FILE >> 20} MiB, the most that the lab holds. "
                "Take a sample, as with `head -c 100M`."
            )
        self.digest = "sha256:" + hashlib.sha256(raw).hexdigest()[:16]
        self.raw, self.size = raw, len(raw)
        self.raw_ones = int(count_ones(raw).sum()) / (8 * self.size)
        """The share of ones in the file as it is."""
        if record_bytes is None:
            record_bytes = find_record_bytes(raw)
        advice = "Leave it out to have it found from the data."
        self.record_bytes = check_int("record_bytes", record_bytes, 0, self.size - 1, advice)
        self.data = as_octets(xor_records(raw, self.record_bytes))
        ones = int(count_ones(self.data).sum())
        self.inverted = ones > 0.52 * 8 * self.size
        if self.inverted:
            self.data, ones = ~self.data, 8 * self.size - ones
        self.ones = ones / (8 * self.size)
        # Six digits come back whole from a spreadsheet.
        self.p = min(round(prior_for(ones, 8 * self.size), 6), 0.999999)

    def frame(self, seed: int, index: int, frame_len: int) -> bytes:
        """Return a frame that starts at a random byte and wraps round at the end.

        Frames drawn at random are independent and cover the file evenly, however soon a point
        stops. Frames taken in order would be neither.
        """
        digest = hashlib.sha256(f"{seed} {index}".encode()).digest()
        start = int.from_bytes(digest[:8], "big") % self.size
        head = self.data[start : start + frame_len // 8].tobytes()
        return head + self.data[: frame_len // 8 - len(head)].tobytes()

    def priors(self, frame_len: int) -> NDArray[np.float64]:
        """Return the share of zeros in each frame in turn, the last one padded with zeros."""
        counts, width = count_ones(self.data), frame_len // 8
        ones = np.pad(counts, (0, -self.size % width)).reshape(-1, width).sum(1, np.int32)
        return 1 - np.maximum(ones, 0.5) / frame_len

    def spread(self, frame_len: int, most: int = 256) -> list[bytes]:
        """Return frames at even steps through the file: all of it, if `most` are enough."""
        width = min(frame_len // 8, self.size)
        starts = np.linspace(0, self.size - width, min(most, -(-self.size // width))).astype(int)
        return [self.data[start : start + width].tobytes() for start in starts]

    def raw_sample(self, most: int = 1 << 20) -> bytes:
        """Return the file as it is, or about `most` bytes in whole records from all over it."""
        record = self.record_bytes or 1
        width = max(most // 8 // record, 4) * record
        if self.size <= 8 * width:
            return self.raw
        starts = np.linspace(0, (self.size - width) // record, 8).astype(int) * record
        return b"".join(self.raw[start : start + width] for start in starts)
