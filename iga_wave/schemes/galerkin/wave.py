"""The Galerkin solver."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NoReturn

import numpy as np
from scipy import sparse

from iga_wave.functions.sampler import Sampler
from iga_wave.guards import checks
from iga_wave.linalg.eigen import lowest_modes
from iga_wave.linalg.factor import sparse_solver
from iga_wave.problem.boundary import BoundarySpec
from iga_wave.problem.problem import Problem
from iga_wave.running.gauss import GaussScheme
from iga_wave.running.marching import Record, Schedule
from iga_wave.running.state import State
from iga_wave.schemes.galerkin.forcing import Forcing
from iga_wave.schemes.galerkin.integrals import Integrals
from iga_wave.schemes.galerkin.sides import SideIntegrals
from iga_wave.schemes.galerkin.stepper import BlockStepper, BlockSystem
from iga_wave.schemes.implicit import ImplicitScheme
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.fields import Field
from iga_wave.spaces.joins import free_unknowns, without_walls
from iga_wave.tensor.vectors import dot
from iga_wave.types import Array, Function, Sparse

_ONLY_FREQUENCIES = "GalerkinWave has only `frequencies`: use iga_wave.Wave or ExplicitWave"


class GalerkinWave(ImplicitScheme):
    """The standard mixed method, on nutils' bases and integrals: a check of the other solvers.

    With a = 1/√ρ and κ = ρc², or without a density a = c and κ = 1, it solves

        M v' = -Bᵀφ - Cv + g,      M₂φ' = Bv - Γφ + f,      B = ∫ ψ div(a w).

    It has `Wave`'s `initial_state` (by L² projection), `solve`, `steps` and `frequencies`, and
    also starts from its states. It always factorises, so `tol` has no effect. It has no matched
    layers, and its media and walls depend on neither time nor frequency.

    The matrices are SciPy CSR arrays over all coefficients. Those of v on rigid walls, on `Neumann`
    sides and on the second side of each interface are no unknowns: their rows and columns are
    zero, but for a positive diagonal in M.

    Args:
        space: A `DeRham`, on one patch or several.
        c: The wave speed: a function of position, or `PerPatch`.
        boundary: The conditions on the sides, as for `Wave`.
        source: f, as for `Wave`.
        verbose: Show nutils' log.
        density: ρ, a function of position. With it, u is a pressure.
        damping: γ ≥ 0, a function of position, which adds γu_t on the left.

    Attributes:
        mass: M = ∫ v·w.
        pressure_mass: M₂ = ∫ φψ/κ.
        coupling: B.
        side_damping: C = ∫ z c (v·n)(w·n), over the sides with an impedance z.
        volume_damping: Γ = ∫ γφψ/κ.
        expansion: E. For a solution x of the equations, `E @ x` has the coefficients of the field
            v, with the fluxes on both sides of the interfaces.

    Example:
        >>> from iga_wave.galerkin import GalerkinWave
        >>> drum = GalerkinWave(iw.DeRham(iw.disc(), 3, 4), c=1.0)
        >>> print(drum.frequencies(1).round(4))
        [2.4048]
    """

    def __init__(
        self,
        space: DeRham,
        c: Function,
        boundary: BoundarySpec = None,
        source: Function = None,
        *,
        verbose: bool = False,
        density: Function = None,
        damping: Function = None,
    ) -> None:
        super().__init__(problem := Problem(space, c, boundary, source, density, damping))
        self._require_alone("GalerkinWave")
        if problem.layers:
            raise ValueError(
                "boundary: GalerkinWave has no MatchedLayer: use 'absorbing', or iga_wave.Wave"
            )
        if problem.has_memory:
            raise ValueError(
                "GalerkinWave has no walls or media that depend on frequency: use "
                "iga_wave.Wave or iga_wave.ExplicitWave"
            )
        if problem.is_timed:
            raise ValueError("c must be constant in time for GalerkinWave: use iga_wave.Wave")
        sides = problem.boundary
        self._integrals = Integrals(space, problem.materials, verbose)
        self._field_mass, self.pressure_mass, coupling, self.volume_damping = (
            self._integrals.matrices()
        )
        on_sides = SideIntegrals(self._integrals)
        self.side_damping = on_sides.damping(sides.absorbing)
        self.expansion, mass = on_sides.expansion(), self._field_mass
        self._untied = free_unknowns(space, [join.second for join in space.interfaces])
        if space.interfaces:
            mass = sparse.csr_array(self.expansion.T @ mass @ self.expansion)
            coupling = coupling @ self.expansion
        free = free_unknowns(space, [*sides.walls, *sides.neumann]) & self._untied
        tied_diagonal = sparse.diags_array(self._field_mass.diagonal() * ~self._untied)
        self.mass = without_walls(mass + tied_diagonal, free, keep_diagonal=True)
        self.coupling = sparse.csr_array(coupling @ sparse.diags_array(1.0 * free))
        self._blocks = BlockSystem(
            mass,
            self.pressure_mass,
            coupling,
            self.side_damping,
            self.volume_damping,
            self.expansion,
            free,
            space.dim,
        )
        problem.check_shapes()
        self._forcing = Forcing(self._integrals, sides.dirichlet, sides.neumann, problem.sources)

    def harmonic_system(self, omega: float) -> tuple[Sparse, Array]:
        """The linear system of the steady state, if every signal were exp(iωt).

        Data without a signal are amplitudes.

        Args:
            omega: The angular frequency ω > 0, in radians per unit of time.

        Returns:
            A complex symmetric CSC matrix and its right-hand side, without the coefficients that
            are no unknowns. The last `space.scalar_size` entries of the solution are the
            coefficients of the amplitude of u.

        Example:
            >>> from scipy.sparse.linalg import spsolve
            >>> from iga_wave.galerkin import GalerkinWave
            >>> space = iw.DeRham(iw.box(1), 4, 8)
            >>> tube = GalerkinWave(space, 1.0, {"left": iw.Neumann(2.0), "right": "absorbing"})
            >>> u = spsolve(*tube.harmonic_system(2.0))[-space.scalar_size :]
            >>> print(space.scalar_field(u.imag)(0.5).round(3))  # u = -i exp(-2ix)
            -0.54
        """
        omega, system = checks.positive(omega, "omega"), self._blocks
        # With τ = 1/iω, the matrix of a time step acts on the amplitudes of v and φ = iωu.
        on_v, on_phi, given = self._forcing.amplitudes
        matrix = system.shifted(1 / (1j * omega))
        scales = np.r_[np.ones(len(on_v)), np.full(len(on_phi), 1j * omega)]
        rhs = np.r_[on_v, -on_phi / (1j * omega)] - matrix @ np.r_[given, np.zeros(len(on_phi))]
        scaling = sparse.diags_array(scales, format="csr")[system.unknowns]
        return sparse.csc_array(scaling @ matrix @ scaling.T), scaling @ rhs

    def _velocity(self, moments: Array, free: Array) -> Array:
        """The joined field with these integrals against the joined basis."""
        solve = sparse_solver(self._blocks.mass, np.flatnonzero(free & self._untied))
        return np.asarray(self.expansion @ solve(self.expansion.T @ moments))

    def _project(self, f: Sequence[Sampler]) -> Array:
        if f[0].vector:
            return self._velocity(self._integrals.vector_moments(f), self._problem.free)
        solve = sparse_solver(self.pressure_mass, np.arange(self.space.scalar_size))
        return solve(self._integrals.scalar_moments(f))

    def _project_displacement(self, u0: Sequence[Sampler], t: float) -> tuple[Array, Array]:
        return self._project(u0), self._velocity(
            self._integrals.gradient_moments(u0), self._problem.free
        )

    def _own(self, state: State) -> State:
        """The fluxes of other solvers jump a little on interfaces: take the nearest joined v."""
        state = super()._own(state)
        v = state.v.coefficients
        joined = self.expansion @ v
        if np.abs(v - joined).max() <= 1e-12 * np.abs(v).max():
            return state
        joined += self._velocity(self._field_mass @ (v - joined), self._blocks.free)
        return replace(state, v=Field(self.space, joined, True, "v"))

    def _energy(self, state: State) -> float:
        v, phi = state.v.coefficients.copy(), state.phi.coefficients.copy()
        return float(dot(v, self._field_mass @ v) + dot(phi, self.pressure_mass @ phi)) / 2

    def _records(
        self, state: State, schedule: Schedule, scheme: GaussScheme, solver: str, tol: float
    ) -> Iterator[Record]:
        if solver == "iterative":
            raise ValueError("solver must be 'auto' or 'direct' for GalerkinWave, which factorises")
        stepper = BlockStepper(self._blocks, scheme, partial(self._forcing, scheme))
        return stepper.records(state, schedule, self._energy)

    def _lowest_frequencies(self, n: int) -> Array:
        """By Lanczos' method on (K + ω²M₂)⁻¹, where M₂φ″ = -Kφ is the semi-discrete scheme."""
        omega, size = self._problem.typical, self.space.vector_size
        solve, count = self._blocks.factorised(1 / omega), n + self._problem.boundary.free_bodies

        def inverse(b: Array) -> Array:
            return np.asarray(-solve(np.r_[np.zeros(size), b])[size:] / omega**2)

        mass = self.pressure_mass
        squares = lowest_modes(inverse, mass.dot, mass.shape[0], count, omega**2)[0]
        return np.asarray(np.sqrt(squares[-n:]))

    def _pencil(self) -> NoReturn:
        raise ValueError(_ONLY_FREQUENCIES)

    def _responder(self, receivers: object) -> NoReturn:
        raise ValueError(_ONLY_FREQUENCIES)
