"""GNU Radio's log, for Python blocks, which have ``.logger`` only from 3.10.5."""

from typing import Any

from gnuradio import gr


def logger_of(block: Any) -> Any:
    """Return a logger with ``warn(text)`` and ``info(text)`` that writes under the block's name."""
    return gr.logger(block.name())
