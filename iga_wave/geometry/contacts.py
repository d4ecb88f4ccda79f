"""Sides that touch a patch, or nearly, without being an interface. None may pass for a wall.

Probes are set a little outside every outer side. One that lies in a patch has found a T-junction,
two parametrisations of one surface, a gap or an overlap.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.geometry.survey import covering_grid
from iga_wave.splines.breaks import subdivided
from iga_wave.splines.quadrature import element_points
from iga_wave.tensor.grids import grid_points, replaced
from iga_wave.types import Array

_WIDEST_GAP = 3e-3  # of the diagonal; poor CAD files have gaps of up to 1e-3
_SURE_GAP = 1e-4  # of the diagonal; a wider gap must also be narrow for its patch
_WEDGE = 0.05  # the slope below which two sides that meet at an edge count as a gap
_DEPTHS = (1.0, 0.1, 0.005)  # of the reach, so that no thin patch is stepped over
_NEAR_RIM = np.array([1e-3, 0.02])
_FEET_PER_DIRECTION = (9, 300)
_STARTS = 6
_NEWTON_STEPS = 20


class Contact(NamedTuple):
    """The `point` of `side` lies a `gap` in front of `other`; behind it if that is negative."""

    side: PatchSide
    other: PatchSide
    point: Array
    gap: float


class _Probes(NamedTuple):
    """One row per probe: its side, and its foot's unit parameters, position and normal."""

    sides: Array
    parameters: Array
    feet: Array
    normals: Array
    lengths: Array


def widest_gap(diagonal: float, tolerance: float) -> float:
    """The distance beyond which two sides are taken to be apart on purpose."""
    return diagonal * max(_WIDEST_GAP, 3 * tolerance)


def find_contacts(
    patches: Sequence[Geometry],
    outer: Collection[PatchSide],
    slits: Collection[PatchSide],
    diagonal: float,
    tolerance: float,
) -> Iterator[Contact]:
    """For each patch that an outer side touches, the contact furthest from that side's rim."""
    parts = [_probes(patches[side.patch], side, diagonal, tolerance) for side in outer]
    parts += [_centre_probe(patch, number) for number, patch in enumerate(patches)]
    probes = _Probes(*map(np.concatenate, zip(*parts)))
    folded = np.any([patch.survey.near_a_fold(probes.feet.T) for patch in patches], axis=0)
    probes = _Probes(*(column[~folded] for column in probes))
    targets = probes.feet + probes.lengths[:, None] * probes.normals
    for number, patch in enumerate(patches):
        own = np.where(probes.sides[:, :1] == number, probes.parameters, np.inf)
        hits, parameters = _inside(patch, targets, own)
        if not len(hits):
            continue
        axes, ends, depths = _way_in(patch, parameters, probes.normals[hits])
        gaps = probes.lengths[hits] - depths
        for k in np.argsort(-probes.lengths[hits], kind="stable"):
            side = PatchSide(*probes.sides[hits[k]].tolist())
            other = PatchSide(number, int(axes[k]), int(ends[k]))
            is_slit = side in slits or other in slits
            if not is_slit or gaps[k] < -widest_gap(diagonal, tolerance):
                yield Contact(side, other, probes.feet[hits[k]], float(gaps[k]))
                break


def _feet(patch: Geometry, side: PatchSide) -> list[Array]:
    """Unit parameters on a side, about as close as it is narrow: two thin beams may cross."""
    lengths = patch.lengths
    width = lengths[list(side.tangents(3))].min() if patch.dim == 3 else lengths.min()
    counts = np.clip(1.5 * lengths / width, *_FEET_PER_DIRECTION).astype(int)
    middles = [
        element_points(subdivided(*mesh), np.array([0.5]))
        for mesh in zip(patch.unit_breaks, counts)
    ]
    grid = [np.unique(np.r_[_NEAR_RIM, points, 1 - _NEAR_RIM]) for points in middles]
    return replaced(grid, side.axis, [side.end])


def _probes(patch: Geometry, side: PatchSide, diagonal: float, tolerance: float) -> _Probes:
    grid = _feet(patch, side)
    mapped, parameters = patch.on_unit(grid), grid_points(grid)
    normals = mapped.normal(side.axis).reshape(patch.dim, -1)
    normals *= patch.survey.orientation * (2 * side.end - 1)
    areas = np.linalg.norm(normals, axis=0)
    speeds = np.linalg.norm(mapped.jacobian, axis=0).reshape(patch.dim, -1) * patch.ranges[:, None]
    to_rims = np.minimum(parameters, 1 - parameters) * speeds
    to_rim = np.delete(to_rims, side.axis, axis=0).min(axis=0, initial=np.inf)
    narrow = np.maximum(0.1 * speeds[side.axis], diagonal * max(_SURE_GAP, 3 * tolerance))
    reach = np.minimum(np.minimum(_WEDGE * to_rim, narrow), widest_gap(diagonal, tolerance))
    # Within the tolerance of the rim, a neighbour may rightly stick out.
    kept = np.flatnonzero((to_rim > 2 * tolerance * diagonal) & (areas > 1e-9 * areas.max()))
    rows = np.tile(kept, len(_DEPTHS))
    return _Probes(
        np.tile(side, (len(rows), 1)),
        parameters.T[rows],
        mapped.positions.reshape(patch.dim, -1).T[rows],
        normals.T[rows] / areas[rows, None],
        np.outer(_DEPTHS, reach[kept]).ravel(),
    )


