"""The search for a jump along grid lines, and the warning for one in the impedance of a wall."""

import numbers
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from iga_wave.functions.sampler import Sampler
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.guards.errors import warn_accuracy
from iga_wave.spaces.derham import DeRham
from iga_wave.splines.quadrature import element_points
from iga_wave.tensor.grids import replaced
from iga_wave.types import Array, Grid

JUMP = 1e-3
"""The least change of a `Profile` that counts as a jump."""
ALONG = 384
"""The most points on a grid line that is searched."""
_LINES_ON_A_WALL = 24
_ON_BREAK = 1e-6  # of a parameter's range


class Profile(NamedTuple):
    """A function on one patch at one time, on a scale without units, such as log c."""

    f: Sampler
    t: float = 0.0
    scale: Callable[[Array], Array] = np.log

    def on(self, grid: Grid) -> Array:
        """The scaled values on a grid of parameters."""
        return self.scale(self.f(self.f.geometry.on(grid), self.t))

    def place(self, grid: Grid, index: int = 0) -> str:
        """The point of a grid with this flat index, for a message."""
        return self.f.geometry.survey.describe(self.f.geometry.on(grid), index)


def point_of(grid: Grid, values: Array) -> list[Array]:
    """The point at which some values on a grid are largest, as a grid of its own."""
    return [x[[i]] for x, i in zip(grid, np.unravel_index(values.argmax(), values.shape))]


def find_jump(profile: Profile, grid: Grid, values: Array, axis: int) -> Grid | None:
    """The point just before a jump along an axis, from a profile's values on an even grid.

    It zooms in on the roughest spot, where a jump keeps its height and a steep slope loses it.
    """
    roughness = np.abs(np.diff(values, 3, axis))
    if roughness.max() < JUMP:
        return None
    point = point_of(grid, roughness)
    low, high = point[axis][0], grid[axis][np.searchsorted(grid[axis], point[axis][0]) + 3]
    for _ in range(5):
        along = np.linspace(low, high, 65)
        steps = np.abs(np.diff(profile.on(replaced(point, axis, along)).ravel()))
        if steps.max() < JUMP:
            return None
        low, high = along[steps.argmax() :][:2]
    return replaced(point, axis, [low])


def check_impedances(space: DeRham, impedances: Mapping[PatchSide, Sampler]) -> None:
    """Warn of an impedance that jumps inside an element of a whole space.

    The quadrature would move such a jump by up to an element.
    """
    for side, z in impedances.items():
        if isinstance(z.given, numbers.Real):
            continue
        echo = Profile(z, scale=lambda values: (values - 1) / (values + 1))
        breaks = space.patches[side.patch].breaks
        across = [_middles(knots, _LINES_ON_A_WALL) for knots in breaks]
        across[side.axis] = breaks[side.axis][[-side.end]]
        for axis in side.tangents(space.dim):
            grid = replaced(across, axis, _middles(breaks[axis], ALONG))
            if not (point := find_jump(echo, grid, echo.on(grid), axis)):
                continue
            if np.abs(breaks[axis] - point[axis]).min() > _ON_BREAK * np.ptp(breaks[axis]):
                warn_accuracy(
                    f"{z.name} jumps inside an element near {echo.place(point)}, where the mesh "
                    f"cannot follow it: cut there, with geometry.split({axis}, "
                    f"{point[axis][0]:.7g}) if it follows that grid line, or smooth it over a few "
                    "elements"
                )
                return


def _middles(breaks: Array, count: int) -> Array:
    """The middles of so many equal parts of a whole direction."""
    return element_points(breaks[[0, -1]], (np.arange(count) + 0.5) / count)
