"""The operators of one wave problem, together, as the solvers want them."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from iga_wave.functions.material import Speed
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.geometry.mapped import Mapped
from iga_wave.guards.memory import require_memory
from iga_wave.materials.wall_model import WallModel
from iga_wave.problem.problem import Problem
from iga_wave.running.state import State
from iga_wave.schemes.paper.faces import Faces, Speeds
from iga_wave.schemes.paper.interfaces import Joins, JumpTerm
from iga_wave.schemes.paper.losses.multiplier import Multiplier, damping_factor
from iga_wave.schemes.paper.losses.relaxing import RelaxingMedium, RelaxingWall
from iga_wave.schemes.paper.mass import mass_operators
from iga_wave.schemes.paper.solvers.dissection import Dissection
from iga_wave.schemes.paper.solvers.mass_inverse import pressure_mass_inverse
from iga_wave.schemes.paper.solvers.ordering import front_order, layer_bandwidth, layer_order
from iga_wave.schemes.paper.solvers.patch_model import PatchModel
from iga_wave.schemes.paper.solvers.preconditioner import best_preconditioner
from iga_wave.schemes.paper.theta import ProjectedDivergence, ThetaForms, estimated_size
from iga_wave.spaces.forms import PatchwiseOperator
from iga_wave.spaces.joins import free_unknowns
from iga_wave.spaces.pressure import Pressure
from iga_wave.spaces.projection import Projection
from iga_wave.types import Array, Grid, Indices, LinearMap, Side, Sparse

_VECTORS_IN_A_RUN = 32


class WaveSystem:
    """M v' = -GᵀM₂φ - Cv and φ' = Gv - Γφ. With a density, φ stands for q.

    `projections` has one entry per patch. Walls and media that depend on frequency are not part of
    C and Γ.

    Attributes:
        walls, free: The sides through which the flux is given, and the coefficients off them.
        absorbing: The impedance of the sides in C.
        pressure: Converts between the fields of a state and the unknowns here.
    """

    def __init__(self, problem: Problem, projections: Sequence[Projection]) -> None:
        space, sides = problem.space, problem.own_boundary
        self.space, self.size, self._projections = space, space.vector_size, projections
        self.materials, self._speeds = materials, speeds = problem.own_materials, problem.couplings
        self.walls, self._wall_models = [*sides.walls, *sides.neumann], sides.wall_models
        self.absorbing = {s: z for s, z in sides.absorbing.items() if s not in sides.wall_models}
        self.free, self.pressure = free_unknowns(space, self.walls), Pressure(space, materials)
        self.ranks = space.ranks
        self.time_dependent = problem.is_timed
        self._on = [
            c.geometry.remembering() if self.time_dependent else c.geometry.on for c in speeds
        ]
        self._faces: dict[tuple[PatchSide, ...], Faces] = {}
        self._latest: ProjectedDivergence | None = None
        size, points = np.reshape(list(map(estimated_size, projections)), (-1, 2)).sum(axis=0)
        if self.time_dependent:  # one G per stage, and the sample points themselves
            size = 4 * size + 8 * (space.dim + 1) * points
        elif len(space.patches) > 1:  # the blocks of one component are copied into one array
            size += size / space.dim
        size += 8 * _VECTORS_IN_A_RUN * space.vector_size
        require_memory(size, "this problem", "use fewer elements or a lower degree")
        masses = [
            mass_operators(patch, 1, material) for patch, material in zip(space.patches, materials)
        ]
        self.mass, self.pressure_mass = (PatchwiseOperator(*(m[k] for m in masses)) for k in (0, 1))
        self.joins = Joins(space)
        is_damped = self.ranks.any(any(material.damping for material in materials))
        self.volume_damping = self.relaxation = None
        if is_damped:
            gammas = list(map(damping_factor, materials))
            self.volume_damping = Multiplier(space, materials, gammas, self.pressure_mass)
        if self.ranks.any(any(relaxations := problem.relaxations)):
            self.relaxation = RelaxingMedium(space, materials, relaxations, self.pressure_mass)
        faces = self.faces(self.absorbing).mapped
        self.impedances = {side: z(faces[side]) for side, z in self.absorbing.items()}
        self.resistances = {
            side: z * np.sqrt(materials[side.patch].bulk_modulus(faces[side]))
            for side, z in self.impedances.items()
        }

    def unknowns(self, state: State) -> tuple[Array, Array]:
        """The v and the q of a state, as new arrays."""
        v, phi = state.v.coefficients.copy(), state.phi.coefficients.copy()
        return self.pressure.to_flux(v), self.pressure.to_q(phi)

    @cached_property
    def relaxing_walls(self) -> list[RelaxingWall]:
        """One for each wall model of this rank."""
        groups: dict[WallModel, list[PatchSide]] = defaultdict(list)
        for side, model in self._wall_models.items():
            groups[model].append(side)
        walls, speeds = [], self.speeds_at(0.0)
        for model, sides in groups.items():
            faces = self.faces(sides)
            roots = {
                s: np.sqrt(self.materials[s.patch].bulk_modulus(faces.mapped[s])) for s in sides
            }
            flux = faces.embedded(faces.flux(speeds))
            walls.append(RelaxingWall(model, sides, flux, faces.mass(speeds, roots)))
        return walls

    def inertia(self, tau: complex) -> Any:
        """μ̄ + τγ̄: what stands before q′ at s = 1/τ, with constants on each patch."""
        mu = self.relaxation.middle(1 / tau) if self.relaxation else 1.0
        return mu + tau * self.volume_damping.middle if self.volume_damping else mu

    def mean_inertia(self, tau: complex) -> complex:
        """The mean of `inertia`, on all ranks together."""
        if not (self.volume_damping or self.relaxation):
            return 1.0
        total = np.sum(self.inertia(tau))
        real, imaginary = self.ranks.sum(np.array([total.real, total.imag])).tolist()
        mean = complex(real, imaginary) if isinstance(tau, complex) else float(real)
        return mean / self.space.whole.scalar_size

    @cached_property
    def _forms(self) -> ThetaForms:
        return ThetaForms(self._projections, differenced=True)

    def divergence(self, speeds: Speeds) -> ProjectedDivergence:
        """G for one sample of c."""
        sides = self.joins.sides
        jumps = JumpTerm(self.joins, self.faces(sides).flux(speeds)) if sides else None
        blocks = self._forms.sampled(speeds)
        self._latest = ProjectedDivergence(self.space, blocks, jumps, self._latest)
        return self._latest

    @cached_property
    def _steady(self) -> "SpeedOperators":
        return SpeedOperators(self, self.speeds_at(0.0))

    def speeds_at(self, t: float) -> Speeds:
        """c at one time."""

        def values(c: Speed, on: Callable[[Grid], Mapped], grid: Grid) -> Array:
            return c(on(grid), t)

        return [partial(values, *pair) for pair in zip(self._speeds, self._on)]

    def operators_at(self, t: float) -> "SpeedOperators":
        """The operators that depend on c."""
        return SpeedOperators(self, self.speeds_at(t)) if self.time_dependent else self._steady

    @cached_property
    def pressure_guess(self) -> LinearMap:
        """An approximate inverse of M₂."""
        return pressure_mass_inverse(self.operators_at(0.0).models)

    def faces(self, sides: Collection[PatchSide]) -> Faces:
        """The integrals over some sides."""
        if (key := tuple(sides)) not in self._faces:
            self._faces[key] = Faces(self.space, self._projections, key)
        return self._faces[key]

    @cached_property
    def dissection(self) -> Dissection | None:
        """The direct solver's order on several patches in 3D; None where it uses a band."""
        if self.space.dim < 3 or not self.space.interfaces:
            return None
        return Dissection(self.joins, self._projections, self.free)

    @cached_property
    def _fronts(self) -> tuple[Indices, int] | None:
        is_lone = len(self.space.patches) == 1 and not self.space.interfaces
        return None if is_lone else front_order(self.joins, self._projections)

    @cached_property
    def band_order(self) -> Indices:
        """The free unknowns, in an order in which S is banded."""
        order = self._fronts[0] if self._fronts else layer_order(self.space.patches[0])
        return np.asarray(order[self.free[order]])

    @cached_property
    def bandwidth(self) -> int:
        """The half-width of the band of S, estimated without assembling it."""
        return self._fronts[1] if self._fronts else layer_bandwidth(self._projections[0])


