"""The quasi-interpolant solver of Bressan, Buffa, Kushova and Vázquez."""

import numbers
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from iga_wave.functions.material import Speed
from iga_wave.functions.sampler import Sampler
from iga_wave.problem.boundary import KINDS, BoundarySpec
from iga_wave.problem.conditions import Condition
from iga_wave.problem.problem import Problem
from iga_wave.projectors.interpolation import PAPER_DEGREE, interpolation_projectors
from iga_wave.projectors.pair import ProjectorFamily
from iga_wave.ranks.group import collective
from iga_wave.running.gauss import GaussScheme
from iga_wave.running.marching import Record, Schedule
from iga_wave.running.receivers import Receivers
from iga_wave.running.state import State, at_rest
from iga_wave.schemes.implicit import ImplicitScheme
from iga_wave.schemes.paper.divergence import divergence_matrix
from iga_wave.schemes.paper.forcing import Forcing
from iga_wave.schemes.paper.joined import JoinedVelocity
from iga_wave.schemes.paper.marching import march, own_energy
from iga_wave.schemes.paper.material_memory import Memory
from iga_wave.schemes.paper.pencil import PaperPencil
from iga_wave.schemes.paper.pml.stepper import LayeredStepper, implicit_parts
from iga_wave.schemes.paper.responder import PaperResponder
from iga_wave.schemes.paper.stepper import VelocityStepper
from iga_wave.schemes.paper.system import WaveSystem
from iga_wave.schemes.paper.theta import theta_matrix
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.fields import Field
from iga_wave.spaces.joins import flux_constraints, without_walls
from iga_wave.spaces.projection import Projection
from iga_wave.tensor.pools import end_to_end
from iga_wave.types import Array, Function, Sparse


