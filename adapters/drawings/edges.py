"""The curves of a drawing as a file holds them, in space, and the plane in which they lie."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from iga_wave.guards.errors import GeometryError, format_point
from iga_wave.outlines.curves import Curve
from iga_wave.types import Array

MOST_CURVES = 500_000
MISSING_EXTRA = "reading {} needs the optional extra 'cad': pip install 'iga-wave[cad]'"
SOLID_REMEDY = (
    "Mesh it with hexahedra, in Gmsh for example, and read the .msh file. If it has one section "
    "throughout, read that flat face and call domain.extrude(length)"
)
_LARGEST = 1e50


class Stroke(NamedTuple):
    """A curve in space, like a `Curve` whose spans hold (wx, wy, wz, w).

    Attributes:
        names: Its layer, or its name in the file.
        faces: The numbers of the file's faces that it bounds.
    """

    breaks: Array
    spans: Array
    names: frozenset[str] = frozenset()
    faces: frozenset[int] = frozenset()

    @classmethod
    def lifted(cls, curve: Curve, height: float = 0.0) -> "Stroke":
        """A curve in the plane z = height."""
        return cls(curve.breaks, np.insert(curve.spans, 2, height * curve.spans[..., 2], axis=-1))

    @classmethod
    def line(cls, start: Any, end: Any) -> "Stroke":
        """The straight line between two points."""
        return cls(np.array([0.0, 1.0]), np.array([[[*start, 1], [*end, 1]]], float))

    @classmethod
    def conic(cls, centre: Any, first: Any, second: Any, start: float, sweep: float) -> "Stroke":
        """The arc centre + first cos t + second sin t."""
        arc = Curve.arc((0, 0), 1.0, start, sweep)
        return cls(arc.breaks, arc.spans @ np.array([[*first, 0], [*second, 0], [*centre, 1]]))

    def transformed(self, matrix: Array) -> "Stroke":
        """The image under (x, y, z, 1) ↦ (x, y, z, 1) @ matrix."""
        return self._replace(spans=self.spans @ matrix)


@dataclass(frozen=True, eq=False)
class Edge:
    """A stroke in the coordinates of the drawing's plane."""

    curve: Curve
    names: frozenset[str]
    faces: frozenset[int]

    @cached_property
    def is_straight(self) -> bool:
        """Whether it is one line."""
        return self.curve.spans.shape[:2] == (1, 2)

    @cached_property
    def parameters(self) -> Array:
        """The parameters of the `polygon`."""
        breaks, count = self.curve.breaks, 1 if self.curve.degree == 1 else 64
        return np.append(breaks[:-1, None] + np.outer(np.diff(breaks), range(count)) / count, 1.0)

    @cached_property
    def polygon(self) -> Array:
        """Points [k, i] that follow the curve closely."""
        return self.curve.control_points[0] if self.is_straight else self.curve(self.parameters)

    @cached_property
    def length(self) -> float:
        """The length of the `polygon`."""
        return float(np.linalg.norm(np.diff(self.polygon, axis=0), axis=1).sum())

    def along(self, curve: Curve) -> "Edge":
        """Another curve with the same names and faces."""
        return Edge(curve, self.names, self.faces)

    def nearest(self, points: Array) -> tuple[Array, Array]:
        """The parameter of the closest point to each of these [k, i], and its distance."""
        starts, steps = self.polygon[:-1], np.diff(self.polygon, axis=0)
        squares, t = np.maximum((steps**2).sum(axis=1), 1e-300), np.empty(len(points))
        for k, point in enumerate(points):
            along = np.clip(((point - starts) * steps).sum(axis=1) / squares, 0, 1)
            best = ((starts + along[:, None] * steps - point) ** 2).sum(axis=1).argmin()
            t[k] = np.interp(along[best], [0, 1], self.parameters[best : best + 2])
        for _ in range(0 if self.is_straight else 5):  # Gauss–Newton steps, each of limited length
            tangents, offsets = self.curve.derivatives(t), points - self.curve(t)
            step = (offsets * tangents).sum(axis=1) / np.maximum((tangents**2).sum(axis=1), 1e-300)
            longest = np.diff(self.parameters).max()
            t = np.clip(t + np.clip(step, -longest, longest), 0, 1)
        return t, np.linalg.norm(self.curve(t) - points, axis=1)


class Plane(NamedTuple):
    """The point (x, y) of a drawing lies at origin + axes @ (x, y).

    Attributes:
        size: The diagonal of the drawing's bounding box.
    """

    origin: Array
    axes: Array
    size: float

    @property
    def is_standard(self) -> bool:
        """Whether it is the plane z = 0."""
        return not (self.origin.any() or self.axes[2].any())

    def edge(self, stroke: Stroke) -> Edge:
        """A stroke in the coordinates of the plane."""
        weights = stroke.spans[..., 3:]
        flat = (stroke.spans[..., :3] - weights * self.origin) @ self.axes
        curve = Curve(stroke.breaks, np.concatenate([flat, weights], axis=-1))
        return Edge(curve, stroke.names, stroke.faces)

    def place(self, point: Array) -> str:
        """A point of the plane in the file's coordinates, for a message."""
        point = self.origin + self.axes @ point
        point[np.abs(point) < 1e-12 * self.size] = 0
        return format_point(point[:2] if self.is_standard else point)


def flattened(
    strokes: Sequence[Stroke], inner_points: Array, tolerance: float
) -> tuple[list[Edge], Plane]:
    """The strokes in their plane, in which the `inner_points` [k, 3] of faces must lie too."""
    nets = np.concatenate([stroke.spans.reshape(-1, 4) for stroke in strokes])
    points = np.concatenate([nets[:, :3] / nets[:, 3:], inner_points])
    if not np.abs(points).max() < _LARGEST:
        raise GeometryError(f"it holds a coordinate that is not finite, or beyond {_LARGEST:g}")
    size = float(np.linalg.norm(np.ptp(points[: len(nets)], axis=0)))
    if size == 0:
        raise GeometryError("its curves have no length")
    centre, allowed = np.median(points, axis=0), tolerance * size
    if np.abs(points[:, 2] - centre[2]).max() <= allowed:
        height = centre[2] if abs(centre[2]) > 1e-12 * size else 0.0
        plane = Plane(np.array([0, 0, height]), np.eye(3)[:, :2], size)
    else:
        plane = _best_plane(points, allowed, size)
    return list(map(plane.edge, strokes)), plane


def _best_plane(points: Array, allowed: float, size: float) -> Plane:
    centre = points.mean(axis=0)
    span = np.linalg.svd(points - centre, full_matrices=False)[2][:2].T
    onto = span @ span.T
    distances = np.linalg.norm((points - centre) @ (np.eye(3) - onto), axis=1)
    if distances.max() > allowed:
        raise GeometryError(
            f"it is not flat: near {format_point(points[distances.argmax()])} it is "
            f"{distances.max():.3g} away from the best plane. For a solid, make a mesh of "
            "hexahedra, and for a curved surface one of quadrilaterals, and read the .msh file"
        )
    # Follow the nearest coordinate axes, so that a drawing in the xz-plane keeps x and z.
    nearest = np.sort(np.argsort(-onto.diagonal().round(9), kind="stable")[:2])
    axes, triangle = np.linalg.qr(onto[:, nearest])
    return Plane(centre - onto @ centre, axes * np.sign(triangle.diagonal()), size)
