"""Kernels that treat every cell on its own. All arrays have a multiple of eight cells."""

from typing import NamedTuple

from iga_wave.tensor.compiler import compiled, direct
from iga_wave.tensor.lanes import TILE, lane_sum, load_tile, multiply_add, splat_tile, store
from iga_wave.types import Array, Indices


@compiled(_nrt=False)
def weighted_dot(x: Array, y: Array, weights: Array) -> float:
    """Σ x y weights."""
    total = splat_tile(0.0)
    for cell in range(0, len(x), TILE):
        product = load_tile(x, cell) * load_tile(y, cell)
        total = multiply_add(product, load_tile(weights, cell), total)
    return float(lane_sum(total))


@compiled(_nrt=False)
def combine(out: Array, factors: Array, terms: Array) -> None:
    """out ← Σ factors[k] terms[k]. `out` may be one of the terms."""
    size = terms.shape[1]
    for cell in range(0, size, TILE):
        total = splat_tile(0.0)
        for k in range(len(factors)):
            total = multiply_add(splat_tile(factors[k]), load_tile(terms, k * size + cell), total)
        store(out, cell, total)


@compiled(_nrt=False)
def add_scaled(out: Array, scale: float, x: Array, weights: Array) -> None:
    """out += scale · weights · x. Empty weights count as 1."""
    for cell in range(0, len(out), TILE):
        factor = splat_tile(scale)
        if len(weights):
            factor = factor * load_tile(weights, cell)
        store(out, cell, multiply_add(factor, load_tile(x, cell), load_tile(out, cell)))


@compiled(_nrt=False)
def damp(tiles: Indices, damping: Array, tau: float, before: Array, after: Array) -> None:
    """Correct a leapfrog's kick from `before` to `after` for γ, in the tiles that have any."""
    for cell in tiles:
        rate, old = splat_tile(tau) * load_tile(damping, cell), load_tile(before, cell)
        mass = splat_tile(1.0) + rate * (splat_tile(1 / 2) + rate * splat_tile(1 / 12))
        store(after, cell, old + (load_tile(after, cell) - old - rate * old) / mass)


class Levels(NamedTuple):
    """What a leapfrog has after step n: u at n - 1, n and n + 1, p at n ∓ ½, and ũ at n + 1."""

    u_before: Array
    u: Array
    u_after: Array
    p_before: Array
    p_after: Array
    smooth_after: Array


@direct
@compiled(_nrt=False)
def central_rate(levels: Levels, tau: float, weights: Array, phi: Array) -> tuple[float, float]:
    """Set φ at step n, but for damping. Gives ‖φ‖², and its form in the modified energy."""
    true = modified = splat_tile(0.0)
    step, per_step, three = splat_tile(tau), splat_tile(1 / tau), splat_tile(3.0)
    for cell in range(0, len(phi), TILE):
        u, weight = load_tile(levels.u, cell), load_tile(weights, cell)
        before, after = load_tile(levels.p_before, cell), load_tile(levels.p_after, cell)
        rise_before = (u - load_tile(levels.u_before, cell)) * per_step
        rise_after = (load_tile(levels.u_after, cell) - u) * per_step
        rate = before + after - splat_tile(0.5) * (rise_before + rise_after)
        store(phi, cell, rate)
        true = multiply_add(rate * rate, weight, true)
        correction = (u - load_tile(levels.smooth_after, cell) + step * after) * per_step
        square = three * (before * after + correction * (after - before))
        square = square - after * rise_before - before * rise_after
        modified = multiply_add(square, weight, modified)
    return lane_sum(true), lane_sum(modified)


@direct
@compiled(_nrt=False)
def damped_rate(
    tiles: Indices, damping: Array, levels: Levels, tau: float, weights: Array, phi: Array
) -> tuple[float, float, float]:
    """Set φ in the tiles with damping. Gives the change of ‖φ‖², the power ∫ γφ², and its rate."""
    change = power = slope = splat_tile(0.0)
    for cell in tiles:
        gamma, weight = load_tile(damping, cell), load_tile(weights, cell)
        before, after = load_tile(levels.p_before, cell), load_tile(levels.p_after, cell)
        rise = load_tile(levels.u_after, cell) - load_tile(levels.u_before, cell)
        undamped = before + after - splat_tile(0.5 / tau) * rise
        rate = undamped + splat_tile(tau / 6) * gamma * (after - before)
        store(phi, cell, rate)
        change = multiply_add((rate - undamped) * (rate + undamped), weight, change)
        power = multiply_add(gamma * weight * rate, rate, power)
        slope = multiply_add(gamma * weight * rate, after - before, slope)
    return lane_sum(change), lane_sum(power), 2 / tau * lane_sum(slope)
