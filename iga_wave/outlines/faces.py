"""Faces that are bounded by shared curves, and the patches that fill them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

from iga_wave.geometry.nurbs import NurbsPatch
from iga_wave.guards.errors import GeometryError
from iga_wave.outlines.coons import SIDES, Edges, cell_patch
from iga_wave.outlines.crossings import require_no_crossing
from iga_wave.outlines.curves import Curve, Plane
from iga_wave.outlines.network import OUTSIDE, Network
from iga_wave.outlines.search.layout import find_layout
from iga_wave.outlines.search.triangulation import Cells
from iga_wave.outlines.table import Table
from iga_wave.topology.multipatch import Multipatch
from iga_wave.topology.patch_sets import body_numbers

_SEARCHES = 6
_TOLERANCE = 1e-8  # the patches match to rounding, and a narrow slot must stay open


class Face(NamedTuple):
    """A connected flat region.

    Attributes:
        loops: The outer loop and then the holes. Each lists the numbers of its curves in the
            order in which they follow each other. Curves and loops may run either way round.
        names: The subdomains to which the face belongs.
    """

    loops: Sequence[Sequence[int]]
    names: Sequence[str] = ()


def fill_faces(
    curves: Sequence[Curve],
    faces: Sequence[Face],
    boundaries: Mapping[str, Sequence[int]],
    plane: Plane,
) -> Multipatch:
    """Conforming patches for faces that touch only along the curves that they share.

    Args:
        curves: They may meet only at their ends, which must agree to 1e-6 of the size. Those
            that no face uses are ignored.
        faces: Where two touch, both list the same curve.
        boundaries: Names for lists of curve numbers. Shared curves are left out of them.
        plane: Where the curves lie. Its axes are orthonormal.

    Raises:
        GeometryError: With the place, if a loop is open or if curves cross or touch.
    """
    if not faces:
        raise GeometryError("there is no face to fill")
    network = Network(curves, [face.loops for face in faces], plane)
    table = Table(network.strokes)
    require_no_crossing(network, table)
    layout, edges, patches = _unfolded_patches(network, table)

    sides = defaultdict(list)
    for number, cell in enumerate(layout.cells.tolist()):
        for side, (a, b) in SIDES.items():
            stroke = edges.strokes.get((cell[a], cell[b]))
            if stroke and OUTSIDE in stroke.faces:
                sides[stroke.source].append((number, side))
    named = {
        name: [side for curve in dict.fromkeys(numbers) for side in sides[curve]]
        for name, numbers in boundaries.items()
    }
    subdomains: dict[str, list[int]] = {name: [] for face in faces for name in face.names}
    for number, face in enumerate(layout.faces):
        for name in dict.fromkeys(faces[face].names):
            subdomains[name].append(number)
    named = {name: members for name, members in named.items() if members}
    # As slits, the walls of a narrow notch are not taken for a gap between patches.
    walls = [side for group in sides.values() for side in group]
    domain = Multipatch(patches, _TOLERANCE, slits=walls, boundaries=named, subdomains=subdomains)
    domain.slits = ()
    mark_usual_names(domain)
    return domain


def mark_usual_names(domain: Multipatch) -> None:
    """Decide whether names such as "left" hold, here and in any domain made of these patches."""
    domain.has_usual_names = _is_upright_block(domain)
    for patch in domain.patches:
        patch.has_usual_names = domain.has_usual_names


def _is_upright_block(domain: Multipatch) -> bool:
    """Whether names such as "left" stand for the walls that a user would expect.

    The user did not choose the directions of these patches, and takes "left" for -x, "top" for +y
    and "back" for +z. So each outward normal must be less than 45° from the direction of its name.
    And the patches must form one whole block, or "left" would include a step or a pillar's side.
    """
    if not domain.is_aligned or body_numbers(len(domain.patches), domain.interfaces).any():
        return False
    outer = set(domain.outer_sides)
    for join in domain.interfaces:
        for side in product(join.first.tangents(domain.dim), (0, 1)):
            if ((join.first.patch, *side) in outer) != ((join.second.patch, *side) in outer):
                return False
    for number, axis, end in domain.outer_sides:
        patch = domain.patches[number]
        normals = patch.outward_normals((axis, end), patch.on_side((axis, end)))
        cosines = (1 if end else -1) * patch.frame.vectors(normals, 3)[axis]
        if not cosines.min() > 0.71:
            return False
    return True


def _unfolded_patches(network: Network, table: Table) -> tuple[Cells, Edges, list[NurbsPatch]]:
    """Search for layouts, with more caution each time, until no exact patch is folded."""
    for caution in range(_SEARCHES):
        layout = find_layout(network, table, caution)
        edges, patches = Edges(network, layout, aligns_knots=caution < 2), []
        for cell in layout.cells.tolist():
            if cell[3] < 0 or (patch := cell_patch(network, edges, cell)) is None:
                break
            patches.append(patch)
        else:
            return layout, edges, patches
    raise GeometryError(
        f"no patches without a fold were found near {network.plane.place(edges.points[cell[0]])}. "
        "Widen the narrow place there, or split the curve"
    )
