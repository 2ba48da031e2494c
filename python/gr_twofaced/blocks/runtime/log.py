"""What a running block does with bad data: it counts and logs it, and never raises."""

from typing import Any

import numpy as np
from gnuradio import gr

from gr_twofaced.codes.checks import ERASURE, Bits


def logger_of(block: Any) -> Any:
    """Return a logger with ``warn(text)`` and ``info(text)`` that writes under the block's name."""
    # Python blocks have `.logger` only from GNU Radio 3.10.5.
    return gr.logger(block.name())


class BitGuard:
    """Passes on unpacked bits. A bad byte becomes an erasure if allowed, else its low bit."""

    def __init__(self, block: Any, erasures: bool = False) -> None:
        self.count = 0
        self._logger = logger_of(block)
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
