"""From the arguments of `DeRham` to the splines of each direction of each patch."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.smoothness import has_continuous_metric
from iga_wave.guards import checks
from iga_wave.guards.errors import warn_accuracy
from iga_wave.guards.memory import require_memory
from iga_wave.spaces.breakpoints import StrandMesh, Wish
from iga_wave.spaces.periodicity import Connections
from iga_wave.splines.basis import Splines
from iga_wave.topology.multipatch import Domain, Multipatch
from iga_wave.topology.strands import find_strands

_HIGHEST_DEGREE = 10  # beyond it the projectors lose most of their digits


def build_meshes(
    domain: Domain,
    joins: Connections,
    degree: Any,
    elements: Any,
    seam_continuity: Any,
    size: Any,
    wide_ends: Any,
    ranks: int,
) -> list[tuple[Splines, ...]]:
    """Check the arguments, and make each patch's splines.

    They match across interfaces, and are nowhere smoother than the map on either side.
    """
    dim, patches = domain.dim, domain.patches
    degrees = [checks.integer(p, "degree", 1) for p in _per_direction(degree, dim, "degree")]
    if max(degrees) > _HIGHEST_DEGREE:
        raise ValueError(f"degree must be at most {_HIGHEST_DEGREE}, not {max(degrees)}")
    if size is not None:
        size = checks.positive(size, "size")
        if elements is not None:
            raise ValueError("elements and size both set the mesh: give one of them")
    if not isinstance(wide_ends, bool | np.bool_):
        raise TypeError(f"wide_ends must be True or False, not {wide_ends!r}")
    wishes = _wishes(domain, elements)
    seams = _per_direction(seam_continuity, dim, "seam_continuity")
    if not joins.periodic and any(seam is not None for seam in seams):
        raise ValueError(
            "seam_continuity is for one patch: on several, seams are joined like interfaces"
            if joins.interfaces
            else "seam_continuity needs a periodic direction: name one in periodic"
        )

    tolerance = domain.tolerance if isinstance(domain, Multipatch) else 0.0
    meshes = [
        StrandMesh(strand, degrees, wishes, size)
        for strand in find_strands(patches, joins.interfaces, tolerance)
    ]
    remedy = "use fewer elements" if size is None else "raise size"
    _require_room(len(patches), dim, meshes, ranks, remedy)
    splines: dict[tuple[int, int], Splines] = {}
    known: dict[Hashable, list[Splines]] = {}
    for mesh in meshes:
        axis, seam = mesh.strand.members[0].axis, None
        if axis in joins.periodic:
            seam = _seam_order(patches[0], axis, mesh.degree, seams[axis])
        splines |= mesh.splines(seam, bool(wide_ends), known)
    return [tuple(splines[number, axis] for axis in range(dim)) for number in range(len(patches))]


def _wishes(domain: Domain, elements: Any) -> list[list[Wish]]:
    """What `elements` asks for, per patch and direction."""
    dim, count = domain.dim, len(domain.patches)

    def of_patch(given: Any) -> list[Wish]:
        is_flat = _is_breakpoints(given, dim)
        meshes = [given] * dim if is_flat else _per_direction(given, dim, "elements")
        return [_checked_mesh(mesh) for mesh in meshes]

    if not isinstance(elements, Mapping):
        return [of_patch(elements)] * count
    for number in elements:
        if checks.integer(number, "each patch number in elements", 0) >= count:
            raise ValueError(f"elements names patch {number}, but the last patch is {count - 1}")
    return [of_patch(elements.get(number)) for number in range(count)]


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or np.ndim(value) > 0


def _is_breakpoints(value: Any, dim: int) -> bool:
    """Whether `elements` is one flat list of breakpoints, and not a count per direction."""
    if not _is_sequence(value) or any(x is None or _is_sequence(x) for x in value):
        return False
    return np.asarray(value).dtype.kind == "f" or (len(value) != dim and 0 in list(value)[:1])


def _per_direction(value: Any, dim: int, name: str) -> list[Any]:
    if not _is_sequence(value):
        return [value] * dim
    if len(value) != dim:
        raise ValueError(f"{name} must be one value, or {dim}: one per direction, not {len(value)}")
    return list(value)


def _checked_mesh(mesh: Any) -> Wish:
    if _is_sequence(mesh):
        return checks.increasing(mesh, "elements")
    return 0 if mesh is None else checks.integer(mesh, "elements", 1)


def _require_room(
    patches: int, dim: int, meshes: Sequence[StrandMesh], ranks: int, remedy: str
) -> None:
    sizes = {m[:2]: mesh.count + mesh.degree for mesh in meshes for m in mesh.strand.members}
    counts = [math.prod(sizes[n, axis] for axis in range(dim)) for n in range(patches)]
    unknowns = max(*counts, sum(counts) // ranks)  # the busiest rank has at least so many
    projectors = 400 * max(mesh.count * mesh.degree**2 for mesh in meshes)
    require_memory(200 * dim * unknowns + projectors, "a problem on this space", remedy)


def _seam_order(geometry: Geometry, axis: int, degree: int, wanted: Any) -> int:
    order = degree - 1 if wanted is None else checks.integer(wanted, "seam_continuity", 0)
    if order >= degree:
        raise ValueError(f"seam_continuity must be below the degree, {degree}, not {order}")
    if order > 0 and axis not in geometry.closed and not has_continuous_metric(geometry, axis):
        warn_accuracy(
            f"the map has a kink across the seam of direction {axis}, where smooth splines "
            "converge slowly: pass seam_continuity=0"
        )
    return order
