"""Preconditioners for S = M + τC + τ²GᵀM₂G, from a Kronecker model of it.

Small steps: the scaled Kronecker mass matrix of Loli, Sangalli and Tani (arXiv:2006.02313),
with each component's own derivative added.
Larger steps: σ(M₀ + τ²DᵀW₀D)σ with separable coefficients, inverted exactly. The Woodbury identity
reduces it to the scalar problem W₀⁻¹ + τ²DM₀⁻¹Dᵀ, which fast diagonalisation solves.
"""

import math
from collections.abc import Callable, Collection

import numpy as np
from scipy import linalg

from iga_wave.base.types import Array, Grid, LinearMap, Side, Sparse
from iga_wave.operators.forms import BlockOperator, gram
from iga_wave.operators.mass import divergence_matrix, mass_coefficients
from iga_wave.operators.separable import fit_profiles, on_crosses, share_profiles
from iga_wave.spaces.patch import PatchSpace
from iga_wave.tensor.compiler import serial_blas
from iga_wave.tensor.diagonalised import LARGEST_DENSE, Diagonalised, Triangularised
from iga_wave.tensor.grids import outer
from iga_wave.tensor.kronecker import Kronecker, SquareSweeps
from iga_wave.tensor.sweep import inverse_sweep
from iga_wave.tensor.vectors import by_parts

_DENSE_COST = 0.05  # of a multiply-add in BLAS, against one in the operators


