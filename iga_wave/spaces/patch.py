"""X¹ and X² on one patch."""

import math
from collections.abc import Iterable
from itertools import accumulate, pairwise

import numpy as np

from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.quadrature import Quadrature
from iga_wave.splines.basis import Splines
from iga_wave.splines.quadrature import gauss
from iga_wave.types import Array, Grid, Indices, Side, Sparse


def consecutive(sizes: Iterable[int]) -> list[slice]:
    """The parts of a vector that is made of blocks with these sizes."""
    return [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]


class PatchSpace:
    """The tensor-product spaces of one map.

    Component a of X¹ has B-splines in direction a and Curry–Schoenberg splines in the others;
    X² has the latter in all. A field is the Piola transform J v̂ / det J, or φ̂ / det J. Its
    coefficients, the degrees of freedom, run component by component, the last direction fastest.
    """

    def __init__(self, geometry: Geometry, splines: tuple[Splines, ...]) -> None:
        self.geometry, self.splines, self.dim = geometry, splines, geometry.dim
        self.degree = tuple(s.degree for s in splines)
        self.elements = tuple(s.elements for s in splines)
        self.breaks = tuple(s.breaks for s in splines)
        self.periodic = tuple(axis for axis, s in enumerate(splines) if s.periodic)
        self.components = consecutive(math.prod(self.shape(a)) for a in range(self.dim))
        self.vector_size = self.components[-1].stop
        self.scalar_size = math.prod(self.shape(None))

    def shape(self, component: int | None) -> tuple[int, ...]:
        """The tensor shape of the coefficients of a component of X¹, or (None) of X²."""
        return tuple(
            s.size if axis == component else s.derivative_size
            for axis, s in enumerate(self.splines)
        )

    def bases(self, grid: Grid, component: int | None) -> list[Sparse]:
        """The univariate factors of that basis, at the points of each direction."""
        return [
            s.basis(points) if axis == component else s.derivative_basis(points)
            for axis, (s, points) in enumerate(zip(self.splines, grid))
        ]

    def all_bases(self, grid: Grid) -> list[list[Sparse]]:
        """`bases` for each component of X¹, and then for X²."""
        lower = self.bases(grid, None)
        values = [splines.basis(points) for splines, points in zip(self.splines, grid)]
        return [[*lower[:a], values[a], *lower[a + 1 :]] for a in range(self.dim)] + [lower]

    def gauss_points(self, extra: int = 1, side: Side | None = None) -> Quadrature:
        """The Gauss rule with p + `extra` points per element, on the patch or on one side."""
        rules = (gauss(s.breaks, s.degree + extra) for s in self.splines)
        return Quadrature(self.geometry, rules, side)

    def quadrature(self, extra: int = 1) -> tuple[list[Array], list[Array]]:
        """The points and the weights of `gauss_points` in each direction, for sum factorisation."""
        rule = self.gauss_points(extra)
        return rule.grid, rule.weights

    def layers(self, side: Side) -> Indices:
        """The coefficients of the component across a side, as [depth, tangential directions]."""
        axis, end = side
        block = self.components[axis]
        numbers = np.arange(block.start, block.stop).reshape(self.shape(axis))
        return np.moveaxis(numbers, axis, 0)[:: 1 - 2 * end]

    def side_unknowns(self, side: Side) -> Indices:
        """The coefficients of X¹ that carry the flux through a side."""
        return np.ravel(self.layers(side)[0])

    def outwards(self, side: Side) -> int:
        """The sign that turns the coefficients on a side into the flux out of the patch."""
        return (2 * side[1] - 1) * self.geometry.survey.orientation

    def same_as(self, other: "PatchSpace") -> bool:
        """Whether coefficients mean the same in both spaces."""
        return self.splines == other.splines and self.geometry.same_map(other.geometry)
