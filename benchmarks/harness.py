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

Goal = tuple[str, float]
"""A peer's name, and the least ratio to its rate."""


def run_time(items: NDArray[Any], chain: Any, count: int) -> float:
    """Return the seconds that a block, or a list of them, takes for count items, looped."""
    chain = chain if isinstance(chain, Sequence) else [chain]
    with tempfile.NamedTemporaryFile() as file:
        items.tofile(file.name)
        # A file in the page cache is the fastest source: vector_source copies item by item.
        source = blocks.file_source(items.itemsize, file.name, True)
        sink = blocks.null_sink(chain[-1].output_signature().sizeof_stream_item(0))
        graph = gr.top_block()
        graph.connect(source, blocks.head(items.itemsize, count), *chain, sink)
        start = time.perf_counter()
        graph.run()
        return time.perf_counter() - start


def flow_rate(
    items: NDArray[Any], make: Callable[[], Any], seconds: float = 0.5, runs: int = 3
) -> float:
    """Return the median input items a second of what make() returns, afresh for each run."""
    count = 1 << 17
    while (taken := run_time(items, make(), count)) < seconds / 4:
        count *= 4
    count = max(count, int(count * seconds / taken))
    return count / statistics.median(run_time(items, make(), count) for _ in range(runs))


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
