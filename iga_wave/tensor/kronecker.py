"""Kronecker products of univariate matrices."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from iga_wave.tensor.assembly import Entries, pattern_of, require_matrix_memory
from iga_wave.tensor.grids import outer
from iga_wave.tensor.lanes import LANES
from iga_wave.tensor.line_plan import LineProduct
from iga_wave.tensor.sampled import SampledForm
from iga_wave.types import Array, Sparse


def kronecker_entries(factors: Sequence[Sparse]) -> Entries:
    """A₁⊗…⊗A_d, ready for `tensor_matrix`."""
    factors = [sparse.csr_array(factor).sorted_indices() for factor in factors]
    patterns = [pattern_of(factor) for factor in factors]
    require_matrix_memory(patterns)
    return Entries(patterns, outer([factor.data for factor in factors]))


class Kronecker:
    """A₁⊗…⊗A_d, for square banded factors: a `SampledForm` with L = A, w = 1 and E = I."""

    def __init__(self, factors: Sequence[Sparse]) -> None:
        self._factors = factors
        size = math.prod(factor.shape[0] for factor in factors)
        self.work = sum(size // factor.shape[0] * factor.nnz for factor in factors)

    @cached_property
    def form(self) -> SampledForm:
        """The layout of the diagonals."""
        identities = [sparse.eye_array(factor.shape[0], format="csr") for factor in self._factors]
        return SampledForm(self._factors, identities)

    @property
    def product(self) -> LineProduct:
        """The kernel's plan."""
        return self.form.uniform_product

    @cached_property
    def store(self) -> Array:
        """The diagonals of the last factor."""
        sweep = self.form.to_diagonals
        return np.asarray(np.r_[sweep.along(0, np.ones(sweep.inputs)), np.zeros(LANES)])

    def entries(self) -> Entries:
        """The matrix, ready for `tensor_matrix`."""
        return kronecker_entries(self._factors)
