"""The checks of a mixed or elastic code, and its encoder, in numpy."""

from copy import copy
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.checks import Bits
from gr_twofaced.codes.mixed.profiles import BASE, Profile

Indices = NDArray[np.intp]


class MixingMatrix(NamedTuple):
    """A quasi-cyclic M with rows * lanes checks.

    Each bit of x has a class of column and a lane. For each address a of its class, it enters check
    (a + rows * lane) mod (rows * lanes). A place that no bit has holds a known zero.
    """

    lanes: int
    rows: int
    addresses: list[list[int]]
    """For each class. No two of them are equal modulo `rows`."""
    places: Indices
    """For each bit of x: lanes * its class + its lane."""
    symbols: int
    """How many bits of v are sent. The others are v[0], v[rows], v[2 * rows] and so on."""


def square_matrix(profile: Profile, frame_len: int) -> MixingMatrix:
    """Return the mixed code's M."""
    lanes, bits = frame_len // BASE, np.arange(frame_len)
    places = lanes * ((bits + bits // BASE) % BASE) + bits // BASE
    return MixingMatrix(lanes, BASE, profile.addresses, places, frame_len)


class Graph:
    """The checks v[i] + v[i-1] + (M x)[i] = 0, as layers of checks that share no bit.

    The bits are numbered: the places of x, then v from `v_start`, and last the v[-1] at `v_end`.
    ``layers[row][:, lane]`` holds the bits of check rows * lane + row. The last two are of v.
    """

    def __init__(self, matrix: MixingMatrix) -> None:
        rows, lanes = matrix.rows, np.arange(matrix.lanes)
        self.v_start = len(matrix.addresses) * matrix.lanes
        self.v_end = self.v_start + rows * matrix.lanes
        self.x_places = matrix.places
        unsent = rows * lanes[: rows * matrix.lanes - matrix.symbols]
        self.v_places = np.delete(np.arange(self.v_start, self.v_end), unsent)

        layers: list[list[Indices]] = [[] for _ in range(rows)]
        for column, addresses in enumerate(matrix.addresses):
            for address in addresses:
                turned = (lanes - address // rows) % matrix.lanes
                layers[address % rows].append(column * matrix.lanes + turned)
        for row, layer in enumerate(layers):
            v = self.v_start + rows * lanes + row
            layer += [v, np.where(v == self.v_start, self.v_end, v - 1)]
        self.layers = [np.array(layer) for layer in layers]

    def with_slips(self) -> "Graph":
        """Return these checks with one more bit of x for each sent bit: did the sign slip there?"""
        # The slips take over the places of v, which moves behind them.
        graph, added = copy(self), self.v_end - self.v_start
        graph.v_start, graph.v_end = self.v_end, self.v_end + added
        graph.x_places = np.concatenate([self.x_places, self.v_places])
        graph.v_places = self.v_places + added
        graph.layers = [np.concatenate([layer[:-1], layer[-2:] + added]) for layer in self.layers]
        return graph

    def encode(self, bits: Bits) -> Bits:
        """Return what is sent for a whole number of frames."""
        frames, rows = len(bits) // len(self.x_places), len(self.layers)
        x = np.zeros((frames, self.v_start), np.uint8)
        x[:, self.x_places] = bits.reshape(frames, len(self.x_places))
        mixed = np.empty((frames, self.v_end - self.v_start), np.uint8)
        for row, layer in enumerate(self.layers):
            mixed[:, row::rows] = np.bitwise_xor.reduce(x.take(layer[:-2], axis=1), axis=1)
        v = np.bitwise_xor.accumulate(mixed, axis=1)
        return v.take(self.v_places - self.v_start, axis=1).ravel()
