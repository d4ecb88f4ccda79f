"""The curves of a drawing as smooth strokes between corners, with the faces on their sides."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from iga_wave.geometry.graphs import clusters
from iga_wave.guards.errors import GeometryError
from iga_wave.outlines.curves import Curve, Plane, cross
from iga_wave.outlines.fitting import FIT, SMOOTH_DEGREE, as_ellipse, as_line, fitted
from iga_wave.types import Array

GAP = 1e-6
"""Places that are closer than this fraction of the size are one."""
OUTSIDE = -1
"""The number that stands for no face."""
_KINK = 1e-3  # in radians; a slighter one may lie inside the side of a patch
_TURN_PER_STEP = 0.1


@dataclass
class Stroke:
    """A curve without kinks.

    Attributes:
        source: The number of the given curve that it is part of.
        ends: The numbers of its two corners. A whole ellipse has none.
        faces: The faces to its left and to its right.
    """

    curve: Curve
    source: int
    ends: tuple[int, ...] = ()
    faces: list[int] = field(default_factory=lambda: [OUTSIDE, OUTSIDE])

    @cached_property
    def is_ellipse(self) -> bool:
        """Whether it is an arc of a circle or of an ellipse."""
        curve = self.curve
        return curve.degree == 2 and as_ellipse(curve(curve.grid(12)), GAP / 100) is not None

    @cached_property
    def steps(self) -> Array:
        """Parameters between which the curve is nearly straight, and its speed nearly even."""
        if self.curve.is_line:
            return self.curve.breaks
        steps = self.curve.grid(2 if len(self.curve.spans) > 7 else 6)
        for _ in range(20):
            slopes = _slopes(self.curve, steps)
            change = np.abs(np.diff(slopes)).sum(axis=1)
            is_long = change > _TURN_PER_STEP * np.abs(slopes).max(axis=1)
            if not is_long.any():
                break
            steps = np.union1d(steps, (steps[:-1] + np.diff(steps) / 2)[is_long])
        return steps

    @property
    def has_knots(self) -> bool:
        """Whether it is a spline with knots that a mesh must keep."""
        is_rough = len(self.curve.spans) > 1 and self.curve.degree < SMOOTH_DEGREE
        return is_rough and not self.is_ellipse

    def snapped(self, parameters: Array, reach: float) -> Array:
        """The parameters of its vertices, moved onto knots within this share of their edges."""
        if not self.has_knots:
            return parameters
        inner, steps, knots = parameters[1:-1], np.diff(parameters), self.curve.breaks
        nearest = knots[np.abs(inner[:, None] - knots).argmin(axis=1)]
        is_near = np.abs(nearest - inner) < reach * np.minimum(steps[1:], steps[:-1])
        return np.concatenate([[0.0], np.where(is_near, nearest, inner), [1.0]])


class Network:
    """The strokes of all faces, moved to the origin and scaled to a size of about 1.

    Attributes:
        corners: The points at which strokes end.
        gap, tolerance: `GAP` and `FIT` in these coordinates.
    """

    def __init__(
        self, curves: Sequence[Curve], faces: Sequence[Sequence[Sequence[int]]], plane: Plane
    ) -> None:
        used = sorted({number for loops in faces for loop in loops for number in loop})
        points = np.concatenate([curves[k](curves[k].grid(4)) for k in used])
        centre, size = (points.min(axis=0) + points.max(axis=0)) / 2, np.ptp(points, axis=0).max()
        if not size > 0:
            raise GeometryError(f"the outline is the single point {plane.place(centre)}")
        # A power of two scales exactly, so that the given corners come back as they were.
        scale = 2.0 ** math.ceil(math.log2(size) - 0.01)
        centre = np.round(centre / scale * 16 + 0.01) * scale / 16
        self.plane = Plane(plane.origin + plane.axes @ centre, scale * plane.axes)
        rounding = 4e-15 * np.abs(centre).max() / scale
        self.gap, self.tolerance = GAP * size / scale, FIT * size / scale + rounding
        moved = {k: curves[k].transformed(np.eye(2) / scale, -centre / scale) for k in used}
        strokes = {k: [Stroke(part, k) for part in self._smooth_parts(moved[k])] for k in used}
        self.strokes = [stroke for group in strokes.values() for stroke in group]
        self.corners = self._join_ends()
        for face, loops in enumerate(faces):
            for number, loop in enumerate(loops):
                self._claim([strokes[k] for k in loop if strokes[k]], face, is_hole=number > 0)
        self._free_ellipses()

    def _smooth_parts(self, curve: Curve) -> list[Curve]:
        """The curve cut where it kinks, stalls or changes speed, without parts of no length."""
        points = curve.control_points
        if curve.is_line:
            is_long = np.ptp(points, axis=1).max() > self.gap
            return [Curve.line(curve.start, curve.end)] if is_long else []
        slopes = _slopes(curve, curve.breaks)
        stalls = np.abs(slopes[:, ::2]) <= 1e-3 * np.abs(slopes[:, 1:2])
        before, after = slopes[:-1, 2], slopes[1:, 0]
        is_cut = np.abs(np.angle(after * before.conj())) > _KINK
        is_cut |= stalls[:-1, 1] | stalls[1:, 0]
        is_cut |= np.abs(after - before) > 0.5 * np.minimum(np.abs(after), np.abs(before))
        cuts = [0, *(1 + np.flatnonzero(is_cut)), len(points)]
        parts = []
        for low, high in pairwise(cuts):
            if np.ptp(points[low:high], axis=(0, 1)).max() <= self.gap:
                continue
            part = Curve(curve.breaks[low : high + 1], curve.spans[low:high])
            samples = part(part.grid(12))
            simple = as_line(samples, self.tolerance) or as_ellipse(samples, self.tolerance)
            if simple is None and (stalls[low, 0] or stalls[high - 1, 1]):
                # A patch would be singular where the curve's speed is zero.
                simple = fitted(part, self.tolerance)
            parts.append(simple or part)
        return parts

    def _join_ends(self) -> Array:
        """Find the corners, and move the ends of the strokes exactly onto them."""
        if not self.strokes:
            raise GeometryError("the outline has no extent")
        ends = np.concatenate([(stroke.curve.start, stroke.curve.end) for stroke in self.strokes])
        labels = clusters(ends, self.gap)
        corners = np.asarray(ends[np.unique(labels, return_index=True)[1]])
        for stroke, (first, last) in zip(self.strokes, labels.reshape(-1, 2).tolist()):
            stroke.ends = first, last
            stroke.curve = stroke.curve.with_ends(corners[first], corners[last])
        self.strokes = [stroke for stroke in self.strokes if _has_length(stroke)]
        return corners

    def _claim(self, loop: list[list[Stroke]], face: int, is_hole: bool) -> None:
        """Follow a loop, and note on which side of each stroke the face lies."""
        if not loop:
            raise GeometryError(f"{'a hole' if is_hole else 'the outline'} has no extent")
        walk = self._walk(loop)
        area = sum(_swept_area(stroke) * (1 if is_forward else -1) for stroke, is_forward in walk)
        is_on_the_left = (area > 0) != is_hole
        for stroke, is_forward in walk:
            side = 0 if is_forward == is_on_the_left else 1
            if stroke.faces[side] != OUTSIDE:
                place = self.plane.place(stroke.curve([0.5])[0])
                raise GeometryError(f"two faces overlap near {place}")
            stroke.faces[side] = face

    def _walk(self, loop: list[list[Stroke]]) -> list[tuple[Stroke, bool]]:
        """The strokes of a loop's curves, each with whether the loop follows it forwards."""
        ends = [(strokes[0].ends[0], strokes[-1].ends[1]) for strokes in loop]
        start = ends[0][0] if ends[0][1] in ends[1 % len(ends)] else ends[0][1]
        corner, walk = start, []
        for strokes, (first, last) in zip(loop, ends):
            if corner not in (first, last):
                break
            walk += [(stroke, corner == first) for stroke in strokes if _has_length(stroke)]
            corner = last if corner == first else first
        else:
            if corner == start:
                return walk
        raise GeometryError(f"a loop is open at {self.plane.place(self.corners[corner])}")

    def _free_ellipses(self) -> None:
        """A whole ellipse that meets no other stroke needs no corner."""
        uses = np.bincount([corner for stroke in self.strokes for corner in stroke.ends])
        for stroke in self.strokes:
            first, last = stroke.ends
            if first == last and uses[first] == 2 and stroke.is_ellipse:
                stroke.ends = ()


def _slopes(curve: Curve, steps: Array) -> Array:
    """The derivatives, as complex numbers, at the start, the middle and the end of each step."""
    inside = steps[:-1, None] + np.diff(steps)[:, None] * [1e-9, 0.5, 1 - 1e-9]
    return np.reshape(curve.derivatives(inside.ravel()) @ [1, 1j], (-1, 3))


def _has_length(stroke: Stroke) -> bool:
    """Whether it is more than a short line whose ends were joined."""
    return bool(np.ptp(stroke.curve.control_points, axis=(0, 1)).max() > 0)


def _swept_area(stroke: Stroke) -> float:
    """Roughly, the signed area between a stroke and the origin."""
    nodes, weights = np.polynomial.legendre.leggauss(3)
    widths = np.diff(stroke.steps)[:, None] / 2
    t = (stroke.steps[:-1, None] + widths * (1 + nodes)).ravel()
    rates = cross(stroke.curve(t), stroke.curve.derivatives(t)) / 2
    return float((widths * weights).ravel() @ rates)
