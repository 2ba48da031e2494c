"""What the benchmarks share: timing blocks in a flowgraph, and the table of ratios."""

import statistics
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from gnuradio import blocks, gr
from numpy.typing import NDArray
from rich.console import Console
from rich.table import Table

Timer = Callable[[], float]
"""Runs a flowgraph once, and returns its bits a second."""

Goal = tuple[str, float]
"""A peer's name, and the least ratio to its rate."""


def run_time(items: NDArray[Any], chain: Any, count: int) -> float:
    """Return the seconds that a block, or a list of them, takes for count items, looped."""
    chain = chain if isinstance(chain, Sequence) else [chain]
    with tempfile.NamedTemporaryFile() as file:
        items.tofile(file.name)
        # A file in the page cache is the fastest source: vector_source copies item by item.
        source = blocks.file_source(items.itemsize, file.name, True)
        # So that feeding does not set the pace. The buffers beside the timed blocks are their own.
        source.set_log_level("warn")
        source.set_min_output_buffer(1 << 20)
        sink = blocks.null_sink(chain[-1].output_signature().sizeof_stream_item(0))
        graph = gr.top_block()
        graph.connect(source, blocks.head(items.itemsize, count), *chain, sink)
        start = time.perf_counter()
        graph.run()
        return time.perf_counter() - start


def timer(
    items: NDArray[Any], make: Callable[[], Any], seconds: float = 0.4, bits: float = 1
) -> Timer:
    """Return a timer for the blocks that make() returns, to which an input item is so many bits."""
    count = 1 << 17
    while (taken := run_time(items, make(), count)) < seconds / 4:
        count *= 4
    count = max(count, int(count * seconds / taken))
    return lambda: bits * count / run_time(items, make(), count)


def in_turns(timers: Mapping[str, Timer], rounds: int = 5) -> dict[str, float]:
    """Return each median rate. Taking turns spreads the machine's changing load over all alike."""
    rates = [[measure() for measure in timers.values()] for _ in range(rounds)]
    return dict(zip(timers, map(statistics.median, zip(*rates, strict=True)), strict=True))


def report(title: str, rates: Mapping[str, float], goals: Mapping[str, Goal | list[Goal]]) -> bool:
    """Print rates with their goals, and return whether all are met."""
    table = Table("", "Mbit/s", "peer", "ratio", "goal", title=title, title_justify="left")
    met = True
    for name, rate in rates.items():
        wanted = goals.get(name, [])
        rows = []
        for peer, least in wanted if isinstance(wanted, list) else [wanted]:
            ratio = rate / rates[peer]
            met &= ratio >= least
            rows.append(
                [peer, f"{ratio:.2f}", f"{least:g} {'met' if ratio >= least else 'MISSED'}"]
            )
        table.add_row(name, f"{rate / 1e6:,.2f}", *map("\n".join, zip(*rows, strict=True)))
    Console(width=110).print(table)
    return met
