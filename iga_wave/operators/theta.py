"""Θ, the matrix of v ↦ Π¹(c v), and G = DΘ.

Pull-backs commute with multiplication by c, so the geometry enters only through c∘F.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from iga_wave.base.types import Array, Grid, Sparse
from iga_wave.spaces.projection import Projection
from iga_wave.tensor.assembly import block_matrix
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
        self.stored_bytes = sum(form.stored_bytes for form in self._forms)
        self.points = sum(int(np.prod([len(x) for x in grid])) for grid in self._grids)

    def sampled(self, c: Callable[[Grid], Array]) -> list[SampledOperator]:
        """The blocks for one sample of c."""
        operators = [SampledOperator(form) for form in self._forms]
        for operator, grid in zip(operators, self._grids):
            for rows, slab in slabs(grid):
                operator.set_values(rows, c(slab))
        return operators


def theta_matrix(projection: Projection, c: Callable[[Grid], Array]) -> Sparse:
    """Θ, assembled."""
    blocks = ThetaBlocks(projection, differenced=False).sampled(c)
    return block_matrix({(a, a): block.matrix() for a, block in enumerate(blocks)})


class ProjectedDivergence:
    """G = DΘ: the coefficients of div Π¹(c v)."""

    def __init__(
        self, blocks: Sequence[SampledOperator], components: list[slice], size: int
    ) -> None:
        self._blocks, self._size = list(zip(blocks, components)), size
        self.work = sum(block.work for block in blocks)

    def __call__(self, v: Array) -> Array:
        result = np.zeros(self._size)
        for block, part in self._blocks:
            block.add(v[part], result)
        return result

    def add_transposed(self, q: Array, v: Array) -> None:
        """v += Gᵀq."""
        for block, part in self._blocks:
            block.add_transposed(q, v[part])

    def matrix(self) -> Sparse:
        """The assembled matrix."""
        return sparse.hstack([block.matrix() for block, _ in self._blocks], format="csr")
