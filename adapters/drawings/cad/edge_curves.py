"""The exact curves of the geometry kernel's edges.

Gmsh only evaluates a curve. Lines and conics follow from a few points. So do the spans of a spline,
whose knots and weights are taken from a BREP file of that edge alone. Each guess is checked against
more points, and a curve that none of them matches is fitted.
"""

import re
from collections.abc import Callable, Iterator

import numpy as np

from iga_wave.adapters.drawings.cad.kernel import Kernel
from iga_wave.outlines.curves import Curve, bernstein
from iga_wave.outlines.fitting import as_line, fitted
from iga_wave.types import Array

_Points = Callable[[Array], Array]
_PROBES = np.r_[0, 1, np.arange(1, 23) * 0.618034 % 1]  # both ends, and points in no pattern
_EXACT, _FITTED = 1e-11, 1e-9  # of the curve's extent
_RECORD = re.compile(r"^Curves 1\n(?:8 .*\n)*([67] [^A-Z]*)", re.M)


def edge_curve(kernel: Kernel, tag: int) -> Curve:
    """The curve of an edge, in space. All of the model's entities must be invisible."""
    (low,), (high,) = kernel("model.getParametrizationBounds", 1, tag)

    def points(t: Array) -> Array:
        parameters = low + (high - low) * t.ravel()
        return np.reshape(kernel("model.getValue", 1, tag, parameters), (-1, 3))

    samples = points(_PROBES)
    extent = float(np.ptp(samples, axis=0).max())
    allowed = _EXACT * extent + 1e-14 * float(np.abs(samples).max())
    # A spline is tried first, as it may be straight but for a bump between the samples.
    if kernel("model.getType", 1, tag) in ("BSpline", "Bezier", "TrimmedCurve"):
        for like in _denominators(kernel, tag, low, high):
            spline = _interpolated(points, like)
            if np.abs(spline(_PROBES) - samples).max() <= 10 * allowed:
                return as_line(spline.control_points.reshape(-1, 3), allowed) or spline
    line = Curve.line(*samples[:2])
    if np.abs(line(_PROBES) - samples).max() <= allowed:
        return line
    if high - low < 7:  # The parameter of a conic is an angle.
        angles = low + (high - low) * _PROBES
        waves = np.column_stack([np.ones_like(angles), np.cos(angles), np.sin(angles)])
        terms = np.linalg.lstsq(waves, samples - samples[0], rcond=None)[0]
        if np.abs(samples[0] + waves @ terms - samples).max() <= allowed:
            return Curve.conic(samples[0] + terms[0], terms[1:].T, low, high - low)
    return _fitted(points, samples, _FITTED * extent + allowed)


def _denominators(kernel: Kernel, tag: int, low: float, high: float) -> Iterator[Curve]:
    """Curves with the breaks, the degree and the weights that a spline may have on an edge."""
    path = kernel.folder / "edge.brep"
    kernel("model.setVisibility", [(1, tag)], 1)
    kernel("write", str(path))
    kernel("model.setVisibility", [(1, tag)], 0)
    record = _RECORD.search(path.read_text(errors="replace"))
    if record is None:
        return
    kind, is_rational, *rest = map(float, record[1].split())
    if kind == 6:  # a Bézier curve
        is_periodic, degree, count, rest = 0, int(rest[0]), int(rest[0]) + 1, rest[1:]
        rest += [0, count, 1, count]
    else:
        (is_periodic, degree, count, _), rest = map(int, rest[:4]), rest[4:]
    width = 4 if is_rational else 3
    weights = np.array(rest[3 : width * count : width]) if is_rational else np.ones(count)
    breaks, repeats = np.reshape(rest[width * count :], (-1, 2)).T
    knots, guesses = np.repeat(breaks, repeats.astype(int)), [weights]
    if is_periodic:  # The edge may run across the seam, so the knots are laid out several times.
        period = breaks[-1] - breaks[0]
        turns = np.floor((low - breaks[0]) / period) + np.arange(-degree - 1, degree + 4)
        knots = (knots[:count] + period * turns[:, None]).ravel()
        shifts = range(degree + 1 if is_rational else 1)
        guesses = [np.resize(np.roll(weights, -k), len(knots) - degree - 1) for k in shifts]
    first, last = knots[degree], knots[-degree - 1]
    for guess in guesses:
        curve = Curve.nurbs(knots, np.zeros((len(guess), 2)), guess)
        yield curve.piece(*(np.array([low, high]) - first) / (last - first))


def _interpolated(points: _Points, like: Curve) -> Curve:
    """The curve through the points that has the breaks, the degree and the weights of `like`."""
    nodes = (1 - np.cos(np.linspace(0, np.pi, like.degree + 1))) / 2
    basis, weights = bernstein(like.degree, nodes), like.spans[..., 2:]
    values = points(like.breaks[:-1, None] + np.outer(np.diff(like.breaks), nodes))
    values = values.reshape(len(weights), -1, 3)
    offsets = np.linalg.solve(basis, (values - values[:, :1]) * (basis @ weights))
    return Curve(like.breaks, np.concatenate([values[:, :1] * weights + offsets, weights], -1))


def _fitted(points: _Points, samples: Array, tolerance: float) -> Curve:
    """A fit in the curve's plane. If it has none, a polygon that is later refused as not flat."""
    centre = samples.mean(axis=0)
    axes = np.linalg.svd(samples - centre, full_matrices=False)[2]
    if np.abs((samples - centre) @ axes[2]).max() > 1e4 * tolerance:
        corners = np.column_stack([points(np.linspace(0, 1, 65)), np.ones(65)])
        return Curve(np.linspace(0, 1, 65), np.stack([corners[:-1], corners[1:]], axis=1))
    curve = fitted(lambda t: (points(t) - centre) @ axes[:2].T, tolerance)
    return curve.transformed(axes[:2].T, centre)
