"""What joins the patches: the projection P = I - LJ onto fluxes that match across interfaces.

J gives the sum of the two outward fluxes, coefficient by coefficient, and L takes half of it out
of either patch. Broken spaces with such a projection are those of Güçlü, Hadjout and Campos Pinto.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from functools import lru_cache

import numpy as np
from scipy import sparse

from iga_wave.geometry.interfaces import PatchSide
from iga_wave.spaces.derham import DeRham
from iga_wave.splines.basis import Splines
from iga_wave.splines.quadrature import gauss, legendre_values
from iga_wave.types import Array, Indices, Sparse

Shares = Callable[[PatchSide, PatchSide], float]
"""The part of a jump that the first of two sides of the geometry gives up."""


def halves(near: PatchSide, other: PatchSide) -> float:
    """Equal `Shares`."""
    return 0.5


@lru_cache(maxsize=256)
def lift(splines: Splines, end: int, extra: int = 0) -> Array:
    """The coefficients, from one end inwards, of a spline that is 1 there and has no moments.

    It takes p + 1 B-splines, and is orthogonal to all polynomials of degree below p: with
    moments, the scheme would be of first order. It never reaches the other end, so a single
    element leaves room for one moment fewer. Each `extra` B-spline removes one more moment.
    """
    count = min(splines.degree + 1 + extra, splines.size - 1)
    if count == 1:
        return np.ones(1)
    breaks = splines.breaks[-count - 1 :] if end else splines.breaks[: count + 1]
    from_end = splines.size - 1 - np.arange(count) if end else np.arange(count)
    points, weights = gauss(breaks, count + 1)
    basis = splines.basis(points)[:, from_end].toarray()
    inside = basis.any(axis=1)
    points, weights, basis = points[inside], weights[inside], basis[inside]
    moments = legendre_values((points - points[0]) / np.ptp(points), count - 1).T * weights @ basis
    return np.asarray(np.r_[1.0, np.linalg.solve(moments[:, 1:], -moments[:, 0])])


def side_layers(space: DeRham, side: PatchSide) -> Indices:
    """`PatchSpace.layers`, numbered as in the whole space."""
    layers = space.patches[side.patch].layers((side.axis, side.end))
    return np.asarray(space.vector_parts[side.patch].start + layers)


def side_unknowns(space: DeRham, sides: Iterable[PatchSide]) -> Indices:
    """The coefficients of X¹ that carry the flux through some sides."""
    return np.concatenate([np.zeros(0, int), *(side_layers(space, s)[0].ravel() for s in sides)])


def flux_constraints(
    space: DeRham, walls: Collection[PatchSide] = (), shares: Shares = halves
) -> tuple[Sparse, Sparse]:
    """J and L, with JL = I.

    J has a row for each pair of flux coefficients on the cuts and on the interfaces, in their
    order, and then for each flux coefficient of the `walls`. A cut's rows give this rank's part of
    the jump, to which the other rank's must be added.
    """
    groups = list(_joined_layers(space, shares))
    groups += [[(side, side_layers(space, side), 1.0)] for side in walls]
    jumps: list[tuple[Array, Array, Array]] = []
    lifts: list[tuple[Array, Array, Array]] = []
    count = 0
    for group in groups:
        rows = count + np.arange(group[0][1][0].size)
        count += len(rows)
        for (index, axis, end), layers, share in group:
            patch = space.patches[index]
            sign, profile = patch.outwards((axis, end)), lift(patch.splines[axis], end)
            jumps.append((np.full(len(rows), float(sign)), rows, layers[0].ravel()))
            values = np.repeat(sign * share * profile, len(rows))
            lifts.append((values, np.tile(rows, len(profile)), layers[: len(profile)].ravel()))
    shape = (count, space.vector_size)
    return _matrix(jumps, shape), sparse.csr_array(_matrix(lifts, shape).T)


def _joined_layers(
    space: DeRham, shares: Shares
) -> Iterator[list[tuple[PatchSide, Indices, float]]]:
    """This rank's sides of each cut and interface, with their layers in the first side's order."""
    for cut in space.cuts:
        layers, (first, second) = side_layers(space, cut.side), cut.interface[:2]
        if cut.is_second:
            yield [(cut.side, cut.interface.laid(layers), shares(second, first))]
        else:
            yield [(cut.side, layers, shares(first, second))]
    for interface in space.interfaces:
        first, second = (side._replace(patch=space.numbers[side.patch]) for side in interface[:2])
        yield [
            (interface.first, side_layers(space, interface.first), shares(first, second)),
            (
                interface.second,
                interface.laid(side_layers(space, interface.second)),
                shares(second, first),
            ),
        ]


def _matrix(entries: list[tuple[Array, Array, Array]], shape: tuple[int, int]) -> Sparse:
    if not entries:
        return sparse.csr_array(shape)
    values, rows, columns = map(np.concatenate, zip(*entries))
    return sparse.csr_array((values, (rows, columns)), shape)


def free_unknowns(space: DeRham, walls: Collection[PatchSide]) -> Array:
    """The mask of the coefficients of X¹ that no wall holds at zero."""
    free = np.ones(space.vector_size, bool)
    free[side_unknowns(space, walls)] = False
    return free


def without_walls(matrix: Sparse, free: Array, keep_diagonal: bool = False) -> Sparse:
    """A matrix on X¹, with zeros in the rows and columns of the coefficients that are not free."""
    if free.all():
        return sparse.csr_array(matrix)
    entries = sparse.coo_array(matrix)
    kept = (free[entries.row] & free[entries.col]) | (keep_diagonal & (entries.row == entries.col))
    where = entries.row[kept], entries.col[kept]
    return sparse.csr_array((entries.data[kept], where), matrix.shape)
