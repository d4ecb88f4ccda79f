"""Views of a solid: cut open by a plane, or as parametric slices."""

from collections.abc import Iterable, Sequence
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
from matplotlib.cm import ScalarMappable

from iga_wave.guards import checks
from iga_wave.plots import clipping
from iga_wave.plots.canvas import fit_axes
from iga_wave.plots.clipping import Pieces
from iga_wave.plots.sampling import Samples, fine_grids, open_sides, scale_top
from iga_wave.plots.scene import Lines
from iga_wave.plots.skin import Skin, face_grid
from iga_wave.plots.views import EDGE_STYLE, View, paint
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.fields import Field
from iga_wave.tensor.grids import replaced
from iga_wave.types import Array, Indices

Slices = Sequence[tuple[int, float]]
_GHOST_STYLE = "0.66", 0.7  # of the outline of what is not drawn
_BINS = 48
_USUAL_SIDES = np.diag([1.0, -1.0, 1.0])  # those that Matplotlib's default view looks at


class Plane(NamedTuple):
    """What lies on the side of the unit `normal` is taken away."""

    point: Array
    normal: Array


def checked_plane(cut: Any) -> Plane:
    """The argument `cut`."""
    pair = checks.real_array(cut, "cut")
    if pair.shape != (2, 3) or not pair[1].any():
        raise ValueError(f"cut must be a point and a normal, as ((0, 0, 1), (0, 1, 0)), not {cut}")
    return Plane(pair[0], pair[1] / np.linalg.norm(pair[1]))


def revealing_plane(volume: Samples, waves: Iterable[Array]) -> Plane:
    """The plane on which the waves' values [node, i] have the largest integral of their squares.

    It lies across a coordinate axis or a principal axis of the waves, and a good part stays.
    """
    points, sizes = _scattered(volume), volume.sizes()
    strengths = 1e-9 * sizes / sizes.sum()
    for values in waves:
        lengths = np.linalg.norm(values, axis=1)
        weighted = sizes * np.minimum(lengths / (scale_top(lengths, sizes) or 1.0), 1) ** 2
        strengths += weighted / (weighted.sum() or 1.0)
    centre = np.average(points, 0, strengths)
    principal = np.linalg.eigh(np.cov(points.T, aweights=strengths))[1].T
    principal *= np.where(principal @ [0.3, -0.5, 1] < 0, -1, 1)[:, None]
    offers = []
    for bias, normal in zip([1, 1.02, 1.04, 0.85, 0.85, 0.85], [*_USUAL_SIDES, *principal]):
        heights = (points - centre) @ normal
        sums, ends = np.histogram(heights, _BINS, weights=strengths)
        # All planes through a spherical wave hold the same integral: prefer the middle one,
        # and of two mirror images the one nearer to the viewer.
        share = (np.cumsum(sums) - sums / 2) / sums.sum()
        scores = np.convolve(sums, [1, 2, 1], "same") * (1 + share * (4.3 - 4 * share))
        at = int(scores.argmax())
        height = (ends[at] + ends[at + 1]) / 2
        height = 0.0 if abs(height) < 1.5 * (ends[1] - ends[0]) else height
        sense = 1 if sizes[heights < height].sum() > 0.25 * sizes.sum() else -1
        plane = Plane(centre + height * normal, sense * normal)
        offers.append((bias * scores[at] / np.ptp(ends), plane))
    return max(offers, key=lambda offer: offer[0])[1]


def _scattered(volume: Samples) -> Array:
    """The nodes, each moved at random within its cell. A lattice would beat against the bins."""
    points, random = volume.points.copy(), np.random.default_rng(0)
    for numbers in volume.numbers:
        for steps in np.gradient(volume.points[numbers], axis=(0, 1, 2)):
            points[numbers] += random.uniform(-0.5, 0.5, (*numbers.shape, 1)) * steps
    return points


