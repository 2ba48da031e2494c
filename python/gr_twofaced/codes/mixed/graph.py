"""The checks of the mixed code, and its encoder, in numpy."""

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.checks import Bits
from gr_twofaced.codes.mixed.profiles import BASE, Profile


class Graph:
    """The checks v[i] + v[i-1] + (M x)[i] = 0, as 64 layers of checks that share no bit.

    The bits are numbered x first, then v, then the known zero that stands before v.
    ``layers[row][:, k]`` holds the bits of check 64 k + row, of which the last two are of v.
    """

    def __init__(self, profile: Profile, frame_len: int) -> None:
        self.frame_len = frame_len
        lanes = np.arange(frame_len // BASE)
        layers: list[list[NDArray[np.intp]]] = [[] for _ in range(BASE)]
        for column, addresses in enumerate(profile.addresses):
            bits = BASE * lanes + (column - lanes) % BASE
            for address in addresses:
                layers[address % BASE].append(np.roll(bits, address // BASE))
        for row, layer in enumerate(layers):
            v = frame_len + BASE * lanes + row
            layer += [v, np.where(v == frame_len, 2 * frame_len, v - 1)]
        self.layers = [np.array(layer) for layer in layers]

    def encode(self, bits: Bits) -> Bits:
        """Return v for a whole number of frames."""
        x = bits.reshape(-1, self.frame_len)
        mixed = np.empty_like(x)
        for row, layer in enumerate(self.layers):
            mixed[:, row::BASE] = np.bitwise_xor.reduce(x.take(layer[:-2], axis=1), axis=1)
        return np.bitwise_xor.accumulate(mixed, axis=1).ravel()
