"""The lowest frequencies of the explicit scheme."""

import math

import numpy as np
from scipy import linalg

from iga_wave.guards.errors import ConvergenceError
from iga_wave.guards.memory import require_memory
from iga_wave.schemes.explicit.operators import Operators
from iga_wave.schemes.explicit.products import Products
from iga_wave.tape.operations import combine
from iga_wave.tensor.parallel import serial_blas
from iga_wave.types import Array

_DENSE, _MOST_SWEEPS = 200, 60


def lowest_squares(operators: Operators, count: int, top: float) -> Array:
    """The lowest ω², by subspace iteration with Chebyshev filters, which need only products."""
    size = operators.space.scalar_size
    width = size if size <= max(_DENSE, 4 * count) else 2 * count + 4
    require_memory(48.0 * size * width, f"finding {count} modes", "ask for fewer")
    block, known = _Block(operators, top), np.full(count, np.inf)
    random = np.random.default_rng(0)
    vectors = np.eye(size) if width == size else random.standard_normal((width, size))
    for _ in range(_MOST_SWEEPS):
        squares, vectors = block.ritz(vectors)
        noise = 1e-11 * squares[count - 1] + 1e-15 * top**2
        if width == size or np.abs(squares[:count] - known).max() <= noise:
            return np.maximum(squares[:count], 0.0)
        known, vectors = squares[:count], block.filtered(vectors, squares[-1])
    raise ConvergenceError("the eigensolver did not converge: use iga_wave.Wave for frequencies")


class _Block:
    """Products of K with rows of coefficients."""

    def __init__(self, operators: Operators, top: float) -> None:
        self._products, self._top, layout = Products(operators), top**2, operators.layout
        self._x, self._previous, self._image = (layout.scalar() for _ in range(3))
        self._apply = self._products.second_derivative(self._image, self._x)

    def ritz(self, vectors: Array) -> tuple[Array, Array]:
        """The best eigenvalues and eigenvectors in their span."""
        layout, masses, images = self._products.layout, [], []
        for vector in vectors:
            self._x[:] = layout.scalar(vector)
            self._apply.play()
            masses.append(layout.coefficients(self._products.pressure, False))
            images.append(layout.coefficients(self._image, False))
        with serial_blas():
            weighted = np.array(masses).T
            squares, mixes = linalg.eigh(-np.array(images) @ weighted, vectors @ weighted)
            return squares, mixes.T @ vectors

    def filtered(self, vectors: Array, cut: float) -> Array:
        """T_n(L) x, where L takes the spectrum above `cut` to [-1, 1], and T_n(L(0)) ≈ 200."""
        x, previous, image, layout = self._x, self._previous, self._image, self._products.layout
        cut = min(cut, self._top / 2)
        slope, offset = 2 / (self._top - cut), (self._top + cut) / (self._top - cut)
        first = self._apply + combine(previous, (1, x)) + combine(x, (offset, x), (slope, image))
        twice = (
            self._apply
            + combine(previous, (2 * offset, x), (2 * slope, image), (-1, previous))
            + self._products.second_derivative(image, previous)
            + combine(x, (2 * offset, previous), (2 * slope, image), (-1, x))
        )
        for vector in vectors:
            x[:] = layout.scalar(vector)
            first.play()
            twice.play(0, math.ceil(3 / math.acosh(offset)))
            vector[:] = layout.coefficients(x, False)
        return vectors
