"""A space's splines and map as nutils builds them."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from nutils import function

from iga_wave.adapters.nutils.mesh import multipatch_mesh, patch_mesh, patchwise_basis, structured
from iga_wave.adapters.nutils.samples import quiet
from iga_wave.geometry.interfaces import aligned_interface
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.patch import PatchSpace
from iga_wave.splines.basis import derivative_scale
from iga_wave.tensor.grids import grid_points, outer
from iga_wave.topology.multipatch import Multipatch
from iga_wave.types import Array, Indices


class Block(NamedTuple):
    """The parametric splines of one component of X¹, or of X², on all patches.

    Attributes:
        basis: nutils' B-splines.
        scales: The factors that turn them into ours.
        numbers: Their places among the coefficients of the space.
        size: The number of those coefficients.
    """

    basis: Any
    scales: Array
    numbers: Indices
    size: int


class NutilsSplines:
    """nutils evaluates the bases and differentiates the map.

    Attributes:
        topo, geom: The mesh. Its elements run patch by patch.
        starts: The number of the first element of each patch.
        sizes: The current element's parametric size, per direction.
        tangents: ∂x/∂ξ.
        det: det J, with its sign. On a curved surface it is the element of area.
    """

    def __init__(self, space: DeRham) -> None:
        self.space, domain = space, space.geometry
        if isinstance(domain, Multipatch):
            # A Multipatch of one patch has periodic splines in place of its seams.
            seams = [aligned_interface(0, 0, a, space.dim) for a in space.patches[0].periodic]
            meshes = [patch.breaks for patch in space.patches]
            self.topo, self.geom = multipatch_mesh(domain, meshes, [*space.interfaces, *seams])
        else:
            self.topo, self.geom = patch_mesh(domain, space.breaks, space.periodic)
        sizes = [
            grid_points([np.diff(knots) for knots in patch.breaks]).T for patch in space.patches
        ]
        self.starts = np.cumsum([0, *map(len, sizes)]).tolist()
        self.sizes = function.get(np.concatenate(sizes), 0, self.topo.f_index)
        self.tangents = self.derivatives(self.geom)
        frame = domain.frame
        if frame.is_curved:
            self.det = np.linalg.norm(np.cross(self.tangents[:, 0], self.tangents[:, 1]))
        elif frame.aligned:
            self.det = np.linalg.det(self.tangents[: space.dim])
        else:
            self.det = np.linalg.det(frame.axes[: len(self.geom)].T @ self.tangents)

    def derivatives(self, f: Any) -> Any:
        """∂f/∂ξ, on a new last axis."""
        return function.grad(f, self.topo.f_coords) / self.sizes

    @cached_property
    def scalar(self) -> Block:
        """The splines of X²."""
        size = self.space.scalar_size
        return Block(*self._splines(None), np.arange(size), size)

    @cached_property
    def vector(self) -> list[Block]:
        """The splines of each component of X¹."""
        space, every = self.space, np.arange(self.space.vector_size)
        parts = list(zip(space.patches, space.vector_parts))
        numbers = (
            np.concatenate([every[part][patch.components[a]] for patch, part in parts])
            for a in range(space.dim)
        )
        return [Block(*self._splines(a), indices, len(every)) for a, indices in enumerate(numbers)]

    def _splines(self, component: int | None) -> tuple[Any, Array]:
        patches = self.space.patches
        scales = np.concatenate([_scales(patch, component) for patch in patches])
        if not isinstance(self.space.geometry, Multipatch):
            return _basis(self.topo, patches[0], component), scales
        keys = list(map(_mesh_key, patches))
        examples = dict(zip(keys, patches))
        bases = {
            key: _basis(structured(patch.breaks, patch.periodic), patch, component)
            for key, patch in examples.items()
        }
        return patchwise_basis(self.topo, bases, keys), scales


def _mesh_key(patch: PatchSpace) -> Hashable:
    """Patches whose knots differ only in their ranges have the same B-splines on each element."""
    units = (((knots - knots[0]) / np.ptp(knots)).round(14).tobytes() for knots in patch.breaks)
    return patch.degree, *units, *(tuple(s.multiplicities) for s in patch.splines)


def _basis(topo: Any, patch: PatchSpace, component: int | None) -> Any:
    degrees = [s.degree - (axis != component) for axis, s in enumerate(patch.splines)]
    with quiet():
        return topo.basis(
            "spline",
            degree=degrees,
            knotvalues=[knots.tolist() for knots in patch.breaks],
            knotmultiplicities=[
                np.minimum(s.multiplicities, p + 1).tolist() for s, p in zip(patch.splines, degrees)
            ],
            periodic=patch.periodic,
        )


def _scales(patch: PatchSpace, component: int | None) -> Array:
    factors = [
        np.ones(s.size)
        if axis == component
        else derivative_scale(s.knots, s.degree)[: s.derivative_size]
        for axis, s in enumerate(patch.splines)
    ]
    return np.ravel(outer(factors))
