"""Extra functions for the parametric gradient, where the map is not smooth.

Where the map is only Cᵏ, so are the flux and X¹; but ∂u/∂ξ is only Cᵏ⁻¹, and M̂⁻¹ would follow it
to order k + 1/2 alone. So M̂ and M_A get one more function at such a knot, a *bubble*, whose k-th
derivative jumps. It has no moments against the gradient, so its entry of y is zero, and its
coefficient in the flux is dropped. The lift at an interface is the case k = 0 of this.
"""

import numpy as np
from scipy import sparse

from iga_wave.geometry.smoothness import continuity
from iga_wave.spaces.patch import PatchSpace
from iga_wave.splines.basis import Splines, design_matrix
from iga_wave.splines.quadrature import gauss, legendre_values
from iga_wave.types import Array, Indices, Sparse

_LEAST_JUMP = 0.1
"""Of a bubble with norm 1, against the most that is possible: the step falls in proportion."""


def rough_knots(patch: PatchSpace, axis: int) -> tuple[int, ...]:
    """The breakpoints at which the map is no smoother than the splines. A seam is number 0.

    Kinks always count. The others gain from a bubble only with over 2p elements between them.
    """
    splines, own = patch.splines[axis], patch.geometry.breaks[axis]
    rough = splines.multiplicities > 1
    rough |= np.isin(splines.breaks, own[continuity(patch.geometry, axis) < splines.degree])
    knots, count = np.flatnonzero(rough[:-1]), splines.elements
    if not len(knots):
        return ()
    gaps = np.diff(np.r_[knots[-1] - count, knots, knots[0] + count])
    wanted = np.minimum(gaps[1:], gaps[:-1]) > 2 * splines.degree
    wanted |= splines.multiplicities[knots] == splines.degree
    return tuple(knots[wanted & ((knots > 0) | splines.periodic)].tolist())


def bubbles(splines: Splines, rough: tuple[int, ...], points: Array) -> Sparse:
    """The values of one bubble for each rough knot, as columns."""
    breaks, counts, turns = splines.breaks, splines.multiplicities, 0
    period = breaks[-1] - breaks[0]
    if splines.periodic:  # unrolled, so that no bubble meets an end
        turns = 1 + 2 * splines.degree // splines.elements
        turn, index = np.divmod(np.arange((2 * turns + 1) * splines.elements + 1), splines.elements)
        breaks, counts = breaks[index] + (turn - turns) * period, counts[index]
        counts[[0, -1]] = splines.degree + 1
    images = points + period * np.arange(-turns, turns + 1)[:, None]
    columns = [
        _bubble(breaks, counts, splines.degree, turns * splines.elements + knot, images).sum(axis=0)
        for knot in rough
    ]
    return sparse.csr_array(np.reshape(columns, (len(rough), len(points))).T)


def _bubble(breaks: Array, counts: Indices, p: int, knot: int, points: Array) -> Array:
    """The smallest spline with that jump and no moments, within p + 1 elements of the knot."""
    barriers = np.flatnonzero(counts >= p)
    low = max(knot - p - 1, barriers[barriers < knot].max())
    high = min(knot + p + 1, barriers[barriers > knot].min())
    near, repeats, centre = breaks[low : high + 1], counts[low : high + 1].copy(), breaks[knot]
    inside = np.minimum(repeats[[0, -1]], p)
    repeats[[0, -1]] = p + 1
    repeats[knot - low] += 1
    knots = np.repeat(near, repeats)
    kept = slice(p + 1 - inside[0], len(knots) - 2 * p - 2 + inside[1])  # smooth at both ends

    x, weights = gauss(near, p + 1)
    roots = np.sqrt(weights)[:, None]
    orthonormal, triangle = np.linalg.qr(roots * design_matrix(knots, p, x).toarray()[:, kept])
    smooth = design_matrix(np.delete(knots, np.searchsorted(knots, centre)), p, x).toarray()
    # What the splines without the extra knot leave of these measures the jump.
    rest = orthonormal - (roots * smooth) @ np.linalg.lstsq(roots * smooth, orthonormal, None)[0]
    jump = np.linalg.svd(rest, full_matrices=False)[2][0]
    # Where room is short, the highest moments go.
    for terms in range(p, -1, -1):
        tests = roots * _broken_polynomials(x, near, centre, terms, p - counts[knot])
        moments = np.linalg.qr(orthonormal.T @ np.linalg.qr(tests)[0])[0]
        least = jump - moments @ (moments.T @ jump)
        if np.linalg.norm(least) > _LEAST_JUMP:
            break
    coefficients = np.zeros(len(knots) - p - 1)
    coefficients[kept] = np.linalg.solve(triangle, least)
    values, within = np.zeros(points.shape), (near[0] < points) & (points < near[-1])
    values[within] = design_matrix(knots, p, points[within]) @ coefficients
    return np.asarray(values / np.abs(coefficients).max())


def _broken_polynomials(x: Array, near: Array, centre: float, terms: int, order: int) -> Array:
    """Of degree below `terms`, whose derivatives from this order on may jump at the centre."""
    scaled = (x - centre) / np.ptp(near)
    whole = legendre_values((x - near[0]) / np.ptp(near), max(terms, 1))[:, :terms]
    return np.column_stack([whole, *(np.sign(scaled) * scaled**k for k in range(order, terms))])
