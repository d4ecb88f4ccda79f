"""Closing the gaps of a drawing: in silence, with a warning, or not at all."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy  # whose heavy parts load on first use

from iga_wave.adapters.drawings.edges import Edge
from iga_wave.adapters.drawings.sewing import (
    INNER_PARAMETERS,
    Graph,
    sewn,
    vertices_near,
    with_ends,
)
from iga_wave.guards.errors import GeometryError, warn_accuracy
from iga_wave.outlines.curves import Curve, Plane
from iga_wave.types import Array

# These are fractions of the drawing's diagonal.
_ROUNDING = 1e-5
_SMALL_GAP = 5e-3
_SMALL_GAP_BETWEEN_FACES = 1e-3
_SLIVER = 0.01  # A gap between faces is at most this fraction of the length of its edge.
_ROUNDS = 3


class _Gap(NamedTuple):
    width: float
    place: Array


def closed_graph(edges: Sequence[Edge], plane: Plane, tolerance: float) -> Graph:
    """The graph of the edges, in which no curve has a loose end."""
    distance = tolerance * plane.size
    graph, gaps = sewn(edges, distance), list[_Gap]()
    if slivers := _slivers(graph, _SMALL_GAP_BETWEEN_FACES * plane.size):
        # Two corners may be further apart than the sides that meet there.
        gaps, distance = slivers, max(distance, 2 * max(gap.width for gap in slivers))
        graph = sewn(edges, distance)
    for _ in range(_ROUNDS):
        if not (graph.degrees == 1).any():
            break
        ends = _LooseEnds(graph, max(_SMALL_GAP * plane.size, distance))
        # A remedy moves curves, so the next one waits until these are sewn again.
        closed = ends.join_pairs() or ends.drop_overshoots() or ends.extend_to_curves()
        if not closed:
            break
        graph, gaps = sewn(ends.edges, distance), gaps + closed
    _require_closed(graph, plane)
    if noticeable := [gap for gap in gaps if gap.width > _ROUNDING * plane.size]:
        width, place = max(noticeable, key=lambda gap: gap.width)
        count = "a gap of" if len(noticeable) == 1 else f"{len(noticeable)} gaps of up to"
        warn_accuracy(
            f"the drawing has {count} {width:.3g}, near {plane.place(place)}, where its curves "
            "were moved to meet"
        )
    return graph


def _require_closed(graph: Graph, plane: Plane) -> None:
    if not graph.edges:
        raise GeometryError("its curves have no length")
    loose = np.flatnonzero(graph.degrees == 1)
    if not len(loose):
        return
    tips, first, remark = graph.points[loose], 0, ""
    if len(loose) > 1:
        widths, others = (found[:, 1] for found in scipy.spatial.KDTree(tips).query(tips, 2))
        first = int(widths.argmin())
        count = len(loose) - 1
        other = f"The nearest of {count} other loose ends" if count > 1 else "The other"
        remark = f". {other} is {widths[first]:.3g} away, at {plane.place(tips[others[first]])}"
    names = graph.edges[int(np.argwhere(graph.ends == loose[first])[0, 0])].names
    curve = f"a curve of {min(names)!r}" if names else "a curve"
    raise GeometryError(
        f"the outline is open: {curve} has a loose end at {plane.place(tips[first])}{remark}"
    )


class _LooseEnds:
    """Three remedies for ends that miss by up to `limit`. Each returns the gaps that it closed.

    Attributes:
        edges: The graph's edges, as a remedy has changed them.
    """

    def __init__(self, graph: Graph, limit: float) -> None:
        self._graph, self._limit, self.edges = graph, limit, list(graph.edges)
        self._owners, self._ends = np.nonzero(graph.degrees[graph.ends] == 1)
        self._tips = graph.points[graph.ends[self._owners, self._ends]]

    def join_pairs(self) -> list[_Gap]:
        """Make loose ends meet each other, the closest first."""
        tips, is_done, gaps = self._tips, np.zeros(len(self._tips), bool), []
        pairs = scipy.spatial.KDTree(tips).query_pairs(self._limit, output_type="ndarray")
        widths = np.linalg.norm(tips[pairs[:, 0]] - tips[pairs[:, 1]], axis=1)
        for width, pair in sorted(zip(widths.tolist(), pairs.tolist())):
            one, two = (self._graph.edges[number] for number in self._owners[pair])
            if is_done[pair].any() or (one is two and one.length < 2 * width):
                continue
            target = _meeting_point(one.curve, two.curve, tips[pair])
            for tip in pair:
                self._move(tip, target)
            is_done[pair] = True
            gaps.append(_Gap(width, target))
        return gaps

    def drop_overshoots(self) -> list[_Gap]:
        """Remove the short tails of curves that run on beyond a corner."""
        graph, degrees, tails = self._graph, self._graph.degrees, {}
        for number, root in zip(self._owners.tolist(), graph.ends[self._owners, 1 - self._ends]):
            if graph.edges[number].length <= self._limit and degrees[root] > 2:
                tails[number] = _Gap(graph.edges[number].length, graph.points[root])
        self.edges = [edge for number, edge in enumerate(self.edges) if number not in tails]
        return list(tails.values())

    def extend_to_curves(self) -> list[_Gap]:
        """Move loose ends onto the nearest curve, or to a vertex that is nearly as close."""
        graph, nearest = self._graph, dict[int, _Gap]()
        for number, near in enumerate(vertices_near(graph.edges, self._tips, self._limit)):
            edge, near = graph.edges[number], near[self._owners[near] != number]
            parameters, widths = edge.nearest(self._tips[near])
            for tip, point, width in zip(near.tolist(), edge.curve(parameters), widths.tolist()):
                best = nearest[tip].width if tip in nearest else self._limit
                if width < min(best, graph.edges[self._owners[tip]].length / 2):
                    nearest[tip] = _Gap(width, point)
        for tip, (width, point) in nearest.items():
            distances = np.linalg.norm(graph.points - point, axis=1)
            distances[graph.degrees == 1] = np.inf
            is_at_a_vertex = distances.min() <= 2 * width
            self._move(tip, graph.points[distances.argmin()] if is_at_a_vertex else point)
        return list(nearest.values())

    def _move(self, tip: int, target: Array) -> None:
        number, end = self._owners[tip], self._ends[tip]
        edge = self.edges[number]
        ends = [edge.curve.start, edge.curve.end]
        if np.linalg.norm(target - ends[end]) > edge.length / 2:  # The edge might turn round.
            self.edges.append(edge.along(Curve.line(ends[end], target)))
        else:
            ends[end] = target
            self.edges[number] = with_ends(edge, *ends)


def _meeting_point(one: Curve, two: Curve, tips: Array) -> Array:
    """A line gives way to another curve, and two lines keep their directions if they can."""
    if one.is_line != two.is_line:
        return np.asarray(tips[1 if one.is_line else 0])
    if one.is_line:
        directions = np.array([one.end - one.start, two.end - two.start])
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        if abs(np.linalg.det(directions)) > 0.2:
            along = np.linalg.solve(directions.T, tips[1] - tips[0])[0]
            return np.asarray(tips[0] + along * directions[0])
    return np.asarray(tips.mean(axis=0))


def _slivers(graph: Graph, limit: float) -> list[_Gap]:
    """The edges of one face that run close beside those of another, from end to end."""
    free = [edge for edge in graph.edges if len(edge.faces) == 1]
    if len({edge.faces for edge in free}) < 2:
        return []
    samples = np.array([edge.curve([0, *INNER_PARAMETERS, 1]) for edge in free])
    points = samples.reshape(-1, 2)
    owners = np.repeat([min(edge.faces) for edge in free], samples.shape[1])
    distances = np.full(len(points), np.inf)
    for edge, near in zip(free, vertices_near(free, points, limit)):
        near = near[owners[near] != min(edge.faces)]
        distances[near] = np.minimum(distances[near], edge.nearest(points[near])[1])
    return [
        _Gap(float(misses.max()), places[misses.argmax()])
        for edge, misses, places in zip(free, distances.reshape(len(free), -1), samples)
        if misses.max() <= min(limit, _SLIVER * edge.length)
    ]
