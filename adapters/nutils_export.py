"""Our meshes, bases and fields as nutils builds them."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from nutils import function, mesh

from iga_wave.adapters.nets import bezier_net, homogeneous_values, map_degrees
from iga_wave.adapters.nutils_geometry import NutilsGeometry
from iga_wave.adapters.nutils_samples import quiet, unit_coordinates
from iga_wave.base import checks
from iga_wave.base.types import Grid
from iga_wave.geometry.geometry import Geometry
from iga_wave.running.state import State
from iga_wave.spaces.derham import DeRham
from iga_wave.splines.basis import derivative_scale
from iga_wave.splines.quadrature import split
from iga_wave.tensor.grids import outer


class NutilsMesh(NamedTuple):
    """A topology and its geometry function."""

    topo: Any
    geom: Any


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


def export(source: Geometry | DeRham | State) -> NutilsMesh | NutilsSpace | NutilsState:
    """See `to_nutils`."""
    with quiet():
        if isinstance(source, State):
            topo, geom, vector, scalar = NutilsPatch(source.space).bases()
            phi, u = (field.coefficients @ scalar for field in (source.phi, source.u))
            return NutilsState(topo, geom, source.v.coefficients @ vector, phi, u)
        if isinstance(source, DeRham):
            return NutilsPatch(source).bases()
        checks.instance(source, "source", Geometry, "pass a geometry, a DeRham or a state")
        return _mesh(source, source.breaks, {*source.survey.closed, *source.marked_periodic})


def _mesh(geometry: Geometry, breaks: Grid, periodic: set[int]) -> NutilsMesh:
    if isinstance(geometry, NutilsGeometry) and geometry.topo.transforms.todims == geometry.dim:
        level = max(0, round(np.log2((len(breaks[0]) - 1) / geometry.shape[0])))
        refined = [split(own, 2**level) for own in geometry.breaks]
        if all(len(a) == len(b) and np.abs(a - b).max() < 1e-13 for a, b in zip(breaks, refined)):
            return NutilsMesh(geometry.topo.refine(level), geometry.coordinates)

    topo = mesh.rectilinear([len(own) - 1 for own in breaks], periodic=sorted(periodic))[0]
    degrees = list(map_degrees(geometry))
    size = (
        len(geometry.coordinates)
        if isinstance(geometry, NutilsGeometry)
        else geometry.frame.sizes[0]
    )
    origin = geometry.fingerprint[1].reshape(3, -1).mean(axis=1)
    net = bezier_net(breaks, degrees, partial(homogeneous_values, geometry, origin=origin))[1]
    basis = topo.basis("spline", degree=degrees, continuity=0, periodic=())
    homogeneous = net[[*range(size), 3]].reshape(size + 1, -1) @ basis
    return NutilsMesh(topo, homogeneous[:-1] / homogeneous[-1] + origin[:size])


class NutilsPatch:
    """A space on a nutils topology. nutils evaluates the bases and differentiates the map.

    Attributes:
        sizes: The current element's parametric size, per direction.
        jacobian: ∂x/∂ξ, in the geometry's local coordinates.
    """

    def __init__(self, space: DeRham) -> None:
        self.space, geometry = space, space.geometry
        self.topo, self.geom = _mesh(geometry, space.breaks, set(space.periodic))
        indices, self._unit = unit_coordinates(self.topo, space.elements)
        self.sizes = np.stack(
            [function.get(np.diff(own), 0, i) for own, i in zip(space.breaks, indices)]
        )
        self._tangents = self.derivatives(self.geom)
        frame = geometry.frame
        self.jacobian = (
            self._tangents[: space.dim]
            if frame.aligned
            else frame.axes[: len(self.geom)].T @ self._tangents
        )
        self.det = np.linalg.det(self.jacobian)

    def derivatives(self, f: Any) -> Any:
        """∂f/∂ξ, on a new last axis."""
        return function.grad(f, self._unit) / self.sizes

    def splines(self, component: int | None) -> tuple[Any, Any]:
        """nutils' B-splines for a component of X¹ or (None) for X², and the factors to ours."""
        degrees, multiplicities, scales = [], [], []
        for axis, splines in enumerate(self.space.splines):
            lower = axis != component
            degrees.append(splines.degree - lower)
            multiplicities.append(np.minimum(splines.multiplicities, degrees[-1] + 1).tolist())
            scale = derivative_scale(splines.knots, splines.degree)[: splines.derivative_size]
            scales.append(scale if lower else np.ones(splines.size))
        basis = self.topo.basis(
            "spline",
            degree=degrees,
            knotvalues=[own.tolist() for own in self.space.breaks],
            knotmultiplicities=multiplicities,
            periodic=self.space.periodic,
        )
        return basis, outer(scales).ravel()

    def bases(self) -> NutilsSpace:
        """The pushed-forward bases."""
        *vector, scalar = (
            basis * scale / self.det
            for basis, scale in map(self.splines, [*range(self.space.dim), None])
        )
        columns = [b[:, np.newaxis] * self._tangents[:, a] for a, b in enumerate(vector)]
        return NutilsSpace(self.topo, self.geom, np.concatenate(columns), scalar)
