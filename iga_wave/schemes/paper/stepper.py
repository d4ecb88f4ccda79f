"""A Gauss–Legendre step of the quasi-interpolant scheme, as one equation for the velocity.

In Legendre modes (see `gauss`), with forces g and f, the step is

    V = e₀v + Xz,   w = k(GV - ΓΦ + f),   Φ = e₀φ + Xw,   Mz = k(g - GᵀM₂Φ - CV).

Only z is unknown. If Mz exceeds its right-hand side by a residual r, the energy changes by the
work of the forces, less what C and Γ absorb, plus V·r: an inexact solve leaves a known defect.
Where v is given, r is the reaction, and V·r its work. For Γ, see `losses.damping`, and for
media and walls that depend on frequency, `losses.memory_terms`.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from iga_wave.guards.errors import ConvergenceError
from iga_wave.linalg.cg import Scales
from iga_wave.linalg.prediction import Predictor
from iga_wave.running.gauss import Forces, GaussScheme, Increments, mix
from iga_wave.schemes.paper.forcing import Forcing
from iga_wave.schemes.paper.losses.damping import DampingTerm
from iga_wave.schemes.paper.losses.memory_terms import RelaxationTerm, WallTerm
from iga_wave.schemes.paper.material_memory import Memory
from iga_wave.schemes.paper.shifted import LayerMasses, ShiftedSolver
from iga_wave.schemes.paper.system import SpeedOperators, WaveSystem
from iga_wave.tensor.vectors import dot
from iga_wave.types import Array

_MOST_SWEEPS, _MOST_LAGGED_SWEEPS = 60, 1000
_IDENTITY = np.ones((1, 1))


class Trial(NamedTuple):
    """The step's equations at one z. `residual` is r; `size` is z·Mz, on all ranks together."""

    residual: Array
    size: float
    velocities: Array
    phi_increments: Array
    phis: Array
    put_in: float
    absorbed: float


