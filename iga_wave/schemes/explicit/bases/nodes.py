"""The nodal basis of a univariate spline space.

With Xᵢⱼ = ∫ ξ BᵢBⱼ and the mass matrix M, the solutions of X U = M U Λ are an orthonormal basis χⱼ
of the same splines. Each χⱼ is concentrated at its eigenvalue, the node ξⱼ, and

    ∫ f χᵢχⱼ ≈ f(ξⱼ) δᵢⱼ

with an error of order 2p. For polynomials this is Gauss quadrature. (The discrete variable
representation of Harris, Engerholm and Gwinn, 1965.)
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from iga_wave.spaces.forms import gram
from iga_wave.types import Array, Sparse

_CORE = 128  # long lines are solved in overlapping windows, each of which gives so many nodes


class Nodes(NamedTuple):
    """Points at which a smooth f has the nodal coefficients `roots * f(x)`.

    The squares of the roots are the weights of a quadrature rule.
    """

    x: Array
    roots: Array


def reach(degree: int) -> int:
    """The number of nodes within which the square of a χⱼ falls to round-off."""
    return 8 + 8 * degree


def nodal_basis(values: Sparse, points: Array, weights: Array, degree: int) -> tuple[Nodes, Sparse]:
    """The nodes, and U, whose column j holds the coefficients of χⱼ.

    `values` are those of B-splines of this degree at the points of an exact quadrature rule.
    """
    mass, position = gram(values, weights), gram(values, weights * points)
    size, margin = mass.shape[0], 2 * reach(degree)
    core = size if size <= _CORE + 2 * margin else _CORE
    known: dict[bytes, tuple[Array, Array]] = {}  # the windows of an even mesh are all alike
    x, columns = [], []
    for first in range(0, size, core):
        window = slice(max(first - margin, 0), min(first + core + margin, size))
        m, moments = (matrix[window, window].toarray() for matrix in (mass, position))
        origin = moments[0, 0] / m[0, 0]
        key = np.round(np.diag(moments) / np.diag(m) - origin, 14).tobytes()
        if key not in known:
            known[key] = linalg.eigh(moments - origin * m, m, check_finite=False)
        kept = slice(first - window.start, first + core - window.start)
        x.append(origin + known[key][0][kept])
        columns.append(_sparse_columns(known[key][1][:, kept], window.start, size))
    basis = sparse.hstack(columns, "csc") if len(columns) > 1 else columns[0]
    integrals = weights @ values @ basis
    basis.data *= np.repeat(np.sign(integrals), np.diff(basis.indptr))
    return Nodes(np.concatenate(x), np.abs(integrals)), sparse.csr_array(basis)


def _sparse_columns(vectors: Array, first_row: int, rows: int) -> Sparse:
    sizes = np.abs(vectors.T)
    j, i = np.nonzero(sizes > 1e-15 * sizes.max(axis=1, keepdims=True))
    starts = np.searchsorted(j, np.arange(len(sizes) + 1))
    return sparse.csc_array((vectors[i, j], first_row + i, starts), (rows, len(sizes)))
