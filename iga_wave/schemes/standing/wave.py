"""Standing waves u = χ cos ωt, the reference solutions of the paper."""

import math
from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from iga_wave.functions.grid_function import GridFunction
from iga_wave.functions.material import Speed
from iga_wave.functions.patchwise import speeds
from iga_wave.functions.sampler import Sampler
from iga_wave.geometry.mapped import Mapped
from iga_wave.guards import checks
from iga_wave.linalg.cg import conjugate_gradients
from iga_wave.linalg.eigen import lowest_modes
from iga_wave.linalg.factor import sparse_solver
from iga_wave.problem import diagnostics
from iga_wave.problem.boundary import Boundary, BoundarySpec
from iga_wave.problem.scales import typical_frequency
from iga_wave.schemes.paper.divergence import differences
from iga_wave.schemes.standing.primal import Distance, PrimalProblem, primal_bases
from iga_wave.spaces.derham import DeRham, checked_space
from iga_wave.spaces.fields import Field
from iga_wave.spaces.local_fit import regular_values
from iga_wave.tensor.diagonalised import LARGEST_DENSE
from iga_wave.types import Array, Function, LinearMap


class _Snapshot(GridFunction):
    """A multiple of χ or of c∇χ. All multiples of one share their `distances`."""

    def __init__(
        self,
        space: DeRham,
        is_vector: bool,
        shape: Callable[[Mapped], Array],
        factor: float = 1.0,
        distances: "WeakKeyDictionary[DeRham, Distance] | None" = None,
    ) -> None:
        self.geometry, self.is_vector = space.patches[0].geometry, is_vector
        self._space, self._shape, self._factor = space, shape, factor
        self._distances = WeakKeyDictionary() if distances is None else distances

    def __reduce__(self) -> tuple[Any, ...]:
        return _Snapshot, (self._space, self.is_vector, self._shape, self._factor)

    def times(self, factor: float) -> "_Snapshot":
        return _Snapshot(self._space, self.is_vector, self._shape, factor, self._distances)

    def local_values(self, mapped: Mapped) -> Array:
        return self._factor * self._shape(mapped)

    def l2_distance(self, field: Field) -> float:
        """The shortcut that `Field.l2_error` takes."""
        if field.space not in self._distances:
            shape = Sampler(self.times(1.0), self.geometry, "f", self.is_vector)
            self._distances[field.space] = Distance(field.space.patches[0], shape)
        return self._distances[field.space](field.coefficients, self._factor)


class StandingWave:
    """u = χ cos ωt, with ‖χ‖ = 1. Its fields at a time are usable wherever a function is.

    Attributes:
        omega: The angular frequency.

    Example:
        >>> mode = iw.standing_wave(iw.DeRham(iw.box(np.pi), 4, 16), c=1.0, index=0)
        >>> wave = iw.Wave(iw.DeRham(iw.box(np.pi), 3, 16), c=1.0)
        >>> final = wave.solve(wave.initial_state(mode.u(0)), 1.0, 0.1, order=4).final
        >>> final.phi.l2_error(mode.phi(1.0)) < 1e-4
        True
    """

    def __init__(self, space: DeRham, speed: Speed, omega: float, chi: Array) -> None:
        self.omega, self._space, self._speed, self._chi = omega, space, speed, chi
        self._slopes = [d @ chi.ravel() for d in differences(space.patches[0], chi.shape)]
        self._scalar = _Snapshot(space, False, self._values)
        self._vector = _Snapshot(space, True, self._regular_velocity)

    def __reduce__(self) -> tuple[Any, ...]:
        return StandingWave, (self._space, self._speed, self.omega, self._chi)

    def u(self, t: float) -> GridFunction:
        """χ cos ωt.

        Args:
            t: The time.

        Example:
            >>> mode = iw.standing_wave(iw.DeRham(iw.box(np.pi), 4, 16), c=1.0, index=0)
            >>> print(mode.u(0.0)(np.pi / 2).round(3))  # χ = √(2/π) sin x
            0.798
        """
        return self._scalar.times(math.cos(self.omega * checks.finite(t, "t")))

    def phi(self, t: float) -> GridFunction:
        """u_t = -ω χ sin ωt.

        Args:
            t: The time.

        Example:
            >>> mode = iw.standing_wave(iw.DeRham(iw.box(np.pi), 4, 16), c=1.0, index=0)
            >>> print(mode.phi(np.pi / 2)(np.pi / 2).round(3))
            -0.798
        """
        return self._scalar.times(-self.omega * math.sin(self.omega * checks.finite(t, "t")))

    def v(self, t: float) -> GridFunction:
        """c∇u = c∇χ cos ωt.

        Args:
            t: The time.

        Example:
            >>> mode = iw.standing_wave(iw.DeRham(iw.box(np.pi), 4, 16), c=1.0, index=0)
            >>> print(mode.v(0.0)(np.pi / 3).round(3))
            [0.399]
        """
        return self._vector.times(math.cos(self.omega * checks.finite(t, "t")))

    def _values(self, mapped: Mapped) -> Array:
        bases = [s.basis(points) for s, points in zip(self._space.splines, mapped.grid)]
        return mapped.combine(bases, self._chi)[None]

    def _regular_velocity(self, mapped: Mapped) -> Array:
        return regular_values(self._space.patches[0], mapped, self._velocity)

    def _velocity(self, mapped: Mapped) -> Array:
        gradient = sum(
            mapped.normal(a) * mapped.combine(bases, slope.reshape([b.shape[1] for b in bases]))
            for a, (bases, slope) in enumerate(
                zip(primal_bases(self._space.patches[0], mapped.grid), self._slopes)
            )
        )
        return np.asarray(gradient * self._speed(mapped) / mapped.det)

    def __repr__(self) -> str:
        return f"<StandingWave: omega = {self.omega:.10g}, on {self._space!r}>"


