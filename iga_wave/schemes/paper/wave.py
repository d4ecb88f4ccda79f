"""The quasi-interpolant solver of Bressan, Buffa, Kushova and Vázquez."""

import numbers
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from iga_wave.base.types import Array, Function, LinearMap, Sparse
from iga_wave.functions.sampler import Sampler
from iga_wave.operators.mass import divergence_matrix
from iga_wave.operators.system import WaveSystem
from iga_wave.operators.theta import theta_matrix
from iga_wave.problem import diagnostics
from iga_wave.problem.boundary import BoundarySpec
from iga_wave.projectors.interpolation import PAPER_DEGREE, interpolation_projectors
from iga_wave.projectors.pair import ProjectorFamily
from iga_wave.schemes.implicit import ImplicitScheme
from iga_wave.solvers.cg import conjugate_gradients
from iga_wave.solvers.gauss import GaussScheme
from iga_wave.solvers.protocols import Stepper
from iga_wave.solvers.shifted import ShiftedSolver
from iga_wave.solvers.stepper import VelocityStepper
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.fields import Field
from iga_wave.spaces.projection import Projection

_EIGEN_TOL = 1e-11


class Wave(ImplicitScheme):
    """u_tt = div(c²∇u) + f, discretised as M v' = -GᵀM₂φ and φ' = Gv + Π²f, with G = DΘ.

    The matrices are SciPy CSR arrays, built on first use, over all coefficients, those on rigid
    walls included. With a time-dependent c they are those of t = 0.

    Args:
        space: A `DeRham`.
        c: The wave speed, positive and continuous: a function of position, or `TimeDependent`.
        projector: "interpolation" (the paper's, which gives way to "moments" above degree 3),
            "moments", or a `ProjectorFamily`.
        boundary: {side: condition}, or one condition for all sides. A condition is "dirichlet"
            (the default), "neumann", "absorbing" or `Dirichlet(g)`. A side is "left", "right",
            "bottom", "top", "front", "back", or (axis, side).
        source: f: a function of position, `Separable` or `TimeDependent`.
    """

    def __init__(
        self,
        space: DeRham,
        c: Function,
        projector: str | ProjectorFamily = "interpolation",
        boundary: BoundarySpec = None,
        source: Function = None,
    ) -> None:
        super().__init__(space, c, boundary, source)
        self._projection = Projection(space.patches[0], projector)
        sides = self._boundary
        for_theta = self._projection
        if (
            isinstance(c, numbers.Real)
            and projector == "interpolation"
            and max(space.degree) > PAPER_DEGREE
        ):
            # Θ is c times the identity for any projector, so the narrowest one serves.
            for_theta = Projection(space.patches[0], interpolation_projectors)
        self._system = WaveSystem(for_theta, self._speed, sides.walls, sides.absorbing)
        self._driven = {
            side: datum.discretised(self._system.face(side).moments)
            for side, datum in sides.driven.items()
        }
        self._load: Callable[[float], Array] | None = None
        if self._source is not None:
            sampler = self._source.sampler
            on = space.geometry.remembering() if sampler.timed else None
            self._load = self._source.discretised(partial(self._projection.scalar, on=on))
            if not sampler.timed:
                diagnostics.check_resolved(Field(space, self._project(sampler), False), sampler)

    @cached_property
    def mass(self) -> Sparse:
        """M, the mass matrix of X¹."""
        return self._system.mass.matrix()

    @cached_property
    def pressure_mass(self) -> Sparse:
        """M₂, the mass matrix of X²."""
        return self._system.pressure_mass.matrix()

    @cached_property
    def divergence(self) -> Sparse:
        """D, the divergence from X¹ to X², with entries 0 and ±1."""
        return divergence_matrix(self.space.patches[0])

    @cached_property
    def theta(self) -> Sparse:
        """Θ, whose column i holds the coefficients of Π¹(c bᵢ)."""
        return theta_matrix(self._projection, self._system.speed_at(0.0))

    @cached_property
    def divdiv(self) -> Sparse:
        """A = DᵀM₂D, the matrix of ∫ div v div w."""
        return sparse.csr_array(self.divergence.T @ self.pressure_mass @ self.divergence)

    @cached_property
    def projected_divdiv(self) -> Sparse:
        """ΘᵀAΘ, the matrix of ∫ div Π¹(c v) div Π¹(c w)."""
        return self._system.operators_at(0.0).stiffness_matrix()

    def _project(self, f: Sampler) -> Array:
        return self._projection.vector(f) if f.vector else self._projection.scalar(f)

    def _project_velocity(self, u0: Sampler, t: float) -> Array:
        return self._projection.scaled_gradient(u0, self._speed, t)

    def _masses(self) -> tuple[LinearMap, LinearMap]:
        return self._system.mass, self._system.pressure_mass

    def _stepper(self, scheme: GaussScheme, solver: str, tol: float, steps: int) -> Stepper:
        return VelocityStepper(
            self._system, scheme, partial(self._forces, scheme), solver, tol, steps
        )

    def _forces(
        self, scheme: GaussScheme, t: float, at_stages: Sequence[Any]
    ) -> tuple[Array | None, Array | None]:
        pushes = [
            np.array(
                [
                    m.boundary_force(side, rate)
                    for m, rate in zip(at_stages, scheme.rate_at_nodes(t, data))
                ]
            )
            for side, data in self._driven.items()
        ]
        return (
            scheme.modes(sum(pushes[1:], pushes[0])) if pushes else None,
            scheme.modes(scheme.at_nodes(t, self._load)) if self._load else None,
        )

    def _shifted_inverse(self, omega: float, solves: int) -> LinearMap:
        """By the Woodbury identity it is τ²(M₂⁻¹ - τ²GS⁻¹Gᵀ), with a time step's S at τ = 1/ω."""
        system, operators, tau = self._system, self._system.operators_at(0.0), 1 / omega
        shifted = ShiftedSolver(system, [tau], "auto", _EIGEN_TOL, solves)
        preconditioner = operators.model.pressure_preconditioner()

        def inverse(b: Array) -> Array:
            b, force = np.array(b), np.zeros(system.size)
            operators.divergence.add_transposed(b, force)
            phi = conjugate_gradients(system.pressure_mass, preconditioner, b, 1e-14)[0]
            return tau**2 * (
                phi - tau**2 * operators.divergence(shifted.solve(operators, tau, force))
            )

        return inverse
