"""A relaxing medium at the nodes, and its part in the steps of both integrators.

The operator has the mass m/μ∞, so with βₖ = bₖ/μ∞ and the acceleration F of a lossless medium,

    φ′ + Σ βₖyₖ′ = F,      Tₖyₖ′ + yₖ = φ,      energy = … + Σ ∫ βₖyₖ² / 2m.
"""

from collections.abc import Sequence

import numpy as np

from iga_wave.problem.relaxation import PatchRelaxation
from iga_wave.schemes.explicit.bases.lines import Line
from iga_wave.schemes.explicit.losses import relaxation_kernels as kernels
from iga_wave.schemes.explicit.medium import sampled
from iga_wave.schemes.explicit.product.operator import WaveOperator
from iga_wave.tensor.banded import aligned_zeros
from iga_wave.tensor.lanes import TILE
from iga_wave.tensor.tiles import distinct_tiles
from iga_wave.types import Array

_NO_MEMORY = np.zeros((0, 0, 0))


def nodal_weights(lines: Sequence[Line], relaxation: PatchRelaxation | None) -> Array:
    """μ∞ and the bₖ at the scalar nodes of a patch, in a shape that broadcasts to them."""
    if relaxation is None:
        return np.ones([1] * (1 + len(lines)))
    material = relaxation.material
    grid = [line.scalar.x[: 1 if material.has_uniform_loss else None] for line in lines]
    return sampled(material.c.geometry, grid, relaxation.weights)


