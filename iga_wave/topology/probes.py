"""Points a little outside the sides of patches, at which no other patch may be."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from iga_wave.geometry.mapped import adjugate, cross, determinant
from iga_wave.splines.breaks import subdivided
from iga_wave.splines.memo import memoised
from iga_wave.splines.quadrature import element_points
from iga_wave.tensor.grids import grid_points, replaced
from iga_wave.topology.sides import Sides
from iga_wave.types import Array, Indices

_SURE_GAP = 1e-4  # of the diagonal; a wider gap must also be narrow for its patch
_WEDGE = 0.05  # the slope below which two sides that meet at an edge count as a gap
_STRETCHED_WEDGE = 0.5  # the same slope in the unit parameters of a stretched patch
_NEAR_RIM = np.array([1e-3, 0.02])
_FEET_PER_DIRECTION = (9, 300)


class Probes(NamedTuple):
    """Short steps from points of sides, with one row for each.

    Attributes:
        sides: The (patch, axis, end) of the side.
        parameters, feet: The unit parameters and the position of the point on the side.
        normals, lengths: The direction and the length of the step.
    """

    sides: Array
    parameters: Array
    feet: Array
    normals: Array
    lengths: Array


@memoised
def _feet(breaks: Array, count: int) -> Array:
    """About so many unit parameters along one direction of a side, and some near its rim."""
    middles = element_points(subdivided(breaks, count), np.array([0.5]))
    return np.unique(np.r_[_NEAR_RIM, middles, 1 - _NEAR_RIM])


def side_probes(sides: Sides, numbers: Indices, depths: Sequence[float]) -> Probes:
    """Probes along some sides, at these fractions of the distance within which a gap is suspect."""
    dim, listed = sides.dim, [sides.listed[number] for number in numbers.tolist()]
    table, patches = np.array(listed), [sides.patches[side.patch] for side in listed]
    # Feet are about as close as a side is narrow: two thin beams may cross.
    lengths = sides.thicknesses.reshape(-1, dim, 2)[table[:, 0], :, 0]
    is_along = (np.arange(dim) != table[:, 1:2]) | (dim < 3)
    width = np.where(is_along, lengths, np.inf).min(axis=1, keepdims=True)
    counts = np.clip(1.5 * lengths / (width + 1e-12 * sides.diagonal), *_FEET_PER_DIRECTION).astype(
        int
    )
    parts, known = [], dict[tuple[bytes, ...], Array]()
    for side, patch, per_axis in zip(listed, patches, counts.tolist()):
        grid = replaced(list(map(_feet, patch.unit_breaks, per_axis)), side.axis, [side.end])
        if (key := tuple(x.tobytes() for x in grid)) not in known:
            known[key] = grid_points(grid)
        mapped = patch.on_unit(grid)
        jacobian = mapped.jacobian.reshape(patch.frame.size, dim, -1) * patch.ranges[:, None]
        parts.append((known[key], mapped.columns, jacobian))
    parameters, feet, jacobian = (np.concatenate(column, axis=-1) for column in zip(*parts))
    sizes = [part[0].shape[1] for part in parts]
    owners, points = np.repeat(np.arange(len(listed)), sizes), np.arange(sum(sizes))

    # A probe reaches as far as a gap could be wide, and less near the rim of its side.
    axes = table[owners, 1]
    outwards = np.array([patch.survey.orientation for patch in patches]) * (2 * table[:, 2] - 1)
    adjugates, volumes = _adjugates(jacobian)
    normals = adjugates[axes, :, points] * outwards[owners, None]
    areas, speeds = np.linalg.norm(normals, axis=1), np.linalg.norm(jacobian, axis=0)
    to_rims = np.minimum(parameters, 1 - parameters) * speeds
    to_rims[axes, points] = np.inf
    to_rim = to_rims.min(axis=0)
    narrow = np.maximum(
        0.1 * speeds[axes, points], max(_SURE_GAP * sides.diagonal, 3 * sides.distance)
    )
    reach = np.minimum(np.minimum(_WEDGE * to_rim, narrow), sides.widest_gap)
    # A notch that is narrow only because the grid is stretched is no gap.
    rates = np.abs(np.einsum("ain,ni->an", adjugates, normals)).max(axis=0)
    room = np.where(np.isinf(to_rims), 0.5, np.minimum(parameters, 1 - parameters)).min(axis=0)
    reach = np.minimum(reach, _STRETCHED_WEDGE * room * volumes * areas / (rates + 1e-300))
    largest = np.maximum.reduceat(areas, np.cumsum(sizes) - sizes)[owners]
    # Within the tolerance of the rim, a neighbour may rightly stick out.
    kept = np.flatnonzero((to_rim > 2 * sides.distance) & (areas > 1e-9 * largest) & (reach > 0))
    rows = np.tile(kept, len(depths))
    return Probes(
        table[owners[rows]],
        parameters.T[rows],
        feet.T[rows],
        normals[rows] / areas[rows, None],
        np.outer(depths, reach[kept]).ravel(),
    )


def _adjugates(jacobian: Array) -> tuple[Array, Array]:
    """det J ∇ξₐ as [a, i, point], and |det J|. A surface gets its normal as a third tangent."""
    size, dim = jacobian.shape[:2]
    if size > dim:
        normals = cross(jacobian[:, 0], jacobian[:, 1])
        normals /= np.linalg.norm(normals, axis=0) + 1e-300
        jacobian = np.concatenate([jacobian, normals[:, None]], axis=1)
    return adjugate(jacobian)[:dim], np.abs(determinant(jacobian))


def centre_probes(sides: Sides, numbers: Indices) -> Probes:
    """Probes that find a patch which covers another exactly, with no side inside it."""
    shape = len(numbers), sides.dim
    return Probes(
        np.outer(numbers, [1, 0, 0]),
        np.full(shape, 0.5),
        sides.patch_centres[numbers],
        np.broadcast_to(np.eye(1, sides.dim), shape),
        np.zeros(len(numbers)),
    )
