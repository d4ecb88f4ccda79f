"""Kronecker products of univariate matrices."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from iga_wave.base.types import Array, Sparse
from iga_wave.tensor.assembly import pattern_of, require_matrix_memory, tensor_matrix
from iga_wave.tensor.grids import outer
from iga_wave.tensor.sweep import Sweep, product_sweep


def kronecker_matrix(factors: Sequence[Sparse]) -> Sparse:
    """A₁⊗…⊗A_d as a CSR array."""
    factors = [sparse.csr_array(factor).sorted_indices() for factor in factors]
    patterns = [pattern_of(factor) for factor in factors]
    require_matrix_memory(patterns)
    return tensor_matrix(patterns, outer([factor.data for factor in factors]))


class SquareSweeps:
    """One square `Sweep` per axis, applied to flat vectors."""

    def __init__(self, sweeps: Sequence[Sweep]) -> None:
        self._sweeps = sweeps
        self._shape = tuple(sweep.inputs for sweep in sweeps)
        size = math.prod(self._shape)
        self.work = sum(size // sweep.inputs * len(sweep.factors) for sweep in sweeps)

    def write(self, x: Array, y: Array) -> None:
        """y ← the product with x; the two may be one array."""
        source, target = x.reshape(self._shape), y.reshape(self._shape)
        for axis, sweep in enumerate(self._sweeps):
            source = sweep.along(axis, source, target)

    def __call__(self, x: Array) -> Array:
        y = np.empty(len(x))
        self.write(x, y)
        return y


class Kronecker(SquareSweeps):
    """A₁⊗…⊗A_d, for square factors."""

    def __init__(self, factors: Sequence[Sparse]) -> None:
        super().__init__([product_sweep(factor) for factor in factors])
        self._factors = factors

    def matrix(self) -> Sparse:
        """The assembled matrix."""
        return kronecker_matrix(self._factors)
