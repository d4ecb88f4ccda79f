"""A plain spectral-element solver in 2D and 3D, the standard method for travelling waves.

Nodal Gauss–Lobatto elements, a diagonal mass matrix, and leapfrog of order 4. It solves
u_tt = div(c²∇u) on one mapped box, with u = 0 on the boundary and at the start. Its kernels are
compiled for each degree, and run across the elements of the last direction in SIMD lanes.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, reduce
from itertools import combinations_with_replacement
from typing import Any

import numba
import numpy as np
from numpy.polynomial import legendre
from scipy.sparse.linalg import LinearOperator, eigs

Map = Callable[[Sequence[Any]], tuple[Any, Any]]
"""From a tensor grid in the unit box to its points [i, ...] and their Jacobian [i, a, ...]."""


@cache
def _kernel_2d(p: int) -> Any:
    q = p + 1

    @numba.njit("void(f8[:,::1], f8[:,::1], f8[:,:,:,:,::1], f8[:,::1])", fastmath=True)
    def product(u: Any, out: Any, metric: Any, slope: Any) -> None:
        count = metric.shape[4]
        local, f, g = np.empty((q, q, count)), np.empty((q, q, count)), np.empty((q, q, count))
        row = np.empty(count)
        for e in range(metric.shape[0]):
            for i in range(q):
                for j in range(q):
                    for k in range(count):
                        local[i, j, k] = u[e * p + i, k * p + j]
            for i in range(q):
                for j in range(q):
                    for k in range(count):
                        dx, dy = 0.0, 0.0
                        for m in range(q):
                            dx += slope[i, m] * local[m, j, k]
                            dy += slope[j, m] * local[i, m, k]
                        f[i, j, k] = metric[e, 0, i, j, k] * dx + metric[e, 1, i, j, k] * dy
                        g[i, j, k] = metric[e, 1, i, j, k] * dx + metric[e, 2, i, j, k] * dy
            for i in range(q):
                for j in range(q):
                    for k in range(count):
                        total = 0.0
                        for m in range(q):
                            total += slope[m, i] * f[m, j, k] + slope[m, j] * g[i, m, k]
                        row[k] = total
                    for k in range(count):
                        out[e * p + i, k * p + j] += row[k]

    return product


@cache
def _kernel_3d(p: int) -> Any:
    q = p + 1

    @numba.njit("void(f8[:,:,::1], f8[:,:,::1], f8[:,:,:,:,:,:,::1], f8[:,::1])", fastmath=True)
    def product(u: Any, out: Any, metric: Any, slope: Any) -> None:
        count = metric.shape[6]
        local, row = np.empty((q, q, q, count)), np.empty(count)
        f, g, h = np.empty_like(local), np.empty_like(local), np.empty_like(local)
        for d, e in np.ndindex(metric.shape[:2]):
            w = metric[d, e]
            for i, j, n in np.ndindex(q, q, q):
                for k in range(count):
                    local[i, j, n, k] = u[d * p + i, e * p + j, k * p + n]
            for i, j, n in np.ndindex(q, q, q):
                for k in range(count):
                    dx, dy, dz = 0.0, 0.0, 0.0
                    for m in range(q):
                        dx += slope[i, m] * local[m, j, n, k]
                        dy += slope[j, m] * local[i, m, n, k]
                        dz += slope[n, m] * local[i, j, m, k]
                    xy, xz, yz = w[1, i, j, n, k], w[2, i, j, n, k], w[4, i, j, n, k]
                    f[i, j, n, k] = w[0, i, j, n, k] * dx + xy * dy + xz * dz
                    g[i, j, n, k] = xy * dx + w[3, i, j, n, k] * dy + yz * dz
                    h[i, j, n, k] = xz * dx + yz * dy + w[5, i, j, n, k] * dz
            for i, j, n in np.ndindex(q, q, q):
                for k in range(count):
                    total = 0.0
                    for m in range(q):
                        total += slope[m, i] * f[m, j, n, k] + slope[m, j] * g[i, m, n, k]
                        total += slope[m, n] * h[i, j, m, k]
                    row[k] = total
                for k in range(count):
                    out[d * p + i, e * p + j, k * p + n] += row[k]

    return product


@numba.njit("void(f8[::1], f8[::1], f8[::1], f8[::1], f8, f8)", fastmath=True)
def _leap(phi: Any, rate: Any, once: Any, twice: Any, kick: float, dt: float) -> None:
    for i in range(len(phi)):
        rate[i] -= kick * (once[i] - dt * dt / 12 * twice[i])
        phi[i] += dt * rate[i]


class SpectralElements:
    """The set-up, top frequency included."""

    def __init__(self, mapping: Map, c: Any, u1: Any, p: int, elements: Sequence[int]) -> None:
        self._p, self._elements, dim = p, elements, len(elements)
        top = legendre.Legendre.basis(p)
        nodes = np.r_[-1, top.deriv().roots().real, 1]
        self._lagrange = np.linalg.inv(legendre.legvander(nodes, p))
        self._slope = np.ascontiguousarray(
            legendre.legval(nodes, legendre.legder(self._lagrange)).T
        )
        self._kernel = (_kernel_2d if dim == 2 else _kernel_3d)(p)

        pairs, weights = (
            list(combinations_with_replacement(range(dim), 2)),
            2 / (p * (p + 1) * top(nodes) ** 2),
        )
        grid = [((np.arange(n)[:, None] + (nodes + 1) / 2) / n).ravel() for n in elements]
        index = [(np.arange(n)[:, None] * p + np.arange(p + 1)).ravel() for n in elements]
        rule = reduce(np.multiply.outer, [weights, *(np.tile(weights, n) for n in elements[1:])])
        shape = tuple(n * p + 1 for n in elements)
        self._start, mass = np.zeros(shape), np.zeros(shape)
        self._metric = np.empty((*elements[:-1], len(pairs), *[p + 1] * dim, elements[-1]))
        for layer in range(elements[0]):
            rows = slice(layer * (p + 1), (layer + 1) * (p + 1))
            points, jacobian = mapping([grid[0][rows], *grid[1:]])
            jacobian = np.moveaxis(jacobian, (0, 1), (-2, -1)) / (2 * np.array(elements))
            volume, inverse = np.abs(np.linalg.det(jacobian)) * rule, np.linalg.inv(jacobian)
            scale, where = volume * c(*points) ** 2, np.ix_(index[0][rows], *index[1:])
            terms = np.array([(inverse[..., a, :] * inverse[..., b, :]).sum(-1) for a, b in pairs])
            terms = (terms * scale).reshape(
                -1, p + 1, *(k for n in elements[1:] for k in (n, p + 1))
            )
            self._metric[layer] = terms.transpose((0, 1, 3, 2) if dim == 2 else (2, 0, 1, 3, 5, 4))
            np.add.at(mass, where, volume)
            self._start[where] = u1(*points)
        self._inverse_mass, inside = np.zeros(shape), (slice(1, -1),) * dim
        self._inverse_mass[inside] = 1 / mass[inside]

        def apply(z: Any) -> Any:
            return self._product(np.array(z).reshape(shape), mass).ravel().copy()

        operator = LinearOperator((mass.size,) * 2, apply, dtype=float)
        self._top = math.sqrt(
            abs(eigs(operator, 1, tol=1e-2, v0=np.sin(np.arange(mass.size) ** 2.0))[0][0])
        )

    def _product(self, u: Any, out: Any) -> Any:
        out.fill(0)
        self._kernel(u, out, self._metric, self._slope)
        out *= self._inverse_mass
        return out

    def solve(self, t_end: float) -> Any:
        """The nodal values of φ = u_t. The start's own array holds them."""
        steps = math.ceil(t_end * self._top / math.sqrt(12) / 0.95)
        phi, dt = self._start, t_end / steps
        rate, once, twice = np.zeros((3, *phi.shape))
        flat = [x.ravel() for x in (phi, rate, once, twice)]
        for step in range(steps):
            self._product(self._product(phi, once), twice)
            _leap(*flat, dt if step else dt / 2, dt)
        return phi

    def on_grid(self, phi: Any, grid: Sequence[Any]) -> Any:
        """Nodal values, interpolated to a tensor grid inside the unit box."""
        for n, points in zip(self._elements, grid):
            element, place = np.divmod(points * n, 1)
            basis = legendre.legvander(2 * place - 1, self._p) @ self._lagrange
            rows = element.astype(int)[:, None] * self._p + np.arange(self._p + 1)
            phi = np.einsum("ni,ni...->...n", basis, phi[rows])
        return phi
