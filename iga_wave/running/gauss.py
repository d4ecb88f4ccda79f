"""Gauss–Legendre time steps, written in Legendre modes. One stage is Crank–Nicolson.

Within a step of size k, let z hold the modes of k y', and Y those of y at the Gauss nodes. Then
Y = e₀ y + X z and y ← y + z₀. X is e₀e₀ᵀ/2 plus a skew matrix, exactly so in floating point, which
gives |y + z₀|² - |y|² = 2 Σ Yⱼ·zⱼ without the drift that a rounded Butcher tableau causes.
(The W-transformation: Hairer and Wanner, Solving Ordinary Differential Equations II.)
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from iga_wave.splines.quadrature import gauss_rule, lagrange, legendre_values, lobatto_nodes
from iga_wave.types import Array, Indices

ORDERS = (2, 4, 6)
SOLVERS = ("auto", "direct", "iterative")


class Forces(NamedTuple):
    """The Legendre modes of the forces on v and on φ in one step.

    `given` names some unknowns of v that are not free, and holds the modes of their increments.
    """

    on_v: Array | None = None
    on_phi: Array | None = None
    given: tuple[Indices, Array] | None = None


class Increments(NamedTuple):
    """What one step changes. `defect` is the energy added by inexact linear solves."""

    v: Array
    phi: Array
    u: Array
    put_in: float
    absorbed: float
    defect: float


def mix(matrix: Array, rows: Array) -> Array:
    """matrix @ rows for a tiny matrix, without waking BLAS's threads."""
    if matrix.shape == (1, 1):
        return rows if matrix[0, 0] == 1 else np.asarray(matrix[0, 0] * rows)
    return np.asarray(np.einsum("ij,jn->in", matrix, rows))


class GaussScheme:
    """The scheme of order 2s, for steps of size `dt`. Data are not asked for a time past `end`.

    Attributes:
        shifts: The τ of the systems S(τ) that a step solves: dt times the eigenvalues of X, with
            one of each conjugate pair.
        rotation: The orthogonal matrix from modes to weighted values at the nodes.
    """

    def __init__(self, order: int, dt: float, end: float | None = None) -> None:
        self.stages, self.dt = order // 2, dt
        self._end = np.copysign(np.inf, dt) if end is None else end
        self.nodes, weights = gauss_rule(self.stages)
        self._roots = np.sqrt(weights)[:, None]
        self.rotation = self._roots * legendre_values(self.nodes, self.stages)
        below = np.diag(0.5 / np.sqrt(4.0 * np.arange(1, self.stages) ** 2 - 1), -1)
        self.integral = below - below.T
        self.integral[0, 0] = 0.5

        values, vectors = np.linalg.eig(self.integral)
        inverse, kept = np.linalg.inv(vectors), np.flatnonzero(values.imag >= 0)
        self.shifts: list[complex] = []
        self._bases = []
        for i in kept:
            if values[i].imag == 0:
                self.shifts.append(dt * float(values[i].real))
                self._bases.append((inverse[[i]].real, vectors[:, [i]].real))
            else:
                self.shifts.append(dt * complex(values[i]))
                self._bases.append((inverse[[i]], 2 * vectors[:, [i]]))

    def values(self, start: Array, increments: Array) -> Array:
        """Y = e₀ y + X z."""
        modes = mix(self.integral, increments)
        modes[0] += start
        return modes

    def decoupled(self, rows: Array, solve: Callable[[complex, Array], Array]) -> Array:
        """Solve S(dt X) z = rows, given a solver of S(τ) for each of the `shifts`."""
        parts = [
            mix(back, solve(tau, mix(forth, rows)[0])[None]).real
            for tau, (forth, back) in zip(self.shifts, self._bases)
        ]
        return np.ascontiguousarray(sum(parts[1:], parts[0]))

    def _times(self, t: float, nodes: Array) -> Array:
        """In the last step, t + dt can pass the end by round-off."""
        return np.asarray(
            (np.minimum if self.dt > 0 else np.maximum)(t + self.dt * nodes, self._end)
        )

    def node_times(self, t: float) -> Array:
        """The times of the nodes of the step from t."""
        return self._times(t, self.nodes)

    def at_nodes(self, t: float, f: Callable[[float], Array]) -> Array:
        """f at the nodes of the step from t."""
        return np.array([f(time) for time in self.node_times(t)])

    def rate_at_nodes(
        self, t: float, f: Callable[[float], Array], start: Array | None = None
    ) -> Array:
        """f' there, from values of f. It sums to the change of f exactly, and keeps the order.

        A `start` stands for f(t).
        """
        nodes = lobatto_nodes(self.stages + 1)
        values = np.array([f(time) for time in self._times(t, nodes)])
        values[0] = values[0] if start is None else start
        return mix(lagrange(nodes, self.nodes, derivative=1) / self.dt, values - values[0])

    def modes(self, at_nodes: Array) -> Array:
        """The Legendre modes of values at the nodes."""
        return mix((self._roots * self.rotation).T, at_nodes)
