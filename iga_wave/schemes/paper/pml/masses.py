"""What matched layers change in the mass matrices of the paper's scheme.

With the stretches sₐ and their product S (see `problem.stretch`), the unknowns in a layer are
V = v S/sₐ and Q = Sq. They keep G as it is, and the masses become

    M̃ₐᵦ = ∫ sₐ Mₐᵦ sᵦ/S,      M̃₂ = ∫ M₂/S,

which are symmetric. Both differ from M and M₂ only at the Gauss points within the layers.
"""

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from iga_wave.functions.material import Material
from iga_wave.schemes.paper.mass import mass_coefficients
from iga_wave.spaces.forms import gram, scaled_rows
from iga_wave.spaces.patch import PatchSpace
from iga_wave.tensor.grids import along_axes, apply_axes, slabs
from iga_wave.tensor.sampled import SampledForm, SampledOperator
from iga_wave.tensor.sweep import product_sweep
from iga_wave.types import Array, Indices, Sparse


class LayerBox:
    """A tensor grid of a patch's Gauss points. Component d is the scalar.

    Attributes:
        weights: The integrands of M and M₂ there. Pairs at right angles are left out.
    """

    def __init__(self, patch: PatchSpace, material: Material, chosen: Sequence[Indices]) -> None:
        self.patch, dim = patch, patch.dim
        self.grid, self._rules = (
            [x[i] for x, i in zip(rule, chosen)] for rule in patch.quadrature()
        )
        self._bases = patch.all_bases(self.grid)
        self._integrals = [
            [sparse.csr_array(scaled_rows(b, w).T) for b, w in zip(bases, self._rules)]
            for bases in self._bases
        ]
        self._there, self._back = (
            [list(map(product_sweep, matrices)) for matrices in side]
            for side in (self._bases, self._integrals)
        )
        found = mass_coefficients(patch.geometry, self.grid, material)
        self.weights = {
            (a, b): x
            for (a, b), x in found.items()
            if a == b or np.abs(x / np.sqrt(found[a, a] * found[b, b])).max() > 1e-13
        }
        self._shapes = [patch.shape(a) for a in (*range(dim), None)]

    def values(self, component: int, rows: Array) -> Array:
        """Those of some rows of a component's coefficients, as [row, points]."""
        shaped = np.ascontiguousarray(rows).reshape(-1, *self._shapes[component])
        return apply_axes(self._there[component], shaped)

    def moments(self, component: int, values: Array) -> Array:
        """The parametric integrals of rows of values against a component's basis."""
        moments = apply_axes(self._back[component], np.ascontiguousarray(values))
        return moments.reshape(len(values), -1)

    def changes(self, factors: Sequence[Array]) -> tuple[Sparse, Sparse]:
        """M̃ - M and M̃₂ - M₂, for the values of all stretches at one s."""
        dim, inverse = self.patch.dim, 1 / reduce(np.multiply, factors)
        blocks: list[list[Sparse | None]] = [[None] * dim for _ in range(dim)]
        for a, b in self.weights.keys() - {(dim, dim)}:
            block = self._matrix(a, b, factors[a] * factors[b] * inverse - 1)
            blocks[b][a], blocks[a][b] = block.T, block
        return sparse.csr_array(sparse.bmat(blocks)), self._matrix(dim, dim, inverse - 1)

    def _matrix(self, a: int, b: int, factor: Array) -> Sparse:
        form = SampledForm(self._integrals[a], self._bases[b])

        def assembled(values: Array) -> Sparse:
            operator = SampledOperator(form)
            for rows, _ in slabs(self.grid):
                operator.set_values(rows, np.ascontiguousarray(values[rows]))
            return operator.matrix()

        values = self.weights[a, b] * factor
        real = assembled(values.real)
        return real + 1j * assembled(values.imag) if np.iscomplexobj(values) else real


def layer_boxes(
    patch: PatchSpace, material: Material, masks: Sequence[Array]
) -> Iterator[LayerBox]:
    """Boxes that hold once each Gauss point that the mask of any direction has."""
    for axis, mask in enumerate(masks):
        chosen = [
            *(~mask for mask in masks[:axis]),
            mask,
            *(mask | True for mask in masks[axis + 1 :]),
        ]
        if all(mask.any() for mask in chosen):
            yield LayerBox(patch, material, [np.flatnonzero(mask) for mask in chosen])


class ParametricProjection:
    """From `LayerBox.moments` to coefficients: the L² projection in a patch's parameters."""

    def __init__(self, patch: PatchSpace) -> None:
        grid, weights = patch.quadrature()
        self._factors = [
            [splu(sparse.csc_array(gram(b, w)), "NATURAL") for b, w in zip(bases, weights)]
            for bases in patch.all_bases(grid)
        ]

    def __call__(self, component: int, moments: Array) -> Array:
        factors = self._factors[component]
        shaped = moments.reshape([factor.shape[0] for factor in factors])
        return along_axes([factor.solve for factor in factors], shaped).ravel()
