"""Pieces that the built-in families share, for all basis functions at once."""

import numpy as np
from scipy import sparse

from iga_wave.projectors.pair import Projector, ProjectorFamily, ProjectorPair
from iga_wave.splines.basis import Splines
from iga_wave.splines.quadrature import windows
from iga_wave.types import Array, Sparse


def break_of_knot(splines: Splines) -> Array:
    """For open splines, the index of each knot among the breakpoints."""
    return np.repeat(np.arange(splines.elements + 1), splines.multiplicities)


def running_sums(matrix: Sparse) -> Sparse:
    """Cumulative sums along rows that each sum to zero, and so stay as local as they are."""
    entries = sparse.coo_array(matrix)
    first = np.full(matrix.shape[0], matrix.shape[1])
    np.minimum.at(first, entries.row, entries.col)
    offset = entries.col - first[entries.row]
    last = np.zeros(matrix.shape[0], int)
    np.maximum.at(last, entries.row, offset)
    dense = np.zeros((matrix.shape[0], last.max() + 1))
    np.add.at(dense, (entries.row, offset), entries.data)
    sums = np.cumsum(dense, axis=1) * (np.arange(dense.shape[1]) < last[:, None])
    return windows(sums, first, matrix.shape[1])


def merged(points: Array, weights: Sparse, keep: Array) -> Projector:
    """Drop the points outside the mask `keep`, and give their weights to the next point."""
    entries = sparse.coo_array(weights)
    column = np.cumsum(keep) - keep
    shape = (weights.shape[0], int(keep.sum()))
    matrix = sparse.csr_array((entries.data, (entries.row, column[entries.col])), shape)
    return Projector(points[keep], matrix)


def wrapped(family: ProjectorFamily, splines: Splines, margin: int) -> ProjectorPair:
    """Periodic projectors from a family for open knots, whose ends affect `margin` elements.

    The period is unrolled with that margin on both sides, and the middle is folded back.
    """
    count, (low, high) = splines.elements, splines.breaks[[0, -1]]
    turn, index = np.divmod(np.arange(-margin, count + margin + 1), count)
    breaks = splines.breaks[index] + turn * (high - low)
    breaks[margin + count] = high
    unrolled = Splines(breaks, splines.degree, splines.multiplicities[index])
    first_row = int(unrolled.multiplicities[1 : margin + 1].sum())
    pair = family(unrolled)

    def fold(projector: Projector) -> Projector:
        start, stop = np.searchsorted(projector.points, [low, high])
        entries = sparse.coo_array(projector.weights[first_row : first_row + splines.size])
        where = (entries.row, (entries.col - start) % (stop - start))
        weights = sparse.csr_array((entries.data, where), (splines.size, stop - start))
        return Projector(projector.points[start:stop], weights)

    return ProjectorPair(fold(pair.pi), fold(pair.pi_c))


def padded_ranges(starts: Array, counts: Array, padding: int) -> Array:
    """One range of indices per row, filled up to a common length with `padding`."""
    offsets = np.arange(counts.max())
    return np.where(offsets < counts[:, None], starts[:, None] + offsets, padding)


def gather(matrix: Sparse, rows: Array, columns: Array) -> Array:
    """The dense blocks matrix[rows[k]][:, columns[k]]. Indices past the end read zero."""
    row, column = np.broadcast_arrays(rows[:, :, None], columns[:, None, :])
    inside = (row < matrix.shape[0]) & (column < matrix.shape[1])
    blocks = np.zeros(row.shape)
    blocks[inside] = matrix[row[inside], column[inside]]
    return blocks


def dual_rows(basis: Sparse, rows: Array, columns: Array) -> Sparse:
    """Row i: the shortest weights on the points rows[i] that pick spline i out of columns[i]."""
    blocks = gather(basis, rows, columns)
    wanted = columns == np.arange(len(columns))[:, None]
    padding = np.eye(columns.shape[1]) * (columns == basis.shape[1])[:, None, :]
    q, r = np.linalg.qr(np.concatenate([blocks, padding], axis=1))
    weights = q[:, : rows.shape[1]] @ np.linalg.solve(r.swapaxes(1, 2), wanted[:, :, None] * 1.0)
    return windows(weights[:, :, 0] * (rows < basis.shape[0]), rows[:, 0], basis.shape[0])
