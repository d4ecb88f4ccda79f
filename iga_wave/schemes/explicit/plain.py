"""The explicit scheme in plain NumPy: the place to start reading.

`product/` applies the same operator with tuned kernels, and `steps/leapfrog.py` takes the same step
with sources and losses. The tests compare them with this file.

Each patch has nodal values of u. Along each axis they get a *ghost* at either end, with the value
of u on that side: the map E. A univariate matrix G then gives the gradient y on staggered nodes,
the weights N turn that into the flux, and the transposes of G and E take its divergence:

    u″ = -m EᵀGᵀ N G E u.

So the operator is symmetric with the weight 1/m, and it keeps an energy as long as N is positive.
"""

from collections.abc import Collection, Sequence

import numpy as np

from iga_wave.geometry.interfaces import Interface, PatchSide
from iga_wave.schemes.explicit.bases.lines import Line
from iga_wave.schemes.explicit.medium import PatchWeights
from iga_wave.types import Array, LinearMap, Sparse

OnSides = dict[PatchSide, Array]


def leapfrog(force: LinearMap, smooth: Array, p: Array, tau: float) -> tuple[Array, Array, Array]:
    """One step of order 4 for u″ = F(u), which is stable within the CFL limit τω < √12.

    It takes a smoothed solution ũ at step n, and its momentum p at n - ½. It gives the true u at
    step n, and then ũ and p one step later. The `force` F is the `acceleration` below.
    """
    u = smooth + tau**2 / 12 * force(smooth)  # u = ũ + τ²/12 F(ũ)
    p = p + tau * force(u)  # p += τ F(u)
    return u, smooth + tau * p, p  # ũ += τp


def along(matrix: Sparse | Array, x: Array, axis: int) -> Array:
    """A univariate matrix applied along one axis."""
    moved = np.moveaxis(x, axis, 0)
    rows = matrix @ moved.reshape(len(moved), -1)
    return np.moveaxis(rows.reshape(len(rows), *moved.shape[1:]), 0, axis)


def flux(weights: PatchWeights, y: Sequence[Array]) -> list[Array]:
    """N y. With sₐ = √Aₐₐ yₐ and the cosines ρ, yᵀNy = Σ |sₐ|² + Σ (shift sₐ) ρₐᵦ (shift sᵦ).

    The components lie on different nodes, so the shifts bring them to the scalar's.
    """
    if not weights.cosines:
        return [stiffness * component for stiffness, component in zip(weights.stiffness, y)]
    roots = [np.sqrt(stiffness) for stiffness in weights.stiffness]
    scaled = [root * component for root, component in zip(roots, y)]
    shifted = [along(shift, scaled[a], a) for a, shift in enumerate(weights.shifts)]
    cosines = np.zeros((len(y), len(y), *weights.mass.shape))
    cosines[np.triu_indices(len(y), 1)] = weights.cosines
    mixed = np.einsum("ab...,b...->a...", cosines + cosines.swapaxes(0, 1), shifted)
    return [
        roots[a] * (scaled[a] + along(shift.T, mixed[a], a))
        for a, shift in enumerate(weights.shifts)
    ]


def acceleration(
    u: Sequence[Array],
    lines: Sequence[Sequence[Line]],
    weights: Sequence[PatchWeights],
    interfaces: Sequence[Interface],
    walls: Collection[PatchSide],
) -> list[Array]:
    """u″ on each patch. The `walls` are rigid, and the other outer sides have u = 0."""
    sides = [
        PatchSide(k, a, end) for k, values in enumerate(u) for a, end in np.ndindex(values.ndim, 2)
    ]
    rows = {side: lines[side.patch][side.axis].traces[[side.end]] for side in sides}

    # A ghost is the mean of the traces on its two sides, weighted by their admittances.
    impedances = {side: weights[side.patch].impedances(side.side) for side in sides}
    totals = _summed(impedances, interfaces)
    shares = {side: 1.0 if side in walls else 1 - impedances[side] / totals[side] for side in sides}
    traces = {
        side: along(rows[side], u[side.patch], side.axis).take(0, side.axis) for side in sides
    }
    ghosts = _summed({side: shares[side] * traces[side] for side in sides}, interfaces)

    results: list[Array] = []
    inflow: OnSides = {}
    for k, values in enumerate(u):
        gradient = []
        for a, line in enumerate(lines[k]):
            low, high = (np.expand_dims(ghosts[PatchSide(k, a, end)], a) for end in (0, 1))
            gradient.append(along(line.gradient, np.concatenate([low, values, high], a), a))
        results.append(np.zeros_like(values))
        for a, w in enumerate(flux(weights[k], gradient)):
            divergence = -along(lines[k][a].gradient.T, w, a)
            results[k] += divergence.take(range(1, values.shape[a] + 1), a)
            inflow |= {PatchSide(k, a, end): divergence.take(-end, a) for end in (0, 1)}

    # The ghosts got the fluxes into the patches. What does not cancel is lifted back inside.
    for side, jump in _summed(inflow, interfaces).items():
        lifted = np.expand_dims(shares[side] * jump, side.axis)
        results[side.patch] += along(rows[side].T, lifted, side.axis)
    return [medium.mass * result for medium, result in zip(weights, results)]


def _summed(values: OnSides, interfaces: Sequence[Interface]) -> OnSides:
    """Each side's values, plus those of the side that it is joined to."""
    sums = dict(values)
    for interface in interfaces:
        first, second = values[interface.first], values[interface.second]
        numbers = interface.laid(np.arange(second.size).reshape(1, *second.shape))[0]
        sums[interface.first] = first + second.take(numbers)
        sums[interface.second] = (
            sums[interface.first].take(np.argsort(numbers, None)).reshape(second.shape)
        )
    return sums
