"""A warning for an impedance that jumps inside an element."""

import numbers
from collections.abc import Mapping

import numpy as np

from iga_wave.functions.sampler import Sampler
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.geometry.mapped import Mapped
from iga_wave.geometry.survey import side_grid
from iga_wave.guards.errors import warn_accuracy
from iga_wave.problem.diagnostics.jumps import find_jump
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.patch import PatchSpace
from iga_wave.splines.quadrature import element_points
from iga_wave.tensor.grids import replaced
from iga_wave.types import Array

_ALONG, _ACROSS = 384, 24
_ON_BREAK = 1e-6  # of a parameter's range


def check_impedances(space: DeRham, impedances: Mapping[PatchSide, Sampler]) -> None:
    """For a whole space. The quadrature would move such a jump by up to an element."""
    for side, z in impedances.items():
        if not isinstance(z.given, numbers.Real) and (
            fault := _fault(space.patches[side.patch], side, z)
        ):
            warn_accuracy(fault)
            return


def _fault(patch: PatchSpace, side: PatchSide, z: Sampler) -> str | None:
    def echo(mapped: Mapped) -> Array:
        return np.asarray(1 - 2 / (1 + z(mapped)))

    def midpoints(axis: int, count: int) -> Array:
        return element_points(patch.breaks[axis][[0, -1]], (np.arange(count) + 0.5) / count)

    across = side_grid([midpoints(a, _ACROSS) for a in range(patch.dim)], patch.breaks, side.side)
    for axis in side.tangents(patch.dim):
        mapped = patch.geometry.on(replaced(across, axis, midpoints(axis, _ALONG)))
        if found := find_jump(patch.geometry, echo, mapped, echo(mapped), axis):
            line, at = found
            place, breaks = line.grid[axis][at], patch.breaks[axis]
            if np.abs(breaks - place).min() > _ON_BREAK * np.ptp(breaks):
                return (
                    f"{z.name} jumps inside an element near "
                    f"{patch.geometry.survey.describe(line, at)}, where the mesh cannot follow it: "
                    f"cut there, with geometry.split({axis}, {place:.7g}) if it follows that grid "
                    "line, or smooth it over a few elements"
                )
    return None
