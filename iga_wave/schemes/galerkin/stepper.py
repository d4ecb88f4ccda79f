"""Gauss–Legendre steps of the Galerkin scheme, which needs both fields in one block system."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from iga_wave.guards.memory import require_memory
from iga_wave.linalg.factor import sparse_solver
from iga_wave.running.gauss import Forces, GaussScheme, Increments
from iga_wave.running.marching import (
    Record,
    Schedule,
    require_finite,
    require_representable,
    single_record,
)
from iga_wave.running.state import State, make_state
from iga_wave.tensor.vectors import dot
from iga_wave.types import Array, Indices, LinearMap, Sparse


class BlockSystem(NamedTuple):
    """M v' = -Bᵀφ - Cv + g and M₂φ' = Bv - Γφ + f, on the `free` coefficients of v.

    The `expansion` E gives the coefficients of v that interfaces tie to others. The matrices
    hold it already, and are zero for those.
    """

    mass: Sparse
    pressure_mass: Sparse
    coupling: Sparse
    side_damping: Sparse
    volume_damping: Sparse
    expansion: Sparse
    free: Array
    dim: int

    def shifted(self, tau: complex) -> Sparse:
        """[M + τC, τBᵀ; τB, -M₂ - τΓ], which is symmetric, and for τ > 0 quasi-definite."""
        blocks = [
            [self.mass + tau * self.side_damping, tau * self.coupling.T],
            [tau * self.coupling, -self.pressure_mass - tau * self.volume_damping],
        ]
        return sparse.block_array(blocks, format="csr")

    @property
    def unknowns(self) -> Indices:
        """The rows and columns of `shifted` that count."""
        return np.flatnonzero(np.r_[self.free, np.ones(self.pressure_mass.shape[0], bool)])

    def factorised(self, tau: complex) -> LinearMap:
        """The solver of `shifted`."""
        matrix = self.shifted(tau)
        count = matrix.shape[0]
        fill = (1.0, np.log2(count) / 2, 0.5 * count ** (1 / 3))[self.dim - 1]
        size = (matrix.dtype.itemsize + 6) * min(fill * matrix.nnz, count**2)
        require_memory(size, "the Galerkin factorisation", "use fewer elements, or iga_wave.Wave")
        return sparse_solver(matrix, self.unknowns)


class BlockStepper:
    """Factorises once, and solves for the increments of v and φ in every step."""

    def __init__(
        self,
        system: BlockSystem,
        scheme: GaussScheme,
        forces: Callable[[float, Array], Forces],
    ) -> None:
        self._system, self._scheme, self._forces = system, scheme, forces
        self._solvers = {tau: system.factorised(tau) for tau in scheme.shifts}
        size = system.mass.shape[0]
        self._signs = np.r_[np.ones(size), -np.ones(system.pressure_mass.shape[0])]
        self._masses = sparse.block_diag([system.mass, system.pressure_mass], format="csr")
        self._losses = sparse.block_diag([system.side_damping, system.volume_damping], format="csr")
        skew = [[None, -system.coupling.T], [system.coupling, None]]
        self._rate = sparse.block_array(skew, format="csr") - self._losses

    def records(
        self, state: State, schedule: Schedule, energy_of: Callable[[State], float]
    ) -> Iterator[Record]:
        """The start, and then every step."""
        energy, put_in, absorbed = energy_of(state), 0.0, 0.0
        require_representable(energy, state)
        yield single_record(0, state, energy, put_in, absorbed, 0, "direct")
        for number in range(1, schedule.count + 1):
            v, phi, u = (field.coefficients for field in (state.v, state.phi, state.u))
            change = self._step(schedule.time(number - 1), v, phi)
            fields = v + change.v, phi + change.phi, u + change.u
            state = make_state(state.space, schedule.time(number), *fields)
            put_in, absorbed = put_in + change.put_in, absorbed + change.absorbed
            require_finite(energy := energy_of(state), number)
            yield single_record(number, state, energy, put_in, absorbed, 0, "direct")

    def _step(self, t: float, v: Array, phi: Array) -> Increments:
        """The changes over the step from time t. See `running.gauss` for the modes z and Y."""
        scheme, k, size = self._scheme, self._scheme.dt, len(v)
        start, (on_v, on_phi, given) = np.concatenate([v, phi]), self._forces(t, v)
        loads, z = np.zeros((2, scheme.stages, len(start)))
        if on_v is not None:
            loads[:, :size] = k * on_v
        if on_phi is not None:
            loads[:, size:] = k * on_phi
        rhs = loads.copy()
        rhs[0] += k * (self._rate @ start)

        def residual() -> Array:
            changes = scheme.values(np.zeros_like(start), z)
            rows = [k * (self._rate @ y) - self._masses @ x for x, y in zip(z, changes)]
            return np.asarray(rhs + rows)

        if given:
            z[:, given[0]] = given[1]
        z += self._solve(residual() if given else rhs)
        if scheme.stages > 1:  # The rounding of the decoupling would make the energy drift.
            z += self._solve(residual())
        modes = scheme.values(start, z)
        if given:  # What is left of the equations of prescribed coefficients is their reaction.
            loads[:, given[0]] -= residual()[:, given[0]]
        put_in = dot(modes.ravel(), loads.ravel())
        absorbed = k * sum(dot(y, self._losses @ y) for y in modes)
        change = self._system.expansion @ z[0, :size]
        return Increments(change, z[0, size:], k * modes[0, size:], put_in, absorbed, 0.0)

    def _solve(self, rhs: Array) -> Array:
        return self._scheme.decoupled(rhs * self._signs, lambda tau, b: self._solvers[tau](b))
