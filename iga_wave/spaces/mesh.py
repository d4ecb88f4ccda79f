"""From the arguments of `DeRham` to the splines of each direction."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from iga_wave.base import checks
from iga_wave.base.errors import warn_accuracy
from iga_wave.base.memory import require_memory
from iga_wave.base.types import Array, Indices
from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.seams import has_continuous_metric, require_congruent
from iga_wave.geometry.smoothness import SMOOTH, continuity
from iga_wave.splines.basis import Splines
from iga_wave.splines.quadrature import subdivided

_HIGHEST_DEGREE = 10  # beyond it the projectors lose most of their digits


def build_splines(
    geometry: Geometry, degree: Any, elements: Any, periodic: Any, seam_continuity: Any
) -> tuple[Splines, ...]:
    """Check the arguments, and make splines that are nowhere smoother than the map."""
    dim = geometry.dim
    degrees = [checks.integer(p, "degree", 1) for p in _per_direction(degree, dim, "degree")]
    if max(degrees) > _HIGHEST_DEGREE:
        raise ValueError(f"degree must be at most {_HIGHEST_DEGREE}, not {max(degrees)}")
    meshes = (
        [elements] * dim
        if _is_breakpoints(elements, dim)
        else _per_direction(elements, dim, "elements")
    )
    meshes = [_checked_mesh(mesh) for mesh in meshes]
    _require_room(geometry, degrees, meshes)
    joined = _periodic_directions(geometry, periodic)
    seams = _per_direction(seam_continuity, dim, "seam_continuity")
    if not joined and any(seam is not None for seam in seams):
        raise ValueError("seam_continuity needs a periodic direction: name one in periodic")

    result = []
    for axis, (p, mesh) in enumerate(zip(degrees, meshes)):
        own, smoothness = geometry.breaks[axis], continuity(geometry, axis)
        breaks = _breakpoints(own, smoothness, mesh, axis)
        orders = np.full(len(breaks), p - 1)
        rough = smoothness < p - 1
        orders[np.searchsorted(breaks, own[rough])] = smoothness[rough]
        if axis in joined:
            orders[[0, -1]] = min(orders[0], _seam_order(geometry, axis, p, seams[axis]))
        result.append(Splines(breaks, p, p - orders, axis in joined))
    return tuple(result)


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or np.ndim(value) > 0


def _is_breakpoints(value: Any, dim: int) -> bool:
    """Whether `elements` is one flat list of breakpoints, and not a count per direction."""
    if not _is_sequence(value) or any(x is None or _is_sequence(x) for x in value):
        return False
    return np.asarray(value).dtype.kind == "f" or (len(value) != dim and 0 in list(value)[:1])


def _per_direction(value: Any, dim: int, name: str) -> list[Any]:
    if not _is_sequence(value):
        return [value] * dim
    if len(value) != dim:
        raise ValueError(f"{name} must be one value, or {dim}: one per direction, not {len(value)}")
    return list(value)


def _checked_mesh(mesh: Any) -> int | Array:
    if _is_sequence(mesh):
        return checks.increasing(mesh, "elements")
    return 0 if mesh is None else checks.integer(mesh, "elements", 1)


def _require_room(geometry: Geometry, degrees: list[int], meshes: Sequence[int | Array]) -> None:
    counts = [
        max(mesh, len(own)) if isinstance(mesh, int) else len(mesh)
        for mesh, own in zip(meshes, geometry.breaks)
    ]
    vectors = 200 * geometry.dim * math.prod(n + p for n, p in zip(counts, degrees))
    projectors = 400 * max(n * p**2 for n, p in zip(counts, degrees))
    require_memory(vectors + projectors, "a problem on this space", "use fewer elements")


def _periodic_directions(geometry: Geometry, periodic: Any) -> set[int]:
    if periodic is None:
        periodic = {*geometry.survey.closed, *geometry.marked_periodic}
    given = periodic if _is_sequence(periodic) or isinstance(periodic, set) else [periodic]
    axes = {checks.integer(axis, "each direction in periodic", 0) for axis in given}
    for axis in axes:
        checks.one_of(axis, "each direction in periodic", range(geometry.dim))
        require_congruent(geometry, axis)
    return axes


def _seam_order(geometry: Geometry, axis: int, degree: int, wanted: Any) -> int:
    order = degree - 1 if wanted is None else checks.integer(wanted, "seam_continuity", 0)
    if order >= degree:
        raise ValueError(f"seam_continuity must be below the degree, {degree}, not {order}")
    if (
        order > 0
        and axis not in geometry.survey.closed
        and not has_continuous_metric(geometry, axis)
    ):
        warn_accuracy(
            f"the map has a kink across the seam of direction {axis}, where smooth splines "
            "converge slowly: pass seam_continuity=0"
        )
    return order


def _breakpoints(own: Array, smoothness: Indices, mesh: int | Array, axis: int) -> Array:
    if isinstance(mesh, int):
        return subdivided(own, mesh)
    slack = 1e-9 * (own[-1] - own[0])
    if np.abs(mesh[[0, -1]] - own[[0, -1]]).max() > slack:
        raise ValueError(
            f"elements: the breakpoints of direction {axis} must run from {own[0]:g} to "
            f"{own[-1]:g}, the geometry's parameters, not from {mesh[0]:g} to {mesh[-1]:g}. "
            "Numbers of elements must be integers"
        )
    # Breakpoints within round-off of the geometry's become those, and its kinks are always kept.
    nearest = own[np.searchsorted((own[1:] + own[:-1]) / 2, mesh)]
    snapped = np.where(np.abs(nearest - mesh) <= slack, nearest, mesh)
    breaks = np.union1d(snapped, own[smoothness < SMOOTH])
    return np.asarray(breaks[np.r_[True, np.diff(breaks) > 1e-4 * slack]])
