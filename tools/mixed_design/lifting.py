"""Turn row and column weights into addresses that close few short cycles at any frame length."""

from __future__ import annotations

import numpy as np
from scipy.signal import lfilter
from tools.mixed_design.degrees import BASE, KINDS, Degrees, Floats, Weights

LONGEST = 65536
# The frame lengths, and how much a cycle counts in each. The half lengths catch cycles that pass
# through the new address twice.
LENGTHS = {512: 0.01, 1024: 0.1, 2048: 0.03, 4096: 0.4, 8192: 0.1, 16384: 1, 32768: 0.2, 65536: 1}
ALONG_CHAIN = 0.7  # A cycle is less harmful by this factor for each bit of v on it.
LIGHT = 6  # Longer cycles matter only among columns up to this weight.


def base_matrix(degrees: Degrees, rng: np.random.Generator) -> list[Weights]:
    """Return the rows of each column, the lightest column first.

    The matrix is invertible modulo 2. Lane counts are powers of 2, so M is then invertible too.
    """
    rows = np.tile(degrees.ones, (BASE // KINDS, 1))
    columns = []
    for size, wanted in zip(degrees.sizes, rows.T, strict=True):
        room = wanted.copy()
        for left in range(size - 1, -1, -1):
            # Rows are drawn by the room that they have, but some can wait no longer.
            wait = rng.exponential(size=BASE) / np.maximum(room, 1e-9)
            order = np.argsort(np.where(room > left, 0, wait))
            columns.append(order[: room.sum() // (left + 1)])
            room[columns[-1]] -= 1
    columns.sort(key=len)
    for _ in range(1000):
        if rank(columns) == BASE:
            return sorted(columns, key=len)
        trial, column = columns.copy(), rng.integers(BASE)
        free = np.setdiff1d(np.arange(BASE), columns[column])
        trial[column] = np.append(columns[column], rng.permutation(free)[:1])
        if rank(trial) > rank(columns):
            columns = trial
    raise ValueError("Adding ones did not make this matrix invertible. Try another --draw.")


def rank(columns: list[Weights]) -> int:
    basis: list[int] = []
    for rows in columns:
        vector = sum(1 << int(row) for row in rows)
        for other in basis:
            vector = min(vector, vector ^ other)
        basis.append(vector)
    return sum(vector > 0 for vector in basis)


def along_chain(checks: Floats) -> Floats:
    """Spread weights on the checks along the chain of v, taken as a ring."""
    ring = np.pad(checks, BASE, "wrap") + 1e-20  # The floor keeps out subnormal numbers.
    forward, backward = (lfilter([1], [1, -ALONG_CHAIN], way) for way in (ring, ring[::-1]))
    return (forward + backward[::-1] - ring)[BASE:-BASE]


def nearness(table: list[list[int]], weights: Weights, frame_len: int) -> Floats:
    """Return for each check the weighted number of short walks to it from the last column."""
    lanes, sizes = np.arange(frame_len // BASE), [len(column) for column in table]
    checks = np.add.outer(np.concatenate(table), BASE * lanes) % frame_len
    owner = np.repeat(np.arange(len(table)), sizes)[:, None]
    bits = owner * len(lanes) + lanes
    harm = 0.15 / (weights[owner] - 2.0) ** 1.5
    total = reach = along_chain(np.bincount(checks[-sizes[-1] :, 0], minlength=frame_len))
    sent = np.zeros(checks.shape)
    for _ in range(4 if weights[len(table) - 1] <= LIGHT else 1):
        # Taking off what an edge sent keeps a walk from turning straight back.
        arriving = np.maximum(reach[checks] - sent, 0)
        sent = harm * (np.bincount(bits.ravel(), arriving.ravel())[bits] - arriving)
        sent[-sizes[-1] :, 0] = 0
        reach = along_chain(np.bincount(checks.ravel(), sent.ravel(), frame_len))
        total = total + reach
    return total


def lift(degrees: Degrees, seed: int) -> list[list[int]]:
    """Return the addresses of each column. Light columns choose first, one address at a time."""
    rng = np.random.default_rng(seed)
    table: list[list[int]] = []
    columns = base_matrix(degrees, rng)
    weights = np.array([len(rows) for rows in columns])
    for rows in columns:
        first, *rest = rng.permutation(rows)
        table.append([int(first + BASE * rng.integers(LONGEST // BASE))])
        for row in rest:
            addresses = rng.permutation(np.arange(row, LONGEST, BASE))
            cost = sum(
                share * nearness(table, weights, n)[addresses % n] for n, share in LENGTHS.items()
            )
            table[-1].append(int(addresses[np.argmin(cost)]))
    return [sorted(column) for column in table]