class Cutaway(View):
    """The solid behind a plane, by default one that suits some fields, and the rest in outline.

    Its points are the corners of the triangles. Those on the cut are the anchors.
    """

    def __init__(self, space: DeRham, fields: Sequence[Field], cut: Any) -> None:
        self._space = space
        self._samples = volume = Samples(space.geometry, fine_grids(space))
        skin = _outer_skin(space)
        faces = [volume.numbers[s.patch].take(-s.end, s.axis).ravel() for s in open_sides(space)]
        self._outer_nodes = np.concatenate(faces)[skin.nodes]
        point, self._normal = (
            revealing_plane(volume, map(volume.values, fields))
            if cut is None
            else checked_plane(cut)
        )
        heights, along_edges = ((x - point) @ self._normal for x in (volume.points, skin.edges))
        # A plane may lie in an interface, whose two sides must not fall on either side of it.
        heights[abs(heights) < 2e-6 * np.ptp(heights)] = 0
        if not heights.min() < 0:
            raise ValueError("cut takes the whole solid away: move its point, or turn its normal")

        self._tetrahedra = np.concatenate(
            [_crossed(numbers, heights) for numbers in volume.numbers]
        )
        self._cut = Pieces(heights[self._tetrahedra], clipping.ACROSS_TETRAHEDRA)
        outside = heights[self._outer_nodes]
        self._kept = Pieces(outside, clipping.TRIANGLES_BELOW)
        face, kept = self._cut.of(volume.points[self._tetrahedra]), self._kept.of(skin.triangles)
        self._triangles = np.concatenate([_unshaded(face), kept])
        self.points, self.sizes = self._triangles[..., :3].reshape(-1, 3), _areas(self._triangles)
        self.anchors = slice(3 * len(face))

        rim = Pieces(outside, clipping.ACROSS_TRIANGLES).of(skin.triangles[..., :3])
        edges = Pieces(along_edges, clipping.SEGMENTS_BELOW).of(skin.edges)
        lost_edges = Pieces(-along_edges, clipping.SEGMENTS_BELOW).of(skin.edges)
        self._lines = [
            Lines(lost_edges, *_GHOST_STYLE, skin.triangles[outside.min(axis=1) >= 0]),
            Lines(np.concatenate([rim, edges]), *EDGE_STYLE, kept),
        ]

    def values(self, field: Field) -> Array:
        at_nodes = self._samples.values(field)
        on_cut = self._cut.of(at_nodes[self._tetrahedra])
        on_skin = self._kept.of(at_nodes[self._outer_nodes])
        return np.concatenate([on_cut, on_skin]).reshape(len(self.points), -1)

    def draw(self, ax: Any, values: Array, scale: ScalarMappable) -> None:
        paint(ax, self._triangles, values, self._lines, scale)
        fit_axes(ax, self._space.geometry, self._samples.points.T)
        _look_along(ax, self._normal)


class Sliced(View):
    """Parametric surfaces of every patch, inside the outline of the solid."""

    def __init__(self, space: DeRham, slices: Slices) -> None:
        if not slices or not all(axis in range(3) and 0 <= share <= 1 for axis, share in slices):
            raise ValueError("slices must be pairs (direction from 0 to 2, fraction from 0 to 1)")
        sheets = [
            (number, replaced(grid, axis, [grid[axis][0] + share * np.ptp(grid[axis])]))
            for number, grid in fine_grids(space)
            for axis, share in slices
        ]
        self._skin, self._outline = Skin(space.geometry, sheets), _outer_skin(space)
        super().__init__(space, self._skin)

    def draw(self, ax: Any, values: Array, scale: ScalarMappable) -> None:
        skin, outline = self._skin, self._outline
        lines = [
            Lines(outline.edges, *_GHOST_STYLE, outline.triangles),
            Lines(skin.edges, *EDGE_STYLE),
        ]
        paint(ax, _unshaded(skin.triangles[..., :3]), values[skin.nodes.ravel()], lines, scale)
        fit_axes(ax, self._space.geometry, outline.points.T)
        # A single slice is seen from where its wave is strongest.
        normal = values**2 @ skin.normals
        if len(skin.numbers) == 1 and normal.any():
            outwards = np.average(self.points, 0, values**2) - self.points.mean(axis=0)
            _look_along(ax, normal if normal @ outwards >= 0 else -normal)


def _outer_skin(space: DeRham) -> Skin:
    grids = dict(fine_grids(space))
    sheets = [(s.patch, face_grid(grids[s.patch], s.side)) for s in open_sides(space)]
    return Skin(space.geometry, sheets)


def _unshaded(triangles: Array) -> Array:
    """Triangles of points with normals of zero, which keep the very colours of the scale."""
    return np.concatenate([triangles, np.zeros_like(triangles)], axis=-1)


def _crossed(numbers: Indices, heights: Array) -> Indices:
    """The nodes of six tetrahedra for each cell of a grid that the plane passes through."""
    strides = np.array(numbers.strides) // numbers.itemsize
    offsets = np.array([np.cumsum([0, *order]) for order in permutations(strides)])
    cells = numbers[:-1, :-1, :-1].ravel()
    below = sum((heights[cells + offset] < 0).astype(int) for offset in np.unique(offsets))
    return np.asarray(cells[below % 8 > 0, None, None] + offsets).reshape(-1, 4)


def _areas(triangles: Array) -> Array:
    """The area that each corner of the triangles stands for."""
    first, second, third = triangles[..., :3].swapaxes(0, 1)
    return np.repeat(np.linalg.norm(np.cross(second - first, third - first), axis=1) / 6, 3)


def _look_along(ax: Any, normal: Array) -> None:
    """Face a surface, a little askew for the sake of depth."""
    x, y, z = normal
    elevation = np.degrees(np.arctan2(z, np.hypot(x, y)))
    azimuth = np.degrees(np.arctan2(y, x)) if abs(elevation) < 80 else -90
    ax.view_init(elevation + 22 if -8 < elevation < 25 else 0.55 * elevation, azimuth + 28)
