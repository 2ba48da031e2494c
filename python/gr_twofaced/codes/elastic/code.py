"""The public face of the elastic code: argument checks, and the choice of backend."""

from functools import partial
from typing import Any

from gr_twofaced.codes.backend import kernels
from gr_twofaced.codes.checks import check_int, check_real
from gr_twofaced.codes.elastic.designs import find_design
from gr_twofaced.codes.elastic.matrix import elastic_matrix
from gr_twofaced.codes.mixed.frames import DEFAULT_ITERATIONS, FrameCode
from gr_twofaced.codes.mixed.graph import Graph

MIN_BITS = 64
MAX_BITS = 65536


def symbol_range(bits: int) -> tuple[int, int]:
    """Return the fewest and the most symbols that a frame of so many bits may have."""
    bits = check_int("bits", bits, MIN_BITS, MAX_BITS, "Pad shorter data, and split longer.")
    return bits // 4, 8 * bits


class ElasticCode(FrameCode):
    """A code that takes any number of bits to any number of symbols, whatever the receiver knows.

    Args:
        bits: the source bits of a frame, from 64 to 65,536.
        symbols: the bits that are sent for them, from bits / 4 to 8 * bits. `symbols_needed` says
            how many a channel takes.
        p: about how predictable the data is, as the probability of a 0. It chooses the graph, and
            is the decoder's default prior. If each bit has a prior of its own, pass the p that has
            their mean entropy. Both ends of a link need the same bits, symbols and p.
        max_iterations: when to give up on a frame, from 1 to 10,000.
        threads: how many frames to decode at once, from 1 to 256.
        backend: "auto", "numpy" or "cpp". They give the same bits.

    Unbiased data needs at least 1.08 symbols a bit, even on a clean channel. Below that, the graph
    is one for a receiver that knows something of the data. Threads may share the object.
    """

    def __init__(
        self,
        bits: int,
        symbols: int,
        p: float = 0.5,
        *,
        max_iterations: int = DEFAULT_ITERATIONS,
        threads: int = 1,
        backend: str = "auto",
    ) -> None:
        advice = "That is from a quarter of the bits to 8 times as many."
        self.symbols = check_int("symbols", symbols, *symbol_range(bits), advice)
        self.bits = self.frame_len = int(bits)
        self.p = check_real("p, the probability of a 0,", p, 0, 1)
        if self.p in (0, 1):
            raise ValueError(f"p must be above 0 and below 1, got {p}. For rare ones, pass 0.9999.")
        shape = self.bits, self.symbols
        if cpp := kernels(backend):
            graph = cpp.elastic_graph(*shape, self.p)
        else:
            graph = Graph(elastic_matrix(*shape, find_design(*shape, self.p)))
        super().__init__(graph, max_iterations, threads, backend)

    def __repr__(self) -> str:
        return f"ElasticCode({self.bits}, {self.symbols}, {self.p})"

    def __reduce__(self) -> tuple[Any, ...]:
        options = {name: getattr(self, name) for name in ("max_iterations", "threads")}
        arguments = self.bits, self.symbols, self.p
        return partial(type(self), **options, backend=self._backend), arguments
