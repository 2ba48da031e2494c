"""Keeps a Python block alive for as long as its flowgraph may call it.

GNU Radio holds only the C++ half of a Python block. After ``tb.connect(a, make_block(), b)`` the
Python half would be collected, and the flowgraph would crash.
"""

import inspect
from typing import Any

from gnuradio import gr

_kept_for_good: set[object] = set()
_unconnected: set[object] = set()


class Anchored:
    """A mix-in, named before the GNU Radio base, that ties a block to the graph that connects it.

    A block inside someone else's hierarchical block, whose own Python half may be collected, stays
    for the life of the process.
    """

    _has_graph = False

    def to_basic_block(self) -> Any:
        # connect() calls this on each end point, and offers no other hook. Keeping every block for
        # good would be simpler, but would leak its buffers in a program that builds many graphs.
        graph = _calling_graph()
        if isinstance(graph, gr.top_block | Anchored):
            if graph is not self:
                vars(graph).setdefault("_twofaced_blocks", set()).add(self)
                _unconnected.discard(self)
                self._has_graph = True
        elif graph is None:
            # Users call it too, to post a message. Or they connect what it returns.
            if not self._has_graph:
                _unconnected.add(self)
        else:
            _kept_for_good.add(self)
        return (vars(self).get("gateway") or vars(self)["_impl"]).to_basic_block()


def _calling_graph() -> object:
    """Return the flowgraph whose connect method is running, or None."""
    frame = inspect.currentframe()
    while frame:
        if frame.f_globals.get("__name__") == gr.hier_block2.__module__:
            graph = frame.f_locals.get("self")
            if graph is not None:
                return graph
        frame = frame.f_back
    return None
