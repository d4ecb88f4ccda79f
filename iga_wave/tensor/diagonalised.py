"""Fast diagonalisation: the inverse of a Kronecker sum, from the eigenpairs of its terms."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from iga_wave.base.types import Array
from iga_wave.tensor.kronecker import SquareSweeps
from iga_wave.tensor.sweep import product_sweep

LARGEST_DENSE = 2500
"""The most unknowns in one direction for which dense eigenvectors are worth computing."""


class Diagonalised:
    """x ↦ U Λ⁻¹ Uᵀ x, where U = U₁⊗…⊗U_d and Λ sums one eigenvalue of each direction."""

    def __init__(self, eigenpairs: Sequence[tuple[Array, Array]]) -> None:
        self._forward = SquareSweeps([product_sweep(vectors.T) for _, vectors in eigenpairs])
        self._backward = SquareSweeps([product_sweep(vectors) for _, vectors in eigenpairs])
        self._inverse = 1 / reduce(np.add.outer, [values for values, _ in eigenpairs]).ravel()

    def __call__(self, x: Array) -> Array:
        modes = self._forward(x)
        modes *= self._inverse
        self._backward.write(modes, modes)
        return modes
