"""Make real data sparse: XOR each record with the one before, and undo it."""

import io
from typing import BinaryIO, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

Bytes = bytes | bytearray | memoryview | NDArray[np.uint8]

LONGEST_FOUND = 8192
"""The longest record, in bytes, that `find_record_bytes` looks for."""

_WINDOW_BYTES = 4 * LONGEST_FOUND
_WINDOWS = 8
_ONES = np.array([byte.bit_count() for byte in range(256)], np.uint8)


def as_octets(data: Bytes) -> NDArray[np.uint8]:
    """Return `data` as a flat uint8 array, without a copy where possible."""
    if isinstance(data, np.ndarray) and data.dtype == np.uint8:
        return data.reshape(-1)
    if isinstance(data, bytes | bytearray):
        return np.frombuffer(data, np.uint8)
    if isinstance(data, memoryview):
        return np.frombuffer(data.tobytes(), np.uint8)
    kind = f"an array of {data.dtype}" if isinstance(data, np.ndarray) else type(data).__name__
    raise TypeError(
        f"data must be bytes or a uint8 array, got {kind}. "
        "Convert it with bytes(), str.encode() or ndarray.tobytes()."
    )


def count_ones(data: Bytes) -> NDArray[np.uint8]:
    """Return the number of ones in each byte."""
    return _ONES[as_octets(data)]


def xor_records(data: Bytes, record_bytes: int, key_records: int = 0) -> bytes:
    """Return `data` with each record XORed with the one before; the length does not change.

    The first record, and every `key_records`-th after it (0: no other), is a key record and stays
    as it is. The last record may be short. `record_bytes=0` returns the data unchanged.
    """
    octets = as_octets(data)
    groups = _groups(octets, record_bytes, key_records)
    groups[:, 1:] = groups[:, 1:] ^ groups[:, :-1]
    return groups.reshape(-1)[: octets.size].tobytes()


def restore_records(data: Bytes, record_bytes: int, key_records: int = 0) -> bytes:
    """Undo `xor_records`. A wrong bit spoils that bit of each record up to the next key record."""
    octets = as_octets(data)
    groups = np.bitwise_xor.accumulate(_groups(octets, record_bytes, key_records), axis=1)
    return groups.reshape(-1)[: octets.size].tobytes()


def default_key_records(record_bytes: ArrayLike) -> NDArray[np.int64]:
    """Return the spacing of key records: about 8 KiB, but at least 16 records."""
    return np.maximum(8192 // np.asarray(record_bytes), 16)


def find_record_bytes(data: Bytes | BinaryIO) -> int:
    """Return the record length whose XOR leaves the fewest ones, or 0 if none helps.

    It reads at most 256 KiB, spread over the data, so an open file of any size is quick.
    """
    windows = _windows(data, _WINDOW_BYTES)
    longest = min(LONGEST_FOUND, windows.shape[1] // 3)
    if longest < 1:
        return 0
    # Key records go out as they are, so long records have a cost too.
    lengths = np.arange(1, longest + 1)
    keys = lengths / np.minimum(lengths * default_key_records(lengths), windows.size)
    shares = (1 - keys) * _differing_shares(windows, longest) + keys * count_ones(
        windows
    ).mean() / 8
    best = int(np.argmin(shares)) + 1
    # A multiple of the true length scores about as well, and may win by chance.
    close = shares[best - 1] * 1.1 + 1e-6
    length = next(n for n in range(1, best + 1) if best % n == 0 and shares[n - 1] <= close)
    return length if xor_helps(data, length) else 0


def xor_helps(data: Bytes | BinaryIO, record_bytes: int) -> bool:
    """Tell, from a sample of the data, whether the XOR makes it clearly sparser."""
    windows = _windows(data, max(_WINDOW_BYTES, 4 * record_bytes))
    if not 0 < record_bytes < windows.shape[1]:
        return False
    before = count_ones(windows).mean() / 8
    after = count_ones(windows[:, record_bytes:] ^ windows[:, :-record_bytes]).mean() / 8
    # Data with a third of ones is hardly more redundant than random data.
    return bool(after < min(0.9 * min(before, 1 - before), 1 / 3))


def _groups(octets: NDArray[np.uint8], record_bytes: int, key_records: int) -> NDArray[np.uint8]:
    """Return a zero-padded copy, indexed by (key group, record, byte)."""
    for name, value in (("record_bytes", record_bytes), ("key_records", key_records)):
        if not isinstance(value, int | np.integer) or value < 0:
            raise ValueError(f"{name} must be a whole number, or 0 for none, got {value!r}.")
    if not 0 < record_bytes < octets.size:
        return octets.reshape(1, 1, -1).copy()
    records = -(-octets.size // record_bytes)
    per_group = min(key_records or records, records)
    padded = np.pad(octets, (0, -octets.size % (per_group * record_bytes)))
    return padded.reshape(-1, per_group, record_bytes)


def _windows(data: Bytes | BinaryIO, size: int) -> NDArray[np.uint8]:
    """Return evenly spread parts of the data as rows; short data is one row."""
    file = (
        data if isinstance(data, io.IOBase) else io.BytesIO(as_octets(cast(Bytes, data)).tobytes())
    )
    total = file.seek(0, io.SEEK_END)
    count, size = (_WINDOWS, size) if total > _WINDOWS * size else (1, total)
    rows = []
    for start in np.linspace(0, total - size, count):
        file.seek(int(start))
        rows.append(as_octets(file.read(size)))
    return np.stack(rows)


def _differing_shares(windows: NDArray[np.uint8], longest: int) -> NDArray[np.float64]:
    """Return the share of bits that differ from the bit 1, 2, ... `longest` bytes earlier."""
    rows, width = windows.shape
    size = -(-(width + longest) // 4096) * 4096
    power = np.zeros(size // 2 + 1)
    for row in windows:
        for plane in range(8):
            power += np.abs(np.fft.rfft(1.0 - 2.0 * (row >> plane & 1), size)) ** 2
    lags = np.arange(1, longest + 1)
    correlation = np.fft.irfft(power, size)[lags] / (8 * rows * (width - lags))
    return np.asarray((1 - correlation) / 2, np.float64)
