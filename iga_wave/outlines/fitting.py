"""Fitting lines, conics and smooth splines to points, and to curves that are given as functions.

A function is first resolved by polynomials on ever shorter pieces, which shows its kinks and
gives its arc length. Each smooth run is then fitted by arc length, so that the patches do not
depend on how evenly the function runs through the curve.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy  # whose heavy parts load on first use
from numpy.polynomial import chebyshev

from iga_wave.guards.errors import GeometryError, format_point
from iga_wave.outlines.curves import Curve, cross, joined
from iga_wave.types import Array

FIT = 2e-9
"""The largest error of a fit, as a fraction of the size of the whole outline."""

SMOOTH_DEGREE = 7
"""The degree of the fitted splines, which are so smooth that a mesh need not keep their knots."""

_NODES = -np.cos(np.pi * np.arange(17) / 16)
_DENSE = np.linspace(-1, 1, 97)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, 16))
_SLOPES = chebyshev.chebvander(_NODES, 15) @ chebyshev.chebder(_TO_SERIES)
_VALUES = chebyshev.chebvander(_DENSE, 16) @ _TO_SERIES
_INTEGRALS = chebyshev.chebvander(_DENSE, 17) @ chebyshev.chebint(_TO_SERIES, lbnd=-1)
_FIRST_PIECES, _MOST_PIECES = 64, 20_000
_SHORTEST, _KINKED = 2.0**-46, 2.0**-17  # widths of pieces, in the function's parameter


class _Pieces(NamedTuple):
    """Intervals of the parameter in order, and the points [piece, node, coordinate] in them."""

    widths: Array
    points: Array


def fitted(f: Callable[[Array], Array], tolerance: float) -> Curve:
    """A curve within a distance `tolerance` of f, which maps n parameters in [0, 1] to (n, 2)."""
    origin = f(np.zeros(1))[0]
    tolerance = max(tolerance, 4e-14 * np.abs(origin).max())
    pieces = _resolved(lambda t: f(t) - origin, tolerance / 10, origin)
    speeds = np.linalg.norm(_SLOPES @ pieces.points, axis=-1)
    steps = np.diff(speeds @ _INTEGRALS.T).clip(0)
    lengths = np.append(0, np.cumsum(steps))
    points = np.concatenate([pieces.points[0, :1], *(_VALUES[1:] @ pieces.points)])
    cuts = [0, *_kinks(pieces, points, tolerance), len(points) - 1]
    runs = [slice(a, b + 1) for a, b in pairwise(cuts) if lengths[b] - lengths[a] > tolerance]
    if not runs:
        return Curve.line(origin, origin + points[-1])
    parts = [_fit(lengths[run], points[run], tolerance, origin) for run in runs]
    return joined(parts, [np.ptp(lengths[run]) for run in runs]).transformed(np.eye(2), origin)


def _resolved(f: Callable[[Array], Array], tolerance: float, origin: Array) -> _Pieces:
    """Halve the pieces until polynomials follow both the points and the speed."""
    starts, width, done = np.arange(_FIRST_PIECES) / _FIRST_PIECES, 1 / _FIRST_PIECES, []
    while len(starts):
        points = f((starts[:, None] + width * (1 + _NODES) / 2).ravel()).reshape(len(starts), -1, 2)
        speeds = np.linalg.norm(_SLOPES @ (points - points[:, :1]), axis=-1, keepdims=True)
        tails = np.abs(_TO_SERIES[-4:] @ np.concatenate([points, speeds / 50], -1))
        is_done = tails.max(axis=(1, 2)) <= tolerance
        if width <= _SHORTEST:
            jumps = np.ptp(points, axis=1).max(axis=1)
            if jumps.max() > 1e5 * tolerance:
                place = format_point(origin + points[jumps.argmax(), 0])
                raise GeometryError(f"the curve jumps by {jumps.max():.3g} at {place}")
            is_done[:] = True
        done += [(start, width, nodes) for start, nodes in zip(starts[is_done], points[is_done])]
        if len(done) + 2 * np.count_nonzero(~is_done) > _MOST_PIECES:
            raise GeometryError(
                f"the curve is too rough to be fitted near "
                f"{format_point(origin + points[is_done.argmin(), 0])}. Compute it in double "
                "precision and without noise, or give its points as a list"
            )
        width /= 2
        starts = np.concatenate([starts[~is_done], starts[~is_done] + width])
    _, widths, values = zip(*sorted(done, key=lambda piece: piece[0]))
    return _Pieces(np.array(widths), np.array(values))


def _kinks(pieces: _Pieces, points: Array, tolerance: float) -> Array:
    """The numbers of the dense points at which the curve has a kink or a cusp."""
    is_short, count = pieces.widths <= _KINKED, len(_DENSE) - 1
    slopes = _SLOPES[[0, -1]] @ (pieces.points - pieces.points[:, :1]) @ [1, 1j]
    is_clear = (np.abs(slopes).min(axis=1) > 10 * tolerance) & ~is_short
    angles = np.abs(np.angle(slopes[1:, 0] * slopes[:-1, 1].conj()))
    found = [*count * (1 + np.flatnonzero((angles > 1e-3) & is_clear[1:] & is_clear[:-1]))]
    chords = np.diff(points, axis=0)
    turns_back = ((chords[1:] * chords[:-1]).sum(axis=1) < 0) & ~is_short.repeat(count)[1:]
    found += [*1 + np.flatnonzero(turns_back)]
    # Short pieces close in on a kink inside a piece. It is their point that sticks out furthest.
    for low, high in np.flatnonzero(np.diff(np.r_[0, is_short, 0])).reshape(-1, 2):
        if low > 0 and high < len(is_short):
            near = points[count * low : count * high + 1] @ [1, 1j]
            found.append(count * low + (np.abs(near - near[0]) + np.abs(near - near[-1])).argmax())
    return np.unique(np.array(found, int))


def _fit(lengths: Array, points: Array, tolerance: float, origin: Array) -> Curve:
    """The simplest curve through a smooth run of points at these arc lengths."""
    if simple := as_line(points, 4 * tolerance) or as_ellipse(points, tolerance):
        return simple
    along = (lengths - lengths[0]) / (lengths[-1] - lengths[0])
    kept = np.unique(np.round(along, 11), return_index=True)[1]
    kept[-1] = len(along) - 1
    along, points, breaks = along[kept], points[kept], np.array([0.0, 1.0])
    while True:
        knots = np.pad(breaks, SMOOTH_DEGREE, mode="edge")
        spline = scipy.interpolate.make_lsq_spline(along, points, knots, SMOOTH_DEGREE)
        errors, firsts = np.hypot(*(spline(along) - points).T), np.searchsorted(along, breaks)
        if errors.max() <= tolerance:
            break
        worst = np.maximum.reduceat(errors, firsts[:-1])
        middles = (breaks[1:] + breaks[:-1]) / 2
        halves = np.searchsorted(along, middles)
        has_room = np.minimum(halves - firsts[:-1], firsts[1:] - halves) >= 4
        is_split = (worst > max(tolerance, 0.1 * worst[has_room].max(initial=0))) & has_room
        if not is_split.any():
            if errors.max() <= 5 * tolerance:
                break
            place = format_point(origin + points[errors.argmax()])
            raise GeometryError(f"the curve cannot be fitted near {place}: split it there")
        breaks = np.union1d(breaks, middles[is_split])
    return Curve.nurbs(knots, spline.c).with_ends(points[0], points[-1])


def as_line(points: Array, tolerance: float) -> Curve | None:
    """The line that points in the plane or in space follow from the first to the last, if any."""
    offsets = points - points[0]
    length = float(np.linalg.norm(offsets[-1]))
    if length <= tolerance:
        return None
    direction = offsets[-1] / length
    along = offsets @ direction
    strays = np.linalg.norm(offsets - np.outer(along, direction), axis=1).max() > tolerance
    turns_back = (np.maximum.accumulate(along) - along).max() > tolerance
    return None if strays or turns_back else Curve.line(points[0], points[-1])


def as_ellipse(points: Array, tolerance: float) -> Curve | None:
    """The arc of a circle or an ellipse that many points follow in order, if there is one."""
    mean, extent = points.mean(axis=0), np.ptp(points, axis=0).max()
    x, y = ((points - mean) / extent).T
    # A circle is tried first, as a short arc does not determine an ellipse well.
    for columns in ([x, y, 1 + 0 * x], [x, y, 1 + 0 * x, x * x - y * y, x * y]):
        found = np.linalg.lstsq(np.transpose(columns), x * x + y * y, rcond=None)[0]
        bx, by, constant, oval, skew = np.pad(found, (0, 5 - len(found)))
        form = np.array([[1 - oval, -skew / 2], [-skew / 2, 1 + oval]])
        if (det := np.linalg.det(form)) < 1e-8:
            continue
        centre = np.linalg.solve(form, [bx / 2, by / 2])
        level = constant + centre @ form @ centre
        if not 0 < level < 1e8:
            continue
        root = (form + math.sqrt(det) * np.eye(2)) / math.sqrt((2 + 2 * math.sqrt(det)) * level)
        on_circle = (np.column_stack([x, y]) - centre) @ root
        radii = np.hypot(*on_circle.T)
        misses = np.abs(radii - 1) * radii / np.hypot(*(on_circle @ root).T).clip(1e-100)
        angles = np.unwrap(np.arctan2(on_circle[:, 1], on_circle[:, 0]))
        sweep = angles[-1] - angles[0]
        is_onward = (np.diff(angles) * np.sign(sweep)).min() > -1e-9
        if extent * misses.max() <= tolerance and is_onward and abs(sweep) < math.tau + 1e-5:
            axes, sweep = extent * np.linalg.inv(root), np.clip(sweep, -math.tau, math.tau)
            arc = Curve.conic(mean + extent * centre, axes, angles[0], sweep)
            return arc.with_ends(points[0], points[-1])
    return None


def as_one_span(curve: Curve, tolerance: float) -> Curve:
    """A conic of several spans as one, with weights of 1 at its ends. Other curves stay."""
    if curve.degree != 2:
        return curve
    first, last = curve.derivatives([0, 1])
    chord, turn = curve.end - curve.start, cross(first, last)
    if abs(turn) < 1e-7 * np.hypot(*first) * np.hypot(*last):
        return curve
    apex = first * cross(chord, last) / turn
    # In barycentric coordinates, the conic is b² = 4w²ac.
    offsets = curve(curve.grid(4)[1:-1]) - curve.start
    b, c = np.linalg.solve(np.column_stack([apex, chord]), offsets.T)
    a = 1 - b - c
    if min(a.min(), b.min(), c.min()) <= 0:
        return curve
    middle = (a * c).argmax()
    weight = b[middle] / (2 * math.sqrt(a[middle] * c[middle]))
    height = abs(cross(apex, chord)) / np.hypot(*chord)
    if height * np.abs(b - 2 * weight * np.sqrt(a * c)).max() > tolerance:
        return curve
    span = [[*curve.start, 1], [*(weight * (curve.start + apex)), weight], [*curve.end, 1]]
    return Curve(np.array([0.0, 1.0]), np.array([span]))
