"""The points at which a user's function is called in a patch.

Two kinds of point lie too near a side, and both are moved inwards to a *core* of the patch:

- Round-off can carry a point of a side out of the domain, where a table or a square root fails.
  The function gets such a point moved by a little more than the round-off.
- Round-off, or a gap in a file, decides which branch of an `np.where` a point of an interface gets.
  So the function is also called further inside, and if it jumps on the way, the inside counts.
"""

from collections.abc import Callable, Collection
from functools import cached_property
from itertools import product
from weakref import WeakKeyDictionary

import numpy as np

from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.mapped import Mapped
from iga_wave.geometry.nurbs import NurbsPatch
from iga_wave.types import Array, Indices, Side

_EPS = float(np.finfo(float).eps)
_SAMPLES = np.linspace(0, 1, 13)  # The map is measured at these unit parameters.
_WIDEST_GAP = 0.1  # A point moves away from an interface by at most this share of a direction.
_SUDDEN = 4  # A first step inwards that changes a function so much more than a second is a jump.


def clearance(geometry: Geometry, mapped: Mapped) -> float:
    """The least share of a direction that lies between some points and a side of their patch."""
    least = 1.0
    for x, breaks in zip(mapped.grid, geometry.breaks):
        low, high = float(breaks[0]), float(breaks[-1])
        gap = min(x.min() - low, high - x.max()) if len(x) else 0.0
        least = min(least, (gap - 2 * _EPS * max(abs(low), abs(high))) / (high - low))
    return least


