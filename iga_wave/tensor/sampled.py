"""The operator (L₁⊗…⊗L_d) diag(w) (E₁⊗…⊗E_d), for values w on a tensor grid.

Mass matrices (L = Eᵀ) and Θ (L holds a projector's weights) both have this form. The last
direction is contracted once, into a band matrix per grid line: a product then moves along
contiguous memory only, whatever the knots. The other directions stay sum-factorised.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from iga_wave.tensor.assembly import Entries, entry_weights, require_matrix_memory, tensor_matrix
from iga_wave.tensor.lanes import LANES
from iga_wave.tensor.line_plan import Bands, LineProduct
from iga_wave.tensor.sweep import product_sweep
from iga_wave.types import Array, Sparse


class SampledForm:
    """The matrices L and E, and the layout of the diagonals: all that does not depend on w."""

    def __init__(self, left: Sequence[Sparse], right: Sequence[Sparse]) -> None:
        self.left = [sparse.csr_array(matrix) for matrix in left]
        self.right = [sparse.csr_array(matrix) for matrix in right]
        self._pattern, weights = entry_weights(self.left[-1], self.right[-1])
        self._height, self._width = self.left[-1].shape[0], self.right[-1].shape[1]
        self._rows = np.repeat(np.arange(self._height), np.diff(self._pattern.starts))

        # Every band is taken as cyclic, so that periodic and open splines share one kernel.
        cycle = self._cycle = max(self._height, self._width)
        offset = (self._pattern.columns - self._rows + cycle // 2) % cycle - cycle // 2
        self._offsets = np.union1d(offset, [0])  # never empty, though the matrix may be
        self._diagonal = np.searchsorted(self._offsets, offset)
        self._reach = int(np.abs(self._offsets).max())
        # The transposed product reads past the ends of a diagonal. In a band that does not wrap
        # and has no gaps, it finds zeros there already: the corners of the next diagonal.
        is_open = np.array_equal(offset, self._pattern.columns - self._rows)
        is_open &= len(self._offsets) == np.ptp(self._offsets) + 1
        self._margin = 0 if is_open else self._reach
        self._stride = cycle + (1 if is_open else 2 * self._reach)
        self.line_size = len(self._offsets) * self._stride
        self.lines = tuple(matrix.shape[0] for matrix in self.right[:-1])
        self.stored_bytes = 8 * math.prod(self.lines) * self.line_size
        self.store_size = self.stored_bytes // 8 + LANES  # the last load may run over

        period = self._stride if is_open else cycle
        entry_at = np.full((len(self._offsets), period), len(offset))
        entry_at[self._diagonal, self._rows] = np.arange(len(offset))
        wrapped = entry_at[:, (np.arange(self._stride) - self._margin) % period]
        weights.resize((len(offset) + 1, weights.shape[1]))  # the extra row is zero
        self.to_diagonals = product_sweep(weights[wrapped.ravel()])

    @cached_property
    def product(self) -> LineProduct:
        """The kernel's plan for the operator."""
        return LineProduct(_two(self.left[:-1]), self._bands(False), _two(self.right[:-1]))

    @cached_property
    def uniform_product(self) -> LineProduct:
        """The plan for a w that is the same on every line, and is stored for one."""
        bands = self._bands(False)._replace(line_size=0)
        return LineProduct(_two(self.left[:-1]), bands, _two(self.right[:-1]))

    @cached_property
    def transposed_product(self) -> LineProduct:
        """The kernel's plan for its transpose."""
        left, right = ([m.T for m in side[:-1]] for side in (self.right, self.left))
        return LineProduct(_two(left), self._bands(True), _two(right))

    def _bands(self, transposed: bool) -> Bands:
        inputs, outputs, output_of = self._width, self._height, self._rows
        store_shift = np.arange(len(self._offsets)) * self._stride + self._margin
        line_shift = self._reach + self._offsets
        if transposed:
            inputs, outputs, output_of = outputs, inputs, self._pattern.columns
            store_shift, line_shift = store_shift - self._offsets, self._reach - self._offsets
        ghosts = np.r_[0 : self._reach, self._reach + inputs : self._cycle + 2 * self._reach]
        originals = np.minimum((ghosts - self._reach) % self._cycle, inputs - 1)
        # Rows near a boundary are wider; the others need not read their zeros.
        used = np.tile([len(self._offsets), 0], (-(-outputs // LANES), 1))
        np.minimum.at(used[:, 0], output_of // LANES, self._diagonal)
        np.maximum.at(used[:, 1], output_of // LANES, self._diagonal + 1)
        return Bands(
            inputs, outputs, self._reach, self.line_size,
            ghosts, originals, store_shift, line_shift, used[:, 0], used[:, 1],
        )  # fmt: skip

    def entries(self, diagonals: Array) -> Entries:
        """The matrix, from the diagonals of every line."""
        leading = [entry_weights(*pair) for pair in zip(self.left[:-1], self.right[:-1])]
        places = self._diagonal * self._stride + self._margin + self._rows
        patterns = [pattern for pattern, _ in leading] + [self._pattern._replace(places=places)]
        require_matrix_memory(patterns)
        for axis, (_, weights) in enumerate(leading):
            diagonals = product_sweep(weights).along(axis, diagonals)
        return Entries(patterns, diagonals)


def _two(matrices: Sequence[Sparse]) -> list[Sparse]:
    """The kernel always has two leading directions; missing ones are 1×1 identities."""
    padded = [*matrices, *[np.ones((1, 1))] * (2 - len(matrices))]
    return [sparse.csr_array(matrix) for matrix in padded]


class SampledOperator:
    """A `SampledForm` with its values w, which `set_values` gives slab by slab.

    `store` holds the diagonals. `Blocks` applies the operator.
    """

    def __init__(self, form: SampledForm) -> None:
        self.form, self.work = form, form.stored_bytes // 8
        self.store = np.zeros(form.store_size)
        self._pending: list[Array] = []

    @property
    def product(self) -> LineProduct:
        """The kernel's plan."""
        return self.form.product

    @property
    def _diagonals(self) -> Array:
        return self.store[: self.work].reshape(*self.form.lines, self.form.line_size)

    def set_values(self, rows: slice, values: Array) -> None:
        """Take w on the next slab of the grid."""
        sweep = self.form.to_diagonals
        if self.form.lines:
            sweep.along(values.ndim - 1, values, self._diagonals[rows])
            return
        self._pending.append(values)  # in 1D the slabs are pieces of the only line
        if rows.stop == sweep.inputs:
            sweep.along(0, np.concatenate(self._pending), self._diagonals)
            self._pending = []

    def entries(self) -> Entries:
        """The matrix, ready for `tensor_matrix`."""
        return self.form.entries(self._diagonals)

    def matrix(self) -> Sparse:
        """The assembled matrix."""
        return tensor_matrix(self.entries())
