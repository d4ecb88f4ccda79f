"""A penalty in M̂ that slows the outlier modes at wide ends, which set the stable step.

Such a mode lives in the last element, so its gradient is far from one polynomial on the last two.
M̂ gains the square of that distance. It is zero for polynomials of degree p, so the order stays.
(Perturbed masses: Nguyen et al., arXiv:2111.06501.)
"""

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from iga_wave.splines.basis import Splines
from iga_wave.splines.quadrature import legendre_values
from iga_wave.types import Array, Sparse

_STRENGTH = 0.3
"""The most that a function's mass gains. More would bring a false mode among the resolved ones."""
_WIDE = (1.2, 1.6)
"""The widths of an end, against an inner element, between which the penalty sets in. It can raise
the error by a seventh, so even meshes have none. A space from a file knows only its breakpoints."""


def penalised(
    mass: Sparse, splines: Splines, rough: tuple[int, ...], points: Array, values: Sparse
) -> Sparse:
    """The mass matrix of a basis with these `values` at the `points`, plus the penalty."""
    strengths = _strengths(splines, rough)
    if not strengths:
        return mass
    jumps = np.array([_jump(splines, knot, points, values) for knot in strengths])
    norms = np.sum(jumps.T * splu(sparse.csc_array(mass)).solve(jumps.T), axis=0)
    terms = sparse.csr_array(jumps * np.sqrt([*strengths.values()] / norms)[:, None])
    return sparse.csr_array(mass + terms.T @ terms)


def _strengths(splines: Splines, rough: tuple[int, ...]) -> dict[int, float]:
    """For each smooth knot next to a wide end."""
    p, counts, sizes = splines.degree, splines.multiplicities, np.diff(splines.breaks)
    strengths = {}
    for low, high in pairwise(np.flatnonzero(counts >= p).tolist()):
        reach = min(p, (high - low - 1) // 2)
        for knot, inwards in (low + 1, sizes[low:high]), (high - 1, sizes[low:high][::-1]):
            share = float(np.interp(inwards[0] / inwards[reach], _WIDE, [0, 1]))
            if share and counts[knot] == 1 and knot not in rough:
                strengths[knot] = _STRENGTH * share
    return strengths


def _jump(splines: Splines, knot: int, points: Array, values: Sparse) -> Array:
    """A multiple of the jump of each function's p-th derivative at a knot."""
    low, high = splines.breaks[[knot - 1, knot + 1]]
    rows = slice(*np.searchsorted(points, [low, high]))
    smooth = legendre_values((points[rows] - low) / (high - low), splines.degree + 1)
    local, orthonormal = values[rows].toarray(), np.linalg.qr(smooth)[0]
    rest = local - orthonormal @ (orthonormal.T @ local)  # of rank one
    return np.asarray(rest[:, np.abs(rest).max(axis=0).argmax()] @ local)
