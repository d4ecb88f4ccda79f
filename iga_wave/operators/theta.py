"""Θ, the matrix of v ↦ Π¹(c v), and G = DΘ.

Pull-backs commute with multiplication by c, so the geometry enters only through c∘F.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from iga_wave.base.types import Array, Grid, Sparse
from iga_wave.spaces.projection import Projection
from iga_wave.tensor.assembly import tensor_matrix
from iga_wave.tensor.grids import slabs
from iga_wave.tensor.sampled import SampledForm, SampledOperator


class ThetaBlocks:
    """All of Θ that does not depend on c; with `differenced`, of DΘ. One block per component."""

    def __init__(self, projection: Projection, differenced: bool) -> None:
        space = projection.space
        self._grids, self._forms = [], []
        for component, splines in enumerate(space.splines):
            factors = projection.factors(component)
            grid, left = [p.points for p in factors], [p.weights for p in factors]
            if differenced:
                left[component] = splines.difference() @ left[component]
            self._grids.append(grid)
            self._forms.append(SampledForm(left, space.bases(grid, component)))

    def sampled(self, c: Callable[[Grid], Array]) -> list[SampledOperator]:
        """The blocks for one sample of c."""
        operators = [SampledOperator(form) for form in self._forms]
        for operator, grid in zip(operators, self._grids):
            for rows, slab in slabs(grid):
                operator.set_values(rows, c(slab))
        return operators


def estimated_size(projection: Projection) -> tuple[float, float]:
    """The bytes that G takes, and the number of points at which c is sampled."""
    last, size, points = projection.space.splines[-1], 0.0, 0.0
    for component in range(projection.space.dim):
        *leading, along = projection.factors(component)
        lines = math.prod(float(len(p.points)) for p in leading)
        reach = np.diff(along.weights.indptr).max() * last.size / len(along.points)
        size += 8 * lines * last.size * min(reach + 2 * last.degree - 1, last.size)
        points += lines * len(along.points)
    return size, points


def theta_matrix(projection: Projection, c: Callable[[Grid], Array]) -> Sparse:
    """Θ, assembled."""
    blocks = ThetaBlocks(projection, differenced=False).sampled(c)
    return tensor_matrix(*(block.entries() for block in blocks))


class ProjectedDivergence:
    """G = DΘ: the coefficients of div Π¹(c v)."""

    def __init__(
        self, blocks: Sequence[SampledOperator], components: list[slice], size: int
    ) -> None:
        self._blocks, self._size = list(zip(blocks, components)), size
        self.work = sum(block.work for block in blocks)

    def __call__(self, v: Array) -> Array:
        result = np.empty(self._size)
        for index, (block, part) in enumerate(self._blocks):
            (block.add if index else block.write)(v[part], result)
        return result

    def add_transposed(self, q: Array, v: Array) -> None:
        """v += Gᵀq."""
        for block, part in reversed(self._blocks):  # the last one is still in the cache
            block.add_transposed(q, v[part])

    def matrix(self) -> Sparse:
        """The assembled matrix."""
        return sparse.hstack([block.matrix() for block, _ in self._blocks], format="csr")
