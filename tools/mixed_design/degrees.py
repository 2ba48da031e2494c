"""Choose the row and column weights of a mixing matrix by density evolution.

A belief-propagation message is a mixture of binary symmetric channels, so its density is a vector
of weights on a grid of |LLR|. The first axis of every density runs over candidate designs.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import entr

Floats = NDArray[Any]
Weights = NDArray[np.int64]

BASE = 64
KINDS = 8
GRID = 16.0 * np.linspace(0, 1, 32) ** 1.8
BHATTACHARYYA = 1 / np.cosh(GRID / 2)
DECODED = 2e-3  # The mean Bhattacharyya parameter of x from which decoding always finishes.
CANDIDATES = 24
GENERATIONS = 300
ITERATIONS = 60


class Degrees(NamedTuple):
    """A base matrix of 64 columns in a few classes, and 64 rows in which 8 kinds take turns.

    The columns of a class share its ones evenly. Rows that differ in how many heavy columns they
    meet decode better than rows of the same weights that do not.
    """

    sizes: Weights  # [class]: the number of columns.
    ones: Weights  # [kind, class]: the ones that such a row has in the class.

    def mean_weights(self) -> Floats:
        return np.asarray(self.ones.sum(axis=0) * (BASE // KINDS) / self.sizes)


def on_grid(llr: Floats) -> Floats:
    """Split each |LLR| between two grid points so that its Bhattacharyya parameter is kept."""
    place = np.interp(-1 / np.cosh(llr / 2), -BHATTACHARYYA, np.arange(GRID.size))
    return np.asarray(np.maximum(0, 1 - abs(place[..., None] - np.arange(GRID.size))), np.float32)


def node_tables() -> tuple[Floats, Floats]:
    """Return the output density of a variable node and of a check for each pair of grid points."""
    a, b = GRID[:, None], GRID[None, :]
    product = np.tanh(a / 2) * np.tanh(b / 2)
    agree = ((1 + product) / 2).astype(np.float32)[..., None]
    variable = agree * on_grid(a + b) + (1 - agree) * on_grid(a - b)
    return variable.reshape(GRID.size, -1), on_grid(2 * np.arctanh(product)).reshape(GRID.size, -1)


VARIABLE, CHECK = node_tables()


def joiner(node: Floats, density: Floats) -> Floats:
    """Return the matrices that combine other densities with `density` at `node`."""
    # The floor keeps subnormal numbers, which are slow, out of the products.
    density = np.maximum(density / density.sum(axis=-1, keepdims=True), np.float32(1e-12))
    matrices = density.reshape(-1, GRID.size) @ node
    return matrices.reshape(*density.shape[:-2], GRID.size, GRID.size)


def through_columns(prior: Floats, message: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Return what columns of a mean `weight` send to a check, and what they believe."""
    join = joiner(VARIABLE, message)
    powers = [prior]
    for _ in range(int(np.ceil(weight.max()))):
        powers.append(powers[-1] @ join)
    stack = np.concatenate(powers, axis=1)
    weights = np.arange(len(powers), dtype=np.float32)
    share = np.maximum(0, 1 - abs(weights - weight[:, None, None]))
    return (share * weights)[..., 1:] @ stack[:, :-1], share @ stack


def through_rows(from_x: list[Floats], ones: Weights) -> Floats:
    """Return the XOR of each kind of row's x: less one bit of each class in turn, then whole."""
    count, _, classes = ones.shape
    terms = (ones[:, :, None] - np.eye(classes + 1, classes, dtype=int)).reshape(count, -1, classes)
    xor = np.tile(on_grid(GRID[-1:]), (*terms.shape[:2], 1))
    for column_class, message in enumerate(from_x):
        join = joiner(CHECK, message)
        for done in range(ones[..., column_class].max()):
            np.copyto(xor, xor @ join, where=terms[..., column_class, None] > done)
    return xor.reshape(count, KINDS, classes + 1, -1)


def awgn(esn0_db: float) -> Floats:
    mean = 4 * 10 ** (esn0_db / 10)
    z = np.linspace(-6, 6, 601)
    bell = np.exp(-z * z / 2)
    return np.asarray((bell / bell.sum()) @ on_grid(mean + np.sqrt(2 * mean) * z))


def erasures_like(density: Floats, extra: float) -> Floats:
    """Return the erasure channel whose capacity is 1 + `extra` times that of `density`."""
    wrong = 1 / (1 + np.exp(GRID))
    capacity = min(1, (1 + extra) * (1 - density @ (entr(wrong) + entr(1 - wrong)) / np.log(2)))
    return np.asarray(np.array([1 - capacity, capacity]) @ on_grid(GRID[[0, -1]]))


