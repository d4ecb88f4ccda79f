"""Triangles and edges from surfaces that are sampled on grids."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.spatial import KDTree

from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.smoothness import continuity
from iga_wave.plots.sampling import Samples
from iga_wave.splines.breaks import nearest
from iga_wave.tensor.grids import replaced
from iga_wave.topology.multipatch import Domain
from iga_wave.types import Array, Grid, Side

_CREASE = np.cos(np.radians(25))


class Skin(Samples):
    """Samples on sheets: grids that extend in two directions of their patches.

    Attributes:
        triangles: [triangle, corner, i], with a point and a unit normal at each corner.
        nodes: The number of the node at each of those corners.
        normals: A unit normal at each node.
        owners: The number of each triangle's sheet.
        edges: The segments [segment, end, i] where the surface ends or has a crease.
    """

    def __init__(self, domain: Domain, sheets: Sequence[tuple[int, Grid]]) -> None:
        super().__init__(domain, sheets)
        kinks = cache(_kinks)
        nodes, triangles, borders = [], [], []
        for (number, grid), numbers in zip(sheets, self.numbers):
            # The line of nodes on a kink is taken twice, so that each side has its own normals.
            u, v = (
                np.sort(np.r_[: len(x), nearest(x, kinks(domain.patches[number], axis))])
                for axis, x in enumerate(grid)
                if len(x) > 1
            )
            sheet = numbers.squeeze()[np.ix_(u, v)]
            points = self.points[sheet]
            nodes.append(_triangles(sheet))
            triangles.append(_triangles(np.concatenate([points, _normals(points)], axis=-1)))
            borders += [_borders(points, u), _borders(points.swapaxes(0, 1), v)]
        self.nodes, self.triangles = np.concatenate(nodes), np.concatenate(triangles)
        self.normals = np.zeros_like(self.points)
        self.normals[self.nodes] = self.triangles[..., 3:]
        self.owners = np.repeat(np.arange(len(sheets)), list(map(len, nodes)))
        self.edges = _creases(np.concatenate(borders))


def face_grid(grid: Grid, side: Side) -> Grid:
    """The sheet of a grid that lies on one of its sides."""
    axis, end = side
    return replaced(grid, axis, grid[axis][[-end]])


def _kinks(patch: Geometry, axis: int) -> Array:
    return np.asarray(patch.breaks[axis][1:-1][continuity(patch, axis)[1:-1] == 0])


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-300))


def _normals(points: Array) -> Array:
    normals = np.cross(*np.gradient(points, axis=(0, 1)))
    for lines in normals, normals.swapaxes(0, 1):  # A pole takes the normals beside it.
        for end, beside in (0, 1), (-1, -2):
            if np.abs(lines[end]).max() < 1e-4 * np.abs(lines[beside]).max():
                lines[end] = lines[beside]
    return _unit(normals)


def _triangles(grid: Array) -> Array:
    halves = [
        np.stack([grid[:-1, :-1], x, grid[1:, 1:]], 2) for x in (grid[1:, :-1], grid[:-1, 1:])
    ]
    return np.concatenate(halves).reshape(-1, 3, *grid.shape[2:])


def _borders(points: Array, rows: Array) -> Array:
    """The segments of the first and last rows of points, and of those that are repeated.

    Each has three vectors: its two ends, and a step from it to the next row of its smooth part.
    """
    kinks = np.flatnonzero(np.diff(rows) == 0)
    firsts, lasts = np.append(0, kinks + 1), np.append(kinks, -1)
    lines = points[np.append(firsts, lasts)]
    steps = points[np.append(firsts + 1, lasts - 1)] - lines
    borders = np.stack([lines[:, :-1], lines[:, 1:], steps[:, :-1] + steps[:, 1:]], axis=2)
    return borders.reshape(-1, 3, 3)


def _creases(borders: Array) -> Array:
    """The ends of those borders from which no other part of the surface goes on smoothly."""
    lengths = np.linalg.norm(borders[:, 1] - borders[:, 0], axis=1)
    is_real = lengths > 1e-6 * lengths.max()
    ends, steps = borders[is_real, :2], borders[is_real, 2]
    along = _unit(ends[:, 1] - ends[:, 0])
    inwards = _unit(steps - along * (steps * along).sum(axis=1, keepdims=True))
    middles = ends.mean(axis=1)
    gaps, pairs = KDTree(middles).query(middles, 2)
    is_joint = gaps[:, 1] < 0.1 * lengths[is_real]
    is_flush = inwards[pairs].prod(axis=1).sum(axis=1) <= -_CREASE
    is_repeated = np.arange(len(ends)) > pairs.min(axis=1)  # A line drawn twice looks thicker.
    return np.asarray(ends[~(is_joint & (is_flush | is_repeated))])
