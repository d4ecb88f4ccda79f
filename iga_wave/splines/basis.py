"""B-splines and the Curry–Schoenberg splines that span their derivatives."""

import copy
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from iga_wave.guards import checks
from iga_wave.splines.memo import memoised
from iga_wave.types import Array, Indices, Sparse


def design_matrix(knots: Array, degree: int, points: Array) -> Sparse:
    """B[q, i], the B-splines of a knot vector at the points."""
    from scipy.interpolate import BSpline  # This would be a third of the import time.

    if len(points) == 0:
        return sparse.csr_array((0, len(knots) - degree - 1))
    # The last point is taken from the left, whatever the multiplicity of the knot there.
    inside = np.clip(points, knots[degree], np.nextafter(knots[-degree - 1], -np.inf))
    return BSpline.design_matrix(inside, knots, degree, extrapolate=True)


def derivative_scale(knots: Array, degree: int) -> Array:
    """The factors that give the B-splines of one degree less a unit integral."""
    span = knots[degree + 1 : -1] - knots[1 : -degree - 1]
    return np.asarray(np.divide(degree, span, out=np.zeros_like(span), where=span > 0))


class Splines:
    """Univariate splines of one degree p, open or periodic.

    The basis is the B-splines Bᵢ. Their derivatives lie in the span of the Curry–Schoenberg
    splines Dᵢ, which have degree p - 1 and unit integral: (Σ cᵢ Bᵢ)' = Σ (cᵢ₊₁ - cᵢ) Dᵢ.
    Periodic splines are the unclamped ones, numbered modulo their count.

    Args:
        breaks: The element boundaries, increasing.
        degree: p, at least 1.
        multiplicities: Of the knots, from 1 to p: one value, or one per breakpoint. Those at
            the ends matter for periodic splines alone, and are then the seam's.
        periodic: Whether the ends are joined.

    Example:
        >>> iw.Splines([0, 0.5, 1], degree=2).size
        4
    """

    def __init__(
        self,
        breaks: Sequence[float] | Array,
        degree: int,
        multiplicities: int | Sequence[int] | Array = 1,
        periodic: bool = False,
    ) -> None:
        self.breaks = checks.increasing(breaks, "breaks")
        self.degree = checks.integer(degree, "degree", 1)
        self.periodic = bool(periodic)
        self.elements = len(self.breaks) - 1
        self.multiplicities = self._checked(np.asarray(multiplicities))
        if self.periodic:
            self.size = self.derivative_size = int(self.multiplicities[:-1].sum())
            period = np.repeat(self.breaks[:-1], self.multiplicities[:-1])
            first = self.multiplicities[0] - 1 - degree
            turn, index = np.divmod(np.arange(first, self.size + degree + 1), self.size)
            self.knots = period[index] + turn * (self.breaks[-1] - self.breaks[0])
            self.knots[(turn == 1) & (index < self.multiplicities[0])] = self.breaks[-1]
        else:
            self.knots = np.repeat(self.breaks, self.multiplicities)
            self.size = len(self.knots) - degree - 1
            self.derivative_size = self.size - 1
        self._key = self.degree, self.periodic, self.breaks.tobytes(), self.multiplicities.tobytes()

    def _checked(self, given: Array) -> Indices:
        if given.dtype.kind not in "iu" or given.shape not in ((), self.breaks.shape):
            raise ValueError("multiplicities must be one integer, or one per breakpoint")
        counts = np.array(np.broadcast_to(given, self.breaks.shape), dtype=np.int64)
        relevant = counts if self.periodic else counts[1:-1]
        if ((relevant < 1) | (relevant > self.degree)).any():
            raise ValueError(f"multiplicities must lie between 1 and the degree, {self.degree}")
        if not self.periodic:
            counts[[0, -1]] = self.degree + 1
        elif counts[0] != counts[-1]:
            raise ValueError("multiplicities must be equal at the two ends of periodic splines")
        return counts

    def basis(self, points: Sequence[float] | Array) -> Sparse:
        """The sparse matrix Bᵢ(x_q), with one row per point.

        Args:
            points: Parameters within the breaks.

        Example:
            >>> print(iw.Splines([0, 1], 2).basis(np.array([0.5])).toarray())
            [[0.25 0.5  0.25]]
        """
        return _copied(_basis(_flat(points), self, False))

    def derivative_basis(self, points: Sequence[float] | Array) -> Sparse:
        """The sparse matrix Dᵢ(x_q). Where they jump, the value is the one from the right.

        Args:
            points: Parameters within the breaks.

        Example:
            >>> print(iw.Splines([0, 1], 2).derivative_basis(np.array([0.5])).toarray())
            [[1. 1.]]
        """
        return _copied(_basis(_flat(points), self, True))

    def difference(self) -> Sparse:
        """The derivative, from coefficients of the Bᵢ to those of the Dᵢ: entries 0 and ±1.

        Example:
            >>> print(iw.Splines([0, 1], 1).difference().toarray())
            [[-1.  1.]]
        """
        rows = np.arange(self.derivative_size)
        where = (np.r_[rows, rows], np.r_[rows, (rows + 1) % self.size])
        signs = np.repeat([-1.0, 1.0], len(rows))
        return sparse.csr_array((signs, where), (self.derivative_size, self.size))

    def greville(self, derivative: bool = False) -> Array:
        """The Greville point of each Bᵢ; with `derivative`, the mean of the knots of each Dᵢ.

        Args:
            derivative: Whether to give the points of the Dᵢ.

        Example:
            >>> print(iw.Splines([0, 0.5, 1], 2).greville())
            [0.   0.25 0.75 1.  ]
        """
        spans = np.lib.stride_tricks.sliding_window_view(self.knots[1:-1], self.degree + derivative)
        points, (low, high) = spans.mean(axis=1)[: self.size], self.breaks[[0, -1]]
        inside = low + (points - low) % (high - low) if self.periodic else points
        return np.asarray(np.clip(inside, low, high))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Splines) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        kind = "periodic" if self.periodic else "open"
        return f"<Splines: degree {self.degree}, {self.elements} elements, {kind}>"


def _flat(points: Sequence[float] | Array) -> Array:
    return checks.real_array(points, "points").ravel()


@memoised
def _basis(points: Array, splines: Splines, is_derivative: bool) -> Sparse:
    """The Bᵢ or the Dᵢ at the points. Many patches ask for the same small matrices."""
    knots, degree, (low, high) = splines.knots, splines.degree, splines.breaks[[0, -1]]
    slack = 1e-12 * (high - low)
    if len(points) and (points.min() < low - slack or points.max() > high + slack):
        raise ValueError(f"points must lie in the parametric interval [{low:g}, {high:g}]")
    if is_derivative:
        matrix, size = design_matrix(knots[1:-1], degree - 1, points), splines.derivative_size
        matrix.data *= derivative_scale(knots, degree)[matrix.indices]
    else:
        matrix, size = design_matrix(knots, degree, points), splines.size
    if splines.periodic:
        entries = (matrix.data, matrix.indices % size, matrix.indptr)
        matrix = sparse.csr_array(entries, (matrix.shape[0], size))
        matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _copied(matrix: Sparse) -> Sparse:
    """A copy of a shared CSR matrix, without SciPy's checks, which cost more than a small one."""
    result = copy.copy(matrix)
    result.data, result.indices = matrix.data.copy(), matrix.indices.copy()
    result.indptr = matrix.indptr.copy()
    return result