class KroneckerModel:
    """Builds the preconditioner that is expected to cost least for a given τ."""

    def __init__(
        self,
        space: PatchSpace,
        c: Callable[[Grid], Array],
        walls: Collection[Side],
        absorbing: Collection[Side],
    ) -> None:
        self._space, self._c, self._walls, self._absorbing = space, c, walls, absorbing
        self._grid, self._weights = space.quadrature()
        dim = space.dim
        metrics = on_crosses(self._grid, lambda grid: mass_coefficients(space.geometry, grid))
        self._metric = [[cross[a, a] for cross in metrics] for a in range(dim + 1)]
        self._speeds = on_crosses(self._grid, c)
        self._typical = math.exp(np.log(self._speeds[-1]).mean())
        self._contrast = max(x.max() for x in self._speeds) / min(x.min() for x in self._speeds)

        # Per direction: the speed of waves in parameters, the top frequency, and c's slope.
        self._rates, self._top, self._slope = [], 0.0, 0.0
        for a, splines in enumerate(space.splines):
            speeds = np.moveaxis(self._speeds[a], a, -1)
            rates = speeds * np.moveaxis(np.sqrt(self._metric[dim][a] / self._metric[a][a]), a, -1)
            sizes = np.repeat(np.diff(splines.breaks), splines.degree + 1)
            self._top += float((math.pi * rates / sizes).max()) ** 2
            slopes = np.diff(np.log(speeds)) / np.diff(self._grid[a]) * rates[..., 1:]
            self._slope += float(np.mean(slopes**2))
            self._rates.append(rates)

    def preconditioner(self, tau: complex, mass: BlockOperator, operator_work: int) -> LinearMap:
        """An approximate inverse of S, zero on the walls' unknowns."""
        stiffness = abs(tau) ** 2 * self._top
        shape = self._space.shape(None)
        # Fits to measured counts. Neither likeness is exact where the geometry is not separable.
        base = 1.01 if mass.is_separable else 1.3
        plain = _iterations(base * (1 + 1.4 * stiffness))
        whole = _iterations(base * (1 + (self._contrast - 1) * stiffness / (stiffness + 0.5)))
        whole *= 1.4 + _DENSE_COST * 2 * math.prod(shape) * sum(shape) / operator_work
        if plain <= whole or max(shape) > LARGEST_DENSE:
            inverse = self._mass_inverse(abs(tau), mass)
            return by_parts(inverse) if isinstance(tau, complex) else inverse
        with serial_blas():
            return self._whole_inverse(tau, stiffness)

    def pressure_preconditioner(self) -> LinearMap:
        """An approximate inverse of M₂."""
        factors = self._factors(None, fit_profiles(self._metric[-1]))
        return SquareSweeps([inverse_sweep(m, np.ones(m.shape[0], bool)) for m in factors])

    def _factor(self, axis: int, profile: Array, own: bool) -> Sparse:
        splines, points = self._space.splines[axis], self._grid[axis]
        basis = splines.basis(points) if own else splines.derivative_basis(points)
        return gram(basis, self._weights[axis] * profile)

    def _factors(self, component: int | None, profiles: list[Array]) -> list[Sparse]:
        return [self._factor(b, profile, b == component) for b, profile in enumerate(profiles)]

    def _damped(self, axis: int, matrix: Sparse, profile: Array, tau: float) -> Sparse:
        """Add the absorbing sides' term to the factor of a component's own direction."""
        matrix = matrix.copy()
        for end in (0, 1):
            if (axis, end) in self._absorbing:
                matrix[-end, -end] += tau * profile[-end] * self._rates[axis][..., -end].mean()
        return matrix

    def _free(self, axis: int) -> Array:
        free = np.ones(self._space.splines[axis].size, bool)
        free[[-end for end in (0, 1) if (axis, end) in self._walls]] = False
        return free

    def _block_inverse(self, factors: list[list[Sparse]]) -> LinearMap:
        inverses = [
            SquareSweeps([
                inverse_sweep(m, self._free(a) if b == a else np.ones(m.shape[0], bool))
                for b, m in enumerate(own)
            ])
            for a, own in enumerate(factors)
        ]  # fmt: skip

        def solve(r: Array) -> Array:
            z = np.empty(len(r))
            for inverse, part in zip(inverses, self._space.components):
                inverse.write(r[part], z[part])
            return z

        return solve

    def _mass_inverse(self, tau: float, mass: BlockOperator) -> LinearMap:
        factors, scale = [], np.ones(self._space.vector_size)
        for a, (block, part) in enumerate(zip(mass.diagonal, self._space.components)):
            profiles = fit_profiles(self._metric[a])
            own = self._factors(a, profiles)
            if not isinstance(block, Kronecker):  # match the row sums of the true block
                ones, sums = np.ones(part.stop - part.start), np.empty(part.stop - part.start)
                block.write(ones, sums)
                scale[part] = np.sqrt(outer([m.sum(axis=1) for m in own]).ravel() / sums)
            # The derivative along the component costs no extra band, and holds the stiffest modes.
            difference = self._space.splines[a].difference()
            squares = np.exp(2 * np.log(self._rates[a].reshape(-1, len(profiles[a]))).mean(axis=0))
            bending = difference.T @ self._factor(a, profiles[a] * squares, False) @ difference
            own[a] = self._damped(a, own[a] + tau**2 * bending, profiles[a], tau)
            factors.append(own)
        return _scaled(self._block_inverse(factors), scale)

    def _whole_inverse(self, tau: complex, stiffness: float) -> LinearMap:
        space, dim = self._space, self._space.dim
        # σ = (c / c̄)^θ. θ = 1/2 shares the contrast between the two terms; θ = 1 keeps the
        # kernel of G, which matters once a step spans the variations of c.
        theta = sum(x / (1 + x) for x in (stiffness, abs(tau) ** 2 * self._slope)) / 2
        squares = [(c / self._typical) ** (2 * theta) for c in self._speeds]
        fits = [fit_profiles([m / s for m, s in zip(own, squares)]) for own in self._metric[:dim]]
        scalar = [m * c**2 / s for m, c, s in zip(self._metric[dim], self._speeds, squares)]
        loose = share_profiles(fits, scalar_fit := fit_profiles(scalar))

        factors = [self._factors(a, fit) for a, fit in enumerate(fits)]
        for a in range(dim):
            factors[a][a] = self._damped(a, factors[a][a], fits[a][a], abs(tau))
        scalar_masses = self._factors(None, scalar_fit)
        schur_inverse = self._schur_inverse(tau, factors, scalar_masses, loose)
        mass_inverse, divergence = self._block_inverse(factors), divergence_matrix(space)
        if isinstance(tau, complex):
            mass_inverse, divergence = by_parts(mass_inverse), divergence.astype(complex)
        transposed = divergence.T.tocsr()

        def solve(r: Array) -> Array:
            return mass_inverse(r - transposed @ schur_inverse(divergence @ mass_inverse(r)))

        speeds = [self._c(_anchors(space, a)).ravel() for a in range(dim)]
        return _scaled(solve, (np.concatenate(speeds) / self._typical) ** -theta)

    def _schur_inverse(
        self, tau: complex, factors: list[list[Sparse]], scalar_masses: list[Sparse], loose: int
    ) -> LinearMap:
        """Of W₀⁻¹/τ² + DM₀⁻¹Dᵀ, whose first term joins the direction `loose`."""
        eigenpairs, unresolved = [], None
        for a, splines in enumerate(self._space.splines):
            free = self._free(a)
            difference = splines.difference().toarray()[:, free]
            own = factors[a][a].toarray()[np.ix_(free, free)]
            operator = difference @ np.linalg.solve(own, difference.T)
            if a == loose:
                operator = operator + linalg.inv(scalar_masses[a].toarray()) / tau**2
            shared = factors[a - 1][a] if len(factors) > 1 else scalar_masses[a]
            root = linalg.cholesky(shared.toarray(), lower=True)
            operator = root.T @ operator @ root
            if np.iscomplexobj(operator):
                unresolved = operator
                eigenpairs.append((np.zeros(len(root)), root))
            else:
                values, vectors = linalg.eigh(operator)
                eigenpairs.append((np.maximum(values, 0.0), root @ vectors))
        if unresolved is None:
            return Diagonalised(eigenpairs)
        return Triangularised(eigenpairs, loose, unresolved)


def _iterations(condition: float) -> float:
    """Of conjugate gradients, up to a constant."""
    root = math.sqrt(condition)
    return 1 / math.log((root + 1) / max(root - 1, 1e-9))


def _scaled(solve: LinearMap, scale: Array) -> LinearMap:
    return solve if (scale == 1).all() else lambda r: scale * solve(scale * r)


def _anchors(space: PatchSpace, component: int) -> list[Array]:
    """A point in the middle of each basis function of a component."""
    return [s.greville(derivative=a != component) for a, s in enumerate(space.splines)]
