"""Fast diagonalisation: the inverse of a Kronecker sum, from the eigenpairs of its terms."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from numba import prange

from iga_wave.base.types import Array
from iga_wave.tensor.compiler import compiled, serial_blas, threads

LARGEST_DENSE = 2500
"""The most unknowns in one direction for which dense eigenvectors are worth computing."""


class Diagonalised:
    """x ↦ U Λ⁻¹ Uᵀ x, where U = U₁⊗…⊗U_d and Λ sums one eigenvalue of each direction."""

    def __init__(self, eigenpairs: Sequence[tuple[Array, Array]]) -> None:
        self._forward = [np.ascontiguousarray(vectors.T) for _, vectors in eigenpairs]
        self._backward = [np.ascontiguousarray(vectors) for _, vectors in eigenpairs]
        self._inverse = 1 / reduce(np.add.outer, [values for values, _ in eigenpairs]).ravel()

    def __call__(self, x: Array) -> Array:
        with serial_blas():
            return _kronecker_product(
                self._backward, self._inverse * _kronecker_product(self._forward, x)
            )


def _kronecker_product(factors: list[Array], x: Array) -> Array:
    """Each factor acts on the last axis and moves it to the front."""
    for factor in reversed(factors):
        fibres, result = x.reshape(-1, len(factor)), np.empty((len(factor), len(x) // len(factor)))
        threads.run(
            _multiply, _multiply_threaded, len(x) * len(factor) // 20, factor, fibres, result
        )
        x = result.ravel()
    return x


def _multiply(factor: Array, fibres: Array, result: Array, *_: int) -> None:
    np.dot(factor, fibres.T, result)


@compiled(parallel=True)
def _multiply_threaded(factor: Array, fibres: Array, result: Array, parts: int) -> None:
    """By BLAS too, but on the threads that the other kernels use."""
    for part in prange(parts):
        start = len(factor) * np.intp(part) // parts
        stop = len(factor) * (np.intp(part) + 1) // parts
        np.dot(factor[start:stop], fibres.T, result[start:stop])
