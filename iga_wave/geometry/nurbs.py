"""NURBS patches."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from iga_wave.geometry.frame import fit_frame
from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.interfaces import SIDE_NAMES
from iga_wave.geometry.mapped import Mapped
from iga_wave.geometry.nurbs_kernel import HomogeneousNet
from iga_wave.geometry.smoothness import is_translation
from iga_wave.guards import checks
from iga_wave.guards.errors import GeometryError, warn_accuracy
from iga_wave.splines.basis import derivative_scale, design_matrix
from iga_wave.splines.memo import memoised
from iga_wave.tensor.grids import apply_axes
from iga_wave.types import Array, Grid, Side

DOUBLE = 2.3e-16  # the relative precision of a double, rounded up
_LARGEST = 1e50  # Beyond it, areas and their squares overflow.


class NurbsPatch(Geometry):
    """A straight NURBS line, a flat or curved surface, or a volume, of either orientation.

    Args:
        knots: One knot vector per direction, clamped or not, on any interval.
        points: The control points, not weighted, of shape (n₁, …, n_d, coordinates).
        weights: Positive, of shape (n₁, …, n_d); 1 if left out.
        precision: The relative precision of these numbers, if they were stored with less
            than double precision.
        knot_precision: The relative precision of the knots, if it differs from `precision`.

    Example:
        >>> corners = [[(0, 0), (0, 1)], [(2, 0), (1, 1)]]
        >>> round(iw.NurbsPatch([[0, 0, 1, 1]] * 2, corners).measure, 9)
        1.5
    """

    def __init__(
        self,
        knots: Sequence[Any],
        points: Any,
        weights: Any = None,
        *,
        precision: float = DOUBLE,
        knot_precision: float | None = None,
    ) -> None:
        self.precision = checks.positive(precision, "precision")
        self.knot_precision = checks.positive(
            precision if knot_precision is None else knot_precision, "knot_precision"
        )
        dim = len(knots)
        self.control_points, self.weights, extent = _checked_net(dim, points, weights)
        vectors = [
            _knot_vector(_numbers(vector, axis), count, axis, self.knot_precision)
            for axis, (vector, count) in enumerate(zip(knots, self.weights.shape))
        ]
        self.knots = tuple(vector.knots.copy() for vector in vectors)
        self.degree = tuple(vector.degree for vector in vectors)

        noise = self.precision * extent
        columns = self.control_points.reshape(self.weights.size, -1).T
        frame = fit_frame(columns, dim, noise)
        self.hull = frame.local_points(columns)
        local = self.hull.T.reshape(*self.weights.shape, frame.size)
        self._map = HomogeneousNet(self.knots, local, self.weights)
        is_clamped = all(vector.is_clamped for vector in vectors)
        self.is_multilinear = (
            is_clamped and self.weights.size == 2**dim and len(set(self.weights.flat)) == 1
        )

        for axis, vector in enumerate(vectors):
            if not vector.is_clamped:  # The rounding of its knots then moves the sides too.
                noise += vector.error * self._top_speed(axis)
        errors = [vector.error for vector in vectors]
        super().__init__([vector.breaks.copy() for vector in vectors], frame, noise, errors)
        if not is_clamped:
            self.marked_periodic = tuple(
                axis for axis in range(dim) if self._wraps(axis) and is_translation(self, axis)
            )

    def named_sides(self, name: str) -> list[Side]:
        """The sides that a boundary name stands for, in the usual sense or else in the file."""
        usual, from_file = super().named_sides(name), self.side_names.get(name, [])
        if usual and from_file and set(usual) != set(from_file):
            meant = ",".join(SIDE_NAMES[axis][end] for axis, end in from_file)
            warn_accuracy(
                f"{name!r} is taken in its usual sense, but the file gives that name to other "
                f"sides: write {meant!r} for those"
            )
        return usual or list(from_file)

    def _top_speed(self, axis: int) -> float:
        """Roughly, a bound on the derivative of the map along a direction."""
        steps = np.diff(self._map.net[..., :3], axis=axis - len(self.knots) - 1)
        scale = derivative_scale(self.knots[axis], self.degree[axis])
        slopes = steps * scale.reshape(-1, *[1] * (len(self.knots) - axis))
        return float(np.abs(slopes).max() / self.weights.min())

    def _wraps(self, axis: int) -> bool:
        """Whether the knots outside the domain continue those inside periodically."""
        knots, p, breaks = self.knots[axis], self.degree[axis], self.breaks[axis]
        period = breaks[-1] - breaks[0]
        if knots[0] == breaks[0] or knots[-1] == breaks[-1]:
            return False
        count = np.count_nonzero((knots >= breaks[0]) & (knots < breaks[-1]))
        shifts = (knots[count:] - knots[:-count])[1 : -1 if p > 1 else None]
        slack = 1e-6 * period + 2 * self.survey.knot_tolerance[axis]
        return bool(np.abs(shifts - period).max() <= slack)

    def weight(self, grid: Grid) -> Array:
        """The denominator of the map on a grid."""
        return apply_axes(list(map(design_matrix, self.knots, self.degree, grid)), self.weights)

    def _positions(self, where: Mapped) -> Array:
        return self._map.evaluate(where.grid, where.scattered, False)[0]

    def _evaluate(self, where: Mapped) -> tuple[Array, Array]:
        return self._map.evaluate(where.grid, where.scattered, True)


def _checked_net(dim: int, points: Any, weights: Any) -> tuple[Array, Array, float]:
    """The control points, their weights, and the largest coordinate."""
    if not 1 <= dim <= 3:
        raise GeometryError(f"knots must hold one to three knot vectors, not {dim}")
    points = checks.real_array(points, "the control points")
    if points.ndim != dim + 1 or not dim <= points.shape[-1] <= 3:
        raise GeometryError(
            f"the control points must have one axis per knot vector and a last axis of {dim} to "
            f"3 coordinates, not shape {points.shape}"
        )
    if (extent := float(np.abs(points).max(initial=0))) > _LARGEST:
        raise GeometryError(f"the control points must be below {_LARGEST:g}: rescale them")
    shape = points.shape[:-1]
    if weights is None:
        return points, np.ones(shape), extent
    weights = checks.real_array(weights, "weights")
    if weights.shape != shape:
        raise GeometryError(f"weights must have shape {shape}, not {weights.shape}")
    require_positive_weights(weights)
    return points, weights, extent


def require_positive_weights(weights: Array) -> None:
    """Raise, naming a control point, unless every weight is positive."""
    if not weights.min(initial=1.0) > 0:
        where = tuple(int(i) for i in np.argwhere(~(weights > 0))[0])
        raise GeometryError(
            f"weights must be positive, but control point {where} has {weights[where]:g}"
        )


class _KnotVector(NamedTuple):
    """The knots of one direction, and how far rounding may have moved them."""

    knots: Array
    degree: int
    breaks: Array
    is_clamped: bool
    error: float


def _numbers(knots: Any, axis: int) -> Array:
    """An array of doubles is left for `_knot_vector` to check, which remembers its verdict."""
    if type(knots) is np.ndarray and knots.dtype == float:
        return knots
    return checks.real_array(knots, f"the knots of direction {axis}")


@memoised
def _knot_vector(given: Array, count: int, axis: int, precision: float) -> _KnotVector:
    """The knots of one direction, with those that differ by round-off made equal."""
    name = f"the knots of direction {axis}"
    knots = checks.real_array(given, name)
    degree = knots.size - count - 1
    if knots.ndim != 1 or not 1 <= degree < count:
        raise GeometryError(
            f"{name} number {knots.size}, which with {count} control points means degree "
            f"{degree}; the degree must be at least 1 and below the number of control points"
        )
    exact, steps = 1e-12 * np.ptp(knots) + 4 * DOUBLE * np.abs(knots).max(), np.diff(knots)
    slack = exact + 4 * min(precision, 1e-6) * np.abs(knots).max()
    if steps.min() < -slack:
        at = int(steps.argmin())
        raise GeometryError(f"{name} must be sorted, but {knots[at + 1]:g} follows {knots[at]:g}")
    # A step that rounding made is far shorter than its neighbours; one of a graded mesh is not.
    real = np.pad(steps[steps > exact], 1)
    neighbours = np.zeros_like(steps)
    neighbours[steps > exact] = np.maximum(real[:-2], real[2:])
    is_new = np.r_[True, steps > np.clip(1e-2 * neighbours, exact, slack)]
    knots = knots[is_new][np.cumsum(is_new) - 1]
    if knots[degree] == knots[count]:
        raise GeometryError(f"{name} span no interval")
    breaks = np.unique(knots[degree : count + 1])
    is_clamped = bool(knots[0] == breaks[0] and knots[-1] == breaks[-1])
    return _KnotVector(knots, degree, breaks, is_clamped, precision * float(np.abs(knots).max()))
