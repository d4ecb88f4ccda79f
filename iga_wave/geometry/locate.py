"""The inverse of the map: parameters from physical points."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from iga_wave.base import checks
from iga_wave.base.errors import format_point
from iga_wave.base.types import Array
from iga_wave.geometry.geometry import Geometry
from iga_wave.tensor.grids import grid_points

# Near a seam, a slit or a thin bend, the nearest sample can lie on the wrong side.
_RANKS_OF_STARTS = (1, 2, 3, 4, 6, 9, 16, 32, 64)
_NEWTON_STEPS = 60


def point_columns(geometry: Geometry, coordinates: Sequence[Any]) -> tuple[Array, tuple[int, ...]]:
    """A user's coordinate arrays as the columns of one array, and their common shape."""
    sizes = geometry.frame.sizes
    if len(coordinates) not in sizes:
        raise ValueError(
            f"a point of this geometry has {' or '.join(map(str, sizes))} coordinates, "
            f"not {len(coordinates)}"
        )
    arrays = np.broadcast_arrays(*(checks.real_array(x, "coordinates") for x in coordinates))
    return np.array([x.ravel() for x in arrays]), arrays[0].shape


def locate(geometry: Geometry, points: Array, name: str = "the point") -> Array:
    """The parameters of the columns of `points`. A point outside the domain is an error."""
    from scipy.spatial import KDTree  # slow to import, and seldom needed

    frame, survey = geometry.frame, geometry.survey
    targets, tolerance = frame.local_points(points), 10 * survey.tolerance
    centres = [(x[1:] + x[:-1]) / 2 for x in survey.grid]
    starts = grid_points(centres)
    tree = KDTree(geometry.on(centres).positions.reshape(geometry.dim, -1).T)

    parameters, lost = np.empty_like(targets), np.arange(targets.shape[1])
    for rank in _RANKS_OF_STARTS:
        if not len(lost):
            break
        nearest = tree.query(targets[:, lost].T, [rank])[1][:, 0]
        parameters[:, lost], gaps = _newton(geometry, starts[:, nearest], targets[:, lost])
        lost = lost[~(gaps <= tolerance)]
    off_plane = np.abs(frame.points(targets, len(points)) - points).max(axis=0) > tolerance
    outside = np.union1d(lost, np.flatnonzero(off_plane))
    if len(outside):
        others = f", and so are {len(outside) - 1} more" if len(outside) > 1 else ""
        raise ValueError(
            f"{name} {format_point(points[:, outside[0]])} is outside the domain{others}"
        )
    return parameters


def _newton(geometry: Geometry, parameters: Array, targets: Array) -> tuple[Array, Array]:
    """Newton's method, held inside the parametric box. Also gives the distances that remain."""
    low, high = (np.array([own[end] for own in geometry.breaks])[:, None] for end in (0, -1))
    closed = list(geometry.survey.closed)
    gaps, active = np.empty(targets.shape[1]), np.arange(targets.shape[1])
    for count in range(_NEWTON_STEPS):
        current = parameters[:, active]
        mapped = geometry.at(current)
        jacobian, misses = mapped.jacobian, targets[:, active] - mapped.positions
        gaps[active] = np.linalg.norm(misses, axis=0)
        inverses = np.linalg.pinv(np.moveaxis(jacobian * (high - low), -1, 0), 1e-13)
        steps = np.einsum("nai,in->an", inverses, misses)
        damping = 1.0 if count < 20 else 0.6  # full steps can cycle across a kink
        moved = current + damping * np.clip(steps, -0.2, 0.2) * (high - low)
        moved[closed] = (low + (moved - low) % (high - low))[closed]
        moved = np.clip(moved, low, high)
        going = (np.abs(moved - current) / (high - low)).max(axis=0) > 1e-15
        going &= gaps[active] > 1e-15 * geometry.survey.size + geometry.survey.noise
        active = active[going]
        if not len(active) or count == _NEWTON_STEPS - 1:
            break
        parameters[:, active] = moved[:, going]
    return parameters, gaps
