"""Bad items on a port of unpacked bits: counted, logged once, and never raised."""

from typing import Any

import numpy as np

from gr_twofaced.codes.checks import ERASURE, Bits


class BitGuard:
    """Passes on valid items. Another becomes an erasure if those are allowed, else its low bit."""

    def __init__(self, logger: Any, erasures: bool = False) -> None:
        self.count = 0
        self._logger = logger
        self._largest = ERASURE if erasures else 1

    def __call__(self, items: Bits) -> Bits:
        if items.max(initial=0) <= self._largest:
            return items
        if not self.count:
            self._logger.warn(
                f"got the byte {items.max()} on a port of unpacked bits (0 to {self._largest}). If "
                "the data is packed, put blocks.unpack_k_bits_bb(8) before this block. "
                "bad_items() counts such bytes."
            )
        self.count += int(np.count_nonzero(items > self._largest))
        return np.minimum(items, ERASURE) if self._largest == ERASURE else items & np.uint8(1)
