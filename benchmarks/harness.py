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

Chain = Callable[[], Sequence[Any]]
"""Makes the blocks to time, afresh for each run."""


def _seconds(path: str, itemsize: int, chain: Chain, count: int) -> float:
    made = chain()
    graph = gr.top_block()
    sink = blocks.null_sink(made[-1].output_signature().sizeof_stream_item(0))
    # A file in the page cache is the fastest source: vector_source copies item by item.
    source = blocks.file_source(itemsize, path, True)
    graph.connect(source, blocks.head(itemsize, count), *made, sink)
    graph.start()
    start = time.perf_counter()
    # wait() polls ten times a second, which is too coarse.
    gr.top_block_wait_unlocked(graph._impl)
    return time.perf_counter() - start


def flow_rate(items: NDArray[Any], chain: Chain, seconds: float = 0.5, runs: int = 3) -> float:
    """Return the median input items a second of a chain of blocks, fed these items in a loop."""
    with tempfile.NamedTemporaryFile() as file:
        items.tofile(file.name)
        count = 1 << 17
        while (taken := _seconds(file.name, items.itemsize, chain, count)) < seconds / 4:
            count *= 4
        count = max(count, int(count * seconds / taken))
        times = [_seconds(file.name, items.itemsize, chain, count) for _ in range(runs)]
    return count / statistics.median(times)


def report(title: str, rates: Mapping[str, float], goals: Mapping[str, tuple[str, float]]) -> bool:
    """Print rates, each with its goal (a peer and the least ratio to it). Return if all are met."""
    table = Table("", "Mbit/s", "peer", "ratio", "goal", title=title, title_justify="left")
    met = True
    for name, rate in rates.items():
        cells = []
        if name in goals:
            peer, least = goals[name]
            ratio = rate / rates[peer]
            met &= ratio >= least
            cells = [peer, f"{ratio:.2f}", f"{least:g} {'met' if ratio >= least else 'MISSED'}"]
        table.add_row(name, f"{rate / 1e6:,.2f}", *cells)
    Console(width=110).print(table)
    return met
