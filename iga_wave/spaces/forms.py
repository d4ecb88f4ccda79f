"""Symmetric bilinear forms Σ ∫ wₐᵦ uₐ vᵦ on tensor-product bases.

A block whose coefficient is a product of univariate functions, to round-off, is a Kronecker
product and costs far less; one whose coefficient vanishes is left out. Boxes, rings, discs and
their extrusions have only such blocks. Every quadrature point is checked before that is assumed.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from itertools import accumulate, combinations_with_replacement

import numpy as np
from scipy import sparse

from iga_wave.geometry.mapped import inner
from iga_wave.guards.memory import require_memory
from iga_wave.spaces.patch import consecutive
from iga_wave.spaces.separable import fit_profiles, on_crosses
from iga_wave.tensor.assembly import block_diagonal, symmetric_blocks, tensor_matrix
from iga_wave.tensor.blocks import Block, Blocks
from iga_wave.tensor.grids import grid_shape, outer, slabs
from iga_wave.tensor.kronecker import Kronecker
from iga_wave.tensor.sampled import SampledForm, SampledOperator
from iga_wave.types import Array, Grid, Sparse

Key = tuple[int, int]
Coefficients = Mapping[Key, Array]
"""wₐᵦ on a grid, for a ≤ b."""

_ROUND_OFF = 1e-13


def dot_products(vectors: Sequence[Array], scale: Array) -> dict[Key, Array]:
    """The `Coefficients` scale · vectors[a]·vectors[b]."""
    pairs = combinations_with_replacement(range(len(vectors)), 2)
    return {(a, b): inner(vectors[a], vectors[b]) * scale for a, b in pairs}


def gram(basis: Sparse, weights: Array) -> Sparse:
    """The univariate matrix Σ_q weights[q] basis[q, i] basis[q, j]."""
    return sparse.csr_array(scaled_rows(basis, weights).T @ basis)


def scaled_rows(basis: Sparse, weights: Array) -> Sparse:
    """diag(weights) @ basis, for a CSR basis."""
    data = basis.data * np.repeat(weights, np.diff(basis.indptr))
    return sparse.csr_array((data, basis.indices, basis.indptr), basis.shape)


class BlockOperator:
    """A symmetric matrix of blocks on one patch."""

    def __init__(
        self, diagonal: Sequence[Block], upper: Mapping[Key, SampledOperator], sizes: Sequence[int]
    ) -> None:
        self.diagonal, self.upper, self.parts = diagonal, upper, consecutive(sizes)
        self.is_separable = not upper and all(isinstance(b, Kronecker) for b in diagonal)
        self.work = sum(b.work for b in diagonal) + 2 * sum(b.work for b in upper.values())

    def matrix(self) -> Sparse:
        """The assembled matrix."""
        if not self.upper:
            return tensor_matrix(*(block.entries() for block in self.diagonal))
        blocks = {(a, a): block for a, block in enumerate(self.diagonal)} | dict(self.upper)
        return symmetric_blocks({key: tensor_matrix(b.entries()) for key, b in blocks.items()})


class PatchwiseOperator:
    """One `BlockOperator` per patch, applied without being assembled."""

    def __init__(self, *patches: BlockOperator) -> None:
        self.patches = patches
        *self.starts, self.size = accumulate((patch.parts[-1].stop for patch in patches), initial=0)
        self.is_separable = all(patch.is_separable for patch in patches)
        self.work = sum(patch.work for patch in patches)

    def _gathered(self, a: int, b: int) -> Blocks:
        """Block (a, b) of every patch that has one."""
        found = [
            (block, start + patch.parts[a].start, start + patch.parts[b].start)
            for patch, start in zip(self.patches, self.starts)
            if (block := patch.diagonal[a] if a == b else patch.upper.get((a, b)))
        ]
        return Blocks(*zip(*found))

    @cached_property
    def _diagonal(self) -> list[Blocks]:
        count = max((len(patch.parts) for patch in self.patches), default=0)
        return [self._gathered(a, a) for a in range(count)]

    @cached_property
    def _upper(self) -> list[Blocks]:
        keys = {key for patch in self.patches for key in patch.upper}
        return [self._gathered(*key) for key in sorted(keys)]

    def diagonal_product(self, x: Array) -> Array:
        """The product without the blocks that couple components."""
        y = np.empty(self.size)
        for blocks in self._diagonal:
            blocks.write(x, y)
        return y

    def __call__(self, x: Array) -> Array:
        y = self.diagonal_product(x)
        for coupling in self._upper:
            coupling.add(x, y)
            coupling.add_transposed(x, y)
        return y

    def matrix(self) -> Sparse:
        """The assembled matrix."""
        return block_diagonal([patch.matrix() for patch in self.patches])


def vector_and_scalar_forms(
    grid: Grid,
    weights: Grid,
    bases: Sequence[Sequence[Sparse]],
    coefficients: Callable[[Grid], Coefficients],
) -> tuple[BlockOperator, BlockOperator]:
    """A form on components 0 to d - 1, and one on component d, which share their quadrature.

    `bases[a]` holds the univariate factors of component a on the grid.
    """
    dim = len(grid)
    if len(list(slabs(grid))) == 1:  # A small patch is evaluated once for all three passes.
        coefficients = partial(_restricted, coefficients(grid), grid)
    crosses = on_crosses(grid, coefficients)
    profiles = [fit_profiles([cross[a, a] for cross in crosses]) for a in range(dim + 1)]

    forms: dict[Key, SampledForm] = {}
    for rows, slab in slabs(grid):
        values = coefficients(slab)
        for a, b in [k for k in values if k not in forms and not _fits(values, k, profiles, rows)]:
            left = [scaled_rows(*pair).T for pair in zip(bases[a], weights)]
            forms[a, b] = SampledForm(left, bases[b])
            size = sum(form.stored_bytes for form in forms.values())
            require_memory(size, "the mass operators", "use fewer elements or a lower degree")
        if len(forms) == len(values):
            break

    sampled = {key: SampledOperator(form) for key, form in forms.items()}
    for rows, slab in slabs(grid) if sampled else ():
        values = coefficients(slab)
        for key, operator in sampled.items():
            operator.set_values(rows, values[key])

    diagonal = [
        sampled.pop((a, a))
        if (a, a) in sampled
        else Kronecker([gram(e, w * p) for e, w, p in zip(bases[a], weights, profiles[a])])
        for a in range(dim + 1)
    ]
    sizes = [int(np.prod([factor.shape[1] for factor in basis])) for basis in bases]
    return (
        BlockOperator(diagonal[:dim], sampled, sizes[:dim]),
        BlockOperator(diagonal[dim:], {}, sizes[dim:]),
    )


def _restricted(whole: Coefficients, grid: Grid, part: Grid) -> Coefficients:
    """Coefficients on a part of the grid on which they are known."""
    if grid_shape(part) == grid_shape(grid):
        return whole
    indices = np.ix_(*map(np.searchsorted, grid, part))
    return {key: values[indices] for key, values in whole.items()}


def _fits(values: Coefficients, key: Key, profiles: Sequence[list[Array]], rows: slice) -> bool:
    """Whether a coefficient is the product of its profiles, or off the diagonal vanishes."""
    a, b = key
    if a != b:
        return bool((values[key] ** 2 <= _ROUND_OFF**2 * values[a, a] * values[b, b]).all())
    ratio = values[key] / outer([profiles[a][0][rows], *profiles[a][1:]])
    return bool(ratio.min() >= 1 - _ROUND_OFF and ratio.max() <= 1 + _ROUND_OFF)
