"""A warning for data that are too narrow to be seen by the adaptive integrals."""

import math
from collections.abc import Callable, Sequence
from numbers import Real

import numpy as np

from iga_wave.geometry.survey import side_grid
from iga_wave.guards.errors import warn_accuracy
from iga_wave.problem.sources import Part
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.moments import first_grid
from iga_wave.spaces.patch import PatchSpace
from iga_wave.splines.quadrature import element_points
from iga_wave.tensor.grids import slabs
from iga_wave.types import Grid

_POINTS = 2**20  # The second look takes this many, on all patches together.


def check_seen(space: DeRham, parts: Sequence[Part]) -> None:
    """Warn if data vanish wherever the solver samples them, but not in between."""
    samplers = [part.datum.sampler for part in parts]
    if any(f.timed or (isinstance(f.given, Real) and f.given) for f in samplers):
        return
    ours = [
        part
        for part, f in zip(parts, samplers)
        if part.patch in space.places and not isinstance(f.given, Real)
    ]

    def non_zero(grid_of: Callable[[PatchSpace], Grid]) -> str | None:
        """The name of the data and a point at which they are not zero, if the grids have one."""
        for number, side, datum in ours:
            patch, f = space.whole.patches[number], datum.sampler
            grid = grid_of(patch)
            for _, slab in slabs(side_grid(grid, patch.breaks, side) if side else grid):
                if (values := f(mapped := patch.geometry.on(slab))).any():
                    where = patch.geometry.survey.describe(mapped, int(np.abs(values).argmax()))
                    return f"{f.name} near {where}"
        return None

    if space.ranks.any(bool(non_zero(_middles) or non_zero(lambda x: first_grid(x.splines)))):
        return
    directions = max(space.dim - (parts[0].side is not None), 1)
    count = math.ceil((_POINTS / len(parts)) ** (1 / directions))
    dense = (np.arange(count) + 0.5) / count
    place = non_zero(lambda patch: [element_points(x[[0, -1]], dense) for x in patch.breaks])
    if place := space.ranks.first(place):
        warn_accuracy(
            f"the mesh cannot resolve {place}, where it falls between all samples and has no "
            "effect: use smaller elements there, or a PointSource"
        )


def _middles(patch: PatchSpace) -> Grid:
    """One of the solver's samples in each element, which is enough to find most data."""
    grid = first_grid(patch.splines)
    return [x.reshape(n, -1)[:, len(x) // n // 2] for x, n in zip(grid, patch.elements)]
