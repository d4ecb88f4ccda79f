"""Exact NURBS curves, and the plane in which they lie."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from iga_wave.guards import checks
from iga_wave.guards.errors import GeometryError, format_point
from iga_wave.types import Array, Indices


class Curve:
    """A NURBS curve in the plane or in space, as rational Bézier spans on the parameters [0, 1].

    Attributes:
        breaks: The parameters at which the spans meet.
        spans: Their control points [span, point, :], as (wx, wy, w) or (wx, wy, wz, w).
    """

    def __init__(self, breaks: Array, spans: Array) -> None:
        self.breaks = np.asarray((breaks - breaks[0]) / (breaks[-1] - breaks[0]))
        self.spans = spans
        self.degree = spans.shape[1] - 1

    @classmethod
    def nurbs(
        cls, knots: ArrayLike, points: ArrayLike, weights: ArrayLike | None = None
    ) -> "Curve":
        """The curve of a full knot vector, clamped or not, and unweighted points [k, i]."""
        knots = checks.real_array(knots, "the knots of a curve")
        points = checks.real_array(points, "the control points of a curve")
        count, degree = len(points), knots.size - len(points) - 1
        weights = np.ones(count) if weights is None else checks.real_array(weights, "weights")
        if points.ndim != 2 or weights.shape != (count,) or not 1 <= degree < count:
            raise GeometryError(
                f"a curve with {knots.size} knots cannot have control points of shape "
                f"{points.shape} and weights of shape {weights.shape}"
            )
        if np.diff(knots).min() < 0 or knots[degree] == knots[count] or weights.min() <= 0:
            raise GeometryError("a curve needs increasing knots and positive weights")
        net = np.column_stack([points * weights[:, None], weights])
        lengths = np.diff(knots)[degree:count]
        first = degree + np.flatnonzero(lengths > 1e-12 * lengths.sum())
        nets = net[first[:, None] + np.arange(-degree, 1)]
        near_knots = knots[first[:, None] + np.arange(1 - degree, degree + 1)]
        spans = _bezier_points(nets, near_knots, knots[first], knots[first + 1])
        return cls(np.append(knots[first], knots[count]), spans)

    @classmethod
    def line(cls, start: ArrayLike, end: ArrayLike) -> "Curve":
        """The straight line between two points."""
        return cls(np.array([0.0, 1.0]), np.array([[np.append(start, 1.0), np.append(end, 1.0)]]))

    @classmethod
    def conic(cls, centre: ArrayLike, axes: ArrayLike, start: float, sweep: float) -> "Curve":
        """The arc centre + axes @ (cos t, sin t) of an ellipse, from t = start to start + sweep."""
        count = max(1, math.ceil(abs(sweep) / (math.pi / 2) - 1e-9))
        angles = start + sweep / count * (np.arange(count)[:, None] + [0, 0.5, 1])
        weights = np.ones_like(angles) * [1, math.cos(sweep / count / 2), 1]
        unit = cls(np.arange(count + 1.0), np.stack([np.cos(angles), np.sin(angles), weights], -1))
        return unit.transformed(axes, centre)

    @classmethod
    def arc(
        cls, centre: ArrayLike, radius: float, start: float = 0.0, sweep: float = math.tau
    ) -> "Curve":
        """A circular arc from the angle `start`, in radians. A positive sweep is anticlockwise."""
        return cls.conic(centre, radius * np.eye(2), start, sweep)

    def transformed(self, matrix: ArrayLike, shift: ArrayLike = 0.0) -> "Curve":
        """The image under x ↦ matrix @ x + shift, which may have another number of coordinates."""
        weights = self.spans[..., -1:]
        moved = self.spans[..., :-1] @ np.transpose(matrix) + weights * np.asarray(shift, float)
        return Curve(self.breaks, np.concatenate([moved, weights], -1))

    def reversed(self) -> "Curve":
        """The curve, run through backwards."""
        return Curve(1 - self.breaks[::-1], self.spans[::-1, ::-1])

    def with_ends(self, start: ArrayLike, end: ArrayLike) -> "Curve":
        """The curve with its first and last control points moved to these places."""
        spans = self.spans.copy()
        spans[0, 0, :-1] = spans[0, 0, -1] * np.asarray(start)
        spans[-1, -1, :-1] = spans[-1, -1, -1] * np.asarray(end)
        return Curve(self.breaks, spans)

    def piece(self, low: float, high: float) -> "Curve":
        """The part between two parameters. It runs backwards if `low` is the larger."""
        if low > high:
            return self.piece(high, low).reversed()
        slack = 1e-9 * (high - low)
        inner = self.breaks[(self.breaks > low + slack) & (self.breaks < high - slack)]
        return self.on_breaks(np.concatenate([[low], inner, [high]]))

    def on_breaks(self, breaks: Array) -> "Curve":
        """The part from the first of these parameters to the last, with a span between each two.

        They must include the curve's own breaks in that part.
        """
        numbers, _ = self._locate((breaks[:-1] + breaks[1:]) / 2)
        starts, widths = self.breaks[numbers], np.diff(self.breaks)[numbers]
        local = (breaks[:-1] - starts) / widths, (breaks[1:] - starts) / widths
        knots = np.repeat([[0.0, 1.0]], self.degree, axis=1)
        return Curve(breaks, _bezier_points(self.spans[numbers], knots, *local))

    def elevated(self, first: float = 1.0, last: float = 1.0) -> "Curve":
        """The curve, one degree higher. Its weights gain these factors at its ends."""
        factors = (first + (last - first) * self.breaks)[:, None, None]
        shares = np.linspace(0, 1, self.degree + 2)[:, None]
        low = factors[:-1] * np.pad(self.spans, ((0, 0), (0, 1), (0, 0)))
        high = factors[1:] * np.pad(self.spans, ((0, 0), (1, 0), (0, 0)))
        return Curve(self.breaks, (1 - shares) * low + shares * high)

    def of_degree(self, degree: int) -> "Curve":
        """The curve, elevated to at least this degree."""
        return self if self.degree >= degree else self.elevated().of_degree(degree)

    @cached_property
    def control_points(self) -> Array:
        """The unweighted control points, as [span, point, i]."""
        return np.asarray(self.spans[..., :-1] / self.spans[..., -1:])

    @property
    def is_line(self) -> bool:
        """Whether it is one straight span."""
        return self.spans.shape[:2] == (1, 2)

    @property
    def start(self) -> Array:
        """The first point."""
        return np.asarray(self.control_points[0, 0])

    @property
    def end(self) -> Array:
        """The last point."""
        return np.asarray(self.control_points[-1, -1])

    def grid(self, per_span: int) -> Array:
        """Parameters that cut every span into equal parts."""
        steps = np.diff(self.breaks)[:, None] * np.arange(per_span) / per_span
        return np.append((self.breaks[:-1, None] + steps).ravel(), 1.0)

    def __call__(self, parameters: Sequence[float] | Array) -> Array:
        """The points at these parameters, as [k, i]."""
        numbers, local = self._locate(np.asarray(parameters, float))
        values = np.einsum("nk,nkc->nc", bernstein(self.degree, local), self.spans[numbers])
        return np.asarray(values[:, :-1] / values[:, -1:])

    def derivatives(self, parameters: Sequence[float] | Array) -> Array:
        """The derivatives at these parameters, as [k, i]. At a break, from the right."""
        numbers, local = self._locate(np.asarray(parameters, float))
        spans, rates = self.spans[numbers], self.degree / np.diff(self.breaks)[numbers, None]
        values = np.einsum("nk,nkc->nc", bernstein(self.degree, local), spans)
        slopes = np.einsum("nk,nkc->nc", bernstein(self.degree - 1, local), np.diff(spans, axis=1))
        points = values[:, :-1] / values[:, -1:]
        return np.asarray(rates * (slopes[:, :-1] - points * slopes[:, -1:]) / values[:, -1:])

    def _locate(self, parameters: Array) -> tuple[Indices, Array]:
        """The span of each parameter, and the place in it, from 0 to 1."""
        numbers = np.searchsorted(self.breaks[1:-1], parameters, side="right")
        starts = self.breaks[numbers]
        return numbers, (parameters - starts) / (self.breaks[numbers + 1] - starts)


class Plane(NamedTuple):
    """Where flat curves lie: their point (x, y) stands for origin + axes @ (x, y).

    Attributes:
        origin, axes: With two coordinates in the plane z = 0, and otherwise with three.
        size: The extent of the curves, in their own coordinates.
    """

    origin: Array = np.zeros(2)
    axes: Array = np.eye(2)
    size: float = 1.0

    def place(self, point: Array) -> str:
        """A point as messages print it, without the digits that mean nothing."""
        decimals = 6 - math.floor(math.log10(self.size * np.abs(self.axes).max()))
        return format_point(np.round(self.origin + self.axes @ point, decimals), 12)


def joined(curves: Sequence[Curve], widths: Sequence[float]) -> Curve:
    """Curves that follow each other as one, with parameters in the ratio of `widths`."""
    degree, breaks, spans = max(curve.degree for curve in curves), [np.zeros(1)], list[Array]()
    for curve, width in zip(curves, widths):
        elevated = curve.of_degree(degree).spans
        spans.append(elevated * (spans[-1][-1, -1, -1] / elevated[0, 0, -1] if spans else 1.0))
        breaks.append(breaks[-1][-1] + width * curve.breaks[1:])
    return Curve(np.concatenate(breaks), np.concatenate(spans))


def bernstein(degree: int, parameters: Array) -> Array:
    """The Bernstein polynomials at these parameters, of shape (n, degree + 1)."""
    powers, t = np.arange(degree + 1), parameters[:, None]
    binomials = np.array([math.comb(degree, k) for k in powers], float)
    return np.asarray(binomials * t**powers * (1 - t) ** powers[::-1])


def cross(one: Array, other: Array) -> Array:
    """The cross products of plane vectors, whose coordinates come last."""
    return np.asarray(one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0])


def _bezier_points(nets: Array, knots: Array, low: Array, high: Array) -> Array:
    """The Bézier points of spans of degree p, each on a part [low, high] of its parameters.

    A span is given by its p + 1 control points [span, point, :] and the 2p knots round it. Its
    Bézier point k is the blossom with k arguments `high` and all others `low`, which de Boor's
    algorithm evaluates.
    """
    degree = nets.shape[1] - 1
    levels = np.repeat(nets[:, None], degree + 1, axis=1)
    for step in range(degree):
        argument = np.where(step < np.arange(degree + 1), high[:, None], low[:, None])
        left, right = knots[:, None, step:degree], knots[:, None, degree : 2 * degree - step]
        t = ((argument[..., None] - left) / (right - left))[..., None]
        levels = (1 - t) * levels[:, :, :-1] + t * levels[:, :, 1:]
    return np.asarray(levels[:, :, 0])
