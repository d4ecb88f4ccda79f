"""Sparse rows whose entries come in runs, as tiles of eight that the SIMD lanes take at once."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from iga_wave.tensor.compiler import compiled, direct
from iga_wave.tensor.lanes import TILE, item, lane_sum, load_tile, multiply_add, splat_tile, store
from iga_wave.types import Array, Indices, Sparse


class Tiles(NamedTuple):
    """Row r has the tiles from starts[r] to starts[r + 1]. Each has a column and `values`."""

    starts: Indices
    columns: Indices
    values: Array


def tiled(matrix: Sparse, width: int = TILE, aligned: bool = True) -> Tiles:
    """The rows of a matrix. Unless `aligned`, the tiles of a row start at its first entry."""
    rows = sparse.csr_array(matrix)
    rows.sum_duplicates()
    counts, columns = np.diff(rows.indptr), rows.indices.astype(int)
    origins = 0 if aligned else np.repeat(columns[rows.indptr[:-1][counts > 0]], counts[counts > 0])
    lanes = (columns - origins) % width
    keys = np.repeat(np.arange(len(counts)), counts) * rows.shape[1] + columns - lanes
    is_new = np.diff(keys, prepend=-1) > 0
    values = np.zeros(width * np.count_nonzero(is_new))
    values[width * (np.cumsum(is_new) - 1) + lanes] = rows.data
    starts = np.searchsorted(keys[is_new], rows.shape[1] * np.arange(len(counts) + 1))
    return Tiles(starts, (columns - lanes)[is_new], values)


def distinct_tiles(*tables: Array) -> tuple[Indices, Indices]:
    """For tables with a tile on each row: the first row of each kind, and the kind of each row.

    Rows are of one kind only if all the tables agree there to round-off. The kinds keep the
    order of the rows, so that a kernel reads its tables forwards.
    """
    random, checksums = np.random.default_rng(0), np.zeros(len(tables[0]))
    for table in tables:
        factors = random.uniform(1, 2, table.shape[1:]) / (np.abs(table).max(initial=0) or 1)
        checksums += (table * factors).sum(axis=tuple(range(1, table.ndim)))
    _, firsts, kinds = np.unique(checksums, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    return firsts[order], np.argsort(order)[kinds]


@direct
@compiled(_nrt=False)
def add_rows(tiles: Tiles, amplitudes: Array, scale: float, out: Array) -> None:
    """out += scale Σ amplitudes[r] · row r."""
    for row in range(len(tiles.starts) - 1):
        factor = splat_tile(scale * amplitudes[row])
        for k in range(tiles.starts[row], tiles.starts[row + 1]):
            at, values = item(tiles.columns, k), load_tile(tiles.values, TILE * k)
            store(out, at, multiply_add(factor, values, load_tile(out, at)))


@direct
@compiled(_nrt=False)
def dot_rows(tiles: Tiles, x: Array, weights: Array, out: Array) -> None:
    """out[r] ← row r · (weights x)."""
    for row in range(len(tiles.starts) - 1):
        total = splat_tile(0.0)
        for k in range(tiles.starts[row], tiles.starts[row + 1]):
            at, values = item(tiles.columns, k), load_tile(tiles.values, TILE * k)
            total = multiply_add(load_tile(x, at) * load_tile(weights, at), values, total)
        out[row] = lane_sum(total)


@direct
@compiled(_nrt=False)
def dot_separable_rows(
    first: Tiles, second: Tiles, last: Tiles, x: Array, weights: Array, out: Array
) -> None:
    """`dot_rows` for rows that are tensor products of three factors, whose columns add up.

    The tiles of the first two have one entry each.
    """
    for row in range(len(last.starts) - 1):
        total = splat_tile(0.0)
        for i in range(first.starts[row], first.starts[row + 1]):
            for k in range(last.starts[row], last.starts[row + 1]):
                corner, partial = item(first.columns, i) + item(last.columns, k), splat_tile(0.0)
                for j in range(second.starts[row], second.starts[row + 1]):
                    at = corner + item(second.columns, j)
                    values = load_tile(x, at) * load_tile(weights, at)
                    partial = multiply_add(splat_tile(item(second.values, j)), values, partial)
                factors = splat_tile(item(first.values, i)) * load_tile(last.values, TILE * k)
                total = multiply_add(factors, partial, total)
        out[row] = lane_sum(total)