class Interior:
    """A patch, whose `joined` sides may be as far as `gap` from where a function expects them."""

    def __init__(self, geometry: Geometry, joined: Collection[Side] = (), gap: float = 0.0) -> None:
        self.geometry, self._joined, self._gap = geometry, joined, gap
        # A function of time comes back to the same grids in every step.
        self._points: WeakKeyDictionary[Mapped, Array] = WeakKeyDictionary()
        self._probes: WeakKeyDictionary[Mapped, tuple[Indices, Mapped] | None] = WeakKeyDictionary()

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Interior, (self.geometry, self._joined, self._gap)

    @cached_property
    def margin(self) -> float:
        """Points whose `clearance` is larger than this are never moved."""
        geometry = self.geometry
        if not self._joined:
            return self._round_off_margin
        if thickness := _thickness_of_quadrilateral(geometry):
            return max(self._gap / thickness, self._round_off_margin)
        ends = np.array([breaks[[0, -1]] for breaks in geometry.breaks])
        shares = np.abs(self._gap_core - ends) / geometry.ranges[:, None]
        return max(float(shares.max()), self._round_off_margin)

    def points(self, mapped: Mapped, size: int) -> Array:
        """The points of `mapped`, as columns of `size` coordinates, none outside the domain."""
        geometry = self.geometry
        is_clear = clearance(geometry, mapped) > self._round_off_margin
        if is_clear and size == geometry.dim:
            return geometry.frame.points(mapped.columns, size)
        if len(self._points.get(mapped, ())) != size:
            moved = mapped
            if not is_clear:
                grid = [np.clip(x, *ends) for x, ends in zip(mapped.grid, self._round_off_core)]
                if not all(map(np.array_equal, grid, mapped.grid)):
                    moved = geometry.at(np.array(grid)) if mapped.scattered else geometry.on(grid)
            points = np.array(geometry.frame.points(moved.columns, size))
            for i, bound in self._faces:
                if i < size:
                    points[i, np.abs(points[i] - bound) <= 4 * self._round_off] = bound
            self._points[mapped] = points
        return self._points[mapped]

    def own_values(self, mapped: Mapped, f: Callable[[Mapped], Array]) -> Array:
        """The rows f(mapped). Where f jumps at an interface, they are continued from inside."""
        values = f(mapped)
        if not self._joined:
            return values
        if mapped not in self._probes:
            self._probes[mapped] = self._probes_of(mapped)
        if (probes := self._probes[mapped]) is None:
            return values
        columns, moved = probes
        near, far = np.hsplit(f(moved), 2)
        jumps = np.abs(values[:, columns] - near) > _SUDDEN * np.abs(near - far)
        if jumps.any():
            values = np.array(values)
            values[:, columns] = np.where(jumps, 2 * near - far, values[:, columns])
        return values

    def _probes_of(self, mapped: Mapped) -> tuple[Indices, Mapped] | None:
        """The flat numbers of the points at interfaces, and those points moved once and twice."""
        if clearance(self.geometry, mapped) > self.margin:
            return None
        core, is_outside = self._gap_core, np.zeros(mapped.shape, bool)
        masks = [(x < low) | (x > high) for x, (low, high) in zip(mapped.grid, core)]
        for mask in masks if mapped.scattered else np.meshgrid(*masks, indexing="ij", sparse=True):
            is_outside |= mask
        if not len(columns := np.flatnonzero(is_outside)):
            return None
        parameters = mapped.parameters(columns)
        moved = np.clip(parameters, core[:, :1], core[:, 1:])
        return columns, self.geometry.at(np.hstack([moved, 2 * moved - parameters]))

    def _core(self, sides: Collection[Side], depth: float, widest: float) -> Array:
        """The range [direction, end] of the parameters that lie `depth` or more from some sides.

        The map may stand still on a side, so no more than the share `widest` is cut off there.
        """
        geometry, coarse = self.geometry, self._coarse
        core = np.array([breaks[[0, -1]] for breaks in geometry.breaks])
        for axis, end in sides:
            # The speed is the depth that a unit of the parameter gains, along the side's normal.
            areas = np.linalg.norm(coarse.normal(axis).take(-end, axis + 1), axis=0).ravel()
            if areas.any():
                speeds = np.abs(coarse.det.take(-end, axis)).ravel()[areas > 0] / areas[areas > 0]
            else:
                speeds = np.linalg.norm(coarse.jacobian[:, axis].take(-end, axis + 1), axis=0)
            least = depth / (widest * geometry.ranges[axis])
            step = depth / max(speeds.min(), 0.01 * speeds.max(), least)
            core[axis, end] += (1 - 2 * end) * (step + np.spacing(abs(core[axis, end])))
        return core

    @cached_property
    def _coarse(self) -> Mapped:
        return self.geometry.on_unit([_SAMPLES] * self.geometry.dim)

    @cached_property
    def _gap_core(self) -> Array:
        return self._core(self._joined, self._gap, _WIDEST_GAP)

    @cached_property
    def _round_off_core(self) -> Array:
        sides = list(product(range(self.geometry.dim), (0, 1)))
        return self._core(sides, self._round_off, self._round_off_margin / 2)

    @cached_property
    def _round_off(self) -> float:
        """A distance that is a little larger than the round-off of the map."""
        survey = self.geometry.survey
        extent = float(np.abs(self.geometry.frame.points(survey.bounds.T, 3)).max())
        return 16 * _EPS * survey.size + 4 * min(survey.noise, 3e-13 * extent)

    @cached_property
    def _round_off_margin(self) -> float:
        survey = self.geometry.survey
        return 2e3 * (16 * _EPS + 4 * survey.noise / survey.size)

    @cached_property
    def _faces(self) -> list[tuple[int, float]]:
        """The faces xᵢ = bound of the bounding box in which a whole side lies.

        Points on them keep that exact coordinate, so that a function can test for it.
        """
        geometry = self.geometry
        if not isinstance(geometry, NurbsPatch):
            return []
        points = geometry.frame.points(self._coarse.positions, 3)
        sides = [points.take(-end, a + 1) for a in range(geometry.dim) for end in (0, 1)]
        return [
            (i, bound)
            for i, x in enumerate(np.moveaxis(geometry.control_points, -1, 0))
            for bound in (x.min(), x.max())
            if any(np.abs(side[i] - bound).max() <= self._round_off for side in sides)
        ]


def _thickness_of_quadrilateral(geometry: Geometry) -> float:
    """A lower bound on the thickness of a flat bilinear patch, or zero for any other patch.

    A mesh has thousands of those, and plain numbers are far quicker for them than arrays.
    """
    if not (isinstance(geometry, NurbsPatch) and geometry.is_multilinear):
        return 0.0
    if np.shape(corners := np.asarray(geometry.hull)) != (2, 4):
        return 0.0
    a, b, d, c = map(complex, *corners.tolist())
    edges = [b - a, c - b, d - c, a - d]
    areas = (abs((edges[k - 1].conjugate() * edges[k]).imag) for k in range(4))
    return min(areas) / max(map(abs, edges))
