"""The curves of a drawing with their names, and the plane in which they lie."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from iga_wave.guards.errors import GeometryError, format_point
from iga_wave.outlines.curves import Curve, Plane
from iga_wave.types import Array

MOST_CURVES = 500_000
MISSING_EXTRA = "reading {} needs the optional extra 'cad': pip install 'iga-wave[cad]'"
SOLID_REMEDY = (
    "Mesh it with hexahedra, in Gmsh for example, and read the .msh file. If it has one section "
    "throughout, read that flat face and call domain.extrude(length)"
)
_LARGEST = 1e50


@dataclass(frozen=True, eq=False)
class Edge:
    """A curve of a drawing. It lies in space as it is read, and in the plane once `flattened`.

    Attributes:
        names: Its layer, or its names in the file.
        faces: The numbers of the file's faces that it bounds.
    """

    curve: Curve
    names: frozenset[str] = frozenset()
    faces: frozenset[int] = frozenset()

    @cached_property
    def parameters(self) -> Array:
        """The parameters of the `polygon`."""
        return self.curve.grid(1 if self.curve.degree == 1 else 64)

    @cached_property
    def polygon(self) -> Array:
        """Points [k, i] that follow the curve closely."""
        return self.curve.control_points[0] if self.curve.is_line else self.curve(self.parameters)

    @cached_property
    def length(self) -> float:
        """The length of the `polygon`."""
        return float(np.linalg.norm(np.diff(self.polygon, axis=0), axis=1).sum())

    def along(self, curve: Curve) -> "Edge":
        """Another curve with the same names and faces."""
        return Edge(curve, self.names, self.faces)

    def flattened(self, plane: Plane) -> "Edge":
        """The edge in the coordinates of a plane."""
        spans, weights = self.curve.spans[..., : len(plane.origin)], self.curve.spans[..., -1:]
        flat = (spans - weights * plane.origin) @ plane.axes
        return self.along(Curve(self.curve.breaks, np.concatenate([flat, weights], axis=-1)))

    def nearest(self, points: Array) -> tuple[Array, Array]:
        """The parameter of the closest point to each of these [k, i], and its distance."""
        starts, steps = self.polygon[:-1], np.diff(self.polygon, axis=0)
        squares, t = np.maximum((steps**2).sum(axis=1), 1e-300), np.empty(len(points))
        for k, point in enumerate(points):
            along = np.clip(((point - starts) * steps).sum(axis=1) / squares, 0, 1)
            best = ((starts + along[:, None] * steps - point) ** 2).sum(axis=1).argmin()
            t[k] = np.interp(along[best], [0, 1], self.parameters[best : best + 2])
        # Gauss–Newton steps, each of limited length, lead from the polygon to the curve.
        for _ in range(0 if self.curve.is_line else 5):
            tangents, offsets = self.curve.derivatives(t), points - self.curve(t)
            step = (offsets * tangents).sum(axis=1) / np.maximum((tangents**2).sum(axis=1), 1e-300)
            longest = np.diff(self.parameters).max()
            t = np.clip(t + np.clip(step, -longest, longest), 0, 1)
        return t, np.linalg.norm(self.curve(t) - points, axis=1)


class Drawing(NamedTuple):
    """What a file holds, in space.

    Attributes:
        faces: The names of each face, by its number. If the file has none, its loops make them.
        inner_points: Points [k, 3] on the faces, which show whether those are flat.
        labels: Curves that bound nothing. They give their names to the sides on which they lie.
    """

    edges: Sequence[Edge]
    faces: Mapping[int, Sequence[str]] = {}
    inner_points: Array = np.zeros((0, 3))
    labels: Sequence[Edge] = ()

    def scaled(self, factor: float) -> "Drawing":
        """The drawing with all lengths multiplied."""
        edges, labels = (
            [edge.along(edge.curve.transformed(factor * np.eye(3))) for edge in group]
            for group in (self.edges, self.labels)
        )
        return Drawing(edges, self.faces, self.inner_points * factor, labels)

    def plane(self, tolerance: float) -> Plane:
        """The plane in which it lies to this fraction of its diagonal, which is the `size`."""
        nets = np.concatenate([edge.curve.control_points.reshape(-1, 3) for edge in self.edges])
        points = np.concatenate([nets, self.inner_points])
        if not np.abs(points).max() < _LARGEST:
            raise GeometryError(f"it holds a coordinate that is not finite, or beyond {_LARGEST:g}")
        size = float(np.linalg.norm(np.ptp(nets, axis=0)))
        if size == 0:
            raise GeometryError("its curves have no length")
        height = np.median(points[:, 2])
        if np.abs(points[:, 2] - height).max() > tolerance * size:
            return _best_plane(points, tolerance * size, size)
        if abs(height) > 1e-12 * size:
            return Plane(np.array([0, 0, height]), np.eye(3, 2), size)
        return Plane(size=size)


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
