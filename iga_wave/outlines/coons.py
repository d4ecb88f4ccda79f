"""The exact patches of a layout: each is the Coons patch of its four edges.

A mesh keeps the knots of every edge that its strand crosses. Knots that nearly agree would leave
slivers of elements, and so a short time step. A smooth change of an edge's parameter moves its
knots, and leaves its shape exactly as it was.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import scipy  # whose heavy parts load on first use

from iga_wave.geometry.nurbs import NurbsPatch
from iga_wave.guards.errors import GeometryError
from iga_wave.outlines.curves import Curve, bernstein, joined
from iga_wave.outlines.fitting import SMOOTH_DEGREE, as_one_span
from iga_wave.outlines.network import Network, Stroke
from iga_wave.outlines.search.triangulation import Cells
from iga_wave.types import Array

SIDES = {(0, 0): (0, 3), (0, 1): (1, 2), (1, 0): (0, 1), (1, 1): (3, 2)}
"""The corners of a cell between which each side (axis, end) of its patch runs."""
_LINEAR = np.array([0.0, 0.0, 1.0, 1.0])
_ROUNDING = 2.0**-25
_SNAP = 0.04  # of an edge; a vertex this near to a knot moves onto it
_REACH = 0.45  # of the span into which a knot moves
_Edge = tuple[int, int]
"""The vertices at which an edge of the layout starts and ends."""


class Edges:
    """The exact vertices of a layout, and its edges that lie on strokes.

    Attributes:
        strokes: The stroke between each such pair of vertices, in both orders.
        curves: The exact edge between each such pair, in both orders, unless it is straight.
    """

    def __init__(self, network: Network, layout: Cells, aligns_knots: bool) -> None:
        self.points = _squared_up(layout.points, network.corners)
        self.strokes: dict[_Edge, Stroke] = {}
        self.curves: dict[_Edge, Curve] = {}
        for stroke, (vertices, t) in zip(network.strokes, layout.chains):
            curve = stroke.curve
            t = stroke.snapped(t, _SNAP)
            points = self.points[vertices] = curve(t)
            if curve.is_line and (curve.start == curve.end).any():
                along = int(curve.start[0] == curve.end[0])
                squared = _squared_up(points, network.corners)
                self.points[vertices[1:-1], along] = squared[1:-1, along]
            if not stroke.ends:
                vertices, t = np.append(vertices, vertices[0]), np.append(t, t[0] + 1)
                curve, t = joined([curve, curve], [1, 1]), t / 2
            for a, b, low, high in zip(vertices.tolist(), vertices[1:].tolist(), t, t[1:]):
                self.strokes[a, b] = self.strokes[b, a] = stroke
                if not curve.is_line:
                    edge = _unit_weights(as_one_span(curve.piece(low, high), network.tolerance))
                    self.curves[a, b], self.curves[b, a] = edge, edge.reversed()
        if aligns_knots:
            _align_knots(layout.cells, self.curves)

    def curve(self, start: int, end: int) -> Curve:
        """The edge between two vertices."""
        return self.curves.get((start, end)) or Curve.line(self.points[start], self.points[end])


def _squared_up(points: Array, corners: Array) -> Array:
    """Undo the rounding of coordinates that a corner has too, as true rectangles step faster."""
    points = points.copy()
    for coordinate, exact in zip(points.T, np.sort(corners, axis=0).T):
        above = exact[np.searchsorted(exact, coordinate - _ROUNDING).clip(max=len(exact) - 1)]
        coordinate[:] = np.where(np.abs(above - coordinate) < _ROUNDING, above, coordinate)
    return points


def _unit_weights(curve: Curve) -> Curve:
    """The curve with weights of 1 at its ends, as the edges that it meets have."""
    first, last = curve.spans[0, 0, 2], curve.spans[-1, -1, 2]
    if abs(first - last) < 1e-13 * first:
        return Curve(curve.breaks, curve.spans / first)
    return curve.elevated(1 / first, 1 / last)


def _opposite(one: Curve, other: Curve) -> tuple[Array, Array, Array]:
    """One knot vector for two edges, its Greville points, and both edges' control points."""
    degree, breaks = max(one.degree, other.degree), np.union1d(one.breaks, other.breaks)
    breaks = np.append(breaks[:-1][np.diff(breaks) > 1e-9], 1.0)
    nets = []
    for curve in (one, other):
        curve = curve.of_degree(degree)
        spans = (curve if len(curve.breaks) == len(breaks) else curve.on_breaks(breaks)).spans
        nets.append(np.concatenate([*spans[:, :-1], spans[-1, -1:]]))
    greville = np.interp(np.arange(len(nets[0])) / degree, np.arange(len(breaks)), breaks)
    return np.concatenate([[0.0], breaks.repeat(degree), [1.0]]), greville, np.array(nets)


