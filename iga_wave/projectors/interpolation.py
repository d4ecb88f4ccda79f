"""The paper's quasi-interpolant: local spline interpolation at knots and midpoints.

After Lee, Lyche and Mørken, "Some examples of quasi-interpolants constructed from local spline
projectors" (2000), as Bressan, Buffa, Kushova and Vázquez use it.
"""

import numpy as np
from scipy import sparse

from iga_wave.projectors.local import (
    break_of_knot,
    dual_rows,
    merged,
    padded_ranges,
    running_sums,
    wrapped,
)
from iga_wave.projectors.pair import Projector, ProjectorPair
from iga_wave.splines.basis import Splines
from iga_wave.splines.breaks import split
from iga_wave.splines.quadrature import element_points, gauss_rule, windows
from iga_wave.types import Array, Indices, Sparse

PAPER_DEGREE = 3
"""The highest degree for which the paper defines its projector."""
_SIMPSON = np.array([0.0, 0.5, 1.0]), np.array([1.0, 4.0, 1.0]) / 6


def interpolation_projectors(splines: Splines) -> ProjectorPair:
    """The paper's π and πᶜ for these splines.

    Coefficient i of πf comes from interpolation on the p - 1 elements in the middle of the
    support of Bᵢ, shifted inwards at an end or a C⁰ knot. Where knots and midpoints are too few
    (repeated knots, short meshes), elements get more points and the fit is by least squares.
    πᶜg = (π∫g)', with Simpson's rule between the points for p ≤ 4 and Gauss' rule above.
    """
    if splines.periodic:
        return wrapped(interpolation_projectors, splines, margin=3 * splines.degree)
    barriers = np.flatnonzero(splines.multiplicities >= splines.degree)
    points, point_of_break = _sample_points(splines, barriers)
    weights = _dual_weights(splines, barriers, points, point_of_break)
    pi_c = _commuting(splines, points, weights, point_of_break[barriers])
    return ProjectorPair(Projector(points, weights), pi_c)


def _sample_points(splines: Splines, barriers: Indices) -> tuple[Array, Indices]:
    """Equally spaced points in each element, and the index of each breakpoint among them."""
    p = splines.degree
    run = np.repeat(np.diff(barriers), np.diff(barriers))
    repeats = np.where(splines.multiplicities < p, splines.multiplicities - 1, 0)
    cells = 1 + -(-(p - 1) // run) + np.maximum(repeats[:-1], repeats[1:])
    return split(splines.breaks, cells), np.r_[0, np.cumsum(cells)]


def _dual_weights(
    splines: Splines, barriers: Indices, points: Array, point_of_break: Indices
) -> Sparse:
    p, index = splines.degree, np.arange(splines.size)
    knots = break_of_knot(splines)
    low, high = knots[index + 1], knots[index + p]

    # The window of elements [first, last) stays between the two nearest barriers.
    run = np.minimum(np.searchsorted(barriers, low, "right"), len(barriers) - 1)
    floor, ceiling = barriers[run - 1], barriers[run]
    length = np.minimum(p - 1, ceiling - floor)
    first = np.clip((low + high - length) // 2, floor, ceiling - length)
    last = first + length
    at_barrier = low == high  # Bᵢ is 1 there, so its coefficient is the value
    first, last = np.where(at_barrier, low, first), np.where(at_barrier, low, last)

    knots_up_to = np.cumsum(splines.multiplicities)
    first_spline = np.where(at_barrier, index, knots_up_to[first] - p - 1)
    spline_count = np.where(at_barrier, 1, knots_up_to[last - 1] - first_spline)
    first_point = point_of_break[first]
    point_count = point_of_break[last] - first_point + 1

    rows = padded_ranges(first_point, point_count, len(points))
    columns = padded_ranges(first_spline, spline_count, splines.size)
    return dual_rows(splines.basis(points), rows, columns)


def _commuting(splines: Splines, points: Array, weights: Sparse, jumps: Indices) -> Projector:
    """πᶜ. Differences of π's functionals vanish on constants, so they see only nearby cells."""
    cell_weights = -running_sums(splines.difference() @ weights)[:, :-1]
    simpson = splines.degree <= 4
    nodes, rule = _SIMPSON if simpson else gauss_rule((splines.degree + 1) // 2)
    samples, cells = element_points(points, nodes), len(points) - 1
    integrals = windows(np.outer(np.diff(points), rule), np.arange(cells) * len(rule), len(samples))
    keep = np.ones((cells, len(rule)), bool)
    if simpson:  # neighbouring cells share a sample, except where the Dᵢ jump
        keep[:, -1] = np.isin(np.arange(1, cells + 1), jumps)
    return merged(samples, sparse.csr_array(cell_weights @ integrals), keep.ravel())
