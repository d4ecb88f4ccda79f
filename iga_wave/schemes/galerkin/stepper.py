"""Gauss–Legendre steps of the Galerkin scheme, which needs both fields in one block system."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from iga_wave.guards.memory import require_memory
from iga_wave.solvers.factor import sparse_solver
from iga_wave.solvers.gauss import GaussScheme
from iga_wave.solvers.protocols import Increments
from iga_wave.tensor.vectors import dot
from iga_wave.types import Array, LinearMap, Sparse


class BlockSystem(NamedTuple):
    """M v' = -Bᵀφ - Cv + g and M₂φ' = Bv + f, on the `free` coefficients of v."""

    mass: Sparse
    pressure_mass: Sparse
    coupling: Sparse
    damping: Sparse
    free: Array
    dim: int

    def factorised(self, tau: complex) -> LinearMap:
        """The solver of [M + τC, τBᵀ; τB, -M₂], which is symmetric and quasi-definite."""
        blocks = [
            [self.mass + tau * self.damping, tau * self.coupling.T],
            [tau * self.coupling, -self.pressure_mass],
        ]
        matrix = sparse.block_array(blocks, format="csr")
        count = matrix.shape[0]
        fill = (1.0, np.log2(count) / 2, 0.5 * count ** (1 / 3))[self.dim - 1]
        size = (matrix.dtype.itemsize + 6) * min(fill * matrix.nnz, count**2)
        require_memory(size, "the Galerkin factorisation", "use fewer elements, or iga_wave.Wave")
        free = np.r_[self.free, np.ones(self.pressure_mass.shape[0], bool)]
        return sparse_solver(matrix, np.flatnonzero(free))


class BlockStepper:
    """Factorises once, and solves for the increments of v and φ in every step."""

    solver, iterations = "direct", 0

    def __init__(
        self,
        system: BlockSystem,
        scheme: GaussScheme,
        forces: Callable[[float], Array | None],
    ) -> None:
        self._system, self._scheme, self._forces = system, scheme, forces
        self._solvers = {tau: system.factorised(tau) for tau in scheme.shifts}
        size = system.mass.shape[0]
        self._signs = np.r_[np.ones(size), -np.ones(system.pressure_mass.shape[0])]
        self._masses = sparse.block_diag([system.mass, system.pressure_mass], format="csr")
        self._rate = sparse.block_array(
            [[-system.damping, -system.coupling.T], [system.coupling, None]], format="csr"
        )

    def step(self, t: float, v: Array, phi: Array, energy: float) -> Increments:
        """The changes over the step from time t."""
        scheme, k, size = self._scheme, self._scheme.dt, len(v)
        start, forces = np.concatenate([v, phi]), self._forces(t)
        rhs = np.zeros((scheme.stages, len(start))) if forces is None else k * forces
        rhs[0] += k * (self._rate @ start)
        z = self._solve(rhs)
        if scheme.stages > 1:  # the rounding of the decoupling would make the energy drift
            changes = scheme.values(np.zeros_like(start), z)
            z += self._solve(
                rhs
                + np.array([k * (self._rate @ y) - self._masses @ x for x, y in zip(z, changes)])
            )
        modes = scheme.values(start, z)
        put_in = 0.0 if forces is None else k * dot(modes.ravel(), forces.ravel())
        absorbed = k * sum(dot(y[:size], self._system.damping @ y[:size]) for y in modes)
        return Increments(z[0, :size], z[0, size:], k * modes[0, size:], put_in, absorbed, 0.0)

    def _solve(self, rhs: Array) -> Array:
        return self._scheme.decoupled(rhs * self._signs, lambda tau, b: self._solvers[tau](b))
