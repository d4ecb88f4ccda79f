"""A part of a patch, or a patch in another frame, as a geometry of its own."""

from collections.abc import Callable, Sequence

import numpy as np

from iga_wave.geometry.frame import Frame
from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.mapped import Mapped
from iga_wave.geometry.nurbs import DOUBLE, NurbsPatch
from iga_wave.splines.quadrature import just_below
from iga_wave.types import Array, Function, Side

Box = Sequence[tuple[float, float]]


class Piece(Geometry):
    """Any geometry on a box of its parameters, in any frame that holds it."""

    def __init__(self, whole: Geometry, box: Box, frame: Frame) -> None:
        self.whole = whole
        self._turn = frame.axes.T @ whole.frame.axes
        self._shift = frame.axes.T @ (whole.frame.origin - frame.origin)
        breaks = [
            np.r_[low, knots[(knots > low) & (knots < high)], high]
            for knots, (low, high) in zip(whole.breaks, box)
        ]
        self.is_multilinear = whole.is_multilinear
        super().__init__(breaks, frame, whole.survey.noise)
        self.round_off = whole.round_off * whole.survey.size / self.survey.size
        _inherit(self, whole, box)
        if list(box) == _box(whole):
            self.side_names, self.subdomains = whole.side_names, whole.subdomains

    def _in_whole(self, where: Mapped) -> Mapped:
        """The points in the whole patch. Those on a cut stay on this piece's side of it."""
        grid = [np.minimum(x, just_below(knots[-1])) for x, knots in zip(where.grid, self.breaks)]
        return self.whole.on(grid, where.scattered)

    def _moved(self, positions: Array) -> Array:
        return np.asarray((np.tensordot(self._turn, positions, 1).T + self._shift).T)

    def _positions(self, where: Mapped) -> Array:
        return self._moved(self._in_whole(where).positions)

    def _evaluate(self, where: Mapped) -> tuple[Array, Array]:
        mapped = self._in_whole(where)
        jacobian = np.tensordot(self._turn, mapped.jacobian, 1)
        return self._moved(mapped.positions), jacobian

    def adopt(self, f: Function, name: str) -> Callable[[Mapped], Array] | None:
        """The whole geometry's evaluation of a function of its toolkit."""
        evaluate = self.whole.adopt(f, name)
        return None if evaluate is None else lambda where: evaluate(self._in_whole(where))

    def named_sides(self, name: str) -> list[Side]:
        """The whole geometry's sides of that name, as far as this piece reaches them."""
        return [
            (axis, end)
            for axis, end in self.whole.named_sides(name)
            if self.breaks[axis][-end] == self.whole.breaks[axis][-end]
        ]


def _inherit(part: Geometry, whole: Geometry, box: Box) -> None:
    """Hand on the rounding of the knots, and the marks of the directions that are not cut."""
    part.survey.allow_for_knot_errors(whole.survey.knot_errors)
    part.marked_periodic = tuple(a for a in whole.marked_periodic if box[a] == _box(whole)[a])


def _box(patch: Geometry) -> Box:
    return [(knots[0], knots[-1]) for knots in patch.breaks]


def piece(whole: Geometry, box: Box) -> Geometry:
    """The part of a patch on a box of its parameters. A part of a NURBS is a NURBS."""
    if list(box) == _box(whole):
        return whole
    if not isinstance(whole, NurbsPatch):
        return Piece(whole, box, whole.frame)
    weights = whole.weights[..., None]
    net, knots = np.concatenate([whole.control_points * weights, weights], -1), []
    for axis, (low, high) in enumerate(box):
        vector, rows = restricted(whole.knots[axis], np.moveaxis(net, axis, 0), low, high)
        net = np.moveaxis(rows, 0, axis)
        knots.append(vector)
    points = net[..., :-1] / net[..., -1:]
    noise = whole.survey.noise + 4 * DOUBLE * np.abs(whole.control_points).max()
    precision = noise / np.abs(points).max()
    part = NurbsPatch(knots, points, net[..., -1], precision=precision, knot_precision=DOUBLE)
    part.knot_precision = whole.knot_precision
    _inherit(part, whole, box)
    return in_frame(part, whole.frame)


def in_frame(patch: Geometry, frame: Frame) -> Geometry:
    """A patch with the local coordinates of a frame in which it lies."""
    if (present := patch.frame).same_as(frame):
        return patch
    if (present.size, present.aligned) != (frame.size, frame.aligned):
        return Piece(patch, _box(patch), frame)
    if (turn := np.abs(present.axes - frame.axes).max()) > 1e-14:
        return Piece(patch, _box(patch), frame)
    shift = np.abs(present.origin - frame.origin).max()
    if turn == shift == 0 and present.axis == frame.axis:
        return patch
    return patch.with_frame(frame)  # Origins differ across the plane only, which points do not see.


def restricted(knots: Array, coefficients: Array, low: float, high: float) -> tuple[Array, Array]:
    """The clamped knots and the coefficients [i, ...] of the same spline on [low, high]."""
    degree = len(knots) - len(coefficients) - 1
    for point, side in ((low, "right"), (high, "left")):
        for _ in range(degree - np.count_nonzero(knots == point)):
            knots, coefficients = _inserted(knots, coefficients, point, side == "right")
    first, last = np.searchsorted(knots, low, "right"), np.searchsorted(knots, high, "left")
    clamped = np.r_[[low] * (degree + 1), knots[first:last], [high] * (degree + 1)]
    return clamped, coefficients[first - degree - 1 : last]


def _inserted(
    knots: Array, coefficients: Array, point: float, span_on_right: bool
) -> tuple[Array, Array]:
    """Boehm's knot insertion: the spline with one more knot, in the span on that side."""
    degree = len(knots) - len(coefficients) - 1
    after = int(np.searchsorted(knots, point, "right" if span_on_right else "left"))
    rows = np.arange(after - degree, after)
    shares = (point - knots[rows]) / (knots[rows + degree] - knots[rows])
    mixed = (shares * coefficients[rows].T + (1 - shares) * coefficients[rows - 1].T).T
    net = np.concatenate([coefficients[: rows[0]], mixed, coefficients[rows[-1] :]])
    return np.insert(knots, after, point), net
