"""The error-rate lab: what ``gr-twofaced ber`` does, from Python.

    from gr_twofaced import lab

    sweep = lab.Sweep(["uncoded", "map"], "bsc", [0.01, 0.02], p=0.95, order=4)
    rows = sweep.run("results.csv")
    lab.plot(rows, "results.png")

Only the codes "compress" and "ldpc" and the channel "flowgraph" need GNU Radio.
"""

from gr_twofaced.lab.results.plotting import plot
from gr_twofaced.lab.results.rows import Row, read
from gr_twofaced.lab.sweep.runner import Status
from gr_twofaced.lab.sweep.sweep import Sweep

__all__ = ["Row", "Status", "Sweep", "plot", "read"]
