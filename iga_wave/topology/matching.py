"""Finding the interfaces from the geometry alone."""

import numpy as np

from iga_wave.geometry.interfaces import Interface, PatchSide
from iga_wave.guards.errors import GeometryError
from iga_wave.ranks import Ranks
from iga_wave.ranks.group import spread
from iga_wave.topology.sides import Sides

_CLOSE = 0.25  # of a side's width or of its patch's thickness


def find_interfaces(sides: Sides, ranks: Ranks) -> tuple[Interface, ...]:
    """The pairs of sides that are nowhere further apart than `sides.distance`, but for the slits.

    In a stretched grid, whole patches are thinner than that distance. A side then joins the one
    that is closest, and none that it could reach only through a patch.
    """
    distance, slits = sides.distance, sides.slits
    pairs = sides.near_pairs(np.flatnonzero(sides.has_area), distance)
    extents = np.minimum(sides.widths, sides.thicknesses)
    extent = np.minimum(extents[pairs.first], extents[pairs.second])
    thickness = np.maximum(sides.thicknesses[pairs.first], sides.thicknesses[pairs.second])
    limits = np.where(extent > distance, distance, np.minimum(distance, _CLOSE * thickness))
    is_near = pairs.gaps <= limits
    pairs, extent, limits = pairs.where(is_near), extent[is_near], limits[is_near]
    candidates, gaps = sides.interfaces(pairs), pairs.gaps

    is_curved = np.repeat([not patch.is_multilinear for patch in sides.patches], 2 * sides.dim)
    curved = np.flatnonzero(is_curved[pairs.first] | is_curved[pairs.second])
    gaps[curved] = spread(ranks, lambda k: sides.mismatch(candidates[k])[0], curved)
    is_sure = (extent > distance) | (gaps <= _CLOSE * extent)

    def place(side: PatchSide) -> str:
        return sides.place(sides.centres[sides.number(side)])

    interfaces, partners = [], dict[PatchSide, PatchSide]()
    order = np.argsort(gaps, kind="stable")
    for k in order[(gaps <= limits)[order]].tolist():
        first, second, *_ = interface = candidates[k]
        if not sides.face_each_other(interface):
            if not is_sure[k]:
                continue
            raise GeometryError(
                f"patches {first.patch} and {second.patch} overlap: {first} and {second} "
                f"coincide near {place(first)}, with both patches on the same side. Remove the "
                "patch that is there twice, or move its control points"
            )
        if first in partners or second in partners:
            side, other = (first, second) if first in partners else (second, first)
            is_past_a_layer = sides.thicknesses[sides.number(partners[side])] <= 2 * distance
            if is_past_a_layer or not is_sure[k] or first in slits or second in slits:
                continue
            if sides.is_surface:
                raise GeometryError(
                    f"{side} meets both {partners[side]} and {other} near {place(first)}, and an "
                    "edge can join only two sheets of a surface. Remove one, or pass its side in "
                    "slits= to leave it unjoined"
                )
            raise GeometryError(
                f"{side} meets both {partners[side]} and {other} near {place(first)}, so those "
                "two overlap. Remove one of them, or lower the tolerance"
            )
        partners[first], partners[second] = second, first
        if first not in slits and second not in slits:
            interfaces.append(interface)
    return tuple(sorted(interfaces))
