"""Our bases and fields as nutils builds them."""

from typing import Any, NamedTuple

import numpy as np
from nutils import function

from iga_wave.adapters.nutils_mesh import NutilsMesh, multipatch_mesh, patch_mesh, structured
from iga_wave.adapters.nutils_patchwork import Part, joined_basis
from iga_wave.adapters.nutils_samples import quiet, unit_coordinates
from iga_wave.geometry.frame import Frame
from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.multipatch import Domain, Multipatch
from iga_wave.guards import checks
from iga_wave.running.state import State
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.fields import GATHER
from iga_wave.spaces.patch import PatchSpace
from iga_wave.splines.basis import derivative_scale
from iga_wave.tensor.grids import grid_points, outer
from iga_wave.types import Array


class NutilsSpace(NamedTuple):
    """With the bases of X¹, of shape (unknowns, coordinates), and of X²."""

    topo: Any
    geom: Any
    v_basis: Any
    phi_basis: Any


class NutilsState(NamedTuple):
    """With the fields."""

    topo: Any
    geom: Any
    v: Any
    phi: Any
    u: Any


def export(source: Domain | DeRham | State) -> NutilsMesh | NutilsSpace | NutilsState:
    """See `to_nutils`."""
    with quiet():
        if isinstance(source, State):
            topo, geom, vector, scalar = _bases(source.space)
            phi, u = (field.coefficients @ scalar for field in (source.phi, source.u))
            return NutilsState(topo, geom, source.v.coefficients @ vector, phi, u)
        if isinstance(source, DeRham):
            return _bases(source)
        if isinstance(source, Multipatch):
            return multipatch_mesh(source, [patch.breaks for patch in source.patches])
        checks.instance(source, "source", Geometry, "pass a geometry, a DeRham or a state")
        return patch_mesh(source, source.breaks, {*source.survey.closed, *source.marked_periodic})


def _bases(space: DeRham) -> NutilsSpace:
    space.ranks.require_alone("to_nutils", f"pass space.whole, or {GATHER}")
    if not isinstance(space.geometry, Multipatch):
        return NutilsPatch(space).bases()
    topo, geom = multipatch_mesh(space.geometry, [patch.breaks for patch in space.patches])
    sizes = np.concatenate(
        [grid_points([np.diff(own) for own in patch.breaks]).T for patch in space.patches]
    )
    tangents = function.grad(geom, topo.f_coords) / function.get(sizes, 0, topo.f_index)
    det = np.linalg.det(_local(space.geometry.frame, tangents))
    own_topos = [structured(patch.breaks, patch.periodic) for patch in space.patches]

    def joined(component: int | None) -> Any:
        places = space.scalar_parts if component is None else space.vector_parts
        parts = [
            Part(
                *_splines(own, patch, component),
                place.start + (0 if component is None else patch.components[component].start),
            )
            for own, patch, place in zip(own_topos, space.patches, places)
        ]
        return joined_basis(topo, parts, places[-1].stop) / det

    vector = sum(joined(a)[:, np.newaxis] * tangents[:, a] for a in range(space.dim))
    return NutilsSpace(topo, geom, vector, joined(None))


def _local(frame: Frame, tangents: Any) -> Any:
    """∂x/∂ξ in the frame's local coordinates."""
    if frame.aligned:
        return tangents[: frame.axes.shape[1]]
    return frame.axes[: len(tangents)].T @ tangents


def _splines(topo: Any, patch: PatchSpace, component: int | None) -> tuple[Any, Array]:
    degrees, multiplicities, scales = [], [], []
    for axis, splines in enumerate(patch.splines):
        lower = axis != component
        degrees.append(splines.degree - lower)
        multiplicities.append(np.minimum(splines.multiplicities, degrees[-1] + 1).tolist())
        scale = derivative_scale(splines.knots, splines.degree)[: splines.derivative_size]
        scales.append(scale if lower else np.ones(splines.size))
    basis = topo.basis(
        "spline",
        degree=degrees,
        knotvalues=[own.tolist() for own in patch.breaks],
        knotmultiplicities=multiplicities,
        periodic=patch.periodic,
    )
    return basis, outer(scales).ravel()


class NutilsPatch:
    """One patch's space in nutils, which evaluates the bases and differentiates the map.

    Attributes:
        sizes: The current element's parametric size, per direction.
        jacobian: ∂x/∂ξ, in the geometry's local coordinates.
    """

    def __init__(self, space: DeRham) -> None:
        self.space, geometry = space, space.patches[0].geometry
        self.topo, self.geom = patch_mesh(geometry, space.breaks, space.periodic)
        indices, self._unit = unit_coordinates(self.topo, space.elements)
        self.sizes = np.stack(
            [function.get(np.diff(own), 0, i) for own, i in zip(space.breaks, indices)]
        )
        self._tangents = self.derivatives(self.geom)
        self.jacobian = _local(geometry.frame, self._tangents)
        self.det = np.linalg.det(self.jacobian)

    def derivatives(self, f: Any) -> Any:
        """∂f/∂ξ, on a new last axis."""
        return function.grad(f, self._unit) / self.sizes

    def splines(self, component: int | None) -> tuple[Any, Any]:
        """nutils' B-splines for a component of X¹ or (None) for X², and the factors to ours."""
        return _splines(self.topo, self.space.patches[0], component)

    def bases(self) -> NutilsSpace:
        """The pushed-forward bases."""
        *vector, scalar = (
            basis * scale / self.det
            for basis, scale in map(self.splines, [*range(self.space.dim), None])
        )
        columns = [b[:, np.newaxis] * self._tangents[:, a] for a, b in enumerate(vector)]
        return NutilsSpace(self.topo, self.geom, np.concatenate(columns), scalar)
