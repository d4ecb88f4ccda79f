"""NURBS patches."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from iga_wave.geometry.frame import fit_frame
from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.interfaces import SIDE_NAMES
from iga_wave.geometry.mapped import Mapped
from iga_wave.geometry.seams import is_translation
from iga_wave.guards import checks
from iga_wave.guards.errors import GeometryError, warn_accuracy
from iga_wave.splines.basis import derivative_scale, shared_design_matrix
from iga_wave.tensor.grids import apply_axes
from iga_wave.types import Array, Grid, Side, Sparse

DOUBLE = 2.3e-16
_LARGEST = 1e50  # beyond it, areas and their squares overflow


class NurbsPatch(Geometry):
    """A NURBS curve, surface or volume, of either orientation.

    Args:
        knots: One knot vector per direction, clamped or not, on any interval.
        points: The control points, not weighted, of shape (n₁, …, n_d, coordinates).
        weights: Positive, of shape (n₁, …, n_d); 1 if left out.
        precision: The relative precision of these numbers, if they were stored with less
            than double precision.
        knot_precision: The same for the knots, if theirs differs.

    Attributes:
        side_names: The groups of sides that the patch's file names.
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
        self.side_names: dict[str, list[Side]] = {}
        self.control_points, self.weights = _checked_net(len(knots), points, weights)
        dim, shape = len(knots), self.weights.shape
        self.knots = tuple(
            _checked_knots(k, n, a, self.knot_precision)
            for a, (k, n) in enumerate(zip(knots, shape))
        )
        self.degree = tuple(len(k) - n - 1 for k, n in zip(self.knots, shape))

        noise = self.precision * float(np.abs(self.control_points).max())
        columns = self.control_points.reshape(self.weights.size, -1).T
        frame = fit_frame(columns, dim, noise)
        local = frame.local_points(columns)
        # Far from the origin, derivatives of uncentred coordinates would lose their digits.
        self._centre = local.mean(axis=1)
        centred = (local - self._centre[:, None]).reshape(dim, *shape)
        self._homogeneous = np.concatenate([centred * self.weights, self.weights[None]])
        self._slopes = [self._slope_net(axis) for axis in range(dim)]

        breaks = [np.unique(k[p : len(k) - p]) for k, p in zip(self.knots, self.degree)]
        errors = [self.knot_precision * float(np.abs(own).max()) for own in self.knots]
        for own, ends, slopes, error in zip(self.knots, breaks, self._slopes, errors):
            if own[0] < ends[0] or own[-1] > ends[-1]:  # then its knots move the sides too
                noise += error * float(np.abs(slopes[:-1]).max() / self.weights.min())
        super().__init__(breaks, frame, noise)
        self.survey.allow_for_knot_errors(errors)
        self.marked_periodic = tuple(
            axis for axis in range(dim) if self._wraps(axis) and is_translation(self, axis)
        )

    def named_sides(self, name: str) -> list[Side]:
        """The sides that a boundary name stands for, in the usual sense or else in the file."""
        usual, own = super().named_sides(name), self.side_names.get(name, [])
        if usual and own and set(usual) != set(own):
            meant = ",".join(SIDE_NAMES[axis][end] for axis, end in own)
            warn_accuracy(
                f"{name!r} is taken in its usual sense, but the file gives that name to other "
                f"sides: write {meant!r} for those"
            )
        return usual or list(own)

    def _slope_net(self, axis: int) -> Array:
        scale = derivative_scale(self.knots[axis], self.degree[axis])
        steps = np.diff(self._homogeneous, axis=axis + 1)
        return np.asarray(steps * scale.reshape(-1, *[1] * (len(self.knots) - axis - 1)))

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

    def _bases(self, points: Grid, lower: int = 0) -> list[Sparse]:
        return [
            shared_design_matrix(knots[lower : len(knots) - lower], p - lower, x)
            for knots, p, x in zip(self.knots, self.degree, points)
        ]

    def weight(self, grid: Grid) -> Array:
        """The denominator of the map on a grid."""
        return apply_axes(self._bases(grid), self.weights)

    def _positions(self, where: Mapped) -> Array:
        return self._divided(where.combine(self._bases(where.grid), self._homogeneous), [])[0]

    def _evaluate(self, where: Mapped) -> tuple[Array, Array]:
        bases, lower = self._bases(where.grid), self._bases(where.grid, lower=1)
        slopes = [
            where.combine([*bases[:axis], lower[axis], *bases[axis + 1 :]], net)
            for axis, net in enumerate(self._slopes)
        ]
        return self._divided(where.combine(bases, self._homogeneous), slopes)

    def _divided(self, values: Array, slopes: list[Array]) -> tuple[Array, Array]:
        """Positions and Jacobian by the quotient rule, in place where possible."""
        positions, inverse = values[:-1], np.reciprocal(values[-1], out=values[-1])
        positions *= inverse
        jacobian = np.empty((len(slopes), *positions.shape))
        for column, slope in zip(jacobian, slopes):
            np.multiply(positions, slope[-1], out=column)
            np.subtract(slope[:-1], column, out=column)
            column *= inverse
        positions += self._centre.reshape(-1, *[1] * inverse.ndim)
        return positions, jacobian.swapaxes(0, 1)


def _checked_net(dim: int, points: Any, weights: Any) -> tuple[Array, Array]:
    if not 1 <= dim <= 3:
        raise GeometryError(f"knots must hold one to three knot vectors, not {dim}")
    points = checks.real_array(points, "the control points")
    if points.ndim != dim + 1 or not dim <= points.shape[-1] <= 3:
        raise GeometryError(
            f"the control points must have one axis per knot vector and a last axis of {dim} to "
            f"3 coordinates, not shape {points.shape}"
        )
    if np.abs(points).max(initial=0) > _LARGEST:
        raise GeometryError(f"the control points must be below {_LARGEST:g}: rescale them")
    shape = points.shape[:-1]
    weights = np.ones(shape) if weights is None else checks.real_array(weights, "weights")
    if weights.shape != shape:
        raise GeometryError(f"weights must have shape {shape}, not {weights.shape}")
    require_positive_weights(weights)
    return points, weights


def require_positive_weights(weights: Array) -> None:
    """Raise, naming a control point, unless every weight is positive."""
    if not (weights > 0).all():
        where = tuple(int(i) for i in np.argwhere(~(weights > 0))[0])
        raise GeometryError(
            f"weights must be positive, but control point {where} has {weights[where]:g}"
        )


def _checked_knots(given: Any, count: int, axis: int, precision: float) -> Array:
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
    return np.asarray(knots)
