"""A problem in the frequency domain, for solutions that go with exp(st):

    T(s) x = b,      T(s) = K + s²W + Σ s Y(s) B.

K is the stiffness and W the mass. Each loss is a fixed operator B times an admittance Y(s): that
covers damping, impedances, walls that depend on frequency, and relaxation in the medium.

The operators return vectors of the same kind as x. They are symmetric and not negative in the inner
product of `weighted`. With MPI, a vector is one rank's part.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from iga_wave.materials.wall_model import WallModel
from iga_wave.ranks import Ranks
from iga_wave.tensor.vectors import by_parts
from iga_wave.types import Array, LinearMap


class Loss(NamedTuple):
    """The term s Y(s) B, with Y(s) = constant + Σ s / (m s² + r s + k) over the `branches`.

    A branch is (m, r, k): a mass, a resistance and a spring. A relaxation with the time τ is the
    branch (0, τ, 1).
    """

    operator: LinearMap
    constant: float = 1.0
    branches: Sequence[tuple[float, float, float]] = ()

    def factor(self, s: Any) -> Any:
        """s Y(s)."""
        return s * (self.constant + sum(s / ((m * s + r) * s + k) for m, r, k in self.branches))

    def branch_slope(self, s: Any) -> Any:
        """The derivative of the branches' part of `factor`."""
        slopes = (s * (r * s + 2 * k) / ((m * s + r) * s + k) ** 2 for m, r, k in self.branches)
        return sum(slopes, 0 * s)


def wall_loss(operator: LinearMap, model: WallModel) -> Loss:
    """The loss of a wall which depends on frequency, from its operator for z = 1."""
    branches = []
    for kind, weight, omega, quality in model.branches:
        mass = 0.0 if kind == "spring" else (quality if kind == "resonator" else 1) / omega
        spring = 0.0 if kind == "mass" else (quality if kind == "resonator" else 1) * omega
        branches.append((mass / weight, 1 / weight, spring / weight))
    return Loss(operator, model.conductance, branches)


def relaxation_loss(operator: LinearMap, time: float) -> Loss:
    """The term s²B / (1 + s·time) of a relaxing medium."""
    return Loss(operator, 0.0, [(0.0, time, 1.0)])


class Pencil(ABC):
    """T(s) of one discretisation.

    Attributes:
        size: The number of unknowns on all ranks together.
    """

    ranks: Ranks
    size: int
    losses: Sequence[Loss]

    @abstractmethod
    def weighted(self, x: Array) -> Array:
        """Hx, where x·Hy is the inner product."""

    @abstractmethod
    def stiffness(self, x: Array) -> Array:
        """Kx."""

    @abstractmethod
    def mass(self, x: Array) -> Array:
        """Wx."""

    @abstractmethod
    def inverse(self, s: complex, solves: int) -> LinearMap:
        """An approximation to T(s)⁻¹ for about so many uses. It is real if s is a float."""

    @abstractmethod
    def lowest(self, count: int, tick: Callable[[], object]) -> Array | None:
        """Rows that span so many of the lowest modes, without losses and on one rank.

        Lanczos' method finds them, which takes several times fewer steps than a block method.
        `tick` is called in every step. None says that it has failed.
        """

    @abstractmethod
    def noise(self, random: np.random.Generator) -> Array:
        """A random vector."""

    @abstractmethod
    def coefficients(self, x: Array) -> Array:
        """The spline coefficients of the u that a real vector stands for."""

    def beyond_stiffness(self, s: complex, x: Array) -> Array:
        """T(s)x - Kx."""
        result = s**2 * by_parts(self.mass, x)
        for loss in self.losses:
            result += loss.factor(s) * by_parts(loss.operator, x)
        return result

    def norm(self, x: Array) -> float:
        """The norm of a real or complex vector."""
        square = np.vdot(x, by_parts(self.weighted, x)).real
        return float(np.sqrt(abs(self.ranks.sum(float(square)))))