def cell_patch(network: Network, edges: Edges, cell: list[int]) -> NurbsPatch | None:
    """The patch of a quadrilateral, in the drawing's place; None if it would be folded."""
    pairs = [(cell[a], cell[b]) for a, b in SIDES.values()]
    weights = None
    if any(pair in edges.curves for pair in pairs):
        left, right, bottom, top = (edges.curve(*pair) for pair in pairs)
        (u_knots, u, rows), (v_knots, v, columns) = _opposite(bottom, top), _opposite(left, right)
        u, v = u[:, None, None], v[:, None]
        across = (1 - v) * rows[0][:, None] + v * rows[1][:, None]
        net = across + (1 - u) * (columns[0] - across[0]) + u * (columns[1] - across[-1])
        weights = net[..., 2]
        if weights.min() <= 0.01:
            return None
        knots, points = [u_knots, v_knots], net[..., :2] / net[..., 2:]
    else:
        knots, points = [_LINEAR, _LINEAR], edges.points[np.array(pairs[:2])]
    try:
        patch = NurbsPatch(knots, network.plane.origin + points @ network.plane.axes.T, weights)
    except GeometryError:
        return None
    return patch if weights is None or _is_unfolded(patch) else None


def _is_unfolded(patch: NurbsPatch) -> bool:
    """Whether det J keeps its sign. The patch's own check allows a shallow fold at a corner."""
    survey = patch.survey
    if survey.is_regular and not survey.has_folds:
        return True
    mapped = patch.on(survey.grid)
    speeds = np.linalg.norm(mapped.jacobian, axis=0)
    sines = survey.orientation * mapped.det / speeds.prod(axis=0).clip(1e-300)
    # At a cusp of the outline the Jacobian must vanish, up to the error of a fitted tangent.
    sines[:: len(sines) - 1, :: sines.shape[1] - 1] += 1e-4
    return bool(sines.min() > 0)


def _align_knots(cells: Array, curves: dict[_Edge, Curve]) -> None:
    """Reparametrise the curves, which are listed both ways, so that near knots coincide."""
    knotted = [
        edge
        for edge, curve in curves.items()
        if len(curve.spans) > 1 and curve.degree < SMOOTH_DEGREE
    ]
    for strand in _strands(cells, knotted):
        shared = np.array([0.0, 1.0])
        for start, end in sorted(strand, key=lambda edge: -len(curves[edge].spans)):
            curve = _moved_towards(curves[start, end], shared)
            curves[start, end], curves[end, start] = curve, curve.reversed()
            shared = np.union1d(shared, curve.breaks)


def _strands(cells: Array, wanted: list[_Edge]) -> Iterator[list[_Edge]]:
    """The wanted edges in groups that face each other across cells, all in one direction."""
    opposite, waiting = defaultdict(list), dict.fromkeys(wanted)
    for a, b, c, d in cells.tolist() if wanted else ():
        for one, other in ((a, b), (d, c)), ((b, c), (a, d)):
            for p, q in (one, other), (other, one):
                opposite[p].append(q)
                opposite[p[::-1]].append(q[::-1])
    while waiting:
        strand = [next(iter(waiting))]
        for edge in strand:  # which grows
            strand += [facing for facing in opposite[edge] if facing not in strand]
        yield [edge for edge in strand if edge in waiting]
        for edge in strand:
            waiting.pop(edge, None)
            waiting.pop(edge[::-1], None)


def _moved_towards(curve: Curve, targets: Array, reach: float = _REACH) -> Curve:
    """The curve, with those knots that are near a target moved onto it."""
    old, spans = curve.breaks, np.diff(curve.breaks)
    nearest = targets[np.abs(old[:, None] - targets).argmin(axis=1)]
    ahead, behind = np.append(spans, 0), np.append(0, spans)
    room = np.where(nearest > old, np.minimum(ahead, 2 * behind), np.minimum(behind, 2 * ahead))
    new = np.where(np.abs(nearest - old) < reach * room, nearest, old)
    if np.abs(new - old).max() < 1e-9:
        return curve
    # A C² change of parameter keeps the curve as smooth as it was, and triples its degree.
    change, degree = scipy.interpolate.CubicSpline(new, old, bc_type="natural"), 3 * curve.degree
    nodes = (1 - np.cos(np.pi * np.arange(degree + 1) / degree)) / 2
    places = new[:-1, None] + np.diff(new)[:, None] * nodes
    if not 0.5 < change(places, 1).min() <= change(places, 1).max() < 2:
        return _moved_towards(curve, targets, 0.7 * reach)
    local = (change(places) - old[:-1, None]) / spans[:, None]
    values = bernstein(curve.degree, local.ravel()).reshape(*local.shape, -1) @ curve.spans
    return Curve(new, np.linalg.inv(bernstein(degree, nodes)) @ values)
