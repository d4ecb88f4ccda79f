"""A real orthonormal basis that grows, and the Galerkin projection of a pencil onto it.

A real basis keeps the operators symmetric and not negative, so the small problem is passive too.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import linalg

from iga_wave.frequency.pencil import Pencil
from iga_wave.guards.memory import require_memory
from iga_wave.types import Array

_DEPENDENT = 1e-13  # A direction whose square is smaller than this is lost in round-off.


class Subspace:
    """A basis of vectors with `length` entries on this rank, with room for `capacity` at first.

    Attributes:
        matrices: The projections of K, of W, and of each loss's operator.
    """

    def __init__(self, pencil: Pencil, length: int, capacity: int) -> None:
        self.pencil, self.size = pencil, 0
        self._vectors, self._stiffnesses = np.empty((2, capacity, length))
        self.matrices = np.zeros((2 + len(pencil.losses), 0, 0))

    @property
    def basis(self) -> Array:
        """The vectors, as rows."""
        return self._vectors[: self.size]

    def _make_room(self, size: int) -> None:
        if size > len(self._vectors):
            shape = size + size // 3, self._vectors.shape[1]
            require_memory(16.0 * shape[0] * shape[1], f"a basis of {size} fields", "ask for less")
            tables = np.empty((2, *shape))
            tables[0, : self.size] = self.basis
            tables[1, : self.size] = self._stiffnesses[: self.size]
            self._vectors, self._stiffnesses = tables

    def extend(self, vectors: Sequence[Array]) -> int:
        """Add what is new in the real and imaginary parts of some vectors, and count that."""
        pencil, old = self.pencil, self.size
        parts = [x.real for x in vectors] + [x.imag for x in vectors if x.dtype.kind == "c"]
        new = self._orthonormal(self._orthonormal(np.array(parts)))
        self._make_room(old + len(new))
        self.size += len(new)
        self._vectors[old : self.size] = new
        matrices = np.zeros((len(self.matrices), self.size, self.size))
        matrices[:, :old, :old] = self.matrices
        operators = [pencil.stiffness, pencil.mass, *(loss.operator for loss in pencil.losses)]
        for matrix, operator in zip(matrices, operators):
            images = np.empty_like(new)
            for row, x in enumerate(new):
                image = operator(x)
                if operator is operators[0]:
                    self._stiffnesses[old + row] = image
                images[row] = pencil.weighted(image)
            matrix[old:] = pencil.ranks.sum(images @ self.basis.T)
            matrix[:old, old:] = matrix[old:, :old].T
        self.matrices = (matrices + matrices.swapaxes(1, 2)) / 2
        return len(new)

    def _orthonormal(self, rows: Array) -> Array:
        """One pass of Gram–Schmidt against the basis, and of the Gram matrix's eigenvectors."""
        ranks = self.pencil.ranks
        if not len(rows):
            return rows
        rows = rows - ranks.sum(self._weighted(rows) @ self.basis.T) @ self.basis
        gram = ranks.sum(self._weighted(rows) @ rows.T)
        scales = np.where(gram.diagonal() > 0, gram.diagonal(), np.inf) ** -0.5
        squares, mixes = linalg.eigh(scales[:, None] * gram * scales)
        kept = np.flatnonzero(squares > _DEPENDENT * len(rows))[::-1]
        return np.asarray((mixes[:, kept] / np.sqrt(squares[kept])).T * scales @ rows)

    def _weighted(self, rows: Array) -> Array:
        return np.array([self.pencil.weighted(row) for row in rows])

    def restrict(self, columns: Array) -> Array:
        """Keep only the span of the real and imaginary parts of these coordinates.

        Returns the matrix that takes old coordinates to new ones.
        """
        parts = np.hstack([columns.real, columns.imag])
        directions, sizes, _ = linalg.svd(parts, full_matrices=False)
        mix = directions[:, sizes > 1e-11 * sizes[0]].T
        for table in self._vectors, self._stiffnesses:
            table[: len(mix)] = mix @ table[: self.size]
        self.matrices, self.size = mix @ self.matrices @ mix.T, len(mix)
        return np.asarray(mix)

    def factors(self, s: Any) -> Array:
        """The factors of the `matrices` in T(s), along the first axis."""
        return np.array([1 + 0 * s, s**2, *(loss.factor(s) for loss in self.pencil.losses)])

    def vectors(self, columns: Array) -> Array:
        """The vectors with these coordinates, as rows."""
        return mixed(columns, self.basis)

    def images(self, points: Array, columns: Array) -> Array:
        """T(s)x as rows, for each s and the x with those coordinates."""
        images = mixed(columns, self._stiffnesses[: self.size])
        for image, s, x in zip(images, points.tolist(), self.vectors(columns)):
            rest = self.pencil.beyond_stiffness(s, x)
            image += rest if image.dtype.kind == "c" else rest.real
        return images


def mixed(columns: Array, rows: Array) -> Array:
    """columnsᵀ rows for real rows, of which NumPy would make a complex copy."""
    if columns.dtype.kind != "c":
        return np.asarray(columns.T @ rows)
    result = np.empty((columns.shape[1], rows.shape[1]), complex)
    result.real, result.imag = (np.array(part.T) @ rows for part in (columns.real, columns.imag))
    return result
