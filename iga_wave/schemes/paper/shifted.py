"""Direct and iterative solvers of S(τ)x = b, with S(τ) = M + τC + τ²GᵀM₂G / (μ̄ + τγ̄).

μ̄ is 1 but in relaxing media. It is taken at s = 1/τ, as are the impedances in C, and the
stretches that PMLs put into M and M₂.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from iga_wave.guards.errors import ConvergenceError
from iga_wave.guards.memory import fits, require_memory
from iga_wave.linalg.cg import Scales, Solution, conjugate_gradients
from iga_wave.linalg.factor import banded_bytes, banded_solver
from iga_wave.linalg.multifrontal import substructured_solver
from iga_wave.schemes.paper.cost_model import CostModel
from iga_wave.schemes.paper.solvers.patch_model import scaled
from iga_wave.schemes.paper.system import SpeedOperators, WaveSystem
from iga_wave.tensor.vectors import joined, real_parts
from iga_wave.types import Array, LinearMap, Sparse

_TRIAL_SOLVES, _MANY_ITERATIONS = 4, 12


class LayerMasses(NamedTuple):
    """What PMLs add to M and to M₂ at s = 1/τ."""

    mass: Sparse
    pressure_mass: Sparse


class ShiftedMatrix:
    """S(τ) for one sample of c. Calling it gives the product, without any assembly."""

    def __init__(
        self,
        system: WaveSystem,
        operators: SpeedOperators,
        tau: complex,
        layers: LayerMasses | None = None,
    ) -> None:
        self._system, self.operators, self._tau, self._layers = system, operators, tau, layers
        self._weights = tau**2 / system.inertia(tau)
        terms = [] if operators.damping is None else [tau * operators.damping]
        terms += [tau / w.model.admittance(1 / tau) * w.matrix() for w in system.relaxing_walls]
        terms += [layers.mass] if layers else []
        self._beside_mass = sum(terms[1:], terms[0]) if terms else None

    def __call__(self, x: Array) -> Array:
        system, divergence = self._system, self.operators.divergence
        parts = real_parts(x)  # The kernels take real vectors.
        rates = [divergence(part) for part in parts]
        pressure = joined(*map(system.pressure_mass, rates))
        if self._layers:
            pressure += self._layers.pressure_mass @ joined(*rates)
        pressure *= self._weights
        results = [system.mass(part) for part in parts]
        for part, result in zip(real_parts(pressure), results):
            divergence.add_transposed(part, result)
        y = joined(*results)
        if self._beside_mass is not None:
            y += self._beside_mass @ x
        return y

    def _masses(self) -> tuple[Sparse, Sparse]:
        """H and W of S = H + GᵀWG, but for the weights in W."""
        mass, pressure_mass = self._system.mass.matrix(), self._system.pressure_mass.matrix()
        if self._beside_mass is not None:
            mass = mass + self._beside_mass
        return mass, pressure_mass + self._layers.pressure_mass if self._layers else pressure_mass

    def assembled(self) -> Sparse:
        """The sparse matrix."""
        mass, pressure_mass = self._masses()
        if np.ndim(self._weights):
            weighted = sparse.diags_array(self._weights) @ pressure_mass
            return mass + self.operators.stiffness_matrix(weighted)
        return mass + self._weights * self.operators.stiffness_matrix(pressure_mass)

    def factorised(self) -> LinearMap:
        """S⁻¹, by a direct method."""
        if (dissection := self._system.dissection) is None:
            return banded_solver(self.assembled(), self._system.band_order)
        mass, pressure_mass = self._masses()
        weights = sparse.diags_array(np.full(pressure_mass.shape[0], self._weights))
        parts = self.operators.divergence.parts()
        return substructured_solver(mass, weights @ pressure_mass, parts, dissection.blocks, self)

    def preconditioner(self) -> LinearMap:
        """That of the shift which gives about the same S without damping.

        With PMLs, it is scaled by what they do to the diagonal of M.
        """
        undamped = self._tau / self._system.mean_inertia(self._tau) ** 0.5
        inverse = self.operators.preconditioner(undamped)
        if not self._layers:
            return inverse
        change = self._layers.mass.diagonal() / self._system.mass.matrix().diagonal()
        return scaled(inverse, np.abs(1 + change) ** -0.5)


class ShiftedSolver:
    """Solves for each of the `shifts`, about `solves` times each.

    "auto" starts with conjugate gradients, and turns to the factorisation as soon as the
    iterations seen so far show that it would finish sooner, or if they fail. On several ranks it
    never does. With PMLs, `layers` has their masses for each shift.
    """

    def __init__(
        self,
        system: WaveSystem,
        shifts: Sequence[complex],
        solver: str,
        tol: float,
        solves: int,
        layers: Mapping[complex, LayerMasses] | None = None,
    ) -> None:
        self._layers = layers or {}
        self._system, self._shifts, self._tol = system, shifts, tol
        self._automatic = solver == "auto" and system.ranks.size == 1
        self.name = "direct" if solver == "direct" else "iterative"
        self.iterations, self._done, self._total = 0, 0, solves * len(shifts)
        self._recent = 0.0
        self._costs: CostModel | None = None
        self.last: Solution | None = None  # if that solve was iterative
        self._preconditioners: dict[complex, tuple[LinearMap, int]] = {}
        self._matrices: dict[complex, ShiftedMatrix] = {}
        self._factors: dict[complex, LinearMap] = {}
        if solver == "direct":
            system.ranks.require_alone("solver='direct'", "use solver='iterative'")
            require_memory(self._factor_bytes(), "the factorisation", "use solver='iterative'")

    def solve(
        self, operators: SpeedOperators, tau: complex, rhs: Array, scales: Scales | None = None
    ) -> Array:
        """S(τ)⁻¹ rhs. `scales` is as in `conjugate_gradients`."""
        if tau not in self._matrices or self._matrices[tau].operators is not operators:
            self._matrices[tau] = ShiftedMatrix(self._system, operators, tau, self._layers.get(tau))
            self._factors.pop(tau, None)
        undecided = self._automatic and self.name == "iterative"
        if undecided and self._direct_is_cheaper(operators, self._recent):
            self.name = "direct"
        self._done, self.last = self._done + 1, None
        if self.name == "iterative":
            try:
                return self._iterate(tau, rhs, scales)
            except ConvergenceError:
                if not (self._automatic and fits(self._factor_bytes())):
                    raise
                self.name = "direct"
        if tau not in self._factors:
            self._factors[tau] = self._matrices[tau].factorised()
        return self._factors[tau](rhs)

    def _iterate(self, tau: complex, rhs: Array, scales: Scales | None) -> Array:
        matrix, kept = self._matrices[tau], self._preconditioners.pop(tau, None)
        inverse, most = kept or (matrix.preconditioner(), 0)

        def hopeless(count: int) -> bool:
            """Whether the direct solver wins even if later solves are several times shorter."""
            later = count / _TRIAL_SOLVES
            return (
                self._automatic
                and later > _MANY_ITERATIONS
                and self._direct_is_cheaper(matrix.operators, later)
            )

        self.last = conjugate_gradients(
            matrix, inverse, rhs, self._tol, scales, hopeless, self._system.ranks
        )
        count = self.last.iterations
        # As c changes, a preconditioner goes stale; the count of its first solve tells when.
        if not (self._system.time_dependent and 0 < most < count):
            self._preconditioners[tau] = inverse, most or 2 * count + 10
        self.iterations += count
        self._recent += (count - self._recent) / min(self._done, _TRIAL_SOLVES)
        return self.last.x

    def _factor_bytes(self) -> float:
        if dissection := self._system.dissection:
            return sum(dissection.bytes * (1 + isinstance(tau, complex)) for tau in self._shifts)
        size, width = self._system.size, self._system.bandwidth
        return sum(banded_bytes(size, width, isinstance(tau, complex)) for tau in self._shifts)

    def _direct_is_cheaper(self, operators: SpeedOperators, iterations_per_solve: float) -> bool:
        self._costs = self._costs or CostModel(self._system, operators, self._shifts)
        remaining = max(self._total - self._done, 1)
        favoured = self._costs.favours_direct(self._done, remaining, iterations_per_solve)
        return favoured and fits(self._factor_bytes())
