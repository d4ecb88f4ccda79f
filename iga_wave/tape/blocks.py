"""Univariate matrices and their inverses, as blocks of four rows that share their columns.

Four sums at a time keep a processor's multipliers busy, and each source row is loaded once for
all of them. A triangular solve is such a list too, applied in place.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from iga_wave.tape.cells import cell_of
from iga_wave.types import Array, Indices, Sparse

ROWS = 4
COUNT, STARTS, SOURCES, TARGETS, FACTORS = range(5)
"""The cells of `RowBlocks.header`."""


class RowBlocks:
    """Row targets[b, r] ← Σ factors[k, r] · row sources[k], for starts[b] ≤ k < starts[b + 1]."""

    def __init__(self, starts: Indices, sources: Indices, targets: Indices, factors: Array) -> None:
        self.starts, self.sources, self.targets = (
            np.ascontiguousarray(x, np.int64) for x in (starts, sources, targets)
        )
        self.factors = np.ascontiguousarray(factors)
        arrays = self.starts, self.sources, self.targets, self.factors
        self.header = np.array([len(targets), *map(cell_of, arrays)], np.int64)

    @cached_property
    def extent(self) -> int:
        """The number of rows within which it reads and writes."""
        return 1 + int(max(self.sources.max(initial=0), self.targets.max(initial=0)))


class _Entries(NamedTuple):
    rows: Indices
    columns: Indices
    values: Array


def product_blocks(matrix: Sparse, height: int, first_target: int = 0) -> RowBlocks:
    """x ↦ matrix @ x for a CSR matrix, filled up with zeros to `height` rows."""
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    entries = _Entries(rows, matrix.indices, matrix.data)
    starts, sources, factors = _grouped(entries, height, matrix.shape[1])
    targets, factors = _within(height, starts, factors)
    return RowBlocks(starts, sources, first_target + targets, factors)


def solve_blocks(
    matrix: Sparse, rows: Indices | None = None, ghost: int | None = None
) -> RowBlocks:
    """x ← matrix⁻¹x, in place, for a matrix that needs no pivoting.

    The matrix belongs to these `rows` of x. A `ghost` is another name for row 0: it is added to
    that before the solve, and repeats it afterwards.
    """
    size = matrix.shape[0]
    factors = splu(sparse.csc_array(matrix), "NATURAL", 0.0, options={"SymmetricMode": True})
    (i, j, below), (k, m, above) = _significant(factors.L), _significant(factors.U)
    down = _substitution(_Entries(i, j, below), size)
    up = _substitution(_Entries(size - 1 - k, size - 1 - m, above), size)
    rows = np.arange(size) if rows is None else rows
    parts = [
        RowBlocks(part.starts, names[part.sources], names[part.targets], part.factors)
        for part, names in ((down, rows), (up, rows[::-1]))
    ]
    if ghost is not None:
        parts = [_sum_into(0, [0, ghost]), *parts, _sum_into(ghost, [0])]
    counts = np.concatenate([[0], *(np.diff(part.starts) for part in parts)])
    return RowBlocks(
        np.cumsum(counts),
        np.concatenate([part.sources for part in parts]),
        np.concatenate([part.targets for part in parts]),
        np.concatenate([part.factors for part in parts]),
    )


def _significant(triangle: Sparse) -> _Entries:
    """The fill of a periodic matrix decays into denormal numbers, which are slow."""
    columns = np.repeat(np.arange(triangle.shape[1]), np.diff(triangle.indptr))
    kept = np.abs(triangle.data) > 1e-30 * np.abs(triangle.data).max()
    return _Entries(triangle.indices[kept], columns[kept], triangle.data[kept])


def _sum_into(target: int, sources: list[int]) -> RowBlocks:
    count = len(sources)
    return RowBlocks(
        np.array([0, count]), np.array(sources), np.full((1, ROWS), target), np.ones((count, ROWS))
    )


def _substitution(lower: _Entries, size: int) -> RowBlocks:
    """Each block takes its earlier rows out, and multiplies by the inverse of its own triangle."""
    i, j, values = lower
    own, every = i // ROWS == j // ROWS, np.arange(size)
    triangles = np.tile(np.eye(ROWS), (-(-size // ROWS), 1, 1))
    triangles[i[own] // ROWS, i[own] % ROWS, j[own] % ROWS] = values[own]
    rest = _Entries(
        np.r_[every, i[~own]], np.r_[every, j[~own]], np.r_[np.ones(size), -values[~own]]
    )
    starts, sources, factors = _grouped(rest, size, size)
    inverses = np.repeat(np.linalg.inv(triangles), np.diff(starts), axis=0)
    targets, factors = _within(size, starts, np.einsum("krs,ks->kr", inverses, factors))
    return RowBlocks(starts, sources, targets, factors)


def _grouped(entries: _Entries, height: int, width: int) -> tuple[Indices, Indices, Array]:
    """A block's columns start at its own first row, so that a solve needs its newest rows last."""
    block, row = np.divmod(entries.rows.astype(np.int64), ROWS)
    keys = block * width + (entries.columns - ROWS * block) % width
    keys, place = np.unique(keys, return_inverse=True)
    factors = np.zeros((len(keys), ROWS))
    factors[place, row] = entries.values
    starts = np.searchsorted(keys, np.arange(-(-height // ROWS) + 1) * width)
    return starts, (keys + ROWS * (keys // width)) % width, factors


def _within(height: int, starts: Indices, factors: Array) -> tuple[Indices, Array]:
    """The targets and factors, where the last block repeats its last row to stay in bounds."""
    targets = np.minimum(np.arange(ROWS * (len(starts) - 1)), height - 1).reshape(-1, ROWS)
    factors[starts[-2] :] = factors[starts[-2] :, targets[-1] % ROWS]
    return targets, factors
