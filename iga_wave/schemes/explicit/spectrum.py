"""The top of the spectrum, which bounds the step, and its bottom, which users ask for."""

import math

import numpy as np
from scipy import linalg

from iga_wave.base.errors import ConvergenceError
from iga_wave.base.memory import require_memory
from iga_wave.base.types import Array
from iga_wave.ranks import Ranks
from iga_wave.schemes.explicit.absorption import Absorption
from iga_wave.schemes.explicit.operators import Operators
from iga_wave.schemes.explicit.products import Products
from iga_wave.spaces.derham import DeRham
from iga_wave.tape.operations import combine
from iga_wave.tape.tape import Tape
from iga_wave.tensor.compiler import serial_blas
from iga_wave.tensor.pools import end_to_end
from iga_wave.tensor.vectors import dot, update

_LANCZOS_STEPS = 40
_MARGIN = 1.07
"""From a random start, 40 steps on 10⁹ unknowns miss the top by more than this with a chance below
10⁻⁴, whatever the spectrum (Kuczyński and Woźniakowski, 1992); on 10⁵, below 10⁻⁶."""
_DENSE, _MOST_SWEEPS = 200, 60


def top_frequency(operators: Operators) -> float:
    """A bound on the highest ω."""
    products = Products(operators)
    layout, x, image = products.layout, products.layout.scalar(), products.layout.scalar()
    # The divergence of noise is rich in the roughest modes, which the coefficients themselves hide.
    products.flux[:] = layout.vector(_noise_on(operators.space, True))
    (products.multiply(products.flux) + products.divergence(x)).play()
    apply = products.second_derivative(image, x) + combine(image, (-1, image))
    return math.sqrt(_MARGIN * _largest(apply, x, image, products.pressure, operators.space.ranks))


def top_rate(
    operators: Operators, absorption: Absorption, frequency: float, layers: float
) -> float:
    """A bound on the size of every eigenvalue. Decay rates of y and φ alone are as in
    [[-σ₁, ω], [-ω, -σ₂]], whose eigenvalues are real and within those, or of size √(ω² + σ₁σ₂).
    """
    on_y, on_phi = (layers + top(operators, absorption) for top in (_top_outflow, _top_drag))
    return max(math.sqrt(frequency**2 + on_y * on_phi), on_y, on_phi)


def _top_drag(operators: Operators, absorption: Absorption) -> float:
    if not operators.space.ranks.any(absorption.drags):
        return 0.0
    products, layout = Products(operators), operators.layout
    x, image = layout.scalar(_noise_on(operators.space, False)), layout.scalar()
    apply = products.mass(x) + absorption.drag(products, image, x)
    return _MARGIN * _largest(apply, x, image, products.pressure, operators.space.ranks)


def _top_outflow(operators: Operators, absorption: Absorption) -> float:
    """The largest eigenvalue of NC."""
    fluxes, ranks = absorption.open_fluxes, operators.space.ranks
    if not ranks.any(fluxes.width):
        return 0.0
    products = Products(operators)
    x, image, weighted = np.zeros((3, fluxes.width))
    fluxes.collect.write(x, operators.layout.vector(_noise_on(operators.space, True))).play()
    apply = (
        absorption.face_mass.write(weighted, x)
        + combine(products.flux)
        + fluxes.spread.add(products.flux, weighted)
        + products.multiply(products.flux)
        + fluxes.collect.write(image, products.flux)
    )
    return _MARGIN * _largest(apply, x, image, weighted, ranks)


def _noise(size: int, seed: int = 0) -> Array:
    return np.random.default_rng(seed).standard_normal(size)


def _noise_on(space: DeRham, is_vector: bool) -> Array:
    """Each patch has its own, so that the steps do not depend on the ranks."""
    sizes = (patch.vector_size if is_vector else patch.scalar_size for patch in space.patches)
    return end_to_end(map(_noise, sizes, space.numbers))


def _largest(apply: Tape, x: Array, image: Array, weighted: Array, ranks: Ranks) -> float:
    """Lanczos' method. The tape gives image ← Ax and weighted ← Wx, where WA is symmetric."""
    diagonal, beside, previous = [0.0], [0.0], np.zeros_like(x)
    x /= ranks.max(np.abs(x).max(initial=0)) or 1.0
    for _ in range(_LANCZOS_STEPS):
        apply.play()
        square, product = ranks.sum(np.array([dot(x, weighted), dot(image, weighted)])).tolist()
        norm = math.sqrt(max(square, 0.0))
        if not norm > 1e-12 * max(diagonal):
            break
        beside.append(norm * (len(diagonal) > 1))
        diagonal.append(product / norm**2)
        update(-beside[-1], previous, 1 / norm, image)
        update(1.0, previous, -diagonal[-1] / norm, x)
        image[:] = x
        x[:], previous[:] = previous, image / norm
    return float(linalg.eigvalsh_tridiagonal(np.array(diagonal), np.array(beside[1:]))[-1])


def lowest_squares(operators: Operators, count: int, top: float) -> Array:
    """The lowest ω², by subspace iteration with Chebyshev filters, which need only products."""
    size = operators.space.scalar_size
    width = size if size <= max(_DENSE, 4 * count) else 2 * count + 4
    require_memory(48.0 * size * width, f"finding {count} modes", "ask for fewer")
    block, known = _Block(operators, top), np.full(count, np.inf)
    vectors = np.eye(size) if width == size else _noise(width * size).reshape(width, size)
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
