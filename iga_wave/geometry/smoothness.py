"""The real smoothness of a map across its breaks and seams, which its knots only bound."""

import math
from functools import cache

import numpy as np

from iga_wave.geometry.geometry import Geometry
from iga_wave.splines.breaks import subdivided
from iga_wave.splines.quadrature import element_points, gauss_rule, lagrange
from iga_wave.tensor.grids import replaced
from iga_wave.types import Array, Indices

SMOOTH = 1000
"""The continuity reported where no derivative is seen to jump."""
_ORDERS = 6
_NODE_COUNTS = (12, 16)


def may_have_kinks(geometry: Geometry, axis: int) -> bool:
    """Whether a direction has an inner break or a seam."""
    return len(geometry.breaks[axis]) > 2 or axis in geometry.survey.closed


def continuity(geometry: Geometry, axis: int) -> Indices:
    """k for each break at which the map is Cᵏ; the first and last entries are the seam's.

    One-sided derivatives come from polynomial interpolation in each element. A jump counts if
    it stands out from the difference between two resolutions, and from round-off.
    """
    breaks, survey = geometry.breaks[axis], geometry.survey
    result = np.full(len(breaks), SMOOTH)
    if not may_have_kinks(geometry, axis):
        return result
    sizes = np.diff(breaks)[:, None]
    coarse, fine = (_tangents(geometry, axis, count) for count in _NODE_COUNTS)
    speed = np.abs(fine).max(axis=(1, 2))[:, None]
    round_off = geometry.round_off * (speed + survey.size / sizes)
    rounding = 30 * survey.noise + 8 * survey.knot_errors[axis] * speed
    for order in reversed(range(_ORDERS)):
        low, high = (_to_ends(count, order) for count in _NODE_COUNTS)
        ends = high @ fine
        doubt = np.abs(ends - low @ coarse).max(axis=2)
        doubt = 3 * doubt + round_off * np.abs(high[0]).sum()
        doubt += rounding / sizes * 4**order * math.factorial(order)
        ends, doubt = ends / sizes[:, None] ** order, doubt / sizes**order
        jumps = np.abs(ends[:, 0] - np.roll(ends[:, 1], 1, axis=0)).max(axis=1)
        result[:-1][jumps > doubt[:, 0] + np.roll(doubt[:, 1], 1)] = order
    result[[0, -1]] = result[0] if axis in survey.closed else SMOOTH
    return result


@cache
def _to_ends(count: int, order: int) -> Array:
    """From values at Gauss nodes to a derivative at both ends of the element."""
    return lagrange(gauss_rule(count)[0], np.arange(2.0), order)


def _tangents(geometry: Geometry, axis: int, count: int) -> Array:
    """∂x/∂ξ along the axis, as [element, Gauss node, component and crossing line]."""
    across = [element_points(subdivided(knots, 4), np.array([0.382])) for knots in geometry.breaks]
    along = element_points(geometry.breaks[axis], gauss_rule(count)[0])
    tangents = geometry.on(replaced(across, axis, along)).jacobian[:, axis]
    return np.moveaxis(tangents, axis + 1, 0).reshape(len(along) // count, count, -1)


def is_translation(geometry: Geometry, axis: int) -> bool:
    """Whether the map continues across the seam by a shift, with an equal Jacobian."""
    low, high = (geometry.on_side((axis, end)).jacobian for end in (0, 1))
    return _agree(geometry, low, high)


def has_continuous_metric(geometry: Geometry, axis: int) -> bool:
    """Whether grid lines cross the seam without a kink or a change of speed."""
    lengths = geometry.ranges
    jacobians = (geometry.on_side((axis, end)).jacobian for end in (0, 1))
    low, high = (np.einsum("a,b,ia...,ib...->ab...", lengths, lengths, j, j) for j in jacobians)
    return _agree(geometry, low, high)


def _agree(geometry: Geometry, first: Array, second: Array) -> bool:
    survey = geometry.survey
    of_knots = max(
        e / np.diff(knots).min() for e, knots in zip(survey.knot_errors, geometry.breaks)
    )
    relative = min(100 * survey.tolerance / survey.size + 8 * of_knots, 1e-2)
    return bool(np.abs(first - second).max() <= relative * np.abs(first).max())
