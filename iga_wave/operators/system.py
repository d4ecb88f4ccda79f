"""The operators of one wave problem, together, as the solvers want them."""

from collections.abc import Callable, Collection
from functools import cached_property

import numpy as np
from scipy import sparse

from iga_wave.base.memory import require_memory
from iga_wave.base.types import Array, Grid, Indices, LinearMap, Side, Sparse
from iga_wave.functions.sampler import Speed
from iga_wave.operators.faces import Face
from iga_wave.operators.mass import mass_operators
from iga_wave.operators.preconditioner import KroneckerModel
from iga_wave.operators.theta import ProjectedDivergence, ThetaBlocks, estimated_size
from iga_wave.spaces.patch import PatchSpace
from iga_wave.spaces.projection import Projection

_VECTORS_IN_A_RUN = 32


def free_unknowns(space: PatchSpace, walls: Collection[Side]) -> Array:
    """The mask of the coefficients of X¹ that no wall holds at zero."""
    free = np.ones(space.vector_size, bool)
    for side in walls:
        free[space.side_unknowns(side)] = False
    return free


class WaveSystem:
    """M v' = -GᵀM₂φ - Cv and φ' = Gv."""

    def __init__(
        self,
        projection: Projection,
        speed: Speed,
        walls: Collection[Side],
        absorbing: Collection[Side],
    ) -> None:
        self.projection, self.space = projection, projection.space
        self.size, self.walls, self.absorbing = self.space.vector_size, walls, absorbing
        self.time_dependent, self._speed = speed.timed, speed
        geometry = self.space.geometry
        self._on = geometry.remembering() if speed.timed else geometry.on
        self._faces: dict[Side, Face] = {}
        size, points = estimated_size(projection)
        if speed.timed:  # one G per stage, and the sample points themselves
            size = 4 * size + 8 * (self.space.dim + 1) * points
        size += 8 * _VECTORS_IN_A_RUN * self.space.vector_size
        require_memory(size, "this problem", "use fewer elements or a lower degree")
        self.mass, self.pressure_mass = mass_operators(self.space)

    @cached_property
    def blocks(self) -> ThetaBlocks:
        """The part of G that does not depend on c."""
        return ThetaBlocks(self.projection, differenced=True)

    @cached_property
    def _steady(self) -> "SpeedOperators":
        return SpeedOperators(self, self.speed_at(0.0))

    def speed_at(self, t: float) -> Callable[[Grid], Array]:
        """c at one time, on any grid."""
        return lambda grid: self._speed(self._on(grid), t)

    def operators_at(self, t: float) -> "SpeedOperators":
        """The operators that depend on c."""
        return SpeedOperators(self, self.speed_at(t)) if self.time_dependent else self._steady

    def face(self, side: Side) -> Face:
        """The integrals over a side."""
        if side not in self._faces:
            self._faces[side] = Face(self.projection, side)
        return self._faces[side]

    @cached_property
    def band_order(self) -> Indices:
        """The free unknowns, layer by layer along the longest direction: S is then banded."""
        space = self.space
        indices = np.hstack(
            [np.indices(space.shape(a)).reshape(space.dim, -1) for a in range(space.dim)]
        )
        sizes = np.array([splines.size for splines in space.splines])
        for axis in space.periodic:  # fold the ring flat, so that its ends are neighbours
            indices[axis] = np.minimum(2 * indices[axis], 2 * (sizes[axis] - indices[axis]) - 1)
            sizes[axis] //= 2
        order = np.lexsort(indices[np.argsort(sizes, kind="stable")])
        return order[free_unknowns(space, self.walls)[order]]

    @cached_property
    def bandwidth(self) -> int:
        """That band's half-width, estimated without assembling S."""
        space, widths = self.space, []
        for axis, splines in enumerate(space.splines):
            pi = self.projection.factors(axis)[axis]
            stencil = abs(splines.difference() @ pi.weights) @ splines.basis(pi.points)
            reach = (np.diff(sparse.csr_array(stencil).indptr).max() + splines.degree) * (
                1 + splines.periodic
            )
            widths.append(min(1, reach / splines.size) * space.vector_size)
        return int(min(widths))


class SpeedOperators:
    """G and C for one sample of c."""

    def __init__(self, system: WaveSystem, c: Callable[[Grid], Array]) -> None:
        space = system.space
        self._system, self._c = system, c
        self.divergence = ProjectedDivergence(
            system.blocks.sampled(c), space.components, space.scalar_size
        )
        terms = [system.face(side).damping(c) for side in system.absorbing]
        self.damping = sparse.csr_array(sum(terms[1:], terms[0])) if terms else None
        self.work = system.mass.work + system.pressure_mass.work + 2 * self.divergence.work
        self._fluxes: dict[Side, Sparse] = {}

    def boundary_force(self, side: Side, moments: Array) -> Array:
        """∫ φ Π¹(c w)·n for every basis function w, from the `Face.moments` of φ."""
        if side not in self._fluxes:
            self._fluxes[side] = self._system.face(side).flux(self._c).T
        return np.asarray(self._fluxes[side] @ moments)

    def stiffness_matrix(self) -> Sparse:
        """GᵀM₂G = ΘᵀAΘ, assembled."""
        space, g = self._system.space, self.divergence.matrix()
        width = (g.nnz / g.shape[0] / space.dim) ** (1 / space.dim)
        reach = [min(n, 2 * (width + p)) for n, p in zip(space.shape(None), space.degree)]
        size = 30 * space.vector_size * space.dim * float(np.prod(reach))
        require_memory(size, "ΘᵀAΘ", "use the iterative solver, which never forms it")
        return sparse.csr_array(g.T) @ (self._system.pressure_mass.matrix() @ g)

    def preconditioner(self, tau: complex) -> LinearMap:
        """An approximate inverse of S."""
        return self.model.preconditioner(tau, self._system.mass, self.work)

    @cached_property
    def model(self) -> KroneckerModel:
        """The separable likeness of the problem that the preconditioners invert."""
        system = self._system
        return KroneckerModel(system.space, self._c, system.walls, system.absorbing)
