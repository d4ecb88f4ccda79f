"""The base class of all geometries."""

import copy
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from iga_wave.geometry.axis import Axis
from iga_wave.geometry.base_domain import BaseDomain
from iga_wave.geometry.frame import Frame
from iga_wave.geometry.interfaces import SIDE_NAMES
from iga_wave.geometry.mapped import Mapped, inner
from iga_wave.geometry.quadrature import Quadrature
from iga_wave.geometry.surface_points import SurfacePoints
from iga_wave.geometry.survey import Survey, covering_grid, side_grid
from iga_wave.splines.breaks import subdivided
from iga_wave.splines.memo import memoised
from iga_wave.splines.quadrature import gauss
from iga_wave.types import Array, Function, Grid, Side

if TYPE_CHECKING:
    from iga_wave.topology.multipatch import Multipatch


Self = TypeVar("Self", bound="Geometry")


@memoised
def _unit(breaks: Array) -> Array:
    return np.asarray((breaks - breaks[0]) / (breaks[-1] - breaks[0]))


@memoised
def _measuring_rule(breaks: Array) -> tuple[Array, Array]:
    return gauss(subdivided(breaks, 6), 10 if len(breaks) < 16 else 6)


class Geometry(BaseDomain):
    """A map from a parametric box onto the domain, smooth between its `breaks`.

    Patches come from `NurbsPatch`, from the ready-made shapes and from `iga_wave.adapters`.

    Attributes:
        dim: 1, 2 or 3. A surface may be curved, and its points then have three coordinates.
        breaks: Per direction, the geometry's own mesh, in its own parameters.
        marked_periodic: The directions that the geometry's toolkit marks as periodic.
        interfaces: Empty, as the seam of a closed direction is periodic.
        side_names: The groups of sides that its file or its toolkit names.
        subdomains: The names that these give to the patch itself, each with its number, 0.
        hull: Local points [i, n] whose convex hull holds the patch, if such points are known.
        is_multilinear: Whether the map is linear in each parameter, so that its corners tell all.

    Example:
        >>> ring = iw.quarter_ring(1, 2)
        >>> isinstance(ring, iw.Geometry), ring.dim, round(ring.measure / np.pi, 9)
        (True, 2, 0.75)
    """

    round_off = 8 * float(np.finfo(float).eps)
    """The relative error of the Jacobian in an element as large as the domain."""
    hull: Array | None = None
    is_multilinear = False

    def __init__(
        self, breaks: Grid, frame: Frame, noise: float, knot_errors: Sequence[float] = (0, 0, 0)
    ) -> None:
        """`noise` is the uncertainty of positions. The map must work when this is called."""
        self.dim = len(breaks)
        self.breaks = tuple(breaks)
        self.frame = frame
        self.marked_periodic: tuple[int, ...] = ()
        self.side_names: dict[str, list[Side]] = {}
        self.subdomains: dict[str, tuple[int, ...]] = {}
        self.survey = Survey(self.breaks, self.on, frame, noise, knot_errors, self.is_multilinear)

    @property
    def patches(self) -> tuple["Geometry", ...]:
        """A tuple of this patch alone, so that it can stand for a domain of several."""
        return (self,)

    @property
    def closed(self) -> tuple[int, ...]:
        """The directions in which the patch meets itself."""
        return self.survey.closed

    @cached_property
    def on_axis(self) -> frozenset[Side]:
        """The sides that lie on the axis of an axisymmetric domain."""
        axis, survey = self.axis, self.survey
        if axis is None or axis.radius(survey.bounds.T).min() > axis.tolerance:
            return frozenset()
        sides = ((a, end) for a in range(self.dim) for end in (0, 1))
        return frozenset(side for side in sides if axis.holds(self.on_side(side).positions).all())

    @cached_property
    def section(self) -> "Geometry":
        """The flat domain that makes an axisymmetric one. Any other is its own section."""
        return self._about(None) if self.axis else self

    def _about(self: Self, axis: Axis | None) -> Self:
        return self.with_frame(replace(self.frame, axis=axis))

    def with_frame(self: Self, frame: Frame) -> Self:
        """A copy with another frame, in which its points have the same local coordinates."""
        other = copy.copy(self)
        other.frame = frame
        for cached in ("measure", "on_axis", "section"):
            vars(other).pop(cached, None)
        return other

    @cached_property
    def ranges(self) -> Array:
        """The length of each direction's interval of parameters."""
        return np.array([knots[-1] - knots[0] for knots in self.breaks])

    @cached_property
    def unit_breaks(self) -> list[Array]:
        """The breaks in unit parameters, which run from 0 to 1 in every direction."""
        return [_unit(knots) for knots in self.breaks]

    def knot_slack(self, axis: int) -> float:
        """The distance, in unit parameters, within which a point counts as a knot."""
        breaks = self.breaks[axis]
        return float(self.survey.knot_tolerance[axis] / (breaks[-1] - breaks[0]))

    @abstractmethod
    def _evaluate(self, where: Mapped) -> tuple[Array, Array]:
        """Local positions and the Jacobian. At a break, the Jacobian is that on its right."""

    @abstractmethod
    def _positions(self, where: Mapped) -> Array:
        """Local positions alone."""

    def adopt(self, f: Function, name: str) -> Callable[[Mapped], Array] | None:
        """The evaluation of a function of the geometry's own toolkit; None for any other."""
        return None

    def named_sides(self, name: str) -> list[Side]:
        """The sides of the box that a boundary name stands for; none if it is unknown."""
        return [(a, end) for a in range(self.dim) for end in (0, 1) if SIDE_NAMES[a][end] == name]

    def on(self, grid: Grid, scattered: bool = False) -> Mapped:
        """The map on a tensor grid of parameters, or if `scattered` at its columns."""
        if self.frame.is_curved:
            return SurfacePoints(grid, self._positions, self._evaluate, scattered, self.breaks)
        return Mapped(grid, self._positions, self._evaluate, scattered, self.frame.axis)

    def at(self, parameters: Array) -> Mapped:
        """The map at the columns of `parameters`.

        Args:
            parameters: An array [direction, point].

        Example:
            >>> print(iw.box(2, 4).at(np.array([[0.5], [0.25]])).det)
            [8.]
        """
        return self.on(list(parameters), scattered=True)

    def on_side(self, side: Side, grid: Grid | None = None) -> Mapped:
        """The map on a side, at a grid's points along it; by default, at those of the survey."""
        return self.on(side_grid(self.survey.grid if grid is None else grid, self.breaks, side))

    def outward_normals(self, side: Side, mapped: Mapped) -> Array:
        """The unit vectors [i, ...] that point out of the patch, at points of a side."""
        normals = (2 * side[1] - 1) * self.survey.orientation * mapped.normal(side[0])
        return np.asarray(normals / np.sqrt(inner(normals, normals)))

    def on_unit(self, grid: Grid) -> Mapped:
        """`on` for unit parameters. The Jacobian is still that of the geometry's own."""
        return self.on(self._from_unit(grid))

    def at_unit(self, parameters: Array) -> Mapped:
        """`at` for unit parameters."""
        return self.on(self._from_unit(list(parameters)), scattered=True)

    def _from_unit(self, grid: Grid) -> list[Array]:
        return [
            x if knots[0] == 0 and knots[-1] == 1 else (1 - x) * knots[0] + x * knots[-1]
            for x, knots in zip(grid, self.breaks)
        ]

    def remembering(self) -> Callable[[Grid], Mapped]:
        """Like `on`, but it keeps its results, for grids that every time step visits."""
        known: dict[tuple[bytes, ...], Mapped] = {}
        return lambda grid: known.setdefault(tuple(x.tobytes() for x in grid), self.on(grid))

    def checked_grid(self, grid: Sequence[Sequence[float] | Array]) -> list[Array]:
        """A user's grid as arrays, if it lies in the parametric box."""
        axes = [np.atleast_1d(np.asarray(points, float)) for points in grid]
        if len(axes) != self.dim or any(points.ndim > 1 or not len(points) for points in axes):
            raise ValueError(f"grid must hold {self.dim} lists of parameters, one per direction")
        for axis, (points, (low, *_, high)) in enumerate(zip(axes, self.breaks)):
            slack = max(1e-12 * (high - low), 2 * self.survey.knot_errors[axis])
            if not ((points >= low - slack) & (points <= high + slack)).all():
                raise ValueError(f"grid: direction {axis} must lie in [{low:g}, {high:g}]")
        return [np.clip(points, knots[0], knots[-1]) for points, knots in zip(axes, self.breaks)]

    def points(self, grid: Sequence[Sequence[float] | Array]) -> Array:
        """The physical points x[i, ...] of a tensor grid of parameters.

        Args:
            grid: A list of parameters for each direction.

        Example:
            >>> print(iw.quarter_ring(1, 2).points([[0, 1], [0]])[0].ravel())
            [1. 2.]
        """
        return self.frame.points(self.on(self.checked_grid(grid)).positions)

    def gradients(self, grid: Sequence[Sequence[float] | Array]) -> Array:
        """The derivatives [i, a, ...] = ∂xᵢ/∂ξₐ on a tensor grid of parameters.

        Args:
            grid: A list of parameters for each direction.

        Example:
            >>> iw.quarter_ring().gradients([[0, 1], [0.5]]).shape
            (2, 2, 2, 1)
        """
        return self.frame.vectors(self.on(self.checked_grid(grid)).jacobian)

    @cached_property
    def measure(self) -> float:
        """The length, area or volume of the domain; if that is axisymmetric, the body's volume."""
        # On a flat multilinear patch the integrand is at most quadratic in each parameter.
        if self.is_multilinear and not self.frame.is_curved:
            rule = Quadrature(self, [gauss(knots, 2) for knots in self.breaks])
        else:
            rule = Quadrature(self, map(_measuring_rule, self.breaks))
        # With the sign of det J, a slightly folded corner does not count twice.
        return abs(rule.integral(lambda mapped: np.sign(mapped.det)))

    @cached_property
    def lengths(self) -> Array:
        """Roughly, the length of the longest grid line of each direction."""
        points = self.fingerprint[1]
        steps = (np.linalg.norm(np.diff(points, axis=a + 1), axis=0) for a in range(self.dim))
        return np.array([step.sum(axis=a).max() for a, step in enumerate(steps)])

    @cached_property
    def fingerprint(self) -> tuple[list[Array], Array]:
        """A grid that reaches into every element, and its points in space."""
        grid = covering_grid(self.breaks, 7, 2)
        return grid, self.frame.points(self.on(grid).positions, 3)

    def matches(self, grid: Grid, points: Array) -> bool:
        """Whether a `fingerprint` is that of this map, to round-off."""
        try:
            image = self.frame.points(self.on(self.checked_grid(grid)).positions, 3)
        except ValueError:
            return False
        ends = [(points[0], points[-1]) for points in grid]
        same_box = ends == [(points[0], points[-1]) for points in self.breaks]
        return same_box and bool(np.abs(image - points).max() <= self.survey.tolerance)

    def same_map(self, other: "Geometry | Multipatch") -> bool:
        """Whether both have the same parametrisation of the same domain."""
        if not isinstance(other, Geometry):
            return other.same_map(self)
        return other is self or (
            self.axis == other.axis
            and self.matches(*other.fingerprint)
            and other.matches(*self.fingerprint)
        )

    def __repr__(self) -> str:
        mesh = "x".join(str(len(knots) - 1) for knots in self.breaks)
        kind = self.frame.describe(self.dim)
        return f"<{type(self).__name__}: {kind}, {mesh} elements, measure {self.measure:.6g}>"
