"""Solvers of S(τ)x = b, with S(τ) = M + τC + τ²GᵀM₂G, and the choice between them."""

from collections.abc import Sequence
from functools import partial

from iga_wave.base.errors import ConvergenceError
from iga_wave.base.memory import fits, require_memory
from iga_wave.base.types import Array, LinearMap
from iga_wave.solvers.cg import Scales, Solution, conjugate_gradients
from iga_wave.solvers.factor import banded_bytes, banded_solver
from iga_wave.solvers.protocols import SpeedOperators, System
from iga_wave.tensor.vectors import joined

SOLVERS = ("auto", "direct", "iterative")

# The cost model, in multiply-adds of the matrix-free kernels. It never reads a clock, so that
# runs repeat exactly; benchmarks/run.py checks its choices.
_ITERATION_OVERHEAD, _ITERATION_OVER_PRODUCT = 4.5e5, 2.3
_SUBSTITUTION, _ELIMINATION, _ASSEMBLY = 2.6, 0.04, 0.035  # per entry of the band
_TRIAL_SOLVES, _MANY_ITERATIONS = 4, 12


class ShiftedSolver:
    """Solves for each of the `shifts`, about `solves` times each.

    "auto" starts with conjugate gradients, and turns to the factorisation as soon as the
    iterations seen so far show that it would finish sooner, or if they fail.
    """

    def __init__(
        self, system: System, shifts: Sequence[complex], solver: str, tol: float, solves: int
    ) -> None:
        self._system, self._shifts, self._tol = system, shifts, tol
        self._automatic, self.name = solver == "auto", solver
        self.iterations, self._done, self._total = 0, 0, solves * len(shifts)
        self._recent = 0.0
        self.last: Solution | None = None  # if that solve was iterative
        self._preconditioners: dict[complex, tuple[LinearMap, int]] = {}
        self._factors: dict[complex, tuple[SpeedOperators, LinearMap]] = {}
        if solver == "direct":
            require_memory(self._factor_bytes(), "the factorisation", "use solver='iterative'")
        elif self._automatic:
            self.name = "iterative"

    def solve(
        self, operators: SpeedOperators, tau: complex, rhs: Array, scales: Scales | None = None
    ) -> Array:
        """S(τ)⁻¹ rhs. `scales` is as in `conjugate_gradients`."""
        if self._automatic and self.name == "iterative":
            # The first steps have no history to predict from, so small counts there mislead.
            trusted = self._done >= 3 * _TRIAL_SOLVES or self._recent > _MANY_ITERATIONS
            if self._direct_is_cheaper(operators, self._recent if trusted else 1.0):
                self.name = "direct"
        self._done, self.last = self._done + 1, None
        if self.name == "iterative":
            try:
                return self._iterate(operators, tau, rhs, scales)
            except ConvergenceError:
                if not (self._automatic and fits(self._factor_bytes())):
                    raise
                self.name = "direct"
        if tau not in self._factors or self._factors[tau][0] is not operators:
            self._factors[tau] = operators, self._factorise(operators, tau)
        return self._factors[tau][1](rhs)

    def _iterate(
        self, operators: SpeedOperators, tau: complex, rhs: Array, scales: Scales | None
    ) -> Array:
        kept = self._preconditioners.pop(tau, None)
        inverse, most = kept or (operators.preconditioner(tau), 0)
        apply = _complex_product if isinstance(tau, complex) else _real_product

        def hopeless(count: int) -> bool:
            """Whether the direct solver wins even if later solves are several times shorter."""
            later = count / _TRIAL_SOLVES
            return (
                self._automatic
                and later > _MANY_ITERATIONS
                and self._direct_is_cheaper(operators, later)
            )

        operator = partial(apply, self._system, operators, tau)
        self.last = conjugate_gradients(operator, inverse, rhs, self._tol, scales, hopeless)
        count = self.last.iterations
        # As c changes, a preconditioner goes stale; the count of its first solve tells when.
        if not (self._system.time_dependent and 0 < most < count):
            self._preconditioners[tau] = inverse, most or 2 * count + 10
        self.iterations += count
        self._recent += (count - self._recent) / min(self._done, _TRIAL_SOLVES)
        return self.last.x

    def _factorise(self, operators: SpeedOperators, tau: complex) -> LinearMap:
        system = self._system
        matrix = system.mass.matrix() + tau**2 * operators.stiffness_matrix()
        if operators.damping is not None:
            matrix = matrix + tau * operators.damping
        return banded_solver(matrix, system.band_order)

    def _factor_bytes(self) -> float:
        size, width = self._system.size, self._system.bandwidth
        return sum(banded_bytes(size, width, isinstance(tau, complex)) for tau in self._shifts)

    def _direct_is_cheaper(self, operators: SpeedOperators, iterations_per_solve: float) -> bool:
        remaining, system = max(self._total - self._done, 1), self._system
        is_complex = any(isinstance(tau, complex) for tau in self._shifts)
        iteration = (_ITERATION_OVERHEAD + _ITERATION_OVER_PRODUCT * operators.work) * (
            1 + is_complex
        )
        iterative = remaining * iterations_per_solve * iteration

        band = system.size * system.bandwidth * (3 if is_complex else 1)
        per_entry = _ASSEMBLY * (operators.work / system.size) ** 2
        per_entry += _ELIMINATION * system.bandwidth * (1 + 4 * is_complex)
        factorisations = remaining if system.time_dependent else len(self._shifts)
        direct = band * (factorisations * per_entry + remaining * _SUBSTITUTION)
        return direct < iterative and fits(self._factor_bytes())


def _real_product(system: System, operators: SpeedOperators, tau: complex, x: Array) -> Array:
    pressure = system.pressure_mass(operators.divergence(x))
    pressure *= tau**2
    y = system.mass(x)
    operators.divergence.add_transposed(pressure, y)
    if operators.damping is not None:
        y += tau * (operators.damping @ x)
    return y


def _complex_product(system: System, operators: SpeedOperators, tau: complex, x: Array) -> Array:
    real, imaginary = x.real.copy(), x.imag.copy()
    pressures = [system.pressure_mass(operators.divergence(part)) for part in (real, imaginary)]
    pressure = tau**2 * joined(*pressures)
    real, imaginary = system.mass(real), system.mass(imaginary)
    operators.divergence.add_transposed(pressure.real.copy(), real)
    operators.divergence.add_transposed(pressure.imag.copy(), imaginary)
    y = joined(real, imaginary)
    if operators.damping is not None:
        y += tau * (operators.damping @ x)
    return y
