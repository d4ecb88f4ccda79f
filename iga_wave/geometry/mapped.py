"""The map and its derived quantities at a set of points."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from iga_wave.geometry.axis import Axis
from iga_wave.tensor.grids import apply_axes, grid_shape, row_products
from iga_wave.types import Array, Grid, Indices, Sparse


def determinant(j: Array) -> Array:
    """det J, for matrices in the first two axes."""
    if len(j) == 2:
        return np.asarray(j[1, 1] * j[0, 0] - j[0, 1] * j[1, 0])
    return np.asarray(sum(a * b for a, b in zip(_adjugate_row(j, 0), j[:, 0])))


def adjugate(j: Array) -> Array:
    """det J · J⁻¹, for matrices in the first two axes."""
    return np.array([_adjugate_row(j, a) for a in range(len(j))])


def _adjugate_row(j: Array, a: int) -> list[Array]:
    if len(j) == 1:
        return [np.ones_like(j[0, 0])]
    if len(j) == 2:
        return [j[1, 1], -j[0, 1]] if a == 0 else [-j[1, 0], j[0, 0]]
    return _cross_components(j[:, (a + 1) % 3], j[:, (a + 2) % 3])


def _cross_components(s: Array, t: Array) -> list[Array]:
    return [s[1] * t[2] - s[2] * t[1], s[2] * t[0] - s[0] * t[2], s[0] * t[1] - s[1] * t[0]]


def cross(first: Array, second: Array) -> Array:
    """The cross product of vectors whose components are on the first axis."""
    return np.array(_cross_components(first, second))


def inner(first: Array, second: Array) -> Array:
    """The dot product of vectors whose components are on the first axis."""
    return np.asarray(np.einsum("i...,i...->...", first, second))


class Mapped:
    """Parametric points and their image, in local coordinates, computed on first use.

    The points are the tensor `grid`; if `scattered`, its arrays are their coordinates instead.
    The `axis` is that of an axisymmetric domain. It enters only `weight`, `volume` and `area`.
    """

    def __init__(
        self,
        grid: Grid,
        positions: Callable[["Mapped"], Array],
        positions_and_jacobian: Callable[["Mapped"], tuple[Array, Array]],
        scattered: bool = False,
        axis: Axis | None = None,
    ) -> None:
        self.grid, self.scattered, self._axis = grid, scattered, axis
        self.shape = grid_shape(grid[:1] if scattered else grid)
        self._positions, self._both = positions, positions_and_jacobian

    def combine(self, bases: Sequence[Sparse], coefficients: Array) -> Array:
        """The values of tensor-product splines, from each direction's basis at its `grid`."""
        if not self.scattered:
            return apply_axes(bases, coefficients)
        basis = row_products(bases)
        values = (basis @ coefficients.reshape(-1, basis.shape[1]).T).T
        return np.asarray(values).reshape(*coefficients.shape[: -len(bases)], -1)

    def parameters(self, index: int | Indices) -> Array:
        """The parameters of the point with this flat index, or of several as columns."""
        where: Any = (
            [index] * len(self.grid) if self.scattered else np.unravel_index(index, self.shape)
        )
        return np.array([points[i] for points, i in zip(self.grid, where)])

    @cached_property
    def positions(self) -> Array:
        """The points x[i, ...]. They come free with the Jacobian, so ask for that first."""
        return self._positions(self)

    @property
    def columns(self) -> Array:
        """The `positions` as [i, point]."""
        return self.positions.reshape(len(self.positions), -1)

    @cached_property
    def jacobian(self) -> Array:
        """J[i, a, ...] = ∂xᵢ/∂ξₐ."""
        self.positions, jacobian = self._both(self)
        return jacobian

    @cached_property
    def det(self) -> Array:
        """det J, with its sign."""
        return determinant(self.jacobian)

    def normal(self, axis: int) -> Array:
        """det J ∇ξₐ, which is normal to the faces across `axis` and as long as their area element.

        Its dot product with a vector is a component of the inverse Piola transform.
        """
        return np.array(_adjugate_row(self.jacobian, axis))

    @cached_property
    def weight(self) -> Array | float:
        """The weight of every integral: 2πr in an axisymmetric domain, and otherwise 1."""
        return 1.0 if self._axis is None else self._axis.circumference(self.positions)

    def weighted(self, values: Array) -> Array:
        """Values times the `weight`. Without an axis, this is the same array."""
        return values if self._axis is None else values * self.weight

    @property
    def volume(self) -> Array:
        """The element of volume: |det J| times the `weight`."""
        return self.weighted(np.abs(self.det))

    def area(self, axis: int) -> Array:
        """The element of area of the faces across `axis`, with the `weight`."""
        normal = self.normal(axis)
        return self.weighted(np.sqrt(inner(normal, normal)))
