"""Integrals over sides, in terms of the coefficients of the flux through them."""

from functools import cached_property, reduce

import numpy as np
from scipy import sparse

from iga_wave.functions.sampler import Sampler
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.geometry.survey import side_grid
from iga_wave.operators.forms import gram
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.joins import side_unknowns
from iga_wave.tensor.grids import outer
from iga_wave.types import Array, Sparse


class SideRule:
    """The Gauss rule of one side.

    Attributes:
        unknowns: The coefficients of X¹ with flux through it.
        area: The area element at the points of `mapped`.
    """

    def __init__(self, space: DeRham, side: PatchSide) -> None:
        patch = space.patches[side.patch]
        self.unknowns = side_unknowns(space, [side])
        self._outwards = patch.outwards(side.side)
        grid, weights = patch.quadrature()
        self.mapped = patch.geometry.on(side_grid(grid, patch.breaks, side.side))
        self.area = np.linalg.norm(self.mapped.normal(side.axis), axis=0)
        along = [a for a in range(patch.dim) if a != side.axis]
        bases = [patch.splines[a].derivative_basis(grid[a]) for a in along]
        self._factors = [(basis, weights[a]) for basis, a in zip(bases, along)]
        self._basis = sparse.csr_array(reduce(sparse.kron, bases, sparse.csr_array([[1.0]])))
        self._weights = outer([np.ones(1), *(weights[a] for a in along)]).ravel()

    def _integrals(self, values: Array) -> Array:
        return np.asarray((self._weights * values.ravel()) @ self._basis)

    def moments(self, g: Sampler, t: float) -> Array:
        """∫ g b·n for the basis functions b of the side."""
        return self._outwards * self._integrals(g(self.mapped, t))

    def fluxes(self, coupling: Sampler, g: Sampler, t: float) -> Array:
        """The outward coefficients of the flux a²g."""
        fluxes = self._integrals(self.area * coupling(self.mapped) ** 2 * g(self.mapped, t))
        for inverse in self.inverses:
            fluxes = inverse @ fluxes
        return fluxes

    def mass(self, weight: Array) -> Sparse:
        """The mass matrix in the parameters, with a weight at the points of `mapped`."""
        return gram(self._basis, self._weights * weight.ravel())

    @cached_property
    def inverses(self) -> list[Sparse]:
        """One matrix per direction, whose product is the inverse of the unweighted `mass`."""
        dense = [np.linalg.inv(gram(*factor).toarray()) for factor in self._factors]
        own = [sparse.csr_array(m * (np.abs(m) > 1e-15 * m.max())) for m in dense]
        eyes = [sparse.eye_array(len(m)) for m in dense]
        return [
            sparse.csr_array(reduce(sparse.kron, [*eyes[:a], m, *eyes[a + 1 :]]))
            for a, m in enumerate(own)
        ]


def selection(size: int, unknowns: Array) -> Sparse:
    """The columns of the identity that belong to some coefficients."""
    count = len(unknowns)
    return sparse.coo_array((np.ones(count), (unknowns, np.arange(count))), (size, count))
