"""The regions that a graph of curves cuts the plane into, and which of them are material.

A *half-edge* is an edge with a direction: 2·edge runs forwards, and 2·edge + 1 backwards. A *walk*
is a closed chain of half-edges that keeps one region on its left.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from iga_wave.adapters.drawings.edges import Edge
from iga_wave.adapters.drawings.sewing import Graph
from iga_wave.geometry.graphs import components
from iga_wave.guards.errors import GeometryError
from iga_wave.outlines.curves import Plane, cross
from iga_wave.outlines.network import OUTSIDE
from iga_wave.types import Array, Indices


class Regions(NamedTuple):
    """The bounded regions of a drawing.

    Attributes:
        loops: For each, the edges of its outer loop and then those of each of its holes.
        depths: For each, the number of outlines around the one that it belongs to.
        beside: The two regions [edge, side] of each edge. One may be `OUTSIDE`.
        polygons: For each, points along its outer loop.
    """

    loops: list[list[list[int]]]
    depths: list[int]
    beside: Indices
    polygons: list[Array]


def find_regions(graph: Graph, plane: Plane) -> Regions:
    """The regions, from left to right, of a graph whose curves do not cross."""
    walks = _walks(graph)
    polygons = [_polygon(graph, walk) for walk in walks]
    areas = np.array([_area(polygon) for polygon in polygons])
    starts = graph.ends.ravel()
    for walk, polygon in zip(walks, polygons):
        _require_simple(graph.points, starts[walk], polygon, plane)

    # Of the walks of one connected outline, the one round its outside alone runs clockwise.
    outlines = components(len(graph.points), *graph.ends.T)[starts[[walk[0] for walk in walks]]]
    order = np.argsort(areas, kind="stable")
    outer = order[np.sort(np.unique(outlines[order], return_index=True)[1])].tolist()
    boxes = np.array([(polygon.min(axis=0), polygon.max(axis=0)) for polygon in polygons])
    centres = (boxes.mean(axis=1) / plane.size).round(6)
    inner = np.setdiff1d(np.lexsort(centres.T[::-1]), outer, assume_unique=True)
    region_of = np.full(len(walks), OUTSIDE)
    region_of[inner] = np.arange(len(inner))

    depths = np.zeros(len(outer), int)
    for number in outer:  # The largest comes first, and so before all that lie in it.
        probes = polygons[number][:: len(polygons[number]) // 3 or 1][:3]
        is_around = (boxes[inner, 0] <= probes.max(0)) & (boxes[inner, 1] >= probes.min(0))
        around = inner[is_around.all(axis=1) & (areas[inner] > -areas[number])]
        for other in around[np.argsort(areas[around])]:
            if outlines[other] != outlines[number] and _encloses(polygons[other], probes):
                region_of[number] = region_of[other]
                depths[outlines[number]] = depths[outlines[other]] + 1
                break

    loops = [[[half // 2 for half in walks[number]]] for number in inner]
    for number in sorted(outer, key=lambda number: tuple(centres[number])):
        if region_of[number] != OUTSIDE:
            loops[region_of[number]].append([half // 2 for half in walks[number]])
    beside = np.empty(len(starts), int)
    beside[np.concatenate(walks)] = np.repeat(region_of, list(map(len, walks)))
    return Regions(
        loops, depths[outlines[inner]].tolist(), beside.reshape(-1, 2), [polygons[k] for k in inner]
    )


def region_around(regions: Regions, plane: Plane, point: Array) -> int:
    """The region that holds a point of two or three coordinates."""
    if len(point) == 2 and plane.axes[2:].any():
        raise GeometryError(
            "inside needs three coordinates, as the drawing is not parallel to z = 0"
        )
    flat = (np.append(point, 0)[: len(plane.origin)] - plane.origin) @ plane.axes
    around = [k for k, ring in enumerate(regions.polygons) if _encloses(ring, flat[None])]
    if not around:
        raise GeometryError(f"no loop of the drawing surrounds the point {plane.place(flat)}")
    return min(around, key=lambda k: _area(regions.polygons[k]))


def faces_of(regions: Regions, graph: Graph, plane: Plane) -> dict[int, int]:
    """The file's face for each region that lies in one.

    Crossing an edge enters or leaves each of the faces that it bounds.
    """
    neighbours = defaultdict(list)
    for edge, (left, right) in zip(graph.edges, regions.beside.tolist()):
        neighbours[left].append((right, edge))
        neighbours[right].append((left, edge))
    inside, queue = {OUTSIDE: frozenset[int]()}, [OUTSIDE]
    for region in queue:
        for other, edge in neighbours[region]:
            if other not in inside:
                inside[other] = inside[region] ^ edge.faces
                queue.append(other)
            if len(inside[other]) > 1 or inside[other] != inside[region] ^ edge.faces:
                raise GeometryError(
                    f"its faces overlap near {plane.place(edge.curve([0.5])[0])}: cut one out of "
                    "the other, as Gmsh's BooleanFragments does"
                )
    return {region: min(enclosing) for region, enclosing in sorted(inside.items()) if enclosing}


def _require_simple(points: Array, vertices: Indices, polygon: Array, plane: Plane) -> None:
    """Raise if a walk passes one of its vertices twice."""
    vertices, counts = np.unique(vertices, return_counts=True)
    if counts.max() == 1:
        return
    if (crossing := _crossing(polygon)) is not None:
        raise GeometryError(f"the outline crosses itself at {plane.place(crossing)}")
    raise GeometryError(
        f"the outline touches itself at {plane.place(points[vertices[counts.argmax()]])}: two "
        "loops meet in a point there, or a single line leads from one to another"
    )


def _walks(graph: Graph) -> list[list[int]]:
    """All walks. At each vertex, a walk turns as far to the left as it can."""
    leaving = defaultdict(list)
    for half, vertex in enumerate(graph.ends.ravel().tolist()):
        leaving[vertex].append(half)
    following: dict[int, int] = {}
    for halves in leaving.values():
        if len(halves) > 2:
            # Curves that leave in one direction are told apart at a common distance.
            reach = min(graph.edges[half // 2].length for half in halves) / 20
            angles = [_heading(graph.edges[half // 2], half % 2, reach) for half in halves]
            halves = [halves[k] for k in np.argsort(angles)]
        following |= {half ^ 1: halves[k - 1] for k, half in enumerate(halves)}
    walks = []
    for first in sorted(following):
        walk, half = [], first
        while half in following:
            walk.append(half)
            half = following.pop(half)
        if walk:
            walks.append(walk)
    return walks


def _heading(edge: Edge, end: int, reach: float) -> float:
    """The angle at which the point at a distance `reach` is seen from an end of the edge."""
    step = -1 if end else 1
    polygon, parameters = edge.polygon[::step], edge.parameters[::step]
    distances = np.maximum.accumulate(np.linalg.norm(polygon - polygon[0], axis=1))
    x, y = edge.curve([float(np.interp(reach, distances, parameters))])[0] - polygon[0]
    return float(np.arctan2(y, x))


def _polygon(graph: Graph, walk: list[int]) -> Array:
    parts = (graph.edges[half // 2].polygon[:: -1 if half % 2 else 1][:-1] for half in walk)
    return np.concatenate(list(parts))


def _area(polygon: Array) -> float:
    x, y = (polygon - polygon[0]).T
    return float(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


def _crossing(polygon: Array) -> Array | None:
    """A point at which two sides of a polygon cross, away from their ends."""
    steps = np.roll(polygon, -1, axis=0) - polygon
    lengths = np.linalg.norm(steps, axis=1)
    for start, step, length in zip(polygon, steps, lengths):
        turns = cross(step, steps)
        turns[np.abs(turns) <= 1e-9 * length * lengths] = np.inf
        here, there = cross(polygon - start, steps) / turns, cross(polygon - start, step) / turns
        if len(found := here[np.maximum(np.abs(here - 0.5), np.abs(there - 0.5)) < 0.499999]):
            return np.asarray(start + found[0] * step)
    return None


def _encloses(polygon: Array, probes: Array) -> bool:
    """Whether the polygon winds round most of the probes."""
    offsets = (polygon[None] - probes[:, None]) @ np.array([1, 1j])
    turns = np.angle(np.roll(offsets, -1, axis=1) * offsets.conj()).sum(axis=1)
    return bool((np.abs(turns) > np.pi).mean() > 0.5)
