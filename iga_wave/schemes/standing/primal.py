"""The primal problem ∫ c²∇χ·∇ψ = ω² ∫ χψ, on the B-splines of a space."""

import math
from collections.abc import Collection

import numpy as np
from scipy import linalg, sparse

from iga_wave.functions.material import Speed
from iga_wave.functions.sampler import Sampler
from iga_wave.geometry.mapped import inner
from iga_wave.schemes.paper.divergence import differences
from iga_wave.schemes.paper.mass import mass_coefficients
from iga_wave.spaces.forms import (
    Coefficients,
    PatchwiseOperator,
    dot_products,
    gram,
    vector_and_scalar_forms,
)
from iga_wave.spaces.patch import PatchSpace
from iga_wave.spaces.patch_field import ERROR_RULE, PatchField
from iga_wave.spaces.projection import Projection
from iga_wave.spaces.separable import fit_profiles, on_crosses, share_profiles
from iga_wave.tensor.diagonalised import Diagonalised
from iga_wave.tensor.grids import Contraction
from iga_wave.tensor.vectors import dot
from iga_wave.types import Array, Grid, LinearMap, Side, Sparse


class Distance:
    """‖x - a f‖ for fields x of a space and numbers a, with the quadrature of `l2_error`.

    With w = Πf and e = x - a w, the square is ‖e‖² - 2a (e, f - w) + a² ‖f - w‖². All three terms
    are small, so none cancels.
    """

    def __init__(self, space: PatchSpace, f: Sampler) -> None:
        self._near = Projection(space, "moments").project(f)
        near = PatchField(space, self._near, f.vector)

        rule = space.gauss_points(ERROR_RULE)
        grid, weights = rule.grid, rule.weights
        bases = space.all_bases(grid)

        def coefficients(slab: Grid) -> Coefficients:
            flat = mass_coefficients(space.geometry.section, slab)
            mapped = space.geometry.on(slab)
            return {key: mapped.weighted(values) for key, values in flat.items()}

        masses = vector_and_scalar_forms(grid, weights, bases, coefficients)
        self._mass = PatchwiseOperator(masses[0 if f.vector else 1])
        sums = [
            Contraction([b.T @ sparse.diags_array(w) for b, w in zip(factors, weights)])
            for factors in (bases[:-1] if f.vector else bases[-1:])
        ]
        self._rest = 0.0
        for rows, slab in rule.slabs():
            mapped = slab.mapped
            det, rest = mapped.det, f(mapped) - near.pushed_forward(mapped)
            self._rest += float((inner(rest, rest) * slab.measures).sum())
            for a, total in enumerate(sums):
                pulled = inner(mapped.jacobian[:, a], rest) if f.vector else rest[0]
                total.add(rows, mapped.weighted(np.sign(det) * pulled))
        self._moments = np.concatenate([total.result() for total in sums])

    def __call__(self, coefficients: Array, factor: float) -> float:
        e = coefficients - factor * self._near
        square = dot(e, self._mass(e)) - 2 * factor * dot(e, self._moments) + factor**2 * self._rest
        return math.sqrt(max(square, 0.0))


def primal_bases(space: PatchSpace, grid: Grid) -> list[list[Sparse]]:
    """The factors of the basis of each parametric derivative of χ, and then those of χ."""
    lower = space.bases(grid, None)
    values = [splines.basis(points) for splines, points in zip(space.splines, grid)]
    return [[*values[:a], lower[a], *values[a + 1 :]] for a in range(space.dim)] + [values]


class PrimalProblem:
    """K + shift M and M, on the coefficients that the `fixed` sides leave free."""

    def __init__(
        self, space: PatchSpace, speed: Speed, fixed: Collection[Side], shift: float
    ) -> None:
        self._space, self._speed, self._shift = space, speed, shift
        self.shape = tuple(splines.size for splines in space.splines)
        self._kept = [
            np.arange((a, 0) in fixed, n - ((a, 1) in fixed)) for a, n in enumerate(self.shape)
        ]
        self.free = (
            np.arange(math.prod(self.shape)).reshape(self.shape)[np.ix_(*self._kept)].ravel()
        )
        self._grid, self._weights = space.quadrature()
        self._bases = primal_bases(space, self._grid)
        forms = vector_and_scalar_forms(self._grid, self._weights, self._bases, self._coefficients)
        self._flux, self._mass = map(PatchwiseOperator, forms)
        self._gradient = sparse.vstack(differences(space, self.shape), format="csr")[:, self.free]

    def _coefficients(self, grid: Grid) -> Coefficients:
        mapped, dim = self._space.geometry.on(grid), self._space.dim
        normals = [mapped.normal(a) for a in range(dim)]
        scale = mapped.weighted(self._speed(mapped) ** 2 / np.abs(mapped.det))
        return dot_products(normals, scale) | {(dim, dim): mapped.volume}

    def padded(self, x: Array) -> Array:
        """All coefficients, from the free ones."""
        whole = np.zeros(math.prod(self.shape))
        whole[self.free] = x
        return whole

    def mass(self, x: Array) -> Array:
        """Mx."""
        return self._mass(self.padded(x))[self.free]

    def shifted(self, x: Array) -> Array:
        """(K + shift M)x."""
        stiffness = self._gradient.T @ self._flux(self._gradient @ x)
        return np.asarray(stiffness + self._shift * self.mass(x))

    def shifted_matrix(self) -> Sparse:
        """K + shift M, assembled."""
        mass = self._mass.matrix()[self.free][:, self.free]
        return self._gradient.T @ self._flux.matrix() @ self._gradient + self._shift * mass

    def preconditioner(self) -> LinearMap:
        """The inverse of c (K₀ + shift M₀) c, where K₀ and M₀ have separable coefficients."""
        space, dim = self._space, self._space.dim

        def c(grid: Grid) -> Array:
            return self._speed(space.geometry.on(grid))

        crosses = list(zip(on_crosses(self._grid, self._coefficients), on_crosses(self._grid, c)))
        *fits, scalar = (fit_profiles([w[a, a] / s**2 for w, s in crosses]) for a in range(dim + 1))
        loose = share_profiles(fits, scalar)
        eigenpairs = []
        for a, (splines, kept) in enumerate(zip(space.splines, self._kept)):
            values, slopes = self._bases[dim][a], self._bases[a][a] @ splines.difference()
            weights = self._weights[a]
            operator = gram(slopes[:, kept], weights * fits[a][a])
            if a == loose:
                operator = operator + self._shift * gram(values[:, kept], weights * scalar[a])
            shared = gram(values[:, kept], weights * fits[a - 1][a])
            eigenpairs.append(linalg.eigh(operator.toarray(), shared.toarray()))
        inverse = Diagonalised(eigenpairs)
        scale = 1 / c([splines.greville() for splines in space.splines]).ravel()[self.free]
        return lambda r: np.asarray(scale * inverse(scale * r))
