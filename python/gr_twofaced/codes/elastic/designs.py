"""The weights of the elastic code's columns, read from the table that the C++ backend compiles."""

from typing import NamedTuple

from gr_twofaced.codes.shipped import read_table

SHARES = 32
RATIO_UNIT = 64

DESIGN_PS = (0.5, 0.8, 0.89, 0.945, 0.97, 0.985, 0.995)
"""The p that each family of graphs was designed for. Any other p gets one of these families."""


class GraphDesign(NamedTuple):
    """The weights of M for a range of shapes.

    Belief propagation starts from light rows, which hold `light_weight` source bits each. The other
    rows are heavy, and share the remaining ones evenly.
    """

    least_p: float
    least_bits: int
    least_ratio: int
    """Symbols for each RATIO_UNIT bits."""
    light_weight: int
    columns: list[list[int]]
    """For each kind of column: its share of SHARES, and its ones in light and in heavy rows."""


DESIGNS = tuple(GraphDesign(*entry) for entry in read_table("designs.inc"))


def find_design(bits: int, symbols: int, p: float) -> GraphDesign:
    """Return the last design whose three least values are all reached."""
    return next(
        design
        for design in reversed(DESIGNS)
        if max(p, 1 - p) >= design.least_p
        and bits >= design.least_bits
        and RATIO_UNIT * symbols >= design.least_ratio * bits
    )