class Wave(ImplicitScheme):
    """u_tt = div(c²∇u) + f, discretised as M v' = -GᵀM₂φ and φ' = Gv + Π²f, with G = DΘ.

    The matrices are SciPy CSR arrays, built on first use, over all coefficients. Those on rigid
    walls and `Neumann` sides are no unknowns: their rows and columns are zero in Θ, A and ΘᵀAΘ,
    and in M but for the diagonal. With a time-dependent c the matrices are those of t = 0. In
    an axisymmetric domain they act on 2πr v and 2πr φ, so M and M₂ have the weight 1 / 2πr.

    Args:
        space: A `DeRham`.
        c: The wave speed, positive, and continuous within each patch: a function of position,
            `TimeDependent` or `PerPatch`.
        projector: "interpolation" (the paper's, which gives way to "moments" above degree 3),
            "moments", or a `ProjectorFamily`.
        boundary: {side: condition}, or one condition for all sides. A condition is "dirichlet"
            (the default), "neumann", "absorbing", `Dirichlet(g)`, `Neumann(g)`, `Impedance(z)`,
            `Port(signal)` or `MatchedLayer(width)`.
            A side is "left", "right", "bottom", "top", "front", "back", (axis, side),
            (patch, side), a file's name for some sides, or `Where(test)`. The key `...`
            stands for all sides that no other key names.
        source: f: a function of position, `Separable`, `TimeDependent` or `PointSource`; or a
            list of them.
        density: ρ, a function of position. With it, u is the pressure of
            u_tt = ρc² div(∇u/ρ) + f, and v = ∇u/√ρ. In the matrices, 1/√ρ takes the place of c,
            and M₂ has the weight ρc².
        damping: γ ≥ 0, a function of position, which adds γu_t on the left. Or an
            `Attenuation` or a `ConstantQ`.

    Example:
        >>> wave = iw.Wave(iw.DeRham(iw.quarter_ring(), 3, 8), c=lambda x, y: 1 + x)
        >>> run = wave.solve(wave.initial_state(u1=lambda x, y: x * y), t_end=1.0, dt=0.05)
        >>> run.drift < 1e-13
        True
    """

    @collective
    def __init__(
        self,
        space: DeRham,
        c: Function,
        projector: str | ProjectorFamily = "interpolation",
        boundary: BoundarySpec = None,
        source: Function = None,
        *,
        density: Function = None,
        damping: Function = None,
    ) -> None:
        if isinstance(projector, Mapping | Condition) or projector in KINDS:
            raise ValueError(
                f"projector is Wave's third argument, and {projector!r} is no projector: "
                "pass it as boundary="
            )
        super().__init__(problem := Problem(space, c, boundary, source, density, damping))
        self._layers = implicit_parts(problem)
        self._projections = for_theta = [Projection(patch, projector) for patch in space.patches]
        if projector == "interpolation":
            for_theta = list(map(_narrowest, self._projections, problem.couplings))
        self._system = system = WaveSystem(problem, for_theta)
        self._joined = JoinedVelocity(system) if system.joins.sides else None
        problem.check_shapes()
        self._forcing = Forcing(problem, system, self._projections)

    @cached_property
    def mass(self) -> Sparse:
        """M, the mass matrix of X¹."""
        self._require_alone("the matrix mass")
        return without_walls(self._system.mass.matrix(), self._system.free, keep_diagonal=True)

    @cached_property
    def pressure_mass(self) -> Sparse:
        """M₂, the mass matrix of X²."""
        self._require_alone("the matrix pressure_mass")
        return self._system.pressure_mass.matrix()

    @cached_property
    def divergence(self) -> Sparse:
        """D, the divergence from X¹ to X², with entries 0 and ±1."""
        self._require_alone("the matrix divergence")
        return divergence_matrix(*self.space.patches)

    @cached_property
    def theta(self) -> Sparse:
        """Θ, whose column i holds the coefficients of Π¹(c bᵢ), joined across interfaces."""
        self._require_alone("the matrix theta")
        broken = theta_matrix(self._projections, self._system.speeds_at(0.0))
        if not self.space.interfaces:
            return without_walls(broken, self._system.free)
        jumps, lifts = flux_constraints(self.space)
        return without_walls(broken - lifts @ (jumps @ broken), self._system.free)

    @cached_property
    def divdiv(self) -> Sparse:
        """A = DᵀM₂D, the matrix of ∫ div v div w."""
        self._require_alone("the matrix divdiv")
        return without_walls(
            self.divergence.T @ self.pressure_mass @ self.divergence, self._system.free
        )

    @cached_property
    def projected_divdiv(self) -> Sparse:
        """ΘᵀAΘ, the matrix of ∫ div Π¹(c v) div Π¹(c w)."""
        self._require_alone("the matrix projected_divdiv")
        matrix = self._system.operators_at(0.0).stiffness_matrix(self.pressure_mass)
        return without_walls(matrix, self._system.free)

    def _project(self, f: Sequence[Sampler]) -> Array:
        return end_to_end(map(Projection.project, self._projections, f))

    def _project_rate(self, f: Sequence[Sampler]) -> Array:
        return end_to_end(map(Projection.load, self._projections, f))

    def _project_displacement(self, u0: Sequence[Sampler], t: float) -> tuple[Array, Array]:
        parts = zip(self._projections, u0, self._problem.couplings)
        return self._project(u0), end_to_end(
            projection.gradients([f], [c], t)[0] for projection, f, c in parts
        )

    def _finished(self, state: State) -> State:
        """A state as users get it, from one that holds the scheme's own v."""
        v, from_flux = state.v, self._system.pressure.from_flux
        if self._joined:
            v = self._joined(v, state.t)
        if self.space.geometry.axis:
            pointwise = from_flux(v.pointwise) if self._joined else None
            v = Field(v.space, from_flux(v.coefficients), True, v.name, pointwise)
        return state if v is state.v else replace(state, v=v)

    def _memory(self, state: State) -> Memory | None:
        """The variables of the media and walls that depend on frequency, if there are any."""
        problem = self._problem
        return Memory(self._system, problem.relaxations, state) if problem.has_memory else None

    def _energy(self, state: State) -> float:
        return own_energy(self._system, *self._system.unknowns(state), self._memory(state))

    def _records(
        self, state: State, schedule: Schedule, scheme: GaussScheme, solver: str, tol: float
    ) -> Iterator[Record]:
        memory = self._memory(state)
        kind = partial(LayeredStepper, self._layers, state) if self._layers else VelocityStepper
        stepper = kind(self._system, scheme, self._forcing, solver, tol, schedule.count, memory)
        return march(self._system, stepper, memory, state, schedule, self._finished)

    def _lowest_frequencies(self, n: int) -> Array:
        squares = self._pencil().eigenpairs(n + self._problem.boundary.free_bodies)[0]
        return np.asarray(np.sqrt(squares[-n:]))

    def _pencil(self) -> PaperPencil:
        return PaperPencil(self._problem, self._system)

    def _responder(self, receivers: Receivers | None) -> PaperResponder:
        run = partial(self.steps, at_rest(self.space))
        parts = self._system, self._forcing, run, self._finished
        return PaperResponder(self._problem, receivers, *parts)


def _narrowest(projection: Projection, c: Speed) -> Projection:
    """For a constant c, Θ is c times the identity with any projector, so the narrowest serves."""
    if isinstance(c.given, numbers.Real) and max(projection.space.degree) > PAPER_DEGREE:
        return Projection(projection.space, interpolation_projectors)
    return projection
