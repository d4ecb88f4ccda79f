"""The spline spaces X¹ ⊂ H(div) and X² ⊂ L² on a geometry."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from iga_wave.base import checks
from iga_wave.base.types import Array, Function, Grid, Indices, Side, Sparse
from iga_wave.functions.sampler import Sampler
from iga_wave.geometry.geometry import Geometry
from iga_wave.projectors.pair import ProjectorFamily
from iga_wave.spaces.fields import Field
from iga_wave.spaces.mesh import build_splines
from iga_wave.spaces.projection import Projection
from iga_wave.splines.quadrature import gauss


class DeRham:
    """The spaces of v (X¹) and of φ and u (X²), with div X¹ ⊂ X².

    Component a of X¹ has B-splines in direction a and Curry–Schoenberg splines in the others;
    X² has the latter in all. A field is J v̂ / det J or φ̂ / det J. Coefficients run component by
    component, with the last direction fastest.

    Args:
        geometry: A patch, or the result of an adapter.
        degree: p, from 1 to 10: one value, or one per direction. Errors fall as hᵖ.
        elements: One value, or one per direction. A number gives about that many elements and
            keeps the geometry's knots; None is the geometry's own mesh; an array gives the
            breakpoints in the geometry's parameters, to which its kinks are added.
        periodic: The periodic directions, from 0. None takes those that are closed or that the
            toolkit marks periodic.
        seam_continuity: k for a Cᵏ seam: one value, or one per direction. The default is p - 1.
            On a closed patch a seam is never smoother than the map.
    """

    def __init__(
        self,
        geometry: Geometry,
        degree: int | Sequence[int],
        elements: Any = None,
        periodic: int | Sequence[int] | None = None,
        seam_continuity: int | Sequence[int | None] | None = None,
    ) -> None:
        remedy = "pass a patch such as iga_wave.quarter_ring() or read_geometry(path)"
        self.geometry = checks.instance(geometry, "geometry", Geometry, remedy)
        self.splines = build_splines(geometry, degree, elements, periodic, seam_continuity)
        self.dim = geometry.dim
        self.degree = tuple(s.degree for s in self.splines)
        self.elements = tuple(s.elements for s in self.splines)
        self.breaks = tuple(s.breaks for s in self.splines)
        self.periodic = tuple(axis for axis, s in enumerate(self.splines) if s.periodic)
        sizes = [math.prod(self.shape(component)) for component in range(self.dim)]
        self.components = [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]
        self.vector_size = sum(sizes)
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
        own = [splines.basis(points) for splines, points in zip(self.splines, grid)]
        return [[*lower[:a], own[a], *lower[a + 1 :]] for a in range(self.dim)] + [lower]

    def quadrature(self, extra: int = 1) -> tuple[list[Array], list[Array]]:
        """The grid and the weights of the Gauss rule with p + `extra` points per element."""
        rules = [gauss(s.breaks, s.degree + extra) for s in self.splines]
        return [rule[0] for rule in rules], [rule[1] for rule in rules]

    def side_unknowns(self, side: Side) -> Indices:
        """The coefficients of X¹ that carry the flux through a side."""
        axis, end = side
        block = self.components[axis]
        numbers = np.arange(block.start, block.stop).reshape(self.shape(axis))
        return np.ravel(np.take(numbers, [-end], axis))

    def vector_field(self, coefficients: Array) -> Field:
        """The field of X¹ with these coefficients."""
        return Field(self, checks.real_array(coefficients, "coefficients"), True)

    def scalar_field(self, coefficients: Array) -> Field:
        """The field of X² with these coefficients."""
        return Field(self, checks.real_array(coefficients, "coefficients"), False)

    def project_vector(
        self, f: Function, projector: str | ProjectorFamily = "interpolation"
    ) -> Field:
        """Π¹f, for a vector function f."""
        sampler = Sampler(f, self.geometry, "f", vector=True)
        return Field(self, Projection(self, projector).vector(sampler), True)

    def project_scalar(
        self, f: Function, projector: str | ProjectorFamily = "interpolation"
    ) -> Field:
        """Π²f, for a scalar function f."""
        return Field(
            self, Projection(self, projector).scalar(Sampler(f, self.geometry, "f")), False
        )

    def same_as(self, other: "DeRham") -> bool:
        """Whether coefficients mean the same in both spaces."""
        return self.splines == other.splines and self.geometry.same_map(other.geometry)

    def __repr__(self) -> str:
        degree = self.degree[0] if len(set(self.degree)) == 1 else self.degree
        periodic = f", periodic {self.periodic}" if self.periodic else ""
        return (
            f"<DeRham: degree {degree}, {'x'.join(map(str, self.elements))} elements{periodic}, "
            f"{self.vector_size} + {self.scalar_size} unknowns>"
        )


def checked_space(space: Any) -> DeRham:
    """The `space` argument."""
    return checks.instance(
        space, "space", DeRham, "build one with DeRham(geometry, degree, elements)"
    )
