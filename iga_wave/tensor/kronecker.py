"""Kronecker products of univariate matrices."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from iga_wave.base.types import Array, Sparse
from iga_wave.tensor.assembly import Entries, pattern_of, require_matrix_memory
from iga_wave.tensor.grids import outer
from iga_wave.tensor.lanes import LANES
from iga_wave.tensor.lines import LineProduct
from iga_wave.tensor.sampled import SampledForm
from iga_wave.tensor.sweep import Sweep


def kronecker_entries(factors: Sequence[Sparse]) -> Entries:
    """A₁⊗…⊗A_d, ready for `tensor_matrix`."""
    factors = [sparse.csr_array(factor).sorted_indices() for factor in factors]
    patterns = [pattern_of(factor) for factor in factors]
    require_matrix_memory(patterns)
    return Entries(patterns, outer([factor.data for factor in factors]))


class SquareSweeps:
    """One square `Sweep` per axis, applied to flat vectors."""

    def __init__(self, sweeps: Sequence[Sweep]) -> None:
        self._sweeps = sweeps
        self._shape = tuple(sweep.inputs for sweep in sweeps)

    def write(self, x: Array, y: Array) -> None:
        """y ← the product with x; the two may be one array."""
        source, target = x.reshape(self._shape), y.reshape(self._shape)
        for axis, sweep in enumerate(self._sweeps):
            source = sweep.along(axis, source, target)

    def __call__(self, x: Array) -> Array:
        y = np.empty(len(x))
        self.write(x, y)
        return y


class Kronecker:
    """A₁⊗…⊗A_d, for square banded factors: a `SampledForm` with L = A, w = 1 and E = I."""

    def __init__(self, factors: Sequence[Sparse]) -> None:
        self._factors = factors
        size = math.prod(factor.shape[0] for factor in factors)
        self.work = sum(size // factor.shape[0] * factor.nnz for factor in factors)

    @cached_property
    def _plan(self) -> tuple[LineProduct, Array]:
        identities = [sparse.eye_array(factor.shape[0], format="csr") for factor in self._factors]
        form = SampledForm(self._factors, identities)
        diagonals = form.to_diagonals.along(0, np.ones(form.to_diagonals.inputs))
        return form.uniform_product, np.r_[diagonals, np.zeros(LANES)]

    def write(self, x: Array, y: Array) -> None:
        """y ← the product with x."""
        product, diagonals = self._plan
        product.add(diagonals, x, y, keep=False)

    def entries(self) -> Entries:
        """The matrix, ready for `tensor_matrix`."""
        return kronecker_entries(self._factors)
