"""From loose curves to a graph, whose edges meet at their ends and nowhere lie on each other."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy  # whose heavy parts load on first use

from iga_wave.adapters.drawings.edges import Edge
from iga_wave.geometry.graphs import clusters
from iga_wave.outlines.curves import Curve
from iga_wave.types import Array, Indices

INNER_PARAMETERS = np.array([0.07, 0.23, 0.41, 0.5, 0.63, 0.79, 0.94])
"""Where one curve is compared with another."""


class Graph(NamedTuple):
    """The edges, the positions [vertex, i], and the vertices [edge, end] of each edge."""

    edges: list[Edge]
    points: Array
    ends: Indices

    @property
    def degrees(self) -> Indices:
        """The number of ends at each vertex."""
        return np.bincount(self.ends.ravel(), minlength=len(self.points))


def sewn(edges: Sequence[Edge], distance: float) -> Graph:
    """The graph in which points count as one if they are closer than `distance`.

    A curve is cut where another ends on it. Curves that are there twice become one, with the names
    of both, and those without length are dropped.
    """
    graph = _joined(edges, distance)
    return _without_repeats(_joined(_cut_at_vertices(graph, distance), distance), distance)


def labelled(graph: Graph, label: Edge, distance: float) -> Graph:
    """The graph in which the edges that lie on another curve have its names too."""
    (near,), edges = vertices_near([label], graph.points, distance), list(graph.edges)
    for number in np.flatnonzero(np.isin(graph.ends, near).all(axis=1)):
        edge = edges[number]
        if label.nearest(edge.curve([0, *INNER_PARAMETERS, 1]))[1].max() <= distance:
            edges[number] = Edge(edge.curve, edge.names | label.names, edge.faces)
    return graph._replace(edges=edges)


def with_ends(edge: Edge, start: Array, end: Array) -> Edge:
    """The edge with its ends at these points."""
    if np.array_equal(edge.curve.start, start) and np.array_equal(edge.curve.end, end):
        return edge
    return edge.along(edge.curve.with_ends(start, end))


def vertices_near(edges: Sequence[Edge], points: Array, distance: float) -> list[Indices]:
    """For each edge, the points in its bounding box, widened by `distance`."""
    nets = [edge.curve.control_points.reshape(-1, 2) for edge in edges]
    lows = np.array([net.min(axis=0) for net in nets]) - distance
    highs = np.array([net.max(axis=0) for net in nets]) + distance
    around = scipy.spatial.KDTree(points).query_ball_point(
        (lows + highs) / 2, (highs - lows).max(1) / 2, np.inf
    )
    found = (np.sort(np.array(numbers, int)) for numbers in around)
    return [
        near[((points[near] >= low) & (points[near] <= high)).all(axis=1)]
        for near, low, high in zip(found, lows, highs)
    ]


def _joined(edges: Sequence[Edge], distance: float) -> Graph:
    """The graph whose vertices are the clusters of ends. Lines give way to other curves."""
    if not edges:
        return Graph([], np.zeros((0, 2)), np.zeros((0, 2), int))
    tips = np.array([(edge.curve.start, edge.curve.end) for edge in edges]).reshape(-1, 2)
    places, numbers = np.unique(tips, axis=0, return_inverse=True)
    vertices = clusters(places, distance)[numbers.ravel()]
    order = np.argsort(np.repeat([edge.curve.is_line for edge in edges], 2), kind="stable")
    points = tips[order[np.unique(vertices[order], return_index=True)[1]]]
    ends = vertices.reshape(-1, 2)
    kept = [k for k, (a, b) in enumerate(ends) if a != b or edges[k].length > 4 * distance]
    used, ends = np.unique(ends[kept].ravel(), return_inverse=True)
    points, ends = points[used], ends.reshape(-1, 2)
    return Graph([with_ends(edges[k], *points[tips]) for k, tips in zip(kept, ends)], points, ends)


def _cut_at_vertices(graph: Graph, distance: float) -> list[Edge]:
    pieces: list[Edge] = []
    if not graph.edges:
        return pieces
    candidates = vertices_near(graph.edges, graph.points, distance)
    for edge, (first, last), near in zip(graph.edges, graph.ends, candidates):
        near = near[(near != first) & (near != last)]
        if len(near):
            parameters, gaps = edge.nearest(graph.points[near])
            is_on = (gaps <= distance) & (parameters > 0) & (parameters < 1)
            parameters, firsts = np.unique(parameters[is_on], return_index=True)
            near = near[is_on][firsts]
        if not len(near):
            pieces.append(edge)
            continue
        cuts, points = [0.0, *parameters, 1.0], graph.points[[first, *near, last]]
        for k in range(len(cuts) - 1):
            piece = _piece(edge.curve, cuts[k], cuts[k + 1], distance)
            pieces.append(edge.along(piece.with_ends(points[k], points[k + 1])))
    return pieces


def _piece(curve: Curve, low: float, high: float, distance: float) -> Curve:
    """A part of a curve. A cut that just misses a knot moves onto it, to leave no sliver."""
    cuts = np.array([low, high])
    knots = curve.breaks[np.abs(curve.breaks[:, None] - cuts).argmin(axis=0)]
    is_close = np.linalg.norm(curve(knots) - curve(cuts), axis=1) <= distance
    is_close &= np.abs(knots - cuts) < (high - low) / 4
    return curve.piece(*np.where(is_close, knots, cuts))


def _without_repeats(graph: Graph, distance: float) -> Graph:
    edges, kept = list(graph.edges), []
    between: dict[frozenset[int], list[int]] = defaultdict(list)
    for number, (edge, ends) in enumerate(zip(graph.edges, graph.ends.tolist())):
        for other in (earlier := between[frozenset(ends)]):
            if edges[other].nearest(edge.curve(INNER_PARAMETERS))[1].max() <= 2 * distance:
                # An edge that bounds one face twice is a seam inside it.
                names, faces = edges[other].names | edge.names, edges[other].faces ^ edge.faces
                curve = edges[other].curve
                if edge.curve.is_line:  # A line is simpler than a curve that follows it.
                    curve, graph.ends[other] = edge.curve, ends
                edges[other] = Edge(curve, names, faces)
                break
        else:
            earlier.append(number)
            kept.append(number)
    return Graph([edges[k] for k in kept], graph.points, graph.ends[kept])
