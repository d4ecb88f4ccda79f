"""The cells of a table of the medium, against the elements of a mesh."""

from iga_wave.functions.material import Speed
from iga_wave.types import Array, Grid


def is_table(f: Speed) -> bool:
    """See `Speed.is_table`."""
    return f.is_table


def cells_crossed(breaks: Grid, f: Speed) -> Array:
    """See `Speed.cells_crossed`."""
    return f.cells_crossed(breaks)
