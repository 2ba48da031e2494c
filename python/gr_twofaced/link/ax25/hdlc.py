"""Plain decoding: slice, descramble, undo NRZI and bit stuffing, and check the FCS."""

import binascii
import re

import numpy as np

from gr_twofaced.codes.checks import Llrs
from gr_twofaced.link.ax25.frame import SHORTEST_FRAME, Ax25Frame

LONGEST_PLAIN_FRAME = 10_000  # bytes, as in gr-satellites

# NRZI is 1 + D, and the G3RUH scrambler multiplies that by 1 + D^12 + D^17.
_DELAYS = {False: (1,), True: (1, 12, 13, 17, 18)}
_MEMORY = 18
# Bits are held one to a byte, so that the methods of `bytes` can search them.
_FLAG = b"\0\1\1\1\1\1\1\0"
_END_OF_FLAG = re.compile(_FLAG[1:])  # like other decoders, we let an abort open a frame too
_STUFFED, _UNSTUFFED = b"\1\1\1\1\1\0", b"\1\1\1\1\1"
_FCS_BYTES = 2
_RESIDUE = 0x1D0F  # of CRC-16/X.25 over a frame and its FCS, highest bit first
_FEWEST_BITS = 8 * (SHORTEST_FRAME + _FCS_BYTES)
_MOST_BITS = 8 * (LONGEST_PLAIN_FRAME + _FCS_BYTES) * 6 // 5 + 2 * len(_FLAG)
# Of Gaussian noise, 16% lies within a quarter of the mean size; of symbols with 1% errors, 4%.
_DOUBTFUL_SIZE, _MOST_DOUBTFUL = 0.25, 0.08


class HdlcDeframer:
    """Finds the frames that have no error in symbols sliced at 0, as soon as each has ended."""

    def __init__(self, scrambled: bool) -> None:
        self._delays = _DELAYS[scrambled]
        self._signs = np.zeros(_MEMORY, bool)
        self._bits, self._soft = bytearray(), bytearray()
        self._first = 0
        """The time of the first bit held."""
        self._opened: int | None = None
        """Where the last flag ended, among the bits held."""

    def push(self, soft: Llrs) -> list[Ax25Frame]:
        """Return the frames that end in these symbols."""
        signs = np.concatenate([self._signs, soft >= 0])
        self._signs, bits = signs[-_MEMORY:], ~signs[_MEMORY:]
        for delay in self._delays:
            bits ^= signs[_MEMORY - delay : signs.size - delay]
        searched = max(len(self._bits) - len(_FLAG), self._opened or 0)
        self._bits += bits.tobytes()
        self._soft += soft.tobytes()

        frames = []
        for flag in _END_OF_FLAG.finditer(self._bits, searched):
            start, end, self._opened = self._opened, flag.start() - 1, flag.end()
            if start and end - start >= _FEWEST_BITS and (data := self._checked(start, end)):
                frames.append(Ax25Frame.heard(data, self._first + start, self._first + flag.end()))
        self._forget()
        return frames

    def _checked(self, start: int, end: int) -> bytes | None:
        bits = np.frombuffer(self._bits[start:end].replace(_STUFFED, _UNSTUFFED), np.uint8)
        if bits.size % 8 or not _FEWEST_BITS <= bits.size <= 8 * (LONGEST_PLAIN_FRAME + _FCS_BYTES):
            return None
        if binascii.crc_hqx(np.packbits(bits).tobytes(), 0xFFFF) != _RESIDUE:
            return None
        # Noise passes the FCS about once a day at 9,600 baud. It has no preamble and no open eye.
        sizes = np.abs(np.frombuffer(self._soft[4 * start : 4 * end], np.float32))
        with np.errstate(all="ignore"):
            is_closed = np.mean(sizes < _DOUBTFUL_SIZE * sizes.mean()) > _MOST_DOUBTFUL
        if is_closed and not self._bits.endswith(2 * _FLAG, 0, start):
            return None
        return np.packbits(bits, bitorder="little").tobytes()[:-_FCS_BYTES]

    def _forget(self) -> None:
        if self._opened and len(self._bits) - self._opened > _MOST_BITS:
            self._opened = None
        spent = max((self._opened or len(self._bits)) - 2 * len(_FLAG), 0)
        del self._bits[:spent], self._soft[: 4 * spent]
        self._first += spent
        self._opened = self._opened and self._opened - spent
