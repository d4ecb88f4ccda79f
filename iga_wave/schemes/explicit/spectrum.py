"""The top of the spectrum, which bounds the step."""

import math

import numpy as np
from scipy import linalg

from iga_wave.ranks import Ranks
from iga_wave.schemes.explicit.absorption import Absorption
from iga_wave.schemes.explicit.operators import Operators
from iga_wave.schemes.explicit.products import Products
from iga_wave.spaces.derham import DeRham
from iga_wave.tape.operations import combine
from iga_wave.tape.tape import Tape
from iga_wave.tensor.pools import end_to_end
from iga_wave.tensor.vectors import dot, update
from iga_wave.types import Array

_LANCZOS_STEPS = 40
_MARGIN = 1.07
"""From a random start, 40 steps on 10⁹ unknowns miss the top by more than this with a chance below
10⁻⁴, whatever the spectrum (Kuczyński and Woźniakowski, 1992); on 10⁵, below 10⁻⁶."""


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


def _noise(size: int, seed: int) -> Array:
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
