"""What is wrong where two patches touch without an interface, and what mends it."""

import math
from collections.abc import Collection, Iterator
from functools import partial

import numpy as np

from iga_wave.geometry.interfaces import PatchSide
from iga_wave.geometry.inversion import StartingPoints, closest_points
from iga_wave.guards.errors import GeometryError
from iga_wave.ranks import Ranks
from iga_wave.tensor.grids import replaced
from iga_wave.topology.contacts import Contact, first_contact
from iga_wave.topology.sides import Sides
from iga_wave.types import Array, Indices

_NEAR = 0.2  # of a side's width and of its patch's thickness


class GapError(GeometryError):
    """Two sides nearly touch, but leave a gap near the point that `place` names."""

    def __init__(self, message: str, place: str = "") -> None:
        super().__init__(message)
        self.place = place


def require_no_misfit(sides: Sides, outer: Collection[PatchSide], ranks: Ranks) -> None:
    """Raise if an outer side touches a patch, or nearly, unless that is a declared slit."""
    numbers = sides.numbers(outer)
    numbers = numbers[sides.has_area[numbers]]
    walls = np.setdiff1d(numbers, sides.numbers(sides.slits))
    # In a flat domain or a solid, even a slit must not lie deep inside another patch.
    probed = walls if sides.is_surface else numbers
    if contact := next(_near_misses(sides, walls), None) or first_contact(sides, probed, ranks):
        raise _misfit(sides, contact)


def _near_misses(sides: Sides, outer: Indices) -> Iterator[Contact]:
    """Whole sides that nearly match. On small sides this finds wider gaps than the probes do."""
    widest = sides.widest_gap
    extents = np.minimum(sides.widths, sides.thicknesses)
    pairs = sides.near_pairs(outer, np.minimum(widest, _NEAR * extents[outer]))
    widths = np.minimum(sides.widths[pairs.first], sides.widths[pairs.second])
    thicknesses = np.maximum(sides.thicknesses[pairs.first], sides.thicknesses[pairs.second])
    limits = np.minimum(widest, _NEAR * np.minimum(widths, thicknesses))
    is_near = pairs.gaps <= limits
    for interface, limit in zip(sides.interfaces(pairs.where(is_near)), limits[is_near]):
        side, other = interface.first, interface.second
        gap, point = sides.mismatch(interface)
        numbers = sides.numbers(interface[:2])
        outwards, cosines = zip(*map(sides.outwards, interface[:2]))
        # Along its grid lines, a sheared patch seems thicker than it is.
        if gap <= min(limit, _NEAR * max(sides.thicknesses[numbers] * cosines)):
            ahead = outwards[0] @ np.diff(sides.centres[numbers], axis=0)[0]
            yield Contact(side, other, point, -gap if ahead < -1e-6 * gap else gap)


def _misfit(sides: Sides, contact: Contact) -> GeometryError:
    """The error that explains a contact."""
    side, other, point, gap = contact
    widest, diagonal, place = sides.widest_gap, sides.diagonal, sides.place(point)
    slit = f"If a wall is meant, pass slits=[({side.patch}, {side.name!r})]"
    overlap = _overlap(sides, contact, slit)
    numbers = sides.numbers((side, other))
    if not sides.has_area[numbers].all():
        return overlap
    distance = _distance(sides, point, other)  # The probe's own figure ignores curvature.
    is_touching = distance <= sides.distance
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
    mismatch, worst = sides.mismatch(interface)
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
        f"the diagonal, and the tolerance is {sides.tolerance:.2g}. To join them, mend the control "
        f"points{f' or {raised}' * (mismatch <= 3 * widest)}. {slit}"
    )
    return GapError(message, sides.place(worst)) if gap > 0 else GeometryError(message)


def _overlap(sides: Sides, contact: Contact, slit: str) -> GeometryError:
    one, other, place = contact.side.patch, contact.other.patch, sides.place(contact.point)
    if one == other:
        return GeometryError(f"patch {one} overlaps itself near {place}. Move its control points")
    sheets = f". Three sheets of a surface cannot be joined. {slit}" if sides.is_surface else ""
    return GeometryError(
        f"patches {one} and {other} overlap near {place}. Move their control points, so that they "
        f"meet side to side{sheets}"
    )


def _rounded_up(value: float) -> float:
    """A value rounded up to one digit, with some room."""
    unit = 10.0 ** math.floor(math.log10(value))
    return math.ceil(1.05 * value / unit) * unit


def _distance(sides: Sides, points: Array, other: PatchSide) -> float:
    """How far points [i, ...] are from a side at most."""
    patch, points = sides.patches[other.patch], points.reshape(len(points), -1)
    cells = replaced([np.linspace(0, 1, 41)] * sides.dim, other.axis, [other.end] * 2)
    starts = StartingPoints(patch, cells)
    nearest = starts.parameters[:, starts.nearest(points, [1])]
    return float(closest_points(patch, nearest, points, held=other.axis)[1].max())
