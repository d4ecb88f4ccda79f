"""The map of a curved surface in space, whose Jacobian has three rows and two columns."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from iga_wave.geometry.mapped import Mapped, cross, inner
from iga_wave.types import Array, Grid

_DEGENERATE = 1e-10  # Below this sine or ratio of the tangents, their product has no direction.
_STEP = 1e-7  # of the way to the middle of the patch


class SurfacePoints(Mapped):
    """`Mapped` on a surface. With its `det` and `normal`, the formulas of flat domains hold.

    The `breaks` of the patch tell which way leads from a pole into the patch.
    """

    def __init__(
        self,
        grid: Grid,
        positions: Callable[[Mapped], Array],
        positions_and_jacobian: Callable[[Mapped], tuple[Array, Array]],
        scattered: bool,
        breaks: Grid,
    ) -> None:
        super().__init__(grid, positions, positions_and_jacobian, scattered)
        self._breaks = breaks

    @cached_property
    def det(self) -> Array:
        """The element of area, √det JᵀJ. It has no sign, so a surface needs no orientation."""
        product = tangent_product(self)
        return np.asarray(np.sqrt(inner(product, product)))

    @cached_property
    def _unit_normal(self) -> Array:
        """The unit normal of the surface. At a pole, it is that of a point just beside it."""
        product, sizes = tangent_product(self).reshape(3, -1), self.det.flatten()
        ends = np.array([knots[[0, -1]] for knots in self._breaks])
        ranges, tangents = np.ptp(ends, axis=1), self.jacobian.reshape(3, 2, -1)
        squares = (inner(tangents, tangents).T * ranges / ranges[::-1]).max(axis=1)
        if len(poles := np.flatnonzero(sizes <= _DEGENERATE * squares)):
            parameters = self.parameters(poles)
            parameters += _STEP * (ends.mean(axis=1, keepdims=True) - parameters)
            beside = Mapped(list(parameters), self._positions, self._both, scattered=True)
            product[:, poles] = tangent_product(beside)
            sizes[poles] = np.linalg.norm(product[:, poles], axis=0)
        return np.asarray(product / np.where(sizes > 0, sizes, 1.0)).reshape(3, *self.shape)

    def normal(self, axis: int) -> Array:
        """det J ∇ξₐ: tangent to the surface, and normal to the lines across `axis`."""
        along = self.jacobian[:, 1 - axis]
        return cross(self._unit_normal, along) if axis else cross(along, self._unit_normal)


def tangent_product(mapped: Mapped) -> Array:
    """∂x/∂ξ₀ × ∂x/∂ξ₁, which is normal to a surface in space."""
    return cross(mapped.jacobian[:, 0], mapped.jacobian[:, 1])


def turning_point(on: Callable[[Grid], Mapped], grid: Grid, trusted: Array) -> Grid | None:
    """A point at which a surface folds back on itself, so that its normal jumps by 180°.

    It is sought between the `trusted` samples of a grid. A crease or a tight bend is no fold.
    """
    normals = _unit(tangent_product(on(grid)))
    for axis in (0, 1):
        along, is_trusted = np.moveaxis(normals, axis + 1, 1), np.moveaxis(trusted, axis, 0)
        for line in np.flatnonzero(is_trusted.sum(axis=0) > 1):
            kept = np.flatnonzero(is_trusted[:, line])
            cosines = inner(along[:, kept[:-1], line], along[:, kept[1:], line])
            if cosines.min() < 0:
                ends = grid[axis][kept[cosines.argmin() :][:2]]
                if (found := _zoomed(on, axis, ends, grid[1 - axis][[line]])) is not None:
                    return found
    return None


def _zoomed(on: Callable[[Grid], Mapped], axis: int, ends: Array, line: Array) -> Grid | None:
    """Follow the sharpest turn of the normal between two parameters of one grid line."""
    for _ in range(5):
        # The uneven steps keep the samples off a fold in the very middle, where there is no normal.
        points = ends[0] + (ends[1] - ends[0]) * np.linspace(0, 1, 12) ** 1.1
        points[-1] = ends[1]
        normals = _unit(tangent_product(on([line, points] if axis else [points, line])))
        normals = normals.reshape(3, -1)
        cosines = inner(normals[:, :-1], normals[:, 1:])
        ends = points[cosines.argmin() :][:2]
        if cosines.min() > 0:
            return None
    if cosines.min() > -1 + 1e-6:
        return None
    return [line, ends[:1]] if axis else [ends[:1], line]


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / (np.sqrt(inner(vectors, vectors)) + 1e-300))
