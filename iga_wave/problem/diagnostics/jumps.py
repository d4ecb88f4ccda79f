"""The search for a jump along grid lines."""

from collections.abc import Callable

import numpy as np

from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.mapped import Mapped
from iga_wave.tensor.grids import replaced
from iga_wave.types import Array, Grid

JUMP = 1e-3
"""The least that counts, in a function without units such as log c."""


def find_jump(
    geometry: Geometry, f: Callable[[Mapped], Array], mapped: Mapped, values: Array, axis: int
) -> tuple[Mapped, int] | None:
    """From the values of f on an even grid: a short line, and the point on it before the jump.

    It zooms in on the roughest spot, where a jump keeps its height and a steep slope loses it.
    """
    roughness = np.abs(np.diff(values, 3, axis))
    if roughness.max() < JUMP:
        return None
    where = np.unravel_index(roughness.argmax(), roughness.shape)
    line: Grid = [points[[i]] for points, i in zip(mapped.grid, where)]
    ends = mapped.grid[axis][[where[axis], where[axis] + 3]]
    for _ in range(5):
        mapped = geometry.on(replaced(line, axis, np.linspace(ends[0], ends[1], 65)))
        steps = np.abs(np.diff(f(mapped).ravel()))
        at = int(steps.argmax())
        if steps[at] < JUMP:
            return None
        ends = mapped.grid[axis][at : at + 2]
    return mapped, at