def standing_wave(
    space: DeRham, c: Function, index: int, boundary: BoundarySpec = None
) -> StandingWave:
    """A mode of ∫ c²∇χ·∇ψ = ω² ∫ χψ, on the space's B-splines of degree p.

    `index` counts the non-zero frequencies from 0, upwards. Sides are Dirichlet unless `boundary`
    makes them "neumann". The first large coefficient of χ is positive.

    Args:
        space: A `DeRham` of one patch.
        c: The wave speed, a function of position.
        index: The number of the mode.
        boundary: As for `Wave`, with "dirichlet" and "neumann" sides alone.

    Example:
        >>> round(iw.standing_wave(iw.DeRham(iw.box(np.pi), 4, 16), c=1.0, index=1).omega, 5)
        2.0
    """
    checked_space(space).ranks.require_alone("standing_wave", "pass it space.whole")
    if len(space.patches) > 1 or space.interfaces:
        raise ValueError(
            "standing_wave takes a single patch, without interfaces. On several, "
            "Wave.frequencies gives ω; a standing wave of the patch before split also serves"
        )
    (speed,), sides = speeds(c, space.geometry), Boundary(space, boundary)
    if speed.timed or sides.absorbs or sides.dirichlet or sides.neumann:
        raise ValueError("a standing wave needs c and boundary constant in time, and no absorption")
    count = checks.integer(index, "index", 0) + (1 if sides.fixed else 2)
    diagnostics.check_speed(space, [speed], 0.0)
    shift = typical_frequency([speed]) ** 2
    problem = PrimalProblem(space.patches[0], speed, [side.side for side in sides.fixed], shift)
    if count > len(problem.free):
        raise ValueError(f"index {index} is beyond the modes of this space: use more elements")
    squares, vectors = lowest_modes(
        _inverse(problem), problem.mass, len(problem.free), count, shift
    )
    chi = vectors[:, -1]
    chi = chi * np.sign(chi[np.argmax(np.abs(chi) > 0.9 * np.abs(chi).max())])
    return StandingWave(
        space, speed, math.sqrt(squares[-1]), problem.padded(chi).reshape(problem.shape)
    )


def _inverse(problem: PrimalProblem) -> LinearMap:
    size = len(problem.free)
    if len(problem.shape) == 1 or size < 1000 or max(problem.shape) > LARGEST_DENSE:
        return sparse_solver(problem.shifted_matrix(), np.arange(size))
    preconditioner = problem.preconditioner()
    return lambda b: conjugate_gradients(problem.shifted, preconditioner, b, 1e-12)[0]
