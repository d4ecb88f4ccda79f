"""One nutils topology for several patches, and bases on it made from those of each patch."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from nutils import function, mesh

from iga_wave.geometry.interfaces import PatchSide
from iga_wave.geometry.multipatch import Multipatch
from iga_wave.types import Array


class Part(NamedTuple):
    """A basis on one patch's own topology, its factors, and the number of its first function."""

    basis: Any
    scales: Array
    start: int


def unjoined_topology(domain: Multipatch, shapes: Sequence[Sequence[int]]) -> Any:
    """The patches side by side, with the boundary group "outer" and the domain's own.

    They share no vertices, as nutils joins only patches that are oriented alike.
    """
    corners = np.arange(len(shapes) * 2**domain.dim).reshape(-1, *[2] * domain.dim)
    counts = {
        tuple(edge): count
        for own, shape in zip(corners, shapes)
        for axis, count in enumerate(shape)
        for edge in np.moveaxis(own, axis, -1).reshape(-1, 2).tolist()
    }
    groups = {"outer": domain.outer_sides, **domain.boundaries}
    topo = mesh.multipatch(corners, counts)[0]
    return topo.withboundary(**{name: _group(sides) for name, sides in groups.items() if sides})


def _group(sides: Sequence[PatchSide]) -> str:
    return ",".join(f"patch{side.patch}-{side.name}" for side in sides)


def joined_basis(topo: Any, parts: Sequence[Part], size: int) -> Any:
    """The parts as one basis of `size` functions, on a topology that runs patch by patch."""
    polynomials, numbers = [], []
    for basis, scales, start in parts:
        for element in range(basis.nelems):
            own = basis.get_dofs(element)
            polynomials.append(basis.get_coefficients(element) * scales[own, None])
            numbers.append(own + start)
    return function.PlainBasis(polynomials, numbers, size, topo.f_index, topo.f_coords)
