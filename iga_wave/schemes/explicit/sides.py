"""Integrals over sides, in terms of the coefficients of the flux through them."""

from collections.abc import Collection, Sequence
from functools import reduce

import numpy as np
from scipy import sparse

from iga_wave.base.types import Array, Sparse
from iga_wave.functions.sampler import Sampler, Speed
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.geometry.survey import side_grid
from iga_wave.operators.forms import gram
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.joins import side_layers
from iga_wave.tensor.grids import outer


class SideRule:
    """The Gauss rule of one side.

    Attributes:
        unknowns: The coefficients of X¹ with flux through it.
    """

    def __init__(self, space: DeRham, side: PatchSide) -> None:
        patch, self._axis = space.patches[side.patch], side.axis
        self.unknowns = side_layers(space, side)[0].ravel()
        self._outwards = patch.outwards((side.axis, side.end))
        grid, weights = patch.quadrature()
        self.mapped = patch.geometry.on(side_grid(grid, patch.breaks, (side.axis, side.end)))
        along = [a for a in range(patch.dim) if a != side.axis]
        bases = [patch.splines[a].derivative_basis(grid[a]) for a in along]
        self._basis = sparse.csr_array(reduce(sparse.kron, bases, sparse.csr_array([[1.0]])))
        self._weights = outer([np.ones(1), *(weights[a] for a in along)]).ravel()

    def moments(self, g: Sampler, t: float) -> Array:
        """∫ g b·n for the basis functions b of the side."""
        values = self._outwards * self._weights * g(self.mapped, t).ravel()
        return np.asarray(values @ self._basis)

    def mass(self, weight: Array) -> Sparse:
        """∫ weight b·n b′·n, for a weight at the points of `mapped`."""
        area = np.linalg.norm(self.mapped.normal(self._axis), axis=0)
        return gram(self._basis, self._weights * (weight / area).ravel())


def selection(size: int, unknowns: Array) -> Sparse:
    """The columns of the identity that belong to some coefficients."""
    count = len(unknowns)
    return sparse.coo_array((np.ones(count), (unknowns, np.arange(count))), (size, count))


def absorption(
    space: DeRham, speeds: Sequence[Speed], sides: Collection[PatchSide]
) -> tuple[Sparse, Sparse]:
    """C = ∫ w·n w′·n / c, the term of φ = -w·n / c: its `selection`, and its entries there."""
    rules = [SideRule(space, side) for side in sides]
    blocks = [rule.mass(1 / speeds[side.patch](rule.mapped)) for side, rule in zip(sides, rules)]
    unknowns = np.concatenate([np.zeros(0, int), *(rule.unknowns for rule in rules)])
    entries = sparse.block_diag(blocks, format="csr") if blocks else sparse.csr_array((0, 0))
    return selection(space.vector_size, unknowns), entries
