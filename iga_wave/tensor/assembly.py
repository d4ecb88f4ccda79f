"""Sparse matrices whose pattern is a Kronecker product of univariate patterns."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numba import uintp
from scipy import sparse

from iga_wave.guards.memory import require_memory
from iga_wave.tensor.compiler import compiled
from iga_wave.tensor.grids import matching_entries
from iga_wave.types import Array, Indices, Sparse


class Pattern(NamedTuple):
    """The CSR pattern of a univariate matrix. Entry k has its value at `places[k]`."""

    starts: Indices
    columns: Indices
    places: Indices
    width: int


def pattern_of(matrix: Sparse) -> Pattern:
    """The pattern of a CSR matrix, with its values in their stored order."""
    starts, columns = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    return Pattern(starts, columns, np.arange(len(columns)), matrix.shape[1])


def entry_weights(left: Sparse, right: Sparse) -> tuple[Pattern, Sparse]:
    """The pattern of L diag(w) E, and the matrix L[i,q] E[q,j] that takes w to its entries."""
    columns = sparse.csr_array(left.T)
    point, a, b = matching_entries(columns, right)
    height, width = left.shape[0], right.shape[1]
    keys = columns.indices[a].astype(np.int64) * width + right.indices[b]
    entries, entry = np.unique(keys, return_inverse=True)
    starts = np.searchsorted(entries, np.arange(height + 1) * width)
    products = columns.data[a] * right.data[b]
    weights = sparse.csr_array((products, (entry, point)), (len(entries), right.shape[0]))
    return Pattern(starts, entries % width, np.arange(len(entries)), width), weights


def require_matrix_memory(patterns: Sequence[Pattern]) -> None:
    """Refuse a matrix that does not fit, with the copies that joining blocks makes."""
    entries = math.prod(len(pattern.columns) for pattern in patterns)
    require_memory(44 * entries, "the assembled matrix", "use the iterative solver")


class Entries(NamedTuple):
    """A matrix with values[k₁, …, k_d] where entries k₁, …, k_d of the patterns meet."""

    patterns: Sequence[Pattern]
    values: Array


def tensor_matrix(*blocks: Entries) -> Sparse:
    """The CSR array of one such matrix, or of several along a diagonal."""
    sizes = [
        np.prod([(len(p.starts) - 1, p.width, len(p.columns)) for p in block.patterns], axis=0)
        for block in blocks
    ]
    corners = np.cumsum([(0, 0, 0), *sizes], axis=0)
    height, width, count = corners[-1]
    index = np.int32 if max(count, width) < 2**31 else np.int64
    starts, columns, data = np.zeros(height + 1, index), np.empty(count, index), np.empty(count)
    unit = Pattern(np.arange(2), np.arange(1), np.arange(1), 1)
    for (patterns, values), corner in zip(blocks, corners):
        first, second, third = [unit] * (3 - len(patterns)) + list(patterns)
        padded = np.ascontiguousarray(values).reshape((1,) * (3 - len(patterns)) + values.shape)
        _fill(first, second, third, padded, corner, starts, columns, data)
    return sparse.csr_array((data, columns, starts), (height, width))


def block_diagonal(blocks: Sequence[Sparse]) -> Sparse:
    """CSR matrices along a diagonal."""
    if len(blocks) == 1:
        return blocks[0]
    return tensor_matrix(*(Entries([pattern_of(block)], block.data) for block in blocks))


def symmetric_blocks(upper: Mapping[tuple[int, int], Sparse]) -> Sparse:
    """A symmetric matrix from its CSR blocks on and above the diagonal; missing ones are zero."""
    sizes = [upper[a, a].shape[0] for a in range(max(upper)[0] + 1)]
    blocks = {(b, a): sparse.csr_array(m.T) for (a, b), m in upper.items() if a != b} | dict(upper)
    rows = [
        [blocks.get((a, b), sparse.csr_array((m, n))) for b, n in enumerate(sizes)]
        for a, m in enumerate(sizes)
    ]
    return sparse.block_array(rows, format="csr")


@compiled()
def _fill(
    p: Pattern, q: Pattern, r: Pattern, values: Array,
    corner: Indices, starts: Array, columns: Array, data: Array,
) -> None:  # fmt: skip
    row, shift, at = corner[0], corner[1], corner[2]
    for i in range(len(p.starts) - 1):
        for j in range(len(q.starts) - 1):
            for k in range(len(r.starts) - 1):
                for a in range(p.starts[i], p.starts[i + 1]):
                    for b in range(q.starts[j], q.starts[j + 1]):
                        base = shift + (p.columns[a] * q.width + q.columns[b]) * r.width
                        for c in range(r.starts[k], r.starts[k + 1]):
                            columns[uintp(at)] = base + r.columns[uintp(c)]
                            data[uintp(at)] = values[a, b, uintp(r.places[uintp(c)])]
                            at += 1
                row += 1
                starts[row] = at
