"""Where the coefficients of a space lie in the vectors of a tape.

X² and each component of X¹ have the same boxes, one per patch, so that a difference is a shift.
Every axis has a row or more beyond what X² needs, and zeros lie before and after each box. A
periodic direction of X¹ is thus held like an open one: its last row is a *ghost* of its first.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from iga_wave.spaces.derham import DeRham
from iga_wave.tape.boxes import Box, rounded_up
from iga_wave.tape.cells import aligned
from iga_wave.tape.kernels import RUN
from iga_wave.tensor.lanes import TILE
from iga_wave.types import Array, Sparse


class Layout:
    """A scalar has `size` cells, and a vector has that many for each component."""

    def __init__(self, space: DeRham, shapes: Sequence[Sequence[int]]) -> None:
        self.space, self.dim, self.size = space, space.dim, 0
        self.boxes: list[Box] = []
        for *leading, last in shapes:
            shape = (*leading, rounded_up(last, TILE))
            margin = rounded_up(math.prod(shape[1:]), RUN)
            self.boxes.append(Box(self.size + margin, shape))
            self.size += self.boxes[-1].size + 2 * margin
        index = np.int32 if self.dim * self.size < 2**31 else np.int64
        scalars, vectors, ghosts = [np.zeros(0, index)], [np.zeros(0, index)], []
        for patch, box in zip(space.patches, self.boxes):
            cells = box.start + np.arange(math.prod(box.shape), dtype=index).reshape(box.shape)
            scalars.append(_corner(cells, patch.shape(None)).ravel())
            for a in range(self.dim):
                own = _corner(cells, patch.shape(a)) + a * self.size
                vectors.append(own.ravel())
                if a in patch.periodic:
                    first = own.take(0, a).ravel()
                    ghosts.append([first, first + own.shape[a] * box.stride(a)])
        self._cells: dict[bool, Array] = {
            False: np.concatenate(scalars),
            True: np.concatenate(vectors),
        }
        self._firsts, self._ghosts = np.hstack(ghosts) if ghosts else np.zeros((2, 0), int)

    def scalar(self, coefficients: Array | None = None) -> Array:
        """A new vector for X², with these coefficients or with zeros."""
        return self._filled(aligned(self.size), False, coefficients)

    def vector(self, coefficients: Array | None = None) -> Array:
        """The same for X¹."""
        return self._filled(aligned(self.dim * self.size), True, coefficients)

    def _filled(self, cells: Array, is_vector: bool, coefficients: Array | None) -> Array:
        if coefficients is not None:
            cells[self._cells[is_vector]] = coefficients
        return cells

    def components(self, vector: Array) -> list[Array]:
        """Views of a vector's components."""
        return list(vector.reshape(self.dim, -1))

    def coefficients(self, cells: Array, is_vector: bool) -> Array:
        """Those of a field."""
        return cells.take(self._cells[is_vector])

    def moments(self, y: Array) -> Array:
        """The same for integrals against the basis of X¹, of which a ghost holds a share."""
        y[self._firsts] += y[self._ghosts]
        y[self._ghosts] = 0
        return self.coefficients(y, True)

    def placed(self, matrix: Sparse, is_vector: bool) -> Sparse:
        """A matrix with a row per coefficient, as one with a row per cell."""
        entries = sparse.coo_array(matrix)
        shape = (self.size * (self.dim if is_vector else 1), matrix.shape[1])
        rows = self._cells[is_vector][entries.row]
        return sparse.coo_array((entries.data, (rows, entries.col)), shape)


def _corner(cells: Array, shape: tuple[int, ...]) -> Array:
    return cells[tuple(map(slice, shape))]
