"""Tapes of operations on flat vectors."""

import math

import numpy as np
from scipy import sparse

from iga_wave.tape import player
from iga_wave.tape.kernels import RUN
from iga_wave.tape.tape import Tape, task
from iga_wave.tensor.lanes import TILE
from iga_wave.types import Array, Sparse

_STREAM, _SCATTERED = 4, 24  # the cost of a cell that is read in order, and of one that is not


def combine(y: Array, *terms: tuple[float, Array]) -> Tape:
    """y ← Σ factor · x. y may be one of the x."""
    arguments = [part for factor, x in terms for part in (float(factor), x)]
    runs = _runs(y, *(x for _, x in terms))
    return task(
        player.COMBINE, runs, _STREAM * len(y) * (1 + len(terms)), [y, len(terms), *arguments]
    )


def multiply(y: Array, x: Array, z: Array) -> Tape:
    """y ← x z, entry by entry."""
    return task(player.MULTIPLY, _runs(y, x, z), 3 * _STREAM * len(y), [y, x, z])


def dot(results: Array, index: int, x: Array, z: Array) -> Tape:
    """results[index] ← x·z. `results` may be a table with one row for each step."""
    row, stride = _per_step(results)
    arguments = [row[index : index + 1].reshape(1), stride, x, z, RUN * _runs(x, z)]
    return task(player.DOT, 1, 2 * _STREAM * len(x), arguments, TILE, steps=_steps(results))


def _per_step(x: Array) -> tuple[Array, int]:
    """The first row of a table and the cells to its next, or a vector and 0."""
    if x.dtype != float or x.ndim > 2:
        raise ValueError("a tape needs vectors or tables of doubles")
    return (x[0], x.strides[0] // 8) if x.ndim > 1 else (x, 0)


def _steps(*arrays: Array) -> float:
    return min((len(x) for x in arrays if x.ndim > 1), default=math.inf)


def _runs(*vectors: Array) -> int:
    if any(x.shape != vectors[0].shape or x.ndim != 1 or len(x) % RUN for x in vectors):
        raise ValueError(f"vectors on a tape must have one length, a multiple of {RUN}")
    if any(x.dtype != float for x in vectors):
        raise ValueError("a tape needs vectors of doubles")
    return len(vectors[0]) // RUN


class SparseRows:
    """A sparse matrix without its empty rows, whose products can go on a tape.

    Either side of a product may be a table with one row for each step.
    """

    def __init__(self, matrix: Sparse) -> None:
        matrix = sparse.csr_array(matrix)
        self.shape, rows = matrix.shape, np.flatnonzero(np.diff(matrix.indptr))
        indices = rows, np.r_[matrix.indptr[rows], matrix.nnz], matrix.indices
        self._arrays = [*(np.array(x, np.int64) for x in indices), np.array(matrix.data, float)]

    def add(self, y: Array, x: Array, scale: float = 1.0) -> Tape:
        """y += scale · matrix · x."""
        return self._product(y, x, scale, keep=True)

    def write(self, y: Array, x: Array) -> Tape:
        """y ← matrix · x, except in the empty rows."""
        return self._product(y, x, 1.0, keep=False)

    def _product(self, y: Array, x: Array, scale: float, keep: bool) -> Tape:
        if (y.shape[-1], x.shape[-1]) != self.shape:
            raise ValueError(f"shapes {y.shape} and {x.shape} do not fit {self.shape}")
        rows, values = len(self._arrays[0]), len(self._arrays[-1])
        if not rows:
            return Tape()
        arguments = [*_per_step(y), *_per_step(x), *self._arrays, float(scale), int(keep)]
        return task(
            player.SPARSE, rows, _SCATTERED * (rows + values), arguments, steps=_steps(y, x)
        )


class Tall:
    """A matrix with a row per cell and few columns: `spread` is it, `collect` its transpose."""

    def __init__(self, matrix: Sparse) -> None:
        self.width = matrix.shape[1]
        self.spread, self.collect = SparseRows(matrix), SparseRows(matrix.T)
