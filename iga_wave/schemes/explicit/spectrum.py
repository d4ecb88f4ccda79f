"""The top of the spectrum, which sets the CFL limit of the step."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import linalg

from iga_wave.ranks import Ranks
from iga_wave.schemes.explicit.losses.impedance import Impedances
from iga_wave.schemes.explicit.losses.relaxing_walls import Wall
from iga_wave.schemes.explicit.product.operator import NO_VECTOR, NOTHING, Products, WaveOperator
from iga_wave.schemes.explicit.product.pointwise import add_scaled, weighted_dot
from iga_wave.tensor.lanes import TILE
from iga_wave.types import Array

_LANCZOS_STEPS = 40
_MARGIN = 1.07
"""From a random start, 40 steps on 10⁹ unknowns miss the top by more than this with a chance below
10⁻⁴, whatever the spectrum (Kuczyński and Woźniakowski, 1992); on 10⁵, below 10⁻⁶."""


def top_frequency(operator: WaveOperator) -> float:
    """A bound on the highest ω."""
    products, zero = Products(operator), operator.layout.scalar()
    start = _noise(operator) * np.sqrt(operator.volume.mass)
    top = _largest(
        lambda x, y: products(x, -1.0, zero, y), start, operator.inverse_mass, operator.ranks
    )
    return math.sqrt(_MARGIN * top)


def top_rate(
    operator: WaveOperator, impedances: Impedances, frequency: float, layers: float
) -> float:
    """A bound on the size of every eigenvalue. Decay rates of y and φ alone are as in
    [[-σ₁, ω], [-ω, -σ₂]], whose eigenvalues are real and within those, or of size √(ω² + σ₁σ₂).
    """
    # Damping counts twice, so that the steps follow its decay and do not just survive it.
    damping = 2 * operator.top_damping
    on_y = layers + _top_on_sides(operator, impedances.resistances, is_hard=False)
    on_phi = layers + damping + _top_on_sides(operator, impedances.admittances, is_hard=True)
    return max(math.sqrt(frequency**2 + on_y * on_phi), on_y, on_phi)


def top_wall_rate(operator: WaveOperator, walls: Sequence[Wall], frequency: float) -> float:
    """A bound on the eigenvalues of the walls that depend on frequency, on all ranks."""
    rate = 0.0
    for is_hard in True, False:
        ours = [wall for wall in walls if wall.is_hard == is_hard]
        count = max((operator.sides.parts[s].stop for wall in ours for s in wall.sides), default=0)
        factors = np.zeros(count)
        for wall in ours:
            factors[wall.nodes] = wall.roots ** (2 if is_hard else -2)
        drain = _top_on_sides(operator, factors, is_hard)
        rate = max([rate, *(wall.top_rate(frequency, drain) for wall in ours)])
    return operator.ranks.max(rate)


def _top_on_sides(operator: WaveOperator, factors: Array, is_hard: bool) -> float:
    """The fastest decay of the values of the soft nodes, or of the traces at the hard ones."""
    if not operator.ranks.any(factors.any()):
        return 0.0
    products, count = Products(operator), len(factors)
    zero, x, image = (operator.layout.scalar() for _ in range(3))
    weights, start = np.zeros((2, count + -count % TILE))
    weights[:count] = factors

    def apply(nodes: Array, result: Array) -> None:
        data = factors * nodes[:count]
        if is_hard:
            products(x, 1.0, zero, image, outflow=data)
            result[:count] = products.take_traces(image)[:count]
        else:
            products(x, -1.0, zero, image, NO_VECTOR, data)
            result[:count] = -products.fluxes[:count]

    for side, part in operator.sides.parts.items():
        if part.stop <= count:
            seed = operator.space.numbers[side.patch], side.axis, side.end
            start[part] = np.random.default_rng(seed).standard_normal(part.stop - part.start)
    return _MARGIN * _largest(
        apply, start / np.sqrt(np.where(weights, weights, np.inf)), weights, operator.ranks
    )


def _noise(operator: WaveOperator) -> Array:
    """Each patch has its own, so that the steps do not depend on the ranks."""
    x = operator.layout.scalar()
    for k, number in enumerate(operator.space.numbers):
        nodes = operator.layout.nodes(x, k)
        nodes[...] = np.random.default_rng(number).standard_normal(nodes.shape)
    return x


def _largest(
    apply: Callable[[Array, Array], None], x: Array, weights: Array, ranks: Ranks
) -> float:
    """Lanczos' method, for an operator that is symmetric with these weights."""
    diagonal, beside = [0.0], [0.0]
    previous, image = np.zeros((2, len(x)))
    for _ in range(_LANCZOS_STEPS):
        apply(x, image)
        sums = np.array([weighted_dot(x, x, weights), weighted_dot(x, image, weights)])
        square, product = ranks.sum(sums).tolist()
        norm = math.sqrt(max(square, 0.0))
        if not norm > 1e-12 * max(diagonal):
            break
        beside.append(norm * (len(diagonal) > 1))
        diagonal.append(product / square)
        x /= norm
        previous *= -beside[-1]
        add_scaled(previous, 1 / norm, image, NOTHING)
        add_scaled(previous, -diagonal[-1], x, NOTHING)
        x, previous = previous, x
    return float(linalg.eigvalsh_tridiagonal(diagonal, beside[1:], lapack_driver="sterf")[-1])
