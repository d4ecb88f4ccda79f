"""The paper's scheme in the frequency domain.

The unknowns are x = (q, λ): the q of u, and on the sides with an impedance the λ for which Cλ is
the force on v. With Bx = GᵀM₂q + Cλ, the velocity is v = -M⁻¹Bx, and

    Kx = (G, ω₀I) M⁻¹Bx,      Wx = (q, 0),      H = diag(M₂, C/ω₀).

The typical frequency ω₀ only gives both parts the same units.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from iga_wave.frequency.pencil import Loss, Pencil, relaxation_loss, wall_loss
from iga_wave.linalg.cg import conjugate_gradients
from iga_wave.linalg.eigen import expected_solves, lowest_modes
from iga_wave.materials.wall_model import WallModel
from iga_wave.problem.problem import Problem
from iga_wave.schemes.paper.shifted import ShiftedSolver
from iga_wave.schemes.paper.solvers.mass_inverse import mass_inverse
from iga_wave.schemes.paper.system import WaveSystem
from iga_wave.tensor.vectors import by_parts
from iga_wave.types import Array, LinearMap

_MASS_TOLERANCE, _SHIFTED_TOLERANCE = 1e-12, 1e-8
_TIGHT, _LOOSE = 1e-11, 1e-7  # the tolerances of eigenpairs


class PaperPencil(Pencil):
    """T(s) of a `Wave`."""

    def __init__(self, problem: Problem, system: WaveSystem) -> None:
        self._system, self._typical = system, problem.typical
        self._operators = operators = system.operators_at(0.0)
        self.ranks, self._cells = system.ranks, system.space.scalar_size
        self._mass_guess = (
            mass_inverse(operators.models, 0.0, system.mass) if self._cells else np.copy
        )

        # A wall that depends on frequency has the C of z = 1, and its admittance in its loss.
        plain = (
            sparse.csr_array((system.size,) * 2) if operators.damping is None else operators.damping
        )
        walls = {wall.model: wall.matrix() for wall in system.relaxing_walls}
        whole = sparse.csr_array(sum(walls.values(), plain))
        self._robin = np.flatnonzero(whole.diagonal())
        self._drag = whole[self._robin][:, self._robin]
        self._plain = plain.diagonal()[self._robin] != 0
        self._walls = {model: wall.diagonal()[self._robin] != 0 for model, wall in walls.items()}
        self.size = int(self.ranks.sum(self._cells + len(self._robin)))

        is_lossy = system.volume_damping or self.ranks.any(self._plain.any())
        losses = [Loss(self._damping)] if is_lossy else []
        for model in problem.wall_models():
            losses.append(wall_loss(partial(self._on_wall, model), model))
        for time in problem.relaxation_times():
            losses.append(relaxation_loss(partial(self._relaxing, time), time))
        self.losses = losses

    def weighted(self, x: Array) -> Array:
        """(M₂q, Cλ/ω₀)."""
        q, rest = x[: self._cells], x[self._cells :]
        return np.concatenate([self._system.pressure_mass(q), self._drag @ rest / self._typical])

    def mass(self, x: Array) -> Array:
        """(μ∞q, 0)."""
        q, medium = x[: self._cells], self._system.relaxation
        return np.concatenate([medium.instant(q) if medium else q, np.zeros(len(self._robin))])

    def _damping(self, x: Array) -> Array:
        q, rest, decay = x[: self._cells], x[self._cells :], self._system.volume_damping
        return np.concatenate([decay(q) if decay else 0 * q, self._typical * self._plain * rest])

    def _on_wall(self, model: WallModel, x: Array) -> Array:
        result = np.zeros(len(x))
        result[self._cells :] = self._typical * self._walls.get(model, 0) * x[self._cells :]
        return result

    def _relaxing(self, time: float, x: Array) -> Array:
        result, medium = np.zeros(len(x)), self._system.relaxation
        for term, times in zip(medium.terms, medium.times) if medium else ():
            if (is_own := times == time).any():
                result[: self._cells] += is_own * term(x[: self._cells])
        return result

    def force(self, x: Array) -> Array:
        """Bx, on the walls' coefficients too."""
        force = np.zeros(self._system.size)
        pressure = self._system.pressure_mass(x[: self._cells])
        self._operators.divergence.add_transposed(pressure, force)
        force[self._robin] += self._drag @ x[self._cells :]
        return force

    def outflow(self, v: Array) -> Array:
        """(G, ω₀I) v."""
        return np.concatenate([self._operators.divergence(v), self._typical * v[self._robin]])

    def mass_solve(self, force: Array) -> Array:
        """M⁻¹ on the coefficients that are free."""
        return conjugate_gradients(
            self._system.mass, self._mass_guess, force, _MASS_TOLERANCE, ranks=self.ranks
        ).x

    def stiffness(self, x: Array) -> Array:
        """The product with the stiffness matrix, which takes one solve with M."""
        return self.outflow(self.mass_solve(self.force(x)))

    def inverse(self, s: complex, solves: int, tolerance: float = _SHIFTED_TOLERANCE) -> LinearMap:
        """By the Woodbury identity, with a time step's S(τ) at τ = 1/s.

        S holds the mean losses of each patch, so this is exact unless they vary within one.
        """
        system, tau = self._system, 1 / s
        inside = np.broadcast_to(tau**2 / system.inertia(tau), self._cells)
        admittances = sum(
            (wall * y.admittance(s) for y, wall in self._walls.items()), 1.0 * self._plain
        )
        weights = np.concatenate([inside, tau / self._typical / admittances])
        shifted = ShiftedSolver(system, [tau], "auto", tolerance, solves)
        solve = partial(shifted.solve, self._operators, tau)

        def inverse(b: Array) -> Array:
            x = weights * b
            v = solve(by_parts(self.force, x))
            return np.asarray(x - weights * by_parts(self.outflow, v))

        return inverse

    def eigenpairs(
        self, count: int, tick: Callable[[], object] = lambda: None, tolerance: float = _TIGHT
    ) -> tuple[Array, Array]:
        """The lowest ω² without losses, and their vectors as columns, from the shifted inverse."""
        mass, guess = self._system.pressure_mass, self._system.pressure_guess
        shifted = self.inverse(self._typical, expected_solves(count), tolerance)

        def inverse(b: Array) -> Array:
            tick()
            q = conjugate_gradients(mass, guess, np.array(b), max(tolerance / 1e4, 1e-14)).x
            return shifted(q)

        return lowest_modes(inverse, mass, self._cells, count, self._typical**2, tolerance)

    def lowest(self, count: int, tick: Callable[[], object]) -> Array:
        """A large problem takes loose solves. Its eigenvalues come from K, which squares errors."""
        is_large = self._cells > 4 * count + 100
        return self.eigenpairs(count, tick, _LOOSE if is_large else _TIGHT)[1].T

    def noise(self, random: np.random.Generator) -> Array:
        """A random vector of one size in all patches, whatever their media."""
        x = random.standard_normal(self._cells + len(self._robin))
        squares = x * self.weighted(x)
        for part in *self._system.space.scalar_parts, slice(self._cells, None):
            x[part] /= np.sqrt(squares[part].sum())
        return x

    def coefficients(self, x: Array) -> Array:
        """κq."""
        return self._system.pressure.from_q(x[: self._cells].copy())