def _centre_probe(patch: Geometry, number: int) -> _Probes:
    """It finds a patch that covers another exactly, with no side inside it."""
    middle = np.full((1, patch.dim), 0.5)
    centre = patch.on_unit(list(middle.T)).positions.reshape(1, -1)
    return _Probes(np.array([[number, 0, 0]]), middle, centre, np.eye(1, patch.dim), np.zeros(1))


def _inverses(patch: Geometry, jacobian: Array) -> Array:
    """The derivatives [point, a, i] of the unit parameters; finite at singular points too."""
    matrices = np.moveaxis(jacobian.reshape(patch.dim, patch.dim, -1), -1, 0) * patch.ranges
    singular = np.abs(np.linalg.det(matrices)) <= 1e-14 * patch.survey.size**patch.dim
    inverses = np.empty_like(matrices)
    inverses[singular] = np.linalg.pinv(matrices[singular], 1e-10)
    inverses[~singular] = np.linalg.inv(matrices[~singular])
    return inverses


def _inside(patch: Geometry, targets: Array, own: Array) -> tuple[Array, Array]:
    """The rows of `targets` that lie in a patch, and their unit parameters.

    A probe is not sought near its `own` parameters, where it is outside by construction.
    """
    from scipy.spatial import KDTree  # slow to import, and seldom needed

    cells = covering_grid(patch.unit_breaks, {1: 16, 2: 16, 3: 8}[patch.dim], 2)
    corners = patch.on_unit(cells).positions.reshape(patch.dim, -1)
    low, high = corners.min(axis=1), corners.max(axis=1)
    margin = 0.05 * (high - low)
    rows = np.flatnonzero(((targets >= low - margin) & (targets <= high + margin)).all(axis=1))
    grid = [(x[1:] + x[:-1]) / 2 for x in cells]
    mapped = patch.on_unit(grid)
    inverses, centres = _inverses(patch, mapped.jacobian), mapped.positions.reshape(patch.dim, -1).T
    nearest = KDTree(centres).query(targets[rows], _STARTS)[1].ravel()
    rows = np.repeat(rows, _STARTS)
    steps = np.einsum("nai,ni->na", inverses[nearest], targets[rows] - centres[nearest])
    guesses = grid_points(grid).T[nearest] + steps
    hopeful = np.abs(guesses - 0.5).max(axis=1) < 0.5 + 0.5 * np.abs(steps).max(axis=1)
    hopeful &= np.abs(guesses - own[rows]).max(axis=1) > 0.25
    # Starts that lead to the same place are tried once.
    keys = np.c_[rows, np.rint(3 * guesses.clip(0, 1))][hopeful]
    chosen = np.flatnonzero(hopeful)[np.unique(keys, axis=0, return_index=True)[1]]
    found, parameters = _newton(patch, guesses[chosen].clip(0, 1), targets[rows[chosen]])
    found &= np.abs(parameters - own[rows[chosen]]).max(axis=1) > 0.1
    return rows[chosen][found], parameters[found]


def _newton(patch: Geometry, parameters: Array, targets: Array) -> tuple[Array, Array]:
    """Newton's method in the unit box. It gives a point up as soon as it is clearly outside."""
    found, active = np.zeros(len(targets), bool), np.arange(len(targets))
    for _ in range(_NEWTON_STEPS):
        if not len(active):
            break
        mapped = patch.at_unit(parameters[active].T)
        inverses, misses = _inverses(patch, mapped.jacobian), targets[active] - mapped.positions.T
        wanted = parameters[active] + np.einsum("nai,ni->na", inverses, misses)
        moved = wanted.clip(0, 1)
        outside = np.abs(wanted - moved).max(axis=1)
        step = np.abs(moved - parameters[active]).max(axis=1)
        is_near = np.abs(misses).max(axis=1) <= 1e-6 * patch.survey.size
        found[active] = is_near & (outside == 0) & (step < 1e-8)
        parameters[active] = moved
        active = active[~found[active] & (step > 0.1 * outside)]
    return found, parameters


def _way_in(patch: Geometry, parameters: Array, directions: Array) -> tuple[Array, Array, Array]:
    """The axis and end of the side by which each probe came in, and how far it has come since."""
    inverses = _inverses(patch, patch.at_unit(parameters.T).jacobian)
    rates = np.einsum("nai,ni->na", inverses, directions)
    depths = np.where(rates > 0, parameters, 1 - parameters) / np.maximum(np.abs(rates), 1e-100)
    axes, rows = depths.argmin(axis=1), np.arange(len(depths))
    return axes, rates[rows, axes] <= 0, depths[rows, axes]
