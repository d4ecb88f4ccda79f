"""Closing the gaps of a drawing: in silence, with a warning, or not at all."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy  # whose heavy parts load on first use

from iga_wave.adapters.drawings.edges import Edge, Plane
from iga_wave.adapters.drawings.sewing import (
    INNER_PARAMETERS,
    Graph,
    sewn,
    vertices_near,
    with_ends,
)
from iga_wave.guards.errors import GeometryError, warn_accuracy
from iga_wave.outlines.curves import Curve
from iga_wave.types import Array

# These are fractions of the drawing's diagonal.
ROUNDING = 1e-5
SMALL_GAP = 5e-3
SMALL_GAP_BETWEEN_FACES = 1e-3
_SLIVER = 0.01  # A gap between faces is at most this fraction of the length of its edge.
_ROUNDS = 3


class _Gap(NamedTuple):
    width: float
    place: Array


def closed_graph(edges: Sequence[Edge], plane: Plane, tolerance: float) -> Graph:
    """The graph of the edges, in which no curve has a loose end."""
    distance = tolerance * plane.size
    graph, gaps = sewn(edges, distance), list[_Gap]()
    if slivers := _slivers(graph, SMALL_GAP_BETWEEN_FACES * plane.size):
        # Two corners may be further apart than the sides that meet there.
        gaps, distance = slivers, max(distance, 2 * max(gap.width for gap in slivers))
        graph = sewn(edges, distance)
    for _ in range(_ROUNDS):
        if not (graph.degrees == 1).any():
            break
        mended, closed = _mended(graph, max(SMALL_GAP * plane.size, distance))
        if not closed:
            break
        graph, gaps = sewn(mended, distance), gaps + closed
    _require_closed(graph, plane)
    if noticeable := [gap for gap in gaps if gap.width > ROUNDING * plane.size]:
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
        remark = (
            f". The nearest of {len(loose) - 1} other loose ends"
            if len(loose) > 2
            else ". The other"
        )
        remark += f" is {widths[first]:.3g} away, at {plane.place(tips[others[first]])}"
    names = graph.edges[int(np.argwhere(graph.ends == loose[first])[0, 0])].names
    curve = f"a curve of {min(names)!r}" if names else "a curve"
    raise GeometryError(
        f"the outline is open: {curve} has a loose end at {plane.place(tips[first])}{remark}"
    )


def _mended(graph: Graph, limit: float) -> tuple[list[Edge], list[_Gap]]:
    """Each loose end is moved to the nearest other one, or else onto the nearest curve."""
    edges, gaps = list(graph.edges), []
    loose = np.argwhere(graph.degrees[graph.ends] == 1)
    tips, is_done = graph.points[graph.ends[tuple(loose.T)]], np.zeros(len(loose), bool)

    def move(tip: int, target: Array) -> None:
        number, end = loose[tip]
        ends = [edges[number].curve.start, edges[number].curve.end]
        if np.linalg.norm(target - ends[end]) > edges[number].length / 2:  # It might turn round.
            edges.append(edges[number].along(Curve.line(ends[end], target)))
        else:
            ends[end] = target
            edges[number] = with_ends(edges[number], *ends)

    pairs = scipy.spatial.KDTree(tips).query_pairs(limit, output_type="ndarray")
    widths = np.linalg.norm(tips[pairs[:, 0]] - tips[pairs[:, 1]], axis=1)
    for width, pair in sorted(zip(widths.tolist(), pairs.tolist())):
        one, two = (graph.edges[number] for number in loose[pair, 0])
        if is_done[pair].any() or (one is two and one.length < 2 * width):
            continue
        target = _meeting_point(one, two, tips[pair])
        for tip in pair:
            move(tip, target)
        is_done[pair] = True
        gaps.append(_Gap(width, target))
    if gaps:  # The curves have moved, so the rest waits for the next round.
        return edges, gaps

    overshoots = set()  # These are the short tails of curves that run on beyond a corner.
    for number, end in loose.tolist():
        if edges[number].length <= limit and graph.degrees[graph.ends[number, 1 - end]] > 2:
            gaps.append(_Gap(edges[number].length, graph.points[graph.ends[number, 1 - end]]))
            overshoots.add(number)
    if overshoots:
        return [edge for k, edge in enumerate(edges) if k not in overshoots], gaps

    nearest: dict[int, _Gap] = {}
    for number, near in enumerate(vertices_near(graph.edges, tips, limit)):
        edge, near = graph.edges[number], near[loose[near, 0] != number]
        parameters, distances = edge.nearest(tips[near])
        for tip, point, width in zip(near.tolist(), edge.curve(parameters), distances.tolist()):
            best = nearest[tip].width if tip in nearest else limit
            if width < min(best, graph.edges[loose[tip, 0]].length / 2):
                nearest[tip] = _Gap(width, point)
    for tip, (width, point) in nearest.items():
        distances = np.linalg.norm(graph.points - point, axis=1)
        distances[graph.degrees == 1] = np.inf
        move(tip, graph.points[distances.argmin()] if distances.min() <= 2 * width else point)
    return edges, list(nearest.values())


def _meeting_point(one: Edge, two: Edge, tips: Array) -> Array:
    """A line gives way to another curve, and two lines keep their directions if they can."""
    if one.is_straight != two.is_straight:
        return np.asarray(tips[1 if one.is_straight else 0])
    if one.is_straight:
        directions = np.array([edge.curve.end - edge.curve.start for edge in (one, two)])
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
    points, owners = (
        samples.reshape(-1, 2),
        np.repeat([min(e.faces) for e in free], len(samples[0])),
    )
    distances = np.full(len(points), np.inf)
    for edge, near in zip(free, vertices_near(free, points, limit)):
        near = near[owners[near] != min(edge.faces)]
        distances[near] = np.minimum(distances[near], edge.nearest(points[near])[1])
    return [
        _Gap(float(misses.max()), places[misses.argmax()])
        for edge, misses, places in zip(free, distances.reshape(len(free), -1), samples)
        if misses.max() <= min(limit, _SLIVER * edge.length)
    ]
