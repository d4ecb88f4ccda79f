"""Bodies of revolution: the checks of `domain.axisymmetric(axis)`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from iga_wave.geometry.axis import AXIS_NAMES, Axis
from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.geometry.survey import covering_grid
from iga_wave.guards.errors import GeometryError, format_point
from iga_wave.tensor.grids import replaced
from iga_wave.topology.multipatch import Domain
from iga_wave.types import Array

_ZOOMS, _ZOOM_POINTS = 4, 17


def fitted_axis(domain: Domain, name: Any) -> Axis:
    """The axis of this name, if the domain can turn about it."""
    if not isinstance(name, str) or name not in AXIS_NAMES:
        raise ValueError(f"axis must be 'x' or 'y', not {name!r}")
    if domain.axis is not None:
        raise GeometryError(
            f"the domain is axisymmetric already, about the {domain.axis.name} axis: its "
            ".section is the flat one"
        )
    if domain.dim != 2 or domain.frame.sizes[0] != 2:
        kind = "is not parallel to it" if domain.dim == 2 else f"is {domain.dim}D"
        kind = "is curved" if domain.frame.is_curved else kind
        raise GeometryError(
            f"axisymmetric needs a flat 2D domain in the plane of x and y, and this one {kind}"
        )
    radial, patches = 1 - AXIS_NAMES.index(name), domain.patches
    bounds = np.array([patch.survey.bounds for patch in patches])
    diagonal = float(np.linalg.norm(np.ptp(bounds, axis=(0, 1))))
    tolerance = max(domain.tolerance * diagonal, *(patch.survey.tolerance for patch in patches))
    low, high = bounds[:, 0, radial].min(), bounds[:, 1, radial].max()
    axis = Axis(name, 1 if high >= -low else -1, tolerance)
    # A curved side may come a little nearer to the axis than the samples behind the bounds.
    gaps = (axis.sense * bounds[:, :, radial]).min(axis=1)
    near = np.flatnonzero(gaps <= tolerance + 0.1 * np.ptp(bounds, axis=1).max(axis=1))
    _require_one_side(patches, near.tolist(), axis)
    return axis


def _require_one_side(patches: Sequence[Geometry], near: Sequence[int], axis: Axis) -> None:
    sides = [PatchSide(k, *side) for k in near for side in np.ndindex(2, 2)]
    points = [_innermost_point(patches[side.patch], side, axis) for side in sides]
    depths = [-axis.sense * point[axis.radial] for point in points]
    if max(depths, default=0.0) > axis.tolerance:
        raise GeometryError(
            f"the domain crosses the {axis.name} axis, and reaches {max(depths):.3g} beyond it at "
            f"{format_point(points[np.argmax(depths)])}. Give the half of the body's section that "
            f"has {AXIS_NAMES[axis.radial]} ≥ 0"
        )
    for side, depth in zip(sides, depths):
        if depth >= -axis.tolerance:
            _require_all_or_nothing(patches[side.patch], side, axis)


def _innermost_point(patch: Geometry, side: PatchSide, axis: Axis) -> Array:
    """The point of a side that is nearest to the axis, or farthest beyond it."""
    along = 1 - side.axis
    grid = patch.survey.grid
    for _ in range(1 if patch.is_multilinear else _ZOOMS):
        points = patch.on_side(side.side, grid).columns
        best = int((axis.sense * points[axis.radial]).argmin())
        low, high = grid[along][np.clip([best - 1, best + 1], 0, len(grid[along]) - 1)]
        grid = replaced(grid, along, np.linspace(low, high, _ZOOM_POINTS))
    return np.asarray(points[:, best])


def _require_all_or_nothing(patch: Geometry, side: PatchSide, axis: Axis) -> None:
    """A side has one condition, so it cannot lie on the axis in some of its elements only."""
    along, count = 1 - side.axis, 4
    points = patch.on_side(side.side, covering_grid(patch.breaks, 1, count)).columns
    held, heights = axis.holds(points), points[axis.along]
    is_on = held[:-1].reshape(-1, count).all(axis=1) & held[count::count]
    # A curve that merely touches the axis stays within the tolerance over a short way.
    length = np.abs(np.diff(heights[::count]))[is_on].sum()
    if not held.all() and length > 1e-2 * np.ptp(points, axis=1).max():
        cuts = ", ".join(f"{x:.12g}" for x in patch.breaks[along][1:-1][np.diff(is_on)])
        raise GeometryError(
            f"only a part of {side} lies on the {axis.name} axis. Cut it where it leaves the "
            f"axis, with domain.split({along}, [{cuts}])"
        )
