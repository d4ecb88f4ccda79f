"""A first mesh of the faces: a Delaunay triangulation that has the strokes among its edges."""

from typing import NamedTuple

import numpy as np
import scipy  # whose heavy parts load on first use

from iga_wave.geometry.graphs import components
from iga_wave.guards.errors import GeometryError
from iga_wave.outlines.network import OUTSIDE, Network
from iga_wave.outlines.table import Table, rounded
from iga_wave.types import Array

_FAR = 3.0 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
_ROUNDS = 60


class Cells(NamedTuple):
    """A mesh of the faces. Its first points are the network's corners.

    Attributes:
        cells: Four vertices each, anticlockwise. A triangle's last is -1.
        faces: The face of each cell.
        chains: For each stroke, its vertices in order, and their parameters.
    """

    points: Array
    cells: Array
    faces: Array
    chains: list[tuple[Array, Array]]


class _Segments(NamedTuple):
    """The pieces of all strokes between their vertices."""

    strokes: Array
    vertices: Array
    parameters: Array


def triangulate(
    network: Network, table: Table, stops: list[Array], inner: Array | None = None
) -> Cells:
    """Triangles whose vertices include the parameters `stops` of each stroke, and inner points.

    With the `inner` points of a grid, pairs that make nearly a rectangle become quadrilaterals.
    """
    stops = list(stops)
    for _ in range(_ROUNDS):
        points, chains, segments = _vertices(network, table, stops)
        points = np.concatenate([points, _FAR] if inner is None else [points, inner, _FAR])
        triangles = _delaunay(points)
        # Edge 3t + k leads from vertex k of triangle t to the next. Its key encodes both ends.
        keys = (triangles * len(points) + np.roll(triangles, -1, axis=1)).ravel()
        left = _find(keys, segments.vertices @ [len(points), 1])
        right = _find(keys, segments.vertices @ [1, len(points)])
        is_split = (left < 0) | _is_repeated(segments.vertices, len(points))
        if not is_split.any():
            # This is the neighbour's edge beyond each edge, or -1 if a stroke lies between.
            beyond = _find(keys, keys % len(points) * len(points) + keys // len(points))
            beyond[left] = beyond[right] = -1
            faces = _faces(network, points, triangles, beyond, segments, (left, right))
            is_diagonal = _diagonals(points[triangles], beyond) & (inner is not None)
            is_split = _bulges(
                table, points[triangles], faces, is_diagonal, segments, (left, right)
            )
            if not is_split.any():
                return Cells(points[:-4], *_paired(triangles, faces, is_diagonal, beyond), chains)
        lengths = np.hypot(*np.diff(points[segments.vertices], axis=1)[:, 0].T)
        worst = np.flatnonzero(is_split)[lengths[is_split].argmin()]
        if lengths[worst] < network.gap or len(points) > 200_000:
            break
        for k in np.flatnonzero(is_split):
            number, middle = segments.strokes[k], _middle(segments.parameters[k], lengths[k])
            stops[number] = np.union1d(stops[number], middle % 1)
    place = network.plane.place(points[segments.vertices[worst, 0]])
    raise GeometryError(f"the outline touches itself near {place}")


def _middle(ends: Array, length: float) -> float:
    """Where to split. Next to a corner, powers of two keep the two sides of a tip in step."""
    low, high = ends
    share = 2.0 ** (np.frexp(length / 1.5)[1] - 1) / length if (low == 0) != (high == 1) else 0.5
    return float(low + (high - low) * (share if low == 0 else 1 - share))


def _vertices(
    network: Network, table: Table, stops: list[Array]
) -> tuple[Array, list[tuple[Array, Array]], _Segments]:
    count, chains, strokes, inner, pairs, spans = len(network.corners), [], [], [], [], []
    for number, (stroke, along) in enumerate(zip(network.strokes, stops)):
        inner.append(along[1:-1] if stroke.ends else along)
        vertices, count = count + np.arange(len(inner[-1])), count + len(inner[-1])
        if stroke.ends:
            vertices = np.concatenate([stroke.ends[:1], vertices, stroke.ends[1:]])
        chains.append((vertices, along))
        if not stroke.ends:
            vertices, along = np.append(vertices, vertices[0]), np.append(along, along[0] + 1)
        strokes.append(np.full(len(along) - 1, number))
        pairs.append(np.column_stack([vertices[:-1], vertices[1:]]))
        spans.append(np.column_stack([along[:-1], along[1:]]))
    numbers = np.repeat(np.arange(len(inner)), [len(points) for points in inner])
    points = np.concatenate([rounded(network.corners), table.at(numbers, np.concatenate(inner))[0]])
    # The corner that a whole ellipse has given up must not lie on it.
    unused = np.setdiff1d(np.arange(len(network.corners)), np.concatenate(pairs))
    points[unused] = np.column_stack([2 + unused / len(points), 2 + (unused / len(points)) ** 2])
    return points, chains, _Segments(*map(np.concatenate, (strokes, pairs, spans)))


def _delaunay(points: Array) -> Array:
    """Anticlockwise triangles, in an order that does not depend on the version of Qhull."""
    # A fixed jitter decides between the diagonals of points that lie on one circle.
    numbers = np.arange(1, 2 * len(points) + 1).reshape(-1, 2)
    jitter = (numbers * numbers % 10007 * 7919 % 10007 / 10007 - 0.5) * 2e-9
    triangles = scipy.spatial.Delaunay(points + jitter).simplices.astype(np.int64)
    order = (triangles.argmin(axis=1)[:, None] + np.arange(3)) % 3
    triangles = np.take_along_axis(triangles, order, axis=1)
    return np.asarray(triangles[np.lexsort(triangles.T[::-1])])


def _find(keys: Array, wanted: Array) -> Array:
    """The place of each wanted key, or -1."""
    order = np.argsort(keys)
    found = order[np.searchsorted(keys, wanted, sorter=order).clip(max=len(keys) - 1)]
    return np.where(keys[found] == wanted, found, -1)


def _is_repeated(pairs: Array, count: int) -> Array:
    _, labels, uses = np.unique(
        np.sort(pairs) @ [count, 1], return_inverse=True, return_counts=True
    )
    return np.asarray(uses[labels] > 1)


def _faces(
    network: Network,
    points: Array,
    triangles: Array,
    beyond: Array,
    segments: _Segments,
    sides: tuple[Array, Array],
) -> Array:
    """The face of each triangle, spread from the strokes."""
    edges = np.flatnonzero(beyond >= 0)
    regions = components(len(triangles), edges // 3, beyond[edges] // 3)
    claims = np.array([stroke.faces for stroke in network.strokes])[segments.strokes]
    claimed = regions[np.transpose(sides) // 3]
    faces = np.full(regions.max() + 1, OUTSIDE)
    faces[claimed[::-1]] = claims[::-1]
    faces[regions[triangles.max(axis=1) >= len(points) - 4]] = OUTSIDE
    if len(wrong := np.flatnonzero((faces[claimed] != claims).any(axis=1))):
        place = network.plane.place(points[segments.vertices[wrong[0], 0]])
        raise GeometryError(
            f"the loop through {place} is misplaced: each hole must lie inside its outline and "
            "outside the other holes, and faces must not overlap"
        )
    return np.asarray(faces[regions])


def _diagonals(triangles: Array, beyond: Array) -> Array:
    """Which edges [triangle, edge] lie between two triangles that make nearly a rectangle."""
    squares = ((np.roll(triangles, -1, axis=1) - triangles) ** 2).sum(axis=2)
    one, other = np.roll(squares, 1, axis=1), np.roll(squares, 2, axis=1)
    is_longest = squares.argmax(axis=1)[:, None] == np.arange(3)
    is_right = (is_longest & (np.abs(squares - one - other) < np.sqrt(one * other))).ravel()
    return np.asarray((is_right & is_right[beyond] & (beyond >= 0)).reshape(-1, 3))


def _paired(
    triangles: Array, faces: Array, is_diagonal: Array, beyond: Array
) -> tuple[Array, Array]:
    """The cells inside the faces, without the diagonals, and their faces."""
    cells, is_kept = np.pad(triangles, ((0, 0), (0, 1)), constant_values=-1), faces != OUTSIDE
    edges = np.flatnonzero(is_diagonal.ravel() & (np.arange(len(beyond)) < beyond))
    neighbours = triangles[edges[:, None] // 3, (edges[:, None] + np.arange(1, 4)) % 3]
    cells[edges // 3] = np.column_stack(
        [neighbours, triangles[beyond[edges] // 3, (beyond[edges] + 2) % 3]]
    )
    is_kept[beyond[edges] // 3] = False
    return cells[is_kept], faces[is_kept]


def _bulges(
    table: Table,
    triangles: Array,
    faces: Array,
    is_diagonal: Array,
    segments: _Segments,
    sides: tuple[Array, Array],
) -> Array:
    """Which segments stray so far from their chords that they spoil a triangle."""
    corners = triangles @ [1, 1j]
    chords = (np.roll(corners, -1, axis=1) - corners).ravel()
    at_start, at_end = np.zeros((2, len(chords)))
    first, last = (table.at(segments.strokes, t)[1] @ [1, 1j] for t in segments.parameters.T)
    for edges, out, back in ((sides[0], first, last), (sides[1], -last, -first)):
        at_start[edges] = np.angle(out / chords[edges])
        at_end[edges] = -np.angle(back / chords[edges])
    chords, at_start, at_end = (vectors.reshape(-1, 3) for vectors in (chords, at_start, at_end))
    angles, at_end = np.angle(-np.roll(chords, 1, axis=1) / chords), np.roll(at_end, 1, axis=1)
    is_stroke = np.isin(np.arange(chords.size), sides).reshape(-1, 3)
    is_tip = is_stroke & np.roll(is_stroke, 1, axis=1)
    is_spoilt = (at_start + at_end > 0.8 * np.abs(angles) + 1e-5) & ~is_tip & (faces >= 0)[:, None]
    is_spoilt &= ~is_diagonal & ~np.roll(is_diagonal, 1, axis=1)
    is_guilty = is_spoilt & (at_start >= at_end)
    is_guilty |= np.roll(is_spoilt & (at_start < at_end), -1, axis=1)
    return np.asarray(is_guilty.ravel()[sides[0]] | is_guilty.ravel()[sides[1]])
