"""What the FSK, AFSK and BPSK demodulators give."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class SoftSymbols:
    """A stretch of a stream of symbols."""

    values: NDArray[np.float32]
    """LLRs, 0 where no signal was found. The sign is arbitrary, but for FSK from I and Q."""
    times: NDArray[np.float64]
    """The middle of each symbol, in seconds from the first sample."""
