"""What is wrong where two patches touch without an interface, and what mends it."""

import math
from collections.abc import Collection, Iterator
from functools import partial

import numpy as np

from iga_wave.geometry.interfaces import PatchSide
from iga_wave.geometry.inversion import closest_points
from iga_wave.guards.errors import GeometryError
from iga_wave.ranks import Ranks
from iga_wave.tensor.grids import grid_points, replaced
from iga_wave.topology.contacts import Contact, first_contact, widest_gap
from iga_wave.topology.sides import Sides
from iga_wave.topology.surface_contacts import surface_contact
from iga_wave.types import Array, Indices

_NEAR = 0.2  # of a side's width and of its patch's thickness


class GapError(GeometryError):
    """Two sides nearly touch, but leave a gap near the point that `place` names."""

    def __init__(self, message: str, place: str = "") -> None:
        super().__init__(message)
        self.place = place


def require_no_misfit(
    sides: Sides,
    outer: Collection[PatchSide],
    slits: Collection[PatchSide],
    diagonal: float,
    tolerance: float,
    ranks: Ranks,
) -> None:
    """Raise if an outer side touches a patch, or nearly, unless that is a declared slit."""
    numbers = sides.numbers(outer)
    numbers = numbers[sides.has_area[numbers]]
    walls = np.setdiff1d(numbers, sides.numbers(slits))
    contact = next(_near_misses(sides, walls, widest_gap(diagonal, tolerance)), None)
    search = surface_contact if sides.patches[0].frame.is_curved else first_contact
    if contact := contact or search(sides, numbers, slits, diagonal, tolerance, ranks):
        raise _misfit(sides, contact, diagonal, tolerance)


def _near_misses(sides: Sides, outer: Indices, widest: float) -> Iterator[Contact]:
    """Whole sides that nearly match. On small sides this finds wider gaps than the probes do."""
    extents = np.minimum(sides.widths, sides.thicknesses)
    pairs = sides.near_pairs(outer, np.minimum(widest, _NEAR * extents[outer]))
    widths = np.minimum(sides.widths[pairs.first], sides.widths[pairs.second])
    thicknesses = np.maximum(sides.thicknesses[pairs.first], sides.thicknesses[pairs.second])
    limits = np.minimum(widest, _NEAR * np.minimum(widths, thicknesses))
    is_near = pairs.gaps <= limits
    for interface, limit in zip(sides.interfaces(pairs.where(is_near)), limits[is_near]):
        side, other = interface.first, interface.second
        gap, point = sides.widest_gap(interface)
        numbers = sides.numbers(interface[:2])
        outwards, cosines = zip(*map(sides.outwards, interface[:2]))
        # Along its grid lines, a sheared patch seems thicker than it is.
        if gap <= min(limit, _NEAR * max(sides.thicknesses[numbers] * cosines)):
            ahead = outwards[0] @ np.diff(sides.centres[numbers], axis=0)[0]
            yield Contact(side, other, point, -gap if ahead < -1e-6 * gap else gap)


def _misfit(sides: Sides, contact: Contact, diagonal: float, tolerance: float) -> GeometryError:
    """The error that explains a contact."""
    side, other, point, gap = contact
    widest, place = widest_gap(diagonal, tolerance), sides.place(point)
    slit = f"If a wall is meant, pass slits=[({side.patch}, {side.name!r})]"
    overlap = GeometryError(
        f"patches {side.patch} and {other.patch} overlap near {place}. Move their control points, "
        "so that they meet side to side"
        + f". Three sheets of a surface cannot be joined. {slit}"
        * sides.patches[0].frame.is_curved
        if side.patch != other.patch
        else f"patch {side.patch} overlaps itself near {place}. Move its control points"
    )
    numbers = sides.numbers((side, other))
    if not sides.has_area[numbers].all():
        return overlap
    distance = _distance(sides, point, other)  # the probe's own figure ignores curvature
    is_touching = distance <= tolerance * diagonal
    if gap < 0 and distance > widest:
        return overlap
    if side == other:
        return GeometryError(
            f"{side} touches itself near {place}. Split the patch where the contact ends, and pass "
            f"the pieces to Multipatch. {slit}"
        )

    apart = max(map(partial(_distance, sides), sides.points[numbers], (other, side)))
    width = sides.widths[numbers[0]]
    (interface,) = sides.interfaces(sides.pairs(numbers[:1], numbers[1:]))
    mismatch, worst = sides.widest_gap(interface)
    # Sides with the same corners meet as wholes, however far they part in between.
    is_whole = sides.corner_gap(interface) <= min(widest, 0.02 * width)
    if not is_whole and apart > min(3 * widest, width * (0.02 if is_touching else 1.5 * _NEAR)):
        if gap < 0 and not is_touching:
            return overlap
        across = "" if is_touching else f", across a gap of {distance:.2g}"
        message = (
            f"{side} and {other} meet in part only, near {place}{across}: a T-junction. Split the "
            f"patches so that whole sides meet, with patch.split(axis, parameters). {slit}"
        )
        return GeometryError(message) if is_touching else GapError(message, place)
    if not sides.face_each_other(interface):
        return overlap
    raised = f"raise the tolerance to {_rounded_up(mismatch / diagonal):g}"
    if mismatch > 3 * apart:
        return GeometryError(
            f"{side} and {other} have one shape but different parametrisations: points with "
            f"matching parameters are {mismatch:.3g} apart near {sides.place(worst)}. Give both "
            f"sides the same control points and weights{f', or {raised}' * (mismatch < widest)}. "
            f"{slit}"
        )
    message = (
        f"there is {'a gap' if gap > 0 else 'an overlap'} between {side} and {other}: they are "
        f"{mismatch:.3g} apart near {sides.place(worst)}, which is {mismatch / diagonal:.2g} of "
        f"the diagonal, and the tolerance is {tolerance:.2g}. To join them, mend the control "
        f"points{f' or {raised}' * (mismatch <= 3 * widest)}. {slit}"
    )
    return GapError(message, sides.place(worst)) if gap > 0 else GeometryError(message)


def _rounded_up(value: float) -> float:
    """To one digit, with some room."""
    unit = 10.0 ** math.floor(math.log10(value))
    return math.ceil(1.05 * value / unit) * unit


def _distance(sides: Sides, points: Array, other: PatchSide) -> float:
    """How far points [i, ...] are from a side at most."""
    patch, points = sides.patches[other.patch], points.reshape(len(points), -1)
    grid = replaced([np.linspace(0, 1, 41)] * sides.dim, other.axis, [other.end])
    starts = patch.on_unit(grid).columns[:, None]
    nearest = np.linalg.norm(points[:, :, None] - starts, axis=0).argmin(axis=1)
    return float(
        closest_points(patch, grid_points(grid)[:, nearest], points, held=other.axis)[1].max()
    )
