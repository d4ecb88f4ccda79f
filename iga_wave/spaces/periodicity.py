"""From the argument `periodic` to what is joined in a space."""

from typing import Any, NamedTuple

import numpy as np

from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.interfaces import SIDE_NAMES, Interface, aligned_interface, joined_sides
from iga_wave.geometry.mapped import Mapped
from iga_wave.guards import checks
from iga_wave.guards.errors import GeometryError
from iga_wave.tensor.grids import replaced
from iga_wave.topology.multipatch import Domain, Multipatch
from iga_wave.types import Array


class Connections(NamedTuple):
    """The directions with periodic splines, and the interfaces. A space has only one kind."""

    periodic: frozenset[int]
    interfaces: tuple[Interface, ...]


def space_joins(domain: Domain, periodic: Any) -> Connections:
    """The joins of a space. One patch has periodic splines; on several, a seam is an interface."""
    if isinstance(domain, Geometry):
        return _periodic_splines(domain, _directions(periodic, domain))
    axes = _directions(periodic, domain)
    if left_open := set(domain.closed) - axes:
        raise ValueError(
            f"periodic leaves out direction {min(left_open)}, in which the Multipatch is closed. "
            "Add it, or open the seam with Multipatch(patches, slits=...)"
        )
    first = domain.patches[0]
    is_one_patch = len(domain.patches) == 1 and set(domain.closed) <= set(first.closed)
    if is_one_patch and len(domain.interfaces) == len(domain.closed):
        return _periodic_splines(first, axes)
    if periodic is None:
        axes = set(domain.marked_periodic)
    if axes and not domain.is_aligned:
        raise ValueError(
            "periodic needs patches whose directions agree across all interfaces, such as those "
            "of split and partition, and these are turned against each other. Pass periodic=None"
            if periodic is not None
            else "the patches are marked periodic, but are turned against each other. Orient "
            "them alike, or pass periodic=()"
        )
    seams = [seam for axis in sorted(axes) for seam in _seams(domain, axis)]
    return Connections(frozenset(), (*domain.interfaces, *seams))


def _directions(periodic: Any, domain: Domain) -> set[int]:
    if periodic is None:
        return {*domain.closed, *domain.marked_periodic}
    is_several = isinstance(periodic, list | tuple | range | set) or np.ndim(periodic) > 0
    name = "each direction in periodic"
    return {
        checks.one_of(checks.integer(axis, name, 0), name, range(domain.dim))
        for axis in (periodic if is_several else [periodic])
    }


def _periodic_splines(patch: Geometry, axes: set[int]) -> Connections:
    for axis in axes:
        _require_congruent(patch, [aligned_interface(0, 0, axis, patch.dim)], _slack(patch, axis))
    return Connections(frozenset(axes), ())


def _seams(domain: Multipatch, axis: int) -> list[Interface]:
    """The interfaces from the end of each row of patches along a direction to its start."""
    opposite, seams = joined_sides(domain.interfaces), []
    for start in (side for side in domain.outer_sides if side.side == (axis, 0)):
        end = start._replace(end=1)
        while end in opposite:
            end = opposite[end]._replace(end=1)
        seams.append(aligned_interface(end.patch, start.patch, axis, domain.dim))
    if seams:
        _require_congruent(domain, seams, domain.tolerance * domain.diagonal)
    return seams


def _slack(patch: Geometry, axis: int) -> float:
    """The gap between the two ends of a direction that the rounding of a patch can explain."""
    survey, jacobian = patch.survey, patch.on_side((axis, 0)).jacobian
    speeds = np.abs(jacobian).max(axis=(0, *range(2, patch.dim + 2)))
    slack = 1e-7 * survey.size + 20 * (survey.noise + speeds @ survey.knot_errors)
    return float(max(slack, min(100 * survey.tolerance, 1e-3 * survey.size)))


def _require_congruent(domain: Domain, seams: list[Interface], slack: float) -> None:
    """Raise unless one rigid motion takes all starts onto their ends, point by point."""
    direction = seams[0].first.axis
    remedy = f"Leave direction {direction} out of periodic, or change the geometry"

    def mismatch(seam: Interface) -> str:
        if len(domain.patches) == 1:
            return f"periodic: the sides {' and '.join(SIDE_NAMES[direction])} do not match"
        return f"periodic: {seam.second} and {seam.first} do not match"

    faces: list[list[Mapped]] = [[], []]
    for seam in seams:
        grid = [(x - x[0]) / np.ptp(x) for x in domain.patches[seam.first.patch].survey.grid]
        for side in (seam.first, seam.second):
            patch = domain.patches[side.patch]
            if side.side in patch.survey.collapsed:
                raise GeometryError(f"{mismatch(seam)}, as {side} is collapsed. {remedy}")
            faces[side.end].append(patch.on_unit(replaced(grid, direction, [side.end])))
    starts, ends = (np.hstack([face.columns for face in row]) for row in faces)

    axis = domain.axis
    if axis and np.abs(axis.radius(starts) - axis.radius(ends)).max() > axis.tolerance:
        raise GeometryError(
            f"periodic: the two ends of direction {direction} are not equally far from the "
            f"{axis.name} axis, so the body does not repeat. Leave that direction out of periodic"
        )
    gaps = _rigid_gaps(starts, ends)
    if gaps.max() > slack:
        parts = np.split(gaps, np.cumsum([face.columns.shape[1] for face in faces[1]])[:-1])
        worst = int(np.argmax([part.max() for part in parts]))
        survey = domain.patches[seams[worst].first.patch].survey
        where = survey.describe(faces[1][worst], int(parts[worst].argmax()))
        raise GeometryError(
            f"{mismatch(seams[worst])}. With the two ends of the domain laid on each other, they "
            f"are {gaps.max():.3g} apart at {where}. {remedy}"
        )


def _rigid_gaps(first: Array, second: Array) -> Array:
    """The distances that remain between matching points [i, n] after the best rigid motion."""
    low, high = (points - points.mean(axis=1, keepdims=True) for points in (first, second))
    left, _, right = np.linalg.svd(high @ low.T)
    left[:, -1] *= np.linalg.det(left @ right)  # A mirror image is no match.
    return np.asarray(np.linalg.norm(high - left @ right @ low, axis=0))
