"""The line or plane in which a 1D or 2D geometry lies; for a curved surface, all of space."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from iga_wave.geometry.axis import Axis
from iga_wave.guards.errors import GeometryError, format_point
from iga_wave.types import Array


@dataclass(frozen=True, eq=False)
class Frame:
    """Local coordinates y, with (x, y, z) = origin + axes @ y and orthonormal axes.

    A frame is `aligned` if the local coordinates are simply x, or x and y. *Physical*
    coordinates and components are then the local ones, and otherwise all three of space.
    The plane of an axisymmetric domain has an `axis`. A frame `is_curved` if it is that of a
    surface that lies in no plane, whose points have three local coordinates.
    """

    origin: Array
    axes: Array
    aligned: bool
    axis: Axis | None = None
    is_curved: bool = False

    @property
    def size(self) -> int:
        """The number of local coordinates."""
        return int(self.axes.shape[1])

    @property
    def sizes(self) -> tuple[int, ...]:
        """The numbers of coordinates that name a point, the physical one first."""
        return tuple(range(self.size if self.aligned else 3, 4))

    def same_as(self, other: "Frame") -> bool:
        """Whether both have the same origin and axes, and turn about the same axis."""
        return other is self or self._key == other._key

    @cached_property
    def _key(self) -> tuple[bool, bytes, bytes, Axis | None]:
        return self.aligned, self.origin.tobytes(), self.axes.tobytes(), self.axis

    def describe(self, dim: int) -> str:
        """The kind of a domain in this frame, for a message."""
        if self.is_curved:
            return "curved surface"
        return f"{dim}D" + (f" axisymmetric about {self.axis.name}" if self.axis else "")

    def vectors(self, local: Array, size: int | None = None) -> Array:
        """Vectors (components first) with `size` components; by default the physical ones."""
        size = size or self.sizes[0]
        return local if size == len(local) else _product(self.axes[:size], local)

    def points(self, local: Array, size: int | None = None) -> Array:
        """Physical points from local ones."""
        vectors = self.vectors(local, size)
        if vectors is local:
            return local
        return np.asarray((vectors.T + self.origin[: len(vectors)]).T)

    def local_vectors(self, vectors: Array) -> Array:
        """The local components of the part of each vector that lies in the frame."""
        if self.aligned:
            return vectors[: self.size]
        return _product(self.axes[: len(vectors)].T, vectors)

    def local_points(self, points: Array) -> Array:
        """The local coordinates of the nearest points in the frame."""
        return self.local_vectors(
            points if self.aligned else (points.T - self.origin[: len(points)]).T
        )


_STANDARD = {dim: Frame(np.zeros(3), np.eye(3)[:, :dim], True) for dim in (1, 2, 3)}
_CURVED = Frame(np.zeros(3), np.eye(3), True, is_curved=True)


def _product(matrix: Array, vectors: Array) -> Array:
    return np.asarray(np.einsum("ij,j...->i...", matrix, vectors))


def fit_frame(points: Array, dim: int, noise: float) -> Frame:
    """The frame of the columns of `points`, which must be straight in 1D."""
    if len(points) == dim or not points[dim:].any():
        return _STANDARD[dim]
    points = np.concatenate([points, np.zeros((3 - len(points), points.shape[1]))])
    centre = points.mean(axis=1)
    offsets = points - centre[:, None]
    tolerance = 1e-10 * np.abs(offsets).max() + 20 * noise
    if np.abs(offsets[dim:]).max(initial=0.0) <= tolerance:
        return Frame(np.where(np.arange(3) < dim, 0.0, centre), np.eye(3)[:, :dim], True)

    span = np.linalg.svd(offsets, full_matrices=False)[0][:, :dim]
    onto = span @ span.T
    distances = np.linalg.norm(offsets - onto @ offsets, axis=0)
    if distances.max() > tolerance:
        if dim == 2:
            return _CURVED
        raise GeometryError(
            f"the geometry is a curved line: near "
            f"{format_point(points[:, distances.argmax()])} it is {distances.max():.3g} away "
            "from the best straight line. Only straight lines, surfaces and volumes are supported"
        )
    # Follow the nearest coordinate axes, so that a surface in the xz-plane is drawn in x and z.
    nearest = np.sort(np.argsort(-onto.diagonal().round(9), kind="stable")[:dim])
    axes, triangle = np.linalg.qr(onto[:, nearest])
    return Frame(centre - onto @ centre, axes * np.sign(triangle.diagonal()), False)
