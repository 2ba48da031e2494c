"""The elastic code's M, from a design and integer arithmetic. This is a wire format.

A design gives each class of column its weights. The addresses are then chosen one at a time, each
the best of a few pseudo-random candidates. What harms a decoder is two columns that meet in two
places, where checks that lie close together on the chain of v nearly count as one. This is
a greedy search against short cycles, akin to progressive edge growth (PEG).
"""

import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.elastic.designs import SHARES, GraphDesign
from gr_twofaced.codes.mixed.graph import Indices, MixingMatrix

_LEAST_COLUMNS = 32
_LEAST_ROWS = 48
_LEAST_HEAVY_ROWS = 4
_THIN = 5
"""Meetings with columns of more ones than this do little harm, and are not counted."""
_THIN_CANDIDATES = 16
_THICK_CANDIDATES = 4
_REACH = 8
"""Checks meet if they are no further apart than this."""
_OFFSETS = np.arange(-_REACH, _REACH + 1)
_CLOSENESS = (_REACH + 1 - abs(_OFFSETS)) ** 2
_LEAST_FOLDED = 8
"""From so many lanes on, distances are taken on a ring of half the checks: a path that ends half a
turn from its start closes a cycle with its own copy."""
_SPREAD = 64
"""A column's own checks should be this far apart, or its bit changes few symbols."""
_CROWDING_COST = 128
_SELF_MEETING_COST = 64
"""For two rows of a column that are close, so that it meets the copies of itself in other lanes."""

Search = tuple[list[list[int]], list[tuple[int, int]]]
"""The addresses; and for all but the first of each class, which candidate won, and of how many."""


def _hash(counters: Indices) -> Indices:
    """Return MurmurHash3's 32-bit finaliser of each counter plus 1."""
    z: NDArray[Any] = (counters + 1).astype(np.uint32)
    z = (z ^ (z >> np.uint32(16))) * np.uint32(0x85EBCA6B)
    z = (z ^ (z >> np.uint32(13))) * np.uint32(0xC2B2AE35)
    return ((z ^ (z >> np.uint32(16))) >> np.uint32(1)).astype(np.intp)


def elastic_shape(bits: int, symbols: int) -> tuple[int, int, int]:
    """Return M's lanes, rows and classes of column."""
    lanes = 1 << max(1, min(bits // _LEAST_COLUMNS, symbols // _LEAST_ROWS)).bit_length() - 1
    return lanes, -(-symbols // lanes), -(-bits // lanes)


def elastic_matrix(bits: int, symbols: int, design: GraphDesign) -> MixingMatrix:
    """Return M for a shape that ElasticCode accepts."""
    lanes, rows, columns = elastic_shape(bits, symbols)
    addresses, _ = search_addresses(bits, symbols, design)
    return MixingMatrix(lanes, rows, addresses, _place_bits(bits, lanes, columns), symbols)


def search_addresses(bits: int, symbols: int, design: GraphDesign) -> Search:
    """Return each class's addresses, and the choices from which they can be drawn again."""
    lanes, rows, columns = elastic_shape(bits, symbols)
    kinds = np.repeat(design.columns, [share for share, _, _ in design.columns], axis=0)
    ones = kinds[(2 * np.arange(columns) + 1) * SHARES // (2 * columns), 1:]
    if bits % lanes:
        # The first class is partly empty, and would leave light rows with nothing to say.
        ones[0] = 0, ones[0].sum()
    light_count = min(ones[:, 0].sum() // design.light_weight, rows - _LEAST_HEAVY_ROWS)
    # Rows 0 and 1 are heavy, since they merge where the symbol between them is not sent.
    light = np.append([False, False], np.diff(np.arange(rows - 1) * light_count // (rows - 2)) > 0)
    ones = np.minimum(ones, [light_count, rows - light_count])
    return _choose_addresses(ones, light, lanes)


def _shortfall(gaps: Indices, period: int, wanted: int) -> Indices:
    """Return by how much each gap, taken the short way round, is less than wanted."""
    return np.asarray(np.maximum(wanted - np.minimum(gaps % period, -gaps % period), 0))


def _choose_addresses(ones: Indices, light: NDArray[np.bool_], lanes: int) -> Search:
    rows = len(light)
    ring = rows * (lanes if lanes < _LEAST_FOLDED else lanes // 2)
    draws, load = _hash(np.arange(ones.sum() * _THIN_CANDIDATES)), np.zeros(rows, np.intp)
    # For each row: from each thin column's address in it, the steps to that column's others.
    steps, step_counts = np.zeros((rows, _THIN * len(ones)), np.intp), np.zeros(rows, np.intp)
    table, choices = [], []
    for light_ones, heavy_ones in ones.tolist():
        thin = light_ones + heavy_ones <= _THIN
        count = _THIN_CANDIDATES if thin else _THICK_CANDIDATES
        column: list[int] = []
        harm, free = np.zeros(ring), np.ones(rows, bool)
        for kind in [True] * light_ones + [False] * heavy_ones:
            allowed = np.flatnonzero(free & (light == kind))
            allowed = allowed[load[allowed] == load[allowed].min()]
            (turn, pick), draws = np.divmod(draws[:count], len(allowed)), draws[count:]
            candidates = allowed[pick] + rows * (turn % lanes)
            gaps = candidates[:, None] - np.array(column, np.intp)
            own = _CROWDING_COST * _shortfall(gaps, ring, _SPREAD)
            own += _SELF_MEETING_COST * _shortfall(gaps, rows, _REACH + 1) ** 2
            meetings = harm[(candidates[:, None] + _OFFSETS) % ring] @ _CLOSENESS
            best = int(np.argmin(meetings + own.sum(axis=1)))
            if column:
                choices.append((best, count))
            address = int(candidates[best])
            column.append(address)
            free[address % rows] = False
            load[address % rows] += 1
            near = address + _OFFSETS
            counts = step_counts[near % rows]
            spots = near[:, None] + steps[near % rows, : counts.max()]
            spots = spots[np.arange(spots.shape[1]) < counts[:, None]]
            harm += np.bincount(spots % ring, _CLOSENESS.repeat(counts), ring)
        for address, other in itertools.permutations(column if thin else (), 2):
            steps[address % rows, step_counts[address % rows]] = other - address
            step_counts[address % rows] += 1
        table.append(column)
    return table, choices


def _place_bits(bits: int, lanes: int, columns: int) -> Indices:
    """Fill lane after lane, each from a class of its own, so that no period in the data lines up.

    Neighbours go to classes that are far apart, so that any field meets every kind of column.
    """
    full = bits - (columns - 1) * lanes
    places = []
    for lane, width in ((np.arange(full), columns), (np.arange(full, lanes), columns - 1)):
        stride = next(s for s in range(3 * width // 8, width) if math.gcd(s, width) == 1)
        turned = (_hash(lane)[:, None] % width + stride * np.arange(width)) % width
        places.append((lanes * (columns - width + turned) + lane[:, None]).ravel())
    return np.concatenate(places)