class VelocityStepper:
    """Takes `steps` steps of a scheme. Relaxing media and walls need their `memory`.

    `layers` is as in `ShiftedSolver`.
    """

    def __init__(
        self,
        system: WaveSystem,
        scheme: GaussScheme,
        forcing: Forcing,
        solver: str,
        tol: float,
        steps: int,
        memory: Memory | None = None,
        layers: Mapping[complex, LayerMasses] | None = None,
    ) -> None:
        self._system, self._scheme, self._forcing, self._tol = system, scheme, forcing, tol
        self._shifted = ShiftedSolver(system, scheme.shifts, solver, tol, steps, layers)
        self._history = Predictor(scheme.stages * system.size, system.ranks)
        # G then differs from node to node, and the shifted systems only precondition the step.
        self._coupled = system.time_dependent and scheme.stages > 1
        self._damping = system.volume_damping and DampingTerm(
            system.volume_damping, scheme, system.pressure_mass, system.ranks
        )
        self._relaxation, self._walls = None, []
        if memory:
            walls = zip(system.relaxing_walls, memory.walls)
            self._walls = [WallTerm(wall, z, scheme) for wall, z in walls]
            if system.relaxation:
                parts = memory.medium, scheme, system.pressure_mass, system.ranks
                self._relaxation = RelaxationTerm(system.relaxation, *parts)
        self._lags = any(
            term and term.varies for term in (system.volume_damping, system.relaxation)
        )

    @property
    def solver(self) -> str:
        """The linear solver now in use."""
        return self._shifted.name

    @property
    def iterations(self) -> int:
        """The iterations of conjugate gradients, so far."""
        return self._shifted.iterations

    def step(self, t: float, v: Array, phi: Array, energy: float) -> Increments:
        """The changes over the step from time t."""
        scheme, ranks, iterative = self._scheme, self._system.ranks, self.solver == "iterative"
        at_stages = [self._system.operators_at(t + scheme.dt * node) for node in scheme.nodes]
        forces = self._forcing(scheme, t, v, at_stages)
        z = self._history.guess() if iterative else np.zeros(scheme.stages * len(v))
        z = z.reshape(scheme.stages, -1)
        given, increments = forces.given or (np.zeros(0, int), 0.0)
        z[:, given] = increments
        trial = self._trial(at_stages, forces, v, phi, z)
        if trial.size > 8 * energy and ranks.any(z.any()):  # more than v can change: a wild guess
            z = np.zeros_like(z)
            z[:, given] = increments
            trial = self._trial(at_stages, forces, v, phi, z)
        for _ in range(_MOST_LAGGED_SWEEPS if self._lags else _MOST_SWEEPS):
            scales = Scales(trial.size, 2 * energy)
            solve = partial(self._shifted.solve, at_stages[len(at_stages) // 2], scales=scales)
            correction = scheme.decoupled(trial.residual, solve)
            z -= correction
            # With one stage the shifted system is the step, and its residual is already known.
            known = self._shifted.last if scheme.stages == 1 else None
            trial = self._trial(at_stages, forces, v, phi, z, known.residual if known else None)
            size = sum(scales) + trial.size
            if self._coupled and not self._is_small(correction, size):
                continue
            if not self._lags or self._is_settled(trial, size):
                break
            trial = self._trial(at_stages, forces, v, phi, z)
        else:
            if self._lags and not self._coupled:
                raise ConvergenceError(
                    f"the damping varies too much within a patch for dt = {scheme.dt:g}: lower dt"
                )
            raise ConvergenceError(
                f"c changes too much within the step from t = {t:g}: use a smaller dt, or order=2"
            )
        if iterative:
            # Prediction amplifies the errors of its history, so take their estimate out.
            self._history.record(z.ravel() - known.remainder if known else z.ravel())
        reaction = float(np.sum(trial.velocities[:, given] * trial.residual[..., given]))
        defect = dot(trial.velocities.ravel(), trial.residual.ravel()) - reaction
        absorbed = trial.absorbed + sum(wall.advance(trial.velocities) for wall in self._walls)
        if self._relaxation:
            absorbed += self._relaxation.advance(trial.phis)
        if self._damping:
            self._damping.advance()
        totals = ranks.sum(np.array([trial.put_in + reaction, absorbed, defect])).tolist()
        return Increments(z[0], trial.phi_increments[0], scheme.dt * trial.phis[0], *totals)

    def _is_settled(self, trial: Trial, size: float) -> bool:
        """Whether the terms that lag by a sweep are right. Else they take their new values."""
        system, phis, tol = self._system, trial.phis, self._tol
        size += system.ranks.sum(dot(phis[0], system.pressure_mass(phis[0])))
        is_damped = not self._damping or self._damping.is_settled(phis, tol, size)
        relaxation = self._relaxation
        is_relaxed = not relaxation or relaxation.is_settled(phis, trial.phi_increments, tol, size)
        return is_damped and is_relaxed

    def _is_small(self, correction: Array, size: float) -> bool:
        change = self._system.ranks.sum(sum(dot(row, self._system.mass(row)) for row in correction))
        return bool(change <= (10 * self._tol + 1e-14) ** 2 * size)

    def _trial(
        self,
        at_stages: Sequence[SpeedOperators],
        forces: Forces,
        v: Array,
        phi: Array,
        z: Array,
        known_residual: Array | None = None,
    ) -> Trial:
        system, scheme, k = self._system, self._scheme, self._scheme.dt
        (g, f, _), put_in = forces, 0.0
        rotation = scheme.rotation if self._coupled else _IDENTITY

        velocities = scheme.values(v, z)
        at_nodes = mix(rotation, velocities)
        w = mix(rotation.T, _rows([m.divergence(x) for m, x in zip(at_stages, at_nodes)]))
        if f is not None:
            w += f
        w *= k
        if self._damping:
            self._damping.subtract(phi, w)
        if self._relaxation:
            self._relaxation.solve(phi, w)
        phis = scheme.values(phi, w)
        drags = [
            None if m.damping is None else k * (m.damping @ x) for m, x in zip(at_stages, at_nodes)
        ]
        absorbed = sum(dot(x, drag) for x, drag in zip(at_nodes, drags) if drag is not None)
        if g is not None:
            put_in += k * dot(velocities.ravel(), g.ravel())
        if f is not None or known_residual is None or self._damping:
            pressures = k * _rows([system.pressure_mass(row) for row in phis])
        if self._damping:
            absorbed += dot(pressures.ravel(), self._damping.rates(phis).ravel())
        if f is not None:
            put_in += dot(pressures.ravel(), f.ravel())
        if known_residual is not None:
            return Trial(known_residual, 0.0, velocities, w, phis, put_in, absorbed)

        residual = _rows([system.mass(row) for row in z])
        size = system.ranks.sum(dot(z.ravel(), residual.ravel()))
        pushes = np.zeros_like(z) if self._coupled else residual
        for operators, q, drag, push in zip(at_stages, mix(rotation, pressures), drags, pushes):
            operators.divergence.add_transposed(q, push)
            if drag is not None:
                push += drag
        if self._coupled:
            residual += mix(rotation.T, pushes)
        for wall in self._walls:
            residual += wall.drags(velocities)
        if g is not None:
            residual -= k * g
        return Trial(residual, size, velocities, w, phis, put_in, absorbed)


def _rows(vectors: list[Array]) -> Array:
    return vectors[0][None] if len(vectors) == 1 else np.array(vectors)
