"""The product of q with a function that is not negative, such as the damping γ.

With ω the weight of M₂ and m the unweighted mass matrix, the product with γ is
Γ = γ₀ + m⁻¹ M_{(γ - γ₀)/ω} m⁻¹ M₂, where γ₀ is the least γ of a patch. So M₂Γ is symmetric and not
negative, which keeps it from adding energy, and a constant γ is exact.
"""

import numbers
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from iga_wave.functions.material import Material
from iga_wave.geometry.mapped import Mapped
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.forms import BlockOperator, PatchwiseOperator, gram
from iga_wave.spaces.patch import PatchSpace
from iga_wave.tensor.grids import slabs
from iga_wave.tensor.sampled import SampledForm, SampledOperator
from iga_wave.tensor.sweep import Sweep, inverse_sweep
from iga_wave.tensor.sweep_batch import SquareSweeps
from iga_wave.types import Array, LinearMap

_POWER_STEPS = 12


class Factor(NamedTuple):
    """The function on one patch. If it `is_uniform`, one sample tells all."""

    values: Callable[[Mapped], Array]
    is_uniform: bool


def uniform(value: float) -> Factor:
    """A constant."""
    return Factor(lambda mapped: np.full(mapped.shape, value), True)


def damping_factor(material: Material) -> Factor:
    """γ."""
    gamma = material.damping
    return Factor(gamma, isinstance(gamma.given, numbers.Real)) if gamma else uniform(0.0)


class Multiplier:
    """The product for the implicit scheme, with one factor for each patch. `mass` is M₂.

    Attributes:
        middle: For each coefficient, about the centre of the spectrum on its patch.
        varies: Whether the factor does so within a patch.
    """

    def __init__(
        self,
        space: DeRham,
        materials: Sequence[Material],
        factors: Sequence[Factor],
        mass: LinearMap,
    ) -> None:
        least, greatest = np.reshape(list(map(_range, space.patches, factors)), (-1, 2)).T
        sizes = np.array([patch.scalar_size for patch in space.patches], int)
        self._least, self._mass, self._excess = np.repeat(least, sizes), mass, None
        self.varies = space.ranks.any(varies_here := (greatest > least).any())
        if varies_here:
            masses, sweeps = zip(*map(_excess_parts, space.patches, materials, factors, least))
            self._excess, self._solve = PatchwiseOperator(*masses), SquareSweeps(sweeps)
            x = np.random.default_rng(0).standard_normal(space.scalar_size)
            starts = [part.start for part in space.scalar_parts]
            for _ in range(_POWER_STEPS):  # the weights can make it exceed γ near a pole
                norms = np.sqrt(np.add.reduceat(x * mass(x), starts))
                x = self(x / np.repeat(np.where(norms > 0, norms, 1.0), sizes))
            greatest = np.maximum(greatest, norms)
        self.middle = np.repeat((least + greatest) / 2, sizes)

    def __call__(self, q: Array) -> Array:
        result = np.asarray(self._least * q)
        if self._excess is not None:
            result += self._solve(self._excess(self._solve(self._mass(q))))
        return result


def _range(patch: PatchSpace, factor: Factor) -> tuple[float, float]:
    grid = [x[:1] if factor.is_uniform else x for x in patch.quadrature()[0]]
    values = (factor.values(patch.geometry.on(slab)) for _, slab in slabs(grid))
    least, greatest = np.transpose([(x.min(), x.max()) for x in values])
    return float(least.min()), float(greatest.max())


def _excess_parts(
    patch: PatchSpace, material: Material, factor: Factor, least: float
) -> tuple[BlockOperator, list[Sweep]]:
    """M_{(γ - γ₀)/ω}, and the factors of m⁻¹."""
    rule = patch.gauss_points()
    bases, weights = patch.bases(rule.grid, None), rule.weights
    operator = SampledOperator(SampledForm([b.T * w for b, w in zip(bases, weights)], bases))
    for rows, slab in rule.slabs():
        mapped = slab.mapped
        weight = mapped.volume / material.bulk_modulus(mapped)
        operator.set_values(rows, weight * (factor.values(mapped) - least))
    sweeps = [inverse_sweep(gram(b, w), np.ones(b.shape[1], bool)) for b, w in zip(bases, weights)]
    return BlockOperator([operator], {}, [patch.scalar_size]), sweeps
