"""Between a demodulator and a decoder: blocks that make LLRs, and blocks that slice them."""

import math
import threading
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from gr_twofaced.blocks.runtime.lifetime import Anchored
from gr_twofaced.blocks.runtime.log import BitGuard
from gr_twofaced.channel.llr import LlrEstimator, hard_to_llr
from gr_twofaced.codes.checks import ERASURE, Bits, Llrs, check_crossover, check_int, check_real

__all__ = ["erasure_slicer_fb", "hard_llr_bf", "llr_cf", "llr_ff", "uncoded_slicer_fb"]


class _SymbolsToLlrs(Anchored, gr.interp_block):
    def __init__(
        self, name: str, kind: type, bits: int, esn0_db: float | None, window: int
    ) -> None:
        self._bits = bits
        # Es counts a whole symbol, which QPSK shares between two bits.
        self._share_db = 10 * math.log10(bits)
        self._symbols = LlrEstimator(None, check_int("window", window, 256, 1 << 24))
        self._lock = threading.Lock()
        self.set_esn0_db(esn0_db)
        gr.interp_block.__init__(self, name, [kind], [np.float32], bits)
        if bits > 1:
            # The scheduler would round a graph's max_noutput_items of 1 down to 0, and spin.
            self.set_max_noutput_items(1 << 16)

    def set_max_output_buffer(self, *port_and_size: int) -> None:
        """Cap the output buffer, though not below the LLRs of one symbol."""
        *port, size = port_and_size
        self.gateway.set_max_output_buffer(*port, max(size, self._bits) if size > 0 else size)

    def esn0_db(self) -> float:
        """Return the Es/N0 in use, given or estimated, in dB."""
        return self._symbols.esn0_db + self._share_db

    def set_esn0_db(self, esn0_db: float | None) -> None:
        """Take this Es/N0 in dB from now on, or estimate it for None."""
        if esn0_db is not None:
            esn0_db = check_real("esn0_db", esn0_db, -90, 90) - self._share_db
        with self._lock:
            self._symbols.set_esn0_db(esn0_db)

    def work(self, input_items: list[NDArray[Any]], output_items: list[Llrs]) -> int:
        items = input_items[0]
        axes = np.column_stack([items.imag, items.real]).ravel() if self._bits == 2 else items.real
        with self._lock:
            output_items[0][:] = self._symbols.push(axes)
        return len(axes)


class llr_ff(_SymbolsToLlrs):
    """Turns real symbols, positive for 1 and of any gain, into true LLRs for Gaussian noise.

    Args:
        esn0_db: Es/N0 in dB, or None to estimate it.
        window: about how many past symbols the estimates rest on.
    """

    def __init__(self, esn0_db: float | None = None, window: int = 16384) -> None:
        super().__init__("twofaced_llr_ff", np.float32, 1, esn0_db, window)


class llr_cf(_SymbolsToLlrs):
    """Turns BPSK or QPSK symbols into true LLRs, as `llr_ff` does.

    The mappings are those of ``digital.constellation_bpsk`` and ``constellation_qpsk``, most
    significant bit first: BPSK gives the real part, QPSK the imaginary and then the real part.
    """

    def __init__(
        self, bits_per_symbol: int = 1, esn0_db: float | None = None, window: int = 16384
    ) -> None:
        bits = check_int("bits_per_symbol", bits_per_symbol, 1, 2, "1 is BPSK and 2 is QPSK.")
        super().__init__("twofaced_llr_cf", np.complex64, bits, esn0_db, window)


class hard_llr_bf(Anchored, gr.sync_block):
    """Turns bits and erasures (2) into LLRs, as `hard_to_llr` does."""

    def __init__(self, crossover: float = 0.0) -> None:
        self.set_crossover(crossover)
        gr.sync_block.__init__(self, "twofaced_hard_llr_bf", [np.uint8], [np.float32])
        self._guard = BitGuard(self, erasures=True)

    def set_crossover(self, crossover: float) -> None:
        self._crossover = check_crossover(crossover)

    def bad_items(self) -> int:
        """Return how many input bytes so far were above 2. They count as erasures."""
        return self._guard.count

    def work(self, input_items: list[Bits], output_items: list[Llrs]) -> int:
        output_items[0][:] = hard_to_llr(self._guard(input_items[0]), self._crossover)
        return len(output_items[0])


class erasure_slicer_fb(Anchored, gr.sync_block):
    """Gives 1 above the threshold, 0 below minus it, and an erasure (2) between and for NaN."""

    def __init__(self, threshold: float) -> None:
        self.set_threshold(threshold)
        gr.sync_block.__init__(self, "twofaced_erasure_slicer_fb", [np.float32], [np.uint8])

    def set_threshold(self, threshold: float) -> None:
        self._threshold = np.float32(check_real("threshold", threshold, 0, 1e38))

    def work(self, input_items: list[Llrs], output_items: list[Bits]) -> int:
        soft = input_items[0]
        output_items[0][:] = np.where(np.abs(soft) > self._threshold, soft > 0, ERASURE)
        return len(soft)


class uncoded_slicer_fb(Anchored, gr.sync_block):
    """The fair baseline: the likeliest value of a bit sent uncoded, from its LLR and from p."""

    def __init__(self, p: float) -> None:
        self.set_p(p)
        gr.sync_block.__init__(self, "twofaced_uncoded_slicer_fb", [np.float32], [np.uint8])

    def set_p(self, p: float) -> None:
        p = min(max(check_real("p", p, 0, 1), 1e-12), 1 - 1e-12)
        self._threshold = np.float32(math.log(p / (1 - p)))

    def work(self, input_items: list[Llrs], output_items: list[Bits]) -> int:
        output_items[0][:] = np.nan_to_num(input_items[0]) > self._threshold
        return len(output_items[0])