class SpeedOperators:
    """G and C for one sample of c."""

    def __init__(self, system: WaveSystem, speeds: Speeds) -> None:
        self._system, self._speeds = system, speeds
        self.divergence = system.divergence(speeds)
        faces = system.faces(system.absorbing)
        self.damping = faces.damping(speeds, system.resistances) if system.absorbing else None
        self.work = system.mass.work + system.pressure_mass.work + 2 * self.divergence.work
        self._fluxes: dict[Faces, Sparse] = {}

    def boundary_force(self, faces: Faces, moments: Array) -> Array:
        """∫ φ Π¹(c w)·n for every basis function w, from the `Faces.moments` of φ."""
        if faces not in self._fluxes:
            self._fluxes[faces] = faces.embedded(faces.flux(self._speeds)).T
        return np.asarray(self._fluxes[faces] @ moments)

    def stiffness_matrix(self, pressure_mass: Sparse) -> Sparse:
        """GᵀM₂G, assembled, for this M₂."""
        space, g = self._system.space, self.divergence.matrix()
        width, size = (g.nnz / g.shape[0] / space.dim) ** (1 / space.dim), 0.0
        for patch in space.patches:
            reach = [min(n, 2 * (width + p)) for n, p in zip(patch.shape(None), patch.degree)]
            size += 30 * patch.vector_size * space.dim * float(np.prod(reach))
        require_memory(size, "ΘᵀAΘ", "use the iterative solver, which never forms it")
        return sparse.csr_array(g.T) @ (pressure_mass @ g)

    def preconditioner(self, tau: complex) -> LinearMap:
        """An approximate inverse of S."""
        system = self._system
        impedances = {
            side: 1 / abs(wall.model.admittance(1 / tau))
            for wall in system.relaxing_walls
            for side in wall.sides
        }
        models = self._models(impedances) if impedances else self.models
        return best_preconditioner(models, system.joins, tau, system.mass, self.work)

    @cached_property
    def models(self) -> list[PatchModel]:
        """The separable approximation of each patch, which the preconditioners invert."""
        return self._models({})

    def _models(self, of_relaxing_walls: Mapping[PatchSide, float]) -> list[PatchModel]:
        system, models = self._system, []
        walls: dict[int, list[Side]] = defaultdict(list)
        means: dict[int, dict[Side, float]] = defaultdict(dict)
        for side in system.walls:
            walls[side.patch].append(side.side)
        for side, z in system.impedances.items():
            means[side.patch][side.side] = z.mean()
        for side, mean in of_relaxing_walls.items():
            means[side.patch][side.side] = mean
        for k, (patch, c) in enumerate(zip(system.space.patches, self._speeds)):
            models.append(PatchModel(patch, c, walls[k], means[k], system.materials[k]))
        return models
