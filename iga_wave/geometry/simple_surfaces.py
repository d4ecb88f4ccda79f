"""Planes, circles, cylinders and spheres, and which of them a side of a patch lies on."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from iga_wave.geometry.geometry import Geometry
from iga_wave.splines.quadrature import gauss
from iga_wave.types import Array, Side

_FLAT = 1e-5  # of a patch's size
_ROUND = 1e-4  # of the radius, which lets the polynomial arcs of a mesh pass
_TILT = 5e-3  # A side's own normals may differ so much from those of its surface.


class Samples(NamedTuple):
    """Points [i, n] of some sides, their outward unit normals, and the size of their patches."""

    points: Array
    normals: Array
    size: float


class SimpleSurface(NamedTuple):
    """A flat or round surface with an outside, in local coordinates.

    Attributes:
        origin: A point of a plane, or the centre of a round surface.
        direction: The outward normal of a plane, the axis of a cylinder, and otherwise zero.
        radius: Infinite for a plane, and negative if the outside is towards the centre.
    """

    origin: Array
    direction: Array
    radius: float

    @property
    def is_flat(self) -> bool:
        """Whether it is a plane, a straight line or the end of an interval."""
        return math.isinf(self.radius)

    def _from_centre(self, positions: Array) -> Array:
        offsets = positions.T - self.origin
        return np.asarray((offsets - (offsets @ self.direction)[..., None] * self.direction).T)

    def distance(self, positions: Array) -> Array:
        """The distance of points whose coordinates come first. It is positive outside."""
        if self.is_flat:
            return np.asarray(((positions.T - self.origin) @ self.direction).T)
        lengths = np.linalg.norm(self._from_centre(positions), axis=0)
        return np.asarray(math.copysign(1, self.radius) * lengths - self.radius)

    def normals(self, positions: Array) -> Array:
        """The outward unit normal at the nearest point of the surface."""
        if self.is_flat:
            return self.linear_normals(positions)
        offsets = self._from_centre(positions)
        lengths = np.maximum(np.linalg.norm(offsets, axis=0), 1e-300)
        return np.asarray(math.copysign(1, self.radius) * offsets / lengths)

    def linear_normals(self, positions: Array) -> Array:
        """The affine function of position that equals the normal on the surface."""
        if self.is_flat:
            return np.broadcast_to(self.direction, positions.T.shape).T
        return self._from_centre(positions) / self.radius

    def holds(self, samples: Samples) -> bool:
        """Whether sides lie on this surface, with the same outside."""
        tolerance = _FLAT * samples.size if self.is_flat else _ROUND * abs(self.radius)
        return bool(
            np.abs(self.distance(samples.points)).max() <= tolerance
            and np.abs(self.normals(samples.points) - samples.normals).max() <= _TILT
        )


def side_samples(patch: Geometry, side: Side) -> Samples:
    """Points that reach into every element of a side."""
    mapped = patch.on_side(side, [gauss(knots, 1 + 8 // len(knots))[0] for knots in patch.breaks])
    normals = patch.outward_normals(side, mapped).reshape(patch.dim, -1)
    return Samples(mapped.columns, normals, patch.survey.size)


def fitted_surface(parts: Iterable[Samples]) -> SimpleSurface | None:
    """The one surface on which some sides lie, or None if they are neither flat nor round."""
    points, normals, sizes = zip(*parts)
    samples = Samples(np.hstack(points), np.hstack(normals), max(sizes))
    middle, normal = samples.points.mean(axis=1), samples.normals.mean(axis=1)
    plane = SimpleSurface(middle, normal / (np.linalg.norm(normal) or 1.0), math.inf)
    if plane.holds(samples):
        return plane
    dim = len(middle)
    spreads, directions = np.linalg.eigh(samples.normals @ samples.normals.T)
    axis = directions[:, 0] * (dim == 3 and spreads[0] <= 1e-10 * spreads[-1])
    # On a sphere, |y|² = 2 centre·y + a constant, which is linear in the unknowns.
    across = np.linalg.svd(np.eye(dim) - np.outer(axis, axis))[0][:, : dim - bool(axis.any())]
    y = (samples.points.T - middle) @ across / samples.size
    fit = np.linalg.lstsq(np.c_[2 * y, np.ones(len(y))], (y * y).sum(axis=1), rcond=None)[0]
    radius = samples.size * math.sqrt(fit[-1] + fit[:-1] @ fit[:-1])
    surface = SimpleSurface(middle + samples.size * across @ fit[:-1], axis, radius)
    return next((s for s in (surface, surface._replace(radius=-radius)) if s.holds(samples)), None)
