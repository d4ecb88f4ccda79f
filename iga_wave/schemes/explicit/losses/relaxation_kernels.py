"""Kernels for the relaxation terms of a medium. They visit only the tiles that have any.

A row of `tiles` holds a tile's first cell, and its places in the tables of weights and of times.
Tiles with equal numbers share a place, so a uniform medium has tiny tables. The memory has the
shape [tile, term, lane]. `relaxation` gives the formulas.
"""

from typing import Any

from iga_wave.tensor.compiler import compiled, direct, inlined
from iga_wave.tensor.lanes import TILE, lane_sum, load_tile, multiply_add, splat_tile, store
from iga_wave.types import Array, Indices


@inlined
def _kick(
    gains: Array, row: int, memory: Array, first: int, cell: int, before: Array, after: Array
) -> tuple[Any, Any]:
    """Correct one tile's kick, with the gains from `row` on. Gives Δp and the mean p."""
    p = load_tile(before, cell)
    kick = load_tile(after, cell) - p
    for k in range(memory.shape[1]):
        lag = load_tile(memory, first + k * TILE) - p
        kick = multiply_add(load_tile(gains, row + (2 * k + 2) * TILE), lag, kick)
    change = kick * load_tile(gains, row)
    store(after, cell, p + change)
    return change, multiply_add(splat_tile(0.5), change, p)


@direct
@compiled(_nrt=False)
def relax(tiles: Indices, gains: Array, memory: Array, before: Array, after: Array) -> None:
    """Correct a leapfrog's kick from `before` to `after`, and advance the memory by a step."""
    terms = memory.shape[1]
    for tile in range(len(tiles)):
        row, first = tiles[tile, 1] * (2 * terms + 1) * TILE, tile * terms * TILE
        mean = _kick(gains, row, memory, first, tiles[tile, 0], before, after)[1]
        for k in range(terms):
            y = load_tile(memory, first + k * TILE)
            gain = load_tile(gains, row + (2 * k + 1) * TILE)
            store(memory, first + k * TILE, multiply_add(gain, mean - y, y))


@direct
@compiled(_nrt=False)
def relax_observed(
    tiles: Indices,
    gains: Array,
    weights: Array,
    rates: Array,
    memory: Array,
    before: Array,
    after: Array,
    inverse_mass: Array,
    correction: Array,
    central: Array,
) -> float:
    """`relax`, which also gives twice the stored energy, and the `correction` of φ.

    Unless it is empty, `central` gets the memory at the step between `before` and `after`.
    """
    terms, half, sixth = memory.shape[1], splat_tile(0.5), splat_tile(1 / 6)
    energy = splat_tile(0.0)
    for tile in range(len(tiles)):
        row, first = tiles[tile, 1] * (2 * terms + 1) * TILE, tile * terms * TILE
        cell, extra, stored = tiles[tile, 0], splat_tile(0.0), splat_tile(0.0)
        change, mean = _kick(gains, row, memory, first, cell, before, after)
        for k in range(terms):
            y = load_tile(memory, first + k * TILE)
            gain = load_tile(gains, row + (2 * k + 1) * TILE)
            rise = gain * (mean - y)
            store(memory, first + k * TILE, y + rise)
            at = (tiles[tile, 2] * terms + k) * 3 * TILE
            weight = load_tile(weights, (tiles[tile, 1] * terms + k) * TILE)
            extra = multiply_add(weight * load_tile(rates, at), change - rise, extra)
            lag = multiply_add(half, rise, y) - mean - load_tile(rates, at + TILE) * change
            true = multiply_add(lag, load_tile(rates, at + 2 * TILE), mean)
            stored = multiply_add(weight * true, true, stored)
            if len(central):
                store(central, first + k * TILE, true)
        store(correction, cell, sixth * extra)
        energy = multiply_add(stored, load_tile(inverse_mass, cell), energy)
    return float(lane_sum(energy))


@direct
@compiled(_nrt=False)
def relax_term(
    tiles: Indices,
    weights: Array,
    rates: Array,
    tau: float,
    rate: Array,
    out: Array,
    term: Array,
    next_term: Array,
    shares: tuple[float, float],
    memory: Array,
) -> None:
    """The next Taylor term of the memory, from `term` and from the `rate` τφ of the same order.

    It is taken out of `out`, and `memory` gains the `shares` of both terms.
    """
    terms, step, per_step = memory.shape[1], splat_tile(tau), splat_tile(1 / tau)
    for tile in range(len(tiles)):
        cell, total = tiles[tile, 0], splat_tile(0.0)
        phi = per_step * load_tile(rate, cell)
        for k in range(terms):
            first = (tile * terms + k) * TILE
            y = load_tile(term, first)
            new = load_tile(rates, (tiles[tile, 2] * terms + k) * TILE) * (phi - y)
            store(next_term, first, new)
            total = multiply_add(
                load_tile(weights, (tiles[tile, 1] * terms + k) * TILE), new, total
            )
            if shares[0]:
                gained = multiply_add(splat_tile(shares[0]), y, splat_tile(shares[1]) * new)
                store(memory, first, load_tile(memory, first) + gained)
        store(out, cell, load_tile(out, cell) - step * total)


@direct
@compiled(_nrt=False)
def stored_energy(tiles: Indices, weights: Array, memory: Array, inverse_mass: Array) -> float:
    """Σ ∫ βₖyₖ²/κ, which is twice the energy."""
    terms, energy = memory.shape[1], splat_tile(0.0)
    for tile in range(len(tiles)):
        stored = splat_tile(0.0)
        for k in range(terms):
            y = load_tile(memory, (tile * terms + k) * TILE)
            weight = load_tile(weights, (tiles[tile, 1] * terms + k) * TILE)
            stored = multiply_add(weight * y, y, stored)
        energy = multiply_add(stored, load_tile(inverse_mass, tiles[tile, 0]), energy)
    return float(lane_sum(energy))