class Relaxation:
    """The tables of one rank, from the `nodal_weights` of its patches.

    Attributes:
        tiles: As in `relaxation_kernels`.
        weights, rates: βₖ and 1/Tₖ, as [place, term, lane].
        exists: Whether any rank has such a medium.
        strength, top_rate: The largest Σ βₖ, and a bound on the rates of decay, on all ranks.
    """

    def __init__(
        self,
        operator: WaveOperator,
        relaxations: Sequence[PatchRelaxation | None],
        weights: Sequence[Array],
    ) -> None:
        self.operator, layout, ranks = operator, operator.layout, operator.ranks
        self.exists = ranks.any(any(relaxations))
        count = max((len(relaxation.times) for relaxation in relaxations if relaxation), default=0)
        betas, rates = np.zeros((2, count, layout.size))
        for k, (relaxation, (instant, *terms)) in enumerate(zip(relaxations, weights)):
            times = relaxation.times if relaxation else ()
            for beta, rate, b, time in zip(betas, rates, terms, times):
                layout.nodes(beta, k)[...], layout.nodes(rate, k)[...] = b / instant, 1 / time
        self._cells = np.flatnonzero(
            betas.reshape(count, layout.size // TILE, TILE).any(axis=(0, 2))
        )
        betas, rates = self.tiled(betas), self.tiled(rates)
        self.strength = ranks.max(betas.sum(axis=1).max(initial=0))
        fastest = rates.max(axis=1, initial=0) + np.einsum("tkl,tkl->tl", betas, rates)
        self.top_rate = ranks.max(fastest.max(initial=0))

        firsts, of_rates = distinct_tiles(rates)
        self.rates = _aligned(rates[firsts])
        firsts, of_weights = distinct_tiles(betas, rates)
        self.weights, self.rates_of_weights = _aligned(betas[firsts]), of_rates[firsts]
        self.tiles = np.column_stack([TILE * self._cells, of_weights, of_rates])

    def tiled(self, rows: Array) -> Array:
        """From [term, cell] to [tile, term, lane]."""
        tiles = rows.reshape(len(rows), rows.shape[1] // TILE, TILE)
        return _aligned(tiles.swapaxes(0, 1)[self._cells])

    def scalar(self, values: Array) -> Array:
        """From [tile, lane] to all cells."""
        x = self.operator.layout.scalar()
        x.reshape(-1, TILE)[self._cells] = values
        return x

    def momentum(self, memory: Array) -> Array:
        """Σ βₖyₖ. A PML must hold it along with φ, or its static field would grow."""
        return self.scalar((self.weights[self.tiles[:, 1]] * memory).sum(axis=1))

    def energy(self, memory: Array) -> float:
        """What this rank's memory stores."""
        if not memory.size:
            return 0.0
        parts = self.tiles, self.weights, memory, self.operator.inverse_mass
        return float(kernels.stored_energy(*parts)) / 2


class LeapfrogRelaxation:
    """The trapezoidal rule for the memory, which lies at the half steps as p does:

        μ̃ Δp + Σ β̃ₖΔỹₖ = τF,      Δỹₖ = rₖ (mean p - mean ỹₖ).

    That is stable however fast a term relaxes. With rₖ = τ/Tₖ, β̃ = β and μ̃ = 1 it would be of
    order 2. These differ by O(τ²), so as to cancel that error in the dispersion relation.

    Attributes:
        correction, energy: What φ lacks at the last observed step, and what the medium stored.
        central: The true memory there, if it was asked for.
    """

    STRONGEST = 1.0
    """The largest Σ βₖ for which the start is sure to be found."""

    def __init__(self, medium: Relaxation, tau: float, start: Array) -> None:
        self._medium, self._memory = medium, start
        self.correction = medium.operator.layout.scalar()
        self.energy, self.central = 0.0, _NO_MEMORY

        # These rates make the memory decay exactly by itself.
        exact = tau * medium.rates
        fitted = 2 * np.tanh(exact / 2)
        kept = np.divide(fitted, exact, out=np.ones_like(exact), where=exact != 0)
        self._rates = _aligned(np.stack([fitted * kept, fitted / 6, 1 / (1 + fitted**2 / 4)], 2))
        places = medium.rates_of_weights
        mass, weights, rates = _corrected(
            medium.weights, exact[places], fitted[places], kept[places]
        )
        gains = rates / (1 + rates / 2)
        self._gains = aligned_zeros(len(places), 2 * gains.shape[1] + 1, TILE)
        self._gains[:, 0] = 1 / (mass + (weights * gains).sum(axis=1) / 2)
        self._gains[:, 1::2], self._gains[:, 2::2] = gains, weights * gains

    def step(self, before: Array, after: Array, is_observed: bool, keeps_memory: bool) -> None:
        """Correct the kick from `before` to `after`."""
        medium = self._medium
        if not is_observed:
            kernels.relax(medium.tiles, self._gains, self._memory, before, after)
            return
        self.central = aligned_zeros(*self._memory.shape) if keeps_memory else _NO_MEMORY
        tables = medium.tiles, self._gains, medium.weights, self._rates
        arrays = before, after, medium.operator.inverse_mass, self.correction, self.central
        self.energy = kernels.relax_observed(*tables, self._memory, *arrays) / 2

    def at_start(self, mean: float | Array, kick: float | Array, remembers: bool = True) -> Array:
        """The correction of φ at the start, which is linear in the mean p, τF and the memory."""
        correction = np.zeros((len(self._memory), TILE))
        for some in self._batches():
            change, rises, _ = self._central(some, mean, kick, remembers)
            _, of_weights, of_rates = self._medium.tiles[some].T
            factors = self._medium.weights[of_weights] * self._rates[of_rates, :, 0]
            correction[some] = (factors * (change - rises)).sum(axis=1) / 6
        return self._medium.scalar(correction)

    def momentum(self, mean: Array, kick: Array) -> Array:
        """What the steps have in place of `Relaxation.momentum`, at the start."""
        momentum = np.zeros((len(self._memory), TILE))
        for some in self._batches():
            mass, gains, weighted = self._coefficients(some)
            held = weighted / np.where(gains, gains, 1) * self._central(some, mean, kick, True)[2]
            momentum[some] = ((mass - 1) * self._in_tiles(some, mean))[:, 0] + held.sum(axis=1)
        return self._medium.scalar(momentum)

    def step_back(self, mean: Array, kick: Array) -> Array:
        """Take the memory from the start to half a step before. Gives what Δp has beyond τF."""
        excess = np.zeros((len(self._memory), TILE))
        for some in self._batches():
            change, rises, means = self._central(some, mean, kick, True)
            self._memory[some] = means - rises / 2
            excess[some] = (change - self._in_tiles(some, kick))[:, 0]
        return self._medium.scalar(excess)

    def _batches(self) -> list[slice]:
        """Few tiles at a time, as the start is the peak of a run's memory."""
        return [slice(first, first + 1024) for first in range(0, len(self._memory), 1024)]

    def _in_tiles(self, some: slice, x: float | Array) -> float | Array:
        if isinstance(x, float):
            return x
        return np.asarray(x).reshape(-1, 1, TILE).take(self._medium.tiles[some, 0] // TILE, 0)

    def _coefficients(self, some: slice) -> tuple[Array, Array, Array]:
        """μ̃, the gains, and the gains times β̃, read back from the kernels' table."""
        table = self._gains[self._medium.tiles[some, 1]]
        gains, weighted = table[:, 1::2], table[:, 2::2]
        return 1 / table[:, :1] - weighted.sum(axis=1, keepdims=True) / 2, gains, weighted

    def _central(
        self, some: slice, mean: float | Array, kick: float | Array, remembers: bool
    ) -> tuple[Array, Array, Array]:
        """Δp, the Δỹₖ and the mean ỹₖ, from the true memory: the inverse of `relax_observed`."""
        mean, kick = self._in_tiles(some, mean), self._in_tiles(some, kick)
        mass, gains, weighted = self._coefficients(some)
        rates = self._rates[self._medium.tiles[some, 2]]
        drags, sixths = weighted / (1 - gains / 2), rates[:, :, 1]
        lags = (mean - self._memory[some] * remembers) / rates[:, :, 2]
        change = kick - (drags * lags).sum(axis=1, keepdims=True)
        change /= mass - (drags * sixths).sum(axis=1, keepdims=True)
        lags -= sixths * change
        return change, gains / (1 - gains / 2) * lags, mean - lags


def _corrected(beta: Array, exact: Array, fitted: Array, kept: Array) -> tuple[Array, Array, Array]:
    """μ̃, β̃ and r, from the rates τ/T and their `fitted` values. Terms run along axis 1.

    With B = Σ βₖ / (1 + sTₖ), the steps must see B + (τs)² ((sB)′ + B²) / 12. The fitted rates,
    with the share of the weights that is `kept`, give the first part. The square is split into
    partial fractions, whose double poles move the rates.
    """
    weights = beta * kept
    roots = weights * fitted / np.sqrt(12)
    total = roots.sum(axis=1, keepdims=True)
    mass = 1 + (beta - weights).sum(axis=1) + total[:, 0] ** 2
    change = roots - 2 * total
    for other in range(beta.shape[1]):
        gaps = exact[:, [other]] - exact
        change += 2 * roots[:, [other]] * exact[:, [other]] / np.where(gaps, gaps, np.inf)
    rates = fitted / (1 + weights * fitted**2 / 12)
    return mass, np.maximum(weights + roots * change, 0), rates


class TaylorRelaxation:
    """The terms of the memory's own Taylor series, whose sum with the `weights` is a step."""

    def __init__(self, medium: Relaxation, tau: float, start: Array, weights: Array) -> None:
        self._medium, self._tau, self.memory = medium, tau, start
        self._rates, self._term = _aligned(tau * medium.rates), aligned_zeros(*start.shape)
        # The first term is found before a step is sure to be taken, and must change nothing.
        self._shares = [(0.0, 0.0), *((w, 0.0) for w in weights[1:-2]), (weights[-2], weights[-1])]

    def subtract(self, j: int, rate: Array, out: Array) -> None:
        """Take the medium's part out of term j + 2 of u. `rate` is term j + 1."""
        medium, term = self._medium, self._term if j else self.memory
        tables = medium.tiles, medium.weights, self._rates, self._tau
        kernels.relax_term(*tables, rate, out, term, self._term, self._shares[j], self.memory)


def _aligned(values: Array) -> Array:
    copy = aligned_zeros(*values.shape)
    copy[...] = values
    return copy
