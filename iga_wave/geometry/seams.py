"""Whether two opposite sides can be joined periodically."""

import numpy as np

from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.interfaces import SIDE_NAMES
from iga_wave.geometry.mapped import Mapped
from iga_wave.guards.errors import GeometryError
from iga_wave.types import Array


def seam_sides(geometry: Geometry, axis: int) -> tuple[Mapped, Mapped]:
    """The two sides across a direction, at matching points."""
    return geometry.on_side((axis, 0)), geometry.on_side((axis, 1))


def require_congruent(geometry: Geometry, axis: int) -> None:
    """Raise unless a rigid motion takes one side onto the other, point by point."""
    survey, sides = geometry.survey, seam_sides(geometry, axis)
    names = " and ".join(SIDE_NAMES[axis])
    if survey.collapsed & {(axis, 0), (axis, 1)}:
        raise GeometryError(
            f"periodic: the sides {names} do not match, as one is collapsed. "
            f"Leave direction {axis} out of periodic"
        )
    require_same_radii(geometry, sides[0].positions, sides[1].positions, axis)
    gaps = rigid_gaps(sides[0].positions, sides[1].positions)
    speeds = np.abs(sides[0].jacobian).max(axis=(0, *range(2, geometry.dim + 2)))
    slack = 1e-7 * survey.size + 20 * (survey.noise + speeds @ survey.knot_errors)
    if gaps.max() > max(slack, min(100 * survey.tolerance, 1e-3 * survey.size)):
        raise GeometryError(
            f"periodic: the shapes of the sides {names} do not match. Laid on each other they "
            f"are {gaps.max():.3g} apart at {survey.describe(sides[1], int(gaps.argmax()))}. "
            f"Leave direction {axis} out of periodic, or change the geometry"
        )


def require_same_radii(geometry: Geometry, starts: Array, ends: Array, direction: int) -> None:
    """In an axisymmetric domain, the points that a seam joins must be equally far from the axis."""
    if (axis := geometry.axis) is None:
        return
    if np.abs(axis.radius(starts) - axis.radius(ends)).max() > axis.tolerance:
        raise GeometryError(
            f"periodic: the two ends of direction {direction} are not equally far from the "
            f"{axis.name} axis, so the body does not repeat. Leave that direction out of periodic"
        )


def is_translation(geometry: Geometry, axis: int) -> bool:
    """Whether the map continues across the seam by a shift, with an equal Jacobian."""
    low, high = (side.jacobian for side in seam_sides(geometry, axis))
    return _agree(geometry, low, high)


def has_continuous_metric(geometry: Geometry, axis: int) -> bool:
    """Whether grid lines cross the seam without a kink or a change of speed."""
    lengths = geometry.ranges
    low, high = (
        np.einsum("a,b,ia...,ib...->ab...", lengths, lengths, side.jacobian, side.jacobian)
        for side in seam_sides(geometry, axis)
    )
    return _agree(geometry, low, high)


def _agree(geometry: Geometry, first: Array, second: Array) -> bool:
    survey = geometry.survey
    of_knots = max(
        e / np.diff(knots).min() for e, knots in zip(survey.knot_errors, geometry.breaks)
    )
    relative = min(100 * survey.tolerance / survey.size + 8 * of_knots, 1e-2)
    return bool(np.abs(first - second).max() <= relative * np.abs(first).max())


def rigid_gaps(first: Array, second: Array) -> Array:
    """The distances that remain between matching points [i, ...] after the best rigid motion."""
    flat = (points.reshape(len(points), -1) for points in (first, second))
    low, high = (points - points.mean(axis=1, keepdims=True) for points in flat)
    left, _, right = np.linalg.svd(high @ low.T)
    left[:, -1] *= np.linalg.det(left @ right)  # a mirror image is no match
    return np.asarray(np.linalg.norm(high - left @ right @ low, axis=0))
