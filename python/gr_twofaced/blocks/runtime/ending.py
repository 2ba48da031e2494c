"""Lets a Python block see the end of its input, for which GNU Radio has no call."""

from typing import Any

from gnuradio import blocks


class EndWatch:
    """Python can ask only a block whether it is done, so ``copy`` goes before the one that asks."""

    def __init__(self, itemsize: int) -> None:
        self.copy = blocks.copy(itemsize)

    def items_required(self) -> int:
        """Return what forecast() should ask for, so that the block is called after the end too."""
        return 0 if self.copy.detail().done() else 1

    def is_over(self, block: Any) -> bool:
        """Return whether the block has read the last item that it will get."""
        return self.copy.detail().done() and self.copy.nitems_written(0) == block.nitems_read(0)
