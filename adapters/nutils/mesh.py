"""A domain on a mesh, as a nutils topology and geometry function."""

import math
from collections.abc import Collection, Hashable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from nutils import function, mesh, topology, transform, transformseq, types

from iga_wave.adapters.export_nets import bezier_net, homogeneous_values, map_degrees, original
from iga_wave.adapters.nutils.geometry import NutilsGeometry
from iga_wave.adapters.nutils.joined_topology import JoinedTopology, group_name
from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.interfaces import SIDE_NAMES, Interface
from iga_wave.splines.breaks import split
from iga_wave.topology.multipatch import Domain, Multipatch, boundary_names, sides_named
from iga_wave.types import Grid


class NutilsMesh(NamedTuple):
    """A topology and its geometry function."""

    topo: Any
    geom: Any


def patch_mesh(geometry: Geometry, breaks: Grid, periodic: Collection[int]) -> NutilsMesh:
    """One patch, on a structured topology."""
    if isinstance(geometry, NutilsGeometry) and geometry.topo.transforms.todims == geometry.dim:
        level = _refinements(geometry, breaks)
        if level is not None:
            return NutilsMesh(geometry.topo.refine(level), geometry.coordinates)
    topo = structured(breaks, periodic)
    geom = _geom([geometry], [breaks], _map_basis(topo, map_degrees(geometry)))
    return NutilsMesh(_with_names(topo, geometry, periodic), geom)


def multipatch_mesh(
    domain: Multipatch, meshes: Sequence[Grid], joins: Sequence[Interface]
) -> NutilsMesh:
    """Several patches, on a joined topology whose elements run patch by patch."""
    if given := _users_mesh(domain, meshes):
        return given
    topo = _named_topology(domain, list(map(_shape, meshes)), joins)
    kinds = [(_shape(b), tuple(map_degrees(patch))) for patch, b in zip(domain.patches, meshes)]
    bases = {kind: _map_basis(mesh.rectilinear(kind[0])[0], kind[1]) for kind in set(kinds)}
    return NutilsMesh(topo, _geom(domain.patches, meshes, patchwise_basis(topo, bases, kinds)))


def structured(breaks: Grid, periodic: Collection[int] = ()) -> Any:
    """A structured topology with the elements of these breakpoints."""
    return mesh.rectilinear(_shape(breaks), periodic=sorted(periodic))[0]


def _shape(breaks: Grid) -> tuple[int, ...]:
    return tuple(len(knots) - 1 for knots in breaks)


def _users_mesh(domain: Multipatch, meshes: Sequence[Grid]) -> NutilsMesh | None:
    """The topology that the domain came from, or a refinement, if that has these meshes."""
    patches = [
        patch for patch in map(original, domain.patches) if isinstance(patch, NutilsGeometry)
    ]
    if len(patches) < len(meshes):
        return None
    patchwork, levels = patches[0].patchwork, set(map(_refinements, patches, meshes))
    whole = [(patchwork, number) for number in range(len(patchwork.patches))]
    if (
        [(patch.patchwork, patch.number) for patch in patches] != whole
        or None in levels
        or len(levels) > 1
    ):
        return None
    return NutilsMesh(patchwork.topo.refine(levels.pop()), patches[0].coordinates)


def _refinements(geometry: NutilsGeometry, breaks: Grid) -> int | None:
    """How often the geometry's elements must be halved to give these; None if they never do."""
    level = max(0, round(math.log2((len(breaks[0]) - 1) / geometry.shape[0])))
    refined = [split(knots, 2**level) for knots in geometry.breaks]
    same = (len(a) == len(b) and np.abs(a - b).max() < 1e-13 for a, b in zip(breaks, refined))
    return level if all(same) else None


def _map_basis(topo: Any, degrees: Sequence[int]) -> Any:
    return topo.basis("spline", degree=list(degrees), continuity=0, periodic=())


def _geom(patches: Sequence[Geometry], meshes: Sequence[Grid], basis: Any) -> Any:
    """The map of the patches, in their `_map_basis`. It is taken about a point near them."""
    first, source = patches[0], original(patches[0])
    origin = first.fingerprint[1].reshape(3, -1).mean(axis=1)
    nets = [
        bezier_net(breaks, map_degrees(patch), partial(homogeneous_values, patch, origin=origin))[1]
        for patch, breaks in zip(patches, meshes)
    ]
    given = len(source.coordinates) if isinstance(source, NutilsGeometry) else 0
    size = max(given, first.frame.sizes[0])
    homogeneous = np.hstack([net.reshape(4, -1) for net in nets])[[*range(size), 3]] @ basis
    return homogeneous[:-1] / homogeneous[-1] + origin[:size]


def _named_topology(
    domain: Multipatch, shapes: Sequence[Sequence[int]], joins: Sequence[Interface]
) -> Any:
    """The joined patches, with the boundary group "outer" and the domain's own names."""
    patches = [
        topology.StructuredTopology(
            "X",  # This is the name that nutils' own meshes give their space.
            transform.Index(domain.dim, number),
            [transformseq.DimAxis(0, count, 0, False) for count in shape],
        )
        for number, shape in enumerate(shapes)
    ]
    sides = {name: sides_named(domain, name) for name in _own_names(domain)}
    sides = {"outer": list(domain.outer_sides), **sides}
    return JoinedTopology(patches, joins).withgroups(
        {
            name: ",".join(f"patch{k}" for k in numbers)
            for name, numbers in domain.subdomains.items()
            if numbers
        },
        {name: ",".join(map(group_name, group)) for name, group in sides.items() if group},
    )


def _with_names(topo: Any, geometry: Geometry, periodic: Collection[int]) -> Any:
    """The structured topology of a single patch, with the names of its sides and of itself."""
    groups = {
        name: ",".join(SIDE_NAMES[axis][end] for axis, end in sides if axis not in periodic)
        for name, sides in geometry.side_names.items()
        if name in _own_names(geometry)
    }
    named_sides = {name: group for name, group in groups.items() if group}
    return topo.withgroups(dict.fromkeys(geometry.subdomains, topo), named_sides)


def _own_names(domain: Domain) -> list[str]:
    """The names of the boundary. In a patch, a usual name keeps its usual sense."""
    given = domain.boundaries if isinstance(domain, Multipatch) else {}
    usual = {name for pair in SIDE_NAMES for name in pair}
    return [name for name in boundary_names(domain) if name in given or name not in usual]


def patchwise_basis(topo: Any, bases: Mapping[Any, Any], kinds: Sequence[Hashable]) -> Any:
    """One basis on a topology that runs patch by patch, where patch k has `bases[kinds[k]]`."""
    elements = {
        kind: [
            (types.arraydata(basis.get_coefficients(element)), basis.get_dofs(element))
            for element in range(basis.nelems)
        ]
        for kind, basis in bases.items()
    }
    polynomials, numbers, count = [], [], 0
    for kind in kinds:
        for coefficients, dofs in elements[kind]:
            polynomials.append(coefficients)
            numbers.append(dofs + count)
        count += len(bases[kind])
    return function.PlainBasis(polynomials, numbers, count, topo.f_index, topo.f_coords)
