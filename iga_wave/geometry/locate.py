"""The inverse of the map: parameters from physical points."""

from collections.abc import Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.multipatch import Domain, Multipatch
from iga_wave.guards import checks
from iga_wave.guards.errors import format_point
from iga_wave.tensor.grids import grid_points
from iga_wave.types import Array, Indices

# Near a seam, a slit or a thin bend, the nearest sample can lie on the wrong side.
_RANKS_OF_STARTS = (1, 2, 3, 4, 6, 9, 16, 32, 64)
_NEWTON_STEPS = 60


def point_columns(geometry: Domain, coordinates: Sequence[Any]) -> tuple[Array, tuple[int, ...]]:
    """A user's coordinate arrays as the columns of one array, and their common shape."""
    sizes = geometry.frame.sizes
    if len(coordinates) not in sizes:
        raise ValueError(
            f"a point of this geometry has {' or '.join(map(str, sizes))} coordinates, "
            f"not {len(coordinates)}"
        )
    arrays = np.broadcast_arrays(*(checks.real_array(x, "coordinates") for x in coordinates))
    return np.array([x.ravel() for x in arrays]), arrays[0].shape


class Located(NamedTuple):
    """The points that lie in one patch: their column numbers, and their parameters."""

    patch: int
    columns: Indices
    parameters: Array


class _Starts:
    """Samples of a patch, from which Newton's method sets out."""

    def __init__(self, geometry: Geometry) -> None:
        self._centres = [(x[1:] + x[:-1]) / 2 for x in geometry.survey.grid]
        samples, margin = self._samples(geometry), geometry.survey.size / 4
        self._low, self._high = samples.min(axis=0) - margin, samples.max(axis=0) + margin
        self._tree: Any = None  # most patches of a large domain never need theirs

    def _samples(self, geometry: Geometry) -> Array:
        return geometry.on(self._centres).positions.reshape(geometry.dim, -1).T

    def may_hold(self, targets: Array) -> Array:
        return np.asarray(((self._low <= targets.T) & (self._high >= targets.T)).all(axis=1))

    def nearest(self, geometry: Geometry, targets: Array, rank: int) -> Array:
        from scipy.spatial import KDTree  # slow to import, and seldom needed

        self._tree = self._tree or KDTree(self._samples(geometry))
        return grid_points(self._centres)[:, self._tree.query(targets.T, [rank])[1][:, 0]]


_STARTS: WeakKeyDictionary[Geometry, _Starts] = WeakKeyDictionary()


def locate(geometry: Geometry, points: Array, name: str = "the point") -> Array:
    """The parameters of the columns of `points`. A point outside the patch is an error."""
    return _search(geometry, points, name)[1]


def locate_in_patches(domain: Domain, points: Array, name: str = "the point") -> list[Located]:
    """The same for several patches. A point on an interface goes to one of its two patches."""
    owners, parameters = _search(domain, points, name)
    groups = [(int(index), np.flatnonzero(owners == index)) for index in np.unique(owners)]
    return [Located(index, columns, parameters[:, columns]) for index, columns in groups]


def _search(domain: Domain, points: Array, name: str) -> tuple[Indices, Array]:
    frame, patches = domain.frame, domain.patches
    targets = frame.local_points(points)
    tolerance = 10 * max(patch.survey.tolerance for patch in patches)
    for patch in patches:
        if patch not in _STARTS:
            _STARTS[patch] = _Starts(patch)
    candidates = [np.flatnonzero(_STARTS[patch].may_hold(targets)) for patch in patches]

    parameters, owners = np.empty_like(targets), np.zeros(targets.shape[1], int)
    gaps = np.full(targets.shape[1], np.inf)
    for rank in _RANKS_OF_STARTS:
        for index, (patch, near) in enumerate(zip(patches, candidates)):
            lost = near[gaps[near] > tolerance]
            if len(lost):
                starts = _STARTS[patch].nearest(patch, targets[:, lost], rank)
                found, misses = _newton(patch, starts, targets[:, lost])
                better = misses < gaps[lost]
                lost = lost[better]
                parameters[:, lost] = found[:, better]
                gaps[lost] = misses[better]
                owners[lost] = index
    if isinstance(domain, Multipatch):  # a point may lie in the gap between two patches
        tolerance = max(tolerance, domain.tolerance * domain.diagonal)
    off_plane = np.abs(frame.points(targets, len(points)) - points).max(axis=0) > tolerance
    outside = np.flatnonzero(off_plane | (gaps > tolerance))
    if len(outside):
        others = f", and so are {len(outside) - 1} more" if len(outside) > 1 else ""
        raise ValueError(
            f"{name} {format_point(points[:, outside[0]])} is outside the domain{others}"
        )
    return owners, parameters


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
