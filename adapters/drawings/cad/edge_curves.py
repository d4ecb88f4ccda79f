"""The exact curves of the geometry kernel's edges.

Gmsh only evaluates a curve. Lines and conics follow from a few points. So do the spans of a spline,
whose knots and weights are taken from a BREP file of that edge alone. Each guess is checked against
more points, and a curve that none of them matches is fitted.
"""

import re
from collections.abc import Callable, Iterator

import numpy as np

from iga_wave.adapters.drawings.cad.kernel import Kernel
from iga_wave.adapters.drawings.edges import Stroke
from iga_wave.outlines.curves import Curve, bernstein
from iga_wave.outlines.fitting import fitted
from iga_wave.types import Array

_Points = Callable[[Array], Array]
_PROBES = (np.arange(23) * 0.618034) % 1
_EXACT, _FITTED = 1e-11, 1e-9  # of the curve's extent
_RECORD = re.compile(r"^Curves 1\n(?:8 .*\n)*([67] [^A-Z]*)", re.M)


def edge_stroke(kernel: Kernel, tag: int) -> Stroke:
    """The curve of an edge. All of the model's entities must be invisible."""
    (low,), (high,) = kernel("model.getParametrizationBounds", 1, tag)

    def points(parameters: Array) -> Array:
        return np.reshape(kernel("model.getValue", 1, tag, parameters.ravel()), (-1, 3))

    along = np.r_[0, 1, _PROBES[1:]]
    angles = low + (high - low) * along
    samples = points(angles)
    extent = float(np.ptp(samples, axis=0).max())
    allowed = _EXACT * extent + 1e-14 * float(np.abs(samples).max())
    if np.abs(samples[0] + np.outer(along, samples[1] - samples[0]) - samples).max() <= allowed:
        return Stroke.line(*samples[:2])
    if high - low < 7:
        waves = np.column_stack([np.ones_like(angles), np.cos(angles), np.sin(angles)])
        terms = np.linalg.lstsq(waves, samples - samples[0], rcond=None)[0]
        if np.abs(samples[0] + waves @ terms - samples).max() <= allowed:
            return Stroke.conic(samples[0] + terms[0], terms[1], terms[2], low, high - low)
    for weights in _denominators(kernel, tag, low, high):
        stroke = _interpolated(lambda t: points(low + (high - low) * t), weights)
        if np.abs(_points_of(stroke, along) - samples).max() <= 10 * allowed:
            return _simplest(stroke, allowed)
    return _fitted(lambda t: points(low + (high - low) * t), samples, _FITTED * extent + allowed)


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


def _interpolated(points: _Points, like: Curve) -> Stroke:
    """The curve through the points that has the breaks, the degree and the weights of `like`."""
    nodes = (1 - np.cos(np.linspace(0, np.pi, like.degree + 1))) / 2
    basis, weights = bernstein(like.degree, nodes), like.spans[..., 2:]
    values = points(like.breaks[:-1, None] + np.outer(np.diff(like.breaks), nodes))
    values = values.reshape(len(weights), -1, 3)
    offsets = np.linalg.solve(basis, (values - values[:, :1]) * (basis @ weights))
    return Stroke(like.breaks, np.concatenate([values[:, :1] * weights + offsets, weights], -1))


def _points_of(stroke: Stroke, parameters: Array) -> Array:
    xy, yz = (
        Curve(stroke.breaks, stroke.spans[..., coordinates])
        for coordinates in ([0, 1, 3], [1, 2, 3])
    )
    return np.column_stack([xy(parameters), yz(parameters)[:, 1]])


def _simplest(stroke: Stroke, allowed: float) -> Stroke:
    """A line in place of a spline that runs straight from one end to the other."""
    points = (stroke.spans[..., :3] / stroke.spans[..., 3:]).reshape(-1, 3)
    detour = np.linalg.norm(np.diff(points, axis=0), axis=1).sum()
    chord = points[-1] - points[0]
    offset = np.abs(np.cross(points - points[0], chord)).max()
    if detour <= np.linalg.norm(chord) + allowed and offset <= allowed * np.linalg.norm(chord):
        return Stroke.line(points[0], points[-1])
    return stroke


def _fitted(points: _Points, samples: Array, tolerance: float) -> Stroke:
    """A curve that leaves its plane is given as a polygon, which is then refused as not flat."""
    centre = samples.mean(axis=0)
    axes = np.linalg.svd(samples - centre, full_matrices=False)[2]
    if np.abs((samples - centre) @ axes[2]).max() > 1e4 * tolerance:
        corners = np.column_stack([points(np.linspace(0, 1, 65)), np.ones(65)])
        return Stroke(np.linspace(0, 1, 65), np.stack([corners[:-1], corners[1:]], axis=1))
    curve = fitted(lambda t: (points(t) - centre) @ axes[:2].T, tolerance)
    return Stroke(
        curve.breaks, curve.spans @ np.array([[*axes[0], 0], [*axes[1], 0], [*centre, 1]])
    )