def iterations_needed(
    designs: list[Degrees], p: float, noise: Floats, limit: int = 2 * ITERATIONS
) -> Floats:
    """Return the fractional number of flooding iterations in which each design decodes.

    One that has not by `limit` gets up to twice that, by how far it came.
    """
    channel, prior = (
        np.tile(density.astype(np.float32), (len(designs), 1, 1))
        for density in (noise, on_grid(np.array(np.log(p / (1 - p)))))
    )
    ones = np.array([design.ones for design in designs])
    shares = np.array([design.sizes for design in designs]).T / BASE
    weights = np.array([design.mean_weights() for design in designs], np.float32).T
    add_channel = joiner(VARIABLE, channel)
    edges = ones.transpose(2, 0, 1)[:, :, None].astype(np.float32)
    from_x, before = [prior] * len(shares), np.zeros(len(designs))
    # What each kind of row hears from the v before it and from the v after it.
    from_v = np.tile(channel[:, None], (1, KINDS, 2, 1))
    needed = np.full(len(designs), np.inf)
    for done in range(limit):
        xor = through_rows(from_x, ones)
        passed = from_v @ joiner(CHECK, xor[:, :, -1:]) @ add_channel[:, None]
        from_v = np.stack([np.roll(passed[:, :, way], 1 - 2 * way, 1) for way in (0, 1)], axis=2)
        both = from_v[:, :, :1] @ joiner(CHECK, from_v[:, :, 1:])
        to_x = edges @ (xor[:, :, :-1] @ joiner(CHECK, both)).transpose(2, 0, 1, 3)
        sent = [through_columns(prior, *pair) for pair in zip(to_x, weights, strict=True)]
        from_x = [message for message, _ in sent]
        doubt = np.log((shares * [belief[:, 0] @ BHATTACHARYYA for _, belief in sent]).sum(axis=0))
        now = (doubt < np.log(DECODED)) & np.isinf(needed)
        needed[now] = done + (before - np.log(DECODED))[now] / (before - doubt)[now]
        before = doubt
        if np.isfinite(needed).all() or done > max(1.15 * needed[0], ITERATIONS / 2 + 5):
            break  # Any that remain are clearly worse than the first.
    return np.where(np.isinf(needed), limit * (1 + np.exp(before)), needed)


def mutate(design: Degrees, lightest: int, heaviest: int, rng: np.random.Generator) -> Degrees:
    """Add, drop or move a few ones or columns, keeping the column weights in their range."""
    while True:
        sizes, ones = design.sizes.copy(), design.ones.copy()
        for _ in range(rng.geometric(0.5)):
            (row, other_row), (a, b) = rng.permutation(KINDS)[:2], rng.permutation(sizes.size)[:2]
            move = rng.integers(6)
            if move == 0:
                ones[row, a] += rng.choice([-1, 1])
            elif move == 1:
                sizes[[a, b]] += rng.geometric(0.5) * np.array([1, -1])
            elif move == 5:
                ones[[row, other_row]] = ones[[other_row, row]]
            elif move == 2:
                ones[row, [a, b]] += [1, -1]
            else:
                ones[[row, other_row], a] += [1, -1]
                ones[[row, other_row], b] -= np.array([1, -1]) * (move == 4)
        for column_class, size in enumerate(sizes):
            total = ones[:, column_class].sum()
            bounded = np.clip(total, -(-lightest * size // KINDS), heaviest * size // KINDS)
            changed = rng.integers(KINDS, size=abs(bounded - total))
            np.add.at(ones[:, column_class], changed, np.sign(bounded - total))
        if sizes.min() > 0 and ones.min() >= 0 and ones.any(axis=1).all() and (ones <= sizes).all():
            return Degrees(sizes, ones)


def optimise(
    p: float, densest: float, weights: tuple[int, int], extra: float, seed: int
) -> tuple[Degrees, float]:
    """Return the design that decodes at the lowest Es/N0 within ITERATIONS, and that Es/N0.

    It must also decode on the erasure channel with 1 + `extra` times the capacity, and a share
    `densest` of ones on a clean channel. Both take some rows that are easy to start from.
    """
    rng = np.random.default_rng(seed)
    lightest, heaviest = weights
    sizes = np.array([40, 14, 10])
    totals = sizes * [lightest, np.sqrt(lightest * heaviest), heaviest] // KINDS
    best = Degrees(sizes, (totals.astype(int) + np.arange(KINDS)[:, None]) // KINDS)
    best.ones[0] = [0, 0, 2]
    esn0_db = 10 * np.log10(12 * (1 - p))
    for generation in range(GENERATIONS):
        designs = [best] + [mutate(best, lightest, heaviest, rng) for _ in range(CANDIDATES - 1)]
        needed = iterations_needed(designs, p, awgn(esn0_db))
        leaders = [0, *np.argsort(needed[1:])[: CANDIDATES // 2] + 1]
        designs = [designs[i] for i in leaders]
        erasures = erasures_like(awgn(esn0_db), extra)
        needed = np.maximum(needed[leaders], iterations_needed(designs, p, erasures))
        cost = needed + np.maximum(0, iterations_needed(designs, 1 - densest, awgn(10)) - 30)
        # A handicap on the design in hand, which fades, lets the search leave a local optimum.
        cost[0] *= 1 + 0.08 * max(0, 0.8 - generation / GENERATIONS)
        best = designs[cost.argmin()]
        # Iterations go roughly as 1 / (dB above the threshold), hence this step.
        esn0_db -= float(np.clip(0.3 * (ITERATIONS / needed[cost.argmin()] - 1), -0.1, 1))
    return best, esn0_db
