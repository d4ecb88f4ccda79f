"""Sides that touch a patch, or nearly, without being an interface. None may pass for a wall.

Probes are set a little outside every outer side. One that lies in a patch has found a T-junction,
two parametrisations of one surface, a gap or an overlap. On a curved surface, a probe would miss a
patch that meets the side in a crease, so there the distance is measured from the probe's foot.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.geometry.inversion import StartingPoints, closest_points, pseudo_inverses
from iga_wave.geometry.survey import covering_grid
from iga_wave.ranks import Ranks
from iga_wave.ranks.group import spread
from iga_wave.topology.boxes import Boxes
from iga_wave.topology.probes import Probes, centre_probes, side_probes
from iga_wave.topology.sides import Sides
from iga_wave.types import Array, Indices

_DEPTHS = (1.0, 0.1, 0.005)  # of a probe's reach, so that no thin patch is stepped over
_STARTS, _SURFACE_STARTS = 6, 4
_ELSEWHERE = 0.25  # A patch touches itself only between parameters that differ by this much.
_BATCH = {1: 4096, 2: 2048, 3: 256}  # sides whose probes are in memory at once


class Contact(NamedTuple):
    """The `point` of `side` lies a `gap` in front of `other`; behind it if that is negative."""

    side: PatchSide
    other: PatchSide
    point: Array
    gap: float


def first_contact(sides: Sides, outer: Indices, ranks: Ranks) -> Contact | None:
    """A contact of one of the `outer` sides, or of a patch's centre, if there is any."""
    boxes = Boxes(sides.patches)

    def of_sides(numbers: Indices) -> Contact | None:
        if not len(numbers):
            return None
        if sides.is_surface:
            return _surface_contact(sides, boxes, side_probes(sides, numbers, [1.0]))
        return _contact(sides, boxes, side_probes(sides, numbers, _DEPTHS))

    def of_centres(numbers: Indices) -> Contact | None:
        return _contact(sides, boxes, centre_probes(sides, numbers))

    batches = ranks.size * (1 + len(outer) // (ranks.size * _BATCH[sides.dim]))
    found = spread(ranks, of_sides, np.array_split(outer, batches))
    if not sides.is_surface:
        shares = np.array_split(np.arange(len(sides.patches)), ranks.size)
        found += spread(ranks, of_centres, shares)
    return next(filter(None, found), None)


def _candidates(
    sides: Sides, boxed: Iterable[tuple[int, Indices]], probes: Probes
) -> Iterator[tuple[int, Geometry, Indices]]:
    """Each patch with the probes in its box. A multilinear patch cannot reach round to its own."""
    for number, rows in boxed:
        if (patch := sides.patches[number]).is_multilinear:
            rows = rows[probes.sides[rows, 0] != number]
        if len(rows):
            yield number, patch, rows


def _contact(sides: Sides, boxes: Boxes, probes: Probes) -> Contact | None:
    """In the first patch that a probe lies in, the contact furthest from the rim of its side."""
    for survey in (patch.survey for patch in sides.patches if patch.survey.has_folds):
        is_kept = ~survey.near_a_fold(probes.feet.T)
        probes = Probes(*(column[is_kept] for column in probes))
    targets, owners = probes.feet + probes.lengths[:, None] * probes.normals, probes.sides[:, 0]
    # A patch's centre lies in its own box, which alone is no reason to search there.
    centres = np.bincount(owners[probes.lengths == 0], minlength=len(sides.patches))
    is_simple = np.array([all(len(knots) == 2 for knots in p.breaks) for p in sides.patches])
    boxed = boxes.holding(targets, least=1 + centres * is_simple)
    for number, patch, rows in _candidates(sides, boxed, probes):
        if patch.hull is not None:  # What is beyond all control points is outside.
            normals = np.concatenate([sides.normals[number], -sides.normals[number]])
            reach = (normals @ patch.hull).max(axis=1)
            rows = rows[(targets[rows] @ normals.T <= reach).all(axis=1)]
        if not len(rows):
            continue
        origins = np.where(owners[rows, None] == number, probes.parameters[rows], np.inf)
        hits, parameters = _inside(patch, targets[rows], origins)
        if not len(hits := rows[hits]):
            continue
        axes, ends, depths = _way_in(patch, parameters, probes.normals[hits])
        gaps = probes.lengths[hits] - depths
        for k in np.argsort(-probes.lengths[hits], kind="stable"):
            side = PatchSide(*probes.sides[hits[k]].tolist())
            other = PatchSide(number, int(axes[k]), int(ends[k]))
            if sides.slits.isdisjoint([side, other]) or gaps[k] < -sides.widest_gap:
                return Contact(side, other, probes.feet[hits[k]], float(gaps[k]))
    return None


def _inverses(patch: Geometry, jacobian: Array) -> Array:
    """The derivatives [point, a, i] of the unit parameters; finite at singular points too."""
    tangents = jacobian.reshape(patch.dim, patch.dim, -1) * patch.ranges[:, None]
    return pseudo_inverses(tangents).transpose(2, 0, 1)


def _inside(patch: Geometry, targets: Array, origins: Array) -> tuple[Array, Array]:
    """The rows of `targets` that lie in a patch, and their unit parameters.

    A probe is not sought near its `origins`, where it is outside by construction.
    """
    cells, count = (4, 2) if patch.is_multilinear else (8 if patch.dim == 3 else 16, _STARTS)
    starts = StartingPoints(patch, covering_grid(patch.unit_breaks, cells, 2))
    nearest = starts.nearest(targets.T, range(1, count + 1))
    rows = np.repeat(np.arange(len(targets)), count)
    # One step of Newton's method, with the Jacobians at the starts, rules most probes out.
    inverses = _inverses(patch, patch.on_unit(starts.grid).jacobian)[nearest]
    steps = np.einsum("nai,ni->na", inverses, targets[rows] - starts.positions.T[nearest])
    guesses = starts.parameters.T[nearest] + steps
    hopeful = np.abs(guesses - 0.5).max(axis=1) < 0.5 + 0.5 * np.abs(steps).max(axis=1)
    hopeful &= np.abs(guesses - origins[rows]).max(axis=1) > _ELSEWHERE
    # Starts that lead to the same place are tried once.
    places = np.rint(3 * guesses.clip(0, 1)).astype(int) @ 4 ** np.arange(patch.dim)
    chosen = np.flatnonzero(hopeful)[np.unique((64 * rows + places)[hopeful], return_index=True)[1]]
    if not len(chosen):
        return chosen, guesses[chosen]
    unit, gaps = closest_points(
        patch, guesses[chosen].clip(0, 1).T, targets[rows[chosen]].T, only_inside=True
    )
    parameters = unit.T
    found = (gaps <= 1e-6 * patch.survey.size) & (np.abs(parameters - 0.5) < 0.5).all(axis=1)
    found &= np.abs(parameters - origins[rows[chosen]]).max(axis=1) > 0.1
    return rows[chosen][found], parameters[found]


def _way_in(patch: Geometry, parameters: Array, directions: Array) -> tuple[Array, Array, Array]:
    """The axis and end of the side by which each probe came in, and how far it has come since."""
    inverses = _inverses(patch, patch.at_unit(parameters.T).jacobian)
    rates = np.einsum("nai,ni->na", inverses, directions)
    depths = np.where(rates > 0, parameters, 1 - parameters) / np.maximum(np.abs(rates), 1e-100)
    axes, rows = depths.argmin(axis=1), np.arange(len(depths))
    return axes, rates[rows, axes] <= 0, depths[rows, axes]


def _surface_contact(sides: Sides, boxes: Boxes, probes: Probes) -> Contact | None:
    """A patch of a curved surface that comes within a probe's length of its foot."""
    boxed = boxes.holding(probes.feet, sides.widest_gap)
    for number, patch, near in _candidates(sides, boxed, probes):
        cells = covering_grid(patch.unit_breaks, 4 if patch.is_multilinear else 16, 2)
        starts = StartingPoints(patch, cells)
        nearest = starts.nearest(probes.feet[near].T, range(1, _SURFACE_STARTS + 1))
        rows = np.repeat(near, _SURFACE_STARTS)
        owners, origins, feet, normals, reaches = (column[rows] for column in probes)
        parameters = closest_points(patch, starts.parameters[:, nearest], feet.T)[0].T
        offsets = patch.at_unit(parameters.T).positions.T - feet
        gaps, ahead = np.linalg.norm(offsets, axis=1), (offsets * normals).sum(axis=1)
        # What lies just behind a side is the neighbour of a thin patch.
        is_hit = (gaps <= reaches) & (ahead >= -0.5 * gaps - 1e-3 * reaches)
        is_hit &= (np.abs(parameters - 0.5) < 0.5 - 1e-9).any(axis=1)  # A corner may touch.
        is_hit &= (owners[:, 0] != number) | (np.abs(parameters - origins).max(axis=1) > _ELSEWHERE)
        hits = np.flatnonzero(is_hit)
        for k in hits[np.argsort(-reaches[hits], kind="stable")]:
            depths = np.c_[parameters[k], 1 - parameters[k]] * patch.lengths[:, None]
            other = PatchSide(number, *divmod(int(depths.argmin()), 2))
            if other not in sides.slits:
                side = PatchSide(*owners[k].tolist())
                return Contact(side, other, feet[k], float(-depths.min() or gaps[k]))
    return None
