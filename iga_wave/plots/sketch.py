"""The shape of a domain in a picture: its patches, its sides and the lines of a mesh."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection

from iga_wave.domains.cutting import domain_interfaces
from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.interfaces import PatchSide, joined_sides
from iga_wave.guards import checks
from iga_wave.plots.canvas import fit_axes
from iga_wave.plots.labels import Place
from iga_wave.plots.sampling import Samples
from iga_wave.plots.scene import Lines, Scene
from iga_wave.plots.skin import Skin, face_grid
from iga_wave.splines.breaks import split
from iga_wave.topology.multipatch import Domain
from iga_wave.types import Array, Grid

Colour = tuple[float, float, float]
Colours = Mapping[PatchSide, Colour]
_CROWD = 40  # More patches than this get fewer labels and finer lines.
_FILL = (0.93, 0.94, 0.96)
_SAMPLES_ON_DIAGONAL = {1: 2, 2: 300, 3: 60}


class Sketch:
    """Some patches of a domain, sampled on grids that hold the lines of their `meshes`.

    Attributes:
        size: The number of coordinates.
        is_crowded: Whether there are too many patches to label each.
        outer: The sides that take a boundary condition.
        inner: One side of each interface.
        exposed: The sides that no other drawn patch covers.
    """

    def __init__(
        self, domain: Domain, numbers: Iterable[int] | None, meshes: Sequence[Grid] | None = None
    ) -> None:
        self.domain, self.dim, self.size = domain, domain.dim, domain.frame.size
        self.patches = {
            n: domain.patches[n] for n in _checked_numbers(numbers, len(domain.patches))
        }
        self.is_crowded = len(self.patches) > _CROWD
        opposite = joined_sides(domain_interfaces(domain))
        sides = [
            PatchSide(number, *side)
            for number, patch in self.patches.items()
            for side in np.ndindex(self.dim, 2)
            if side not in patch.survey.collapsed and side not in patch.on_axis
        ]
        self.outer = [side for side in sides if side not in opposite]
        self.exposed = [
            s for s in sides if s not in opposite or opposite[s].patch not in self.patches
        ]
        exposed = set(self.exposed)
        self.inner = [s for s in sides if s in opposite and (s in exposed or s < opposite[s])]
        self._corners = np.vstack([patch.survey.bounds for patch in self.patches.values()]).T
        self._diagonal = float(np.linalg.norm(np.ptp(self._corners, axis=1)))
        self._has_mesh = meshes is not None
        self._sample(meshes or [patch.breaks for patch in domain.patches])

    def _sample(self, breaks: Sequence[Grid]) -> None:
        """Find the points of each sheet: an exposed face of a solid, or else a whole patch."""
        grid_of = cache(lambda number: self._grid(self.patches[number], breaks[number]))
        grids: dict[int | PatchSide, tuple[int, Grid]]
        if self.dim == 3:
            grids = {s: (s.patch, face_grid(grid_of(s.patch), s.side)) for s in self.exposed}
        else:
            grids = {number: (number, grid_of(number)) for number in self.patches}
        self._samples = (Skin if self.size == 3 else Samples)(self.domain, list(grids.values()))
        points = self._samples.points
        if self.dim == 1:  # A line is drawn at y = 0.
            points = np.hstack([points, 0 * points])

        self._sheets: dict[int | PatchSide, Array] = {}
        self._mesh_lines: list[Array] = []
        for (key, (number, grid)), nodes in zip(grids.items(), self._samples.numbers):
            self._sheets[key] = sheet = points[nodes.squeeze()]
            if self._has_mesh:
                rows = [np.isin(x, knots) for x, knots in zip(grid, breaks[number]) if len(x) > 1]
                for axis, is_knot in enumerate(rows):
                    self._mesh_lines += list(sheet.swapaxes(0, axis)[is_knot][1:-1])

    @property
    def interface_style(self) -> dict[str, Any]:
        """Dashes would run into each other among many patches."""
        if not self.is_crowded:
            return {"color": "0.3", "linewidth": 0.8, "linestyle": "--"}
        return {"color": "0.5", "linewidth": 0.5 if len(self.patches) < 2000 else 0.25}

    def _grid(self, patch: Geometry, breaks: Grid) -> Grid:
        """The breaks, with as many points between them as the patch's curves need."""
        if patch.is_multilinear and self.size < 3:
            return breaks
        is_plain = patch.is_multilinear and self.is_crowded
        lengths = np.full(self.dim, patch.survey.size) if is_plain else patch.lengths
        counts = _SAMPLES_ON_DIAGONAL[self.size] * lengths / self._diagonal
        densities = counts.clip(2 if is_plain else 4) / patch.ranges
        return [split(x, np.ceil(n * np.diff(x)).astype(int)) for x, n in zip(breaks, densities)]

    def _side(self, side: PatchSide) -> Array:
        """The points [..., i] of a side."""
        if self.dim == 3:
            return self._sheets[side]
        return np.asarray(self._sheets[side.patch].take(-side.end, side.axis))

    def centre(self, number: int) -> Place:
        """The middle of a patch of one or two dimensions."""
        return Place(_middle(self._sheets[number])[0], (0, 10 if self.dim == 1 else 0))

    def room(self, number: int) -> float:
        """About the diameter of the circle that fits into the middle of a patch of a surface."""
        _, u, v = _middle(self._sheets[number])
        area = math.sqrt(max((u @ u) * (v @ v) - (u @ v) ** 2, 0))
        return area / math.sqrt(max(u @ u, v @ v))

    def extent(self, side: PatchSide) -> float:
        """The diagonal of the box round a side, to three digits, so that equal sides tie."""
        points = self._side(side)
        return float(f"{np.linalg.norm(np.ptp(points.reshape(-1, points.shape[-1]), axis=0)):.3g}")

    def beside(self, side: PatchSide, distance: float) -> Place:
        """The middle of a side; on a flat domain, so many typographic points outside it."""
        point, *tangents = _middle(self._side(side))
        # This sign turns the normal that the tangents give in their order outwards.
        sign = self.patches[side.patch].survey.orientation * (2 * side.end - 1) * (-1) ** side.axis
        if self.dim == 3:
            return Place(point, normal=sign * np.cross(tangents[0], tangents[1]))
        if self.size == 3:
            return Place(point)
        if self.dim == 1:
            return Place(point, (0, -abs(distance) - 6))
        angle = math.atan2(tangents[0][1], tangents[0][0])
        shift = distance * sign * np.array([math.sin(angle), -math.cos(angle)])
        return Place(point, shift, (math.degrees(angle) + 89) % 180 - 89)  # The text is upright.

    def draw(self, ax: Any, colours: Colours, fills: Mapping[int, Colour]) -> Scene | None:
        """Draw everything but labels, with the outer sides and some patches in these colours."""
        outline = self._corners if self.dim > 1 else np.vstack([self._corners, 0 * self._corners])
        margin = (0.01 if self.size == 3 else 0.05) * self._diagonal
        fit_axes(ax, self.domain, outline, margin, zoom=0.93)  # A tall box keeps its labels.
        if isinstance(self._samples, Skin):
            return self._draw_in_space(ax, self._samples, colours, fills)
        if self.dim == 2:
            self._draw_flat(ax, colours, fills)
        else:
            self._draw_line(ax, colours)
        return None

    def _draw_line(self, ax: Any, colours: Colours) -> None:
        ax.add_collection(LineCollection(list(self._sheets.values()), color="0.3", linewidth=1))
        ax.plot(*np.reshape(self._mesh_lines, (-1, 2)).T, "|", color="0.3")
        for side in self.inner + self.outer:
            width = 3 if side in self.outer else 1
            ax.plot(*self._side(side), "|", color=colours.get(side, "k"), ms=14, mew=width)
        ax.set(ylim=(-1, 1), yticks=[], box_aspect=0.2)

    def _draw_flat(self, ax: Any, colours: Colours, fills: Mapping[int, Colour]) -> None:
        rims = [_rim(points) for points in self._sheets.values()]
        paints = [fills.get(number, _FILL) for number in self.patches]
        ax.add_collection(PolyCollection(rims, facecolors=paints, edgecolor="none"))
        style = self.interface_style
        if self._has_mesh:
            ax.add_collection(LineCollection(self._mesh_lines, color="0.45", linewidth=0.4))
            style = {"color": "k", "linewidth": style["linewidth"]}
        ax.add_collection(LineCollection([self._side(side) for side in self.inner], **style))
        outer = LineCollection(
            [self._side(side) for side in self.outer],
            colors=[tuple(colours.get(side, (0, 0, 0))) for side in self.outer],
            linewidth=2 if colours else 1.2,
        )
        ax.add_collection(outer)

    def _draw_in_space(
        self, ax: Any, skin: Skin, colours: Colours, fills: Mapping[int, Colour]
    ) -> Scene:
        """Draw the faces of a solid in their colours, or a curved surface with coloured sides."""
        if self.dim == 3:
            paints = [paler(colours[s], 0.5) if s in colours else _FILL for s in self.exposed]
        else:
            paints = [fills.get(number, _FILL) for number in self.patches]
        edges = np.concatenate([_segments(map(_rim, self._sheets.values())), skin.edges])
        lines = [
            Lines(_segments(self._mesh_lines), "0.35", 0.35),
            Lines(edges, "0.1", 0.4 if self.is_crowded else 0.7, skin.triangles),
        ]
        for colour in dict.fromkeys(colours.values()) if self.dim == 2 else ():
            sides = (self._side(side) for side in colours if colours[side] == colour)
            lines.append(Lines(_segments(sides), colour, 3))
        corner_colours = np.array(paints)[skin.owners, None].repeat(3, axis=1)
        return Scene(ax, skin.triangles, corner_colours, lines, light=(0.8, 0.2))


def _middle(points: Array) -> list[Array]:
    """The middle of a grid of points [..., i], and there the tangents, as long as the grid."""
    *shape, size = points.shape
    cells = points[tuple(slice(n // 2 - 1, (n + 1) // 2 + 1) for n in shape)]
    steps = ((n - 1) * np.diff(cells, axis=axis) for axis, n in enumerate(shape))
    central = points[tuple(slice((n - 1) // 2, n // 2 + 1) for n in shape)]
    return [x.reshape(-1, size).mean(axis=0) for x in (central, *steps)]


def _rim(points: Array) -> Array:
    """The closed line round a grid of points [u, v, i]."""
    return np.concatenate([points[:, 0], points[-1, 1:], points[-2::-1, -1], points[0, -2::-1]])


def _segments(lines: Iterable[Array]) -> Array:
    pairs = (np.stack([line[:-1], line[1:]], axis=1) for line in lines)
    return np.concatenate([np.empty((0, 2, 3)), *pairs])


def paler(colour: Colour, white: float) -> Colour:
    """A colour mixed with a share of white."""
    red, green, blue = (white + (1 - white) * share for share in colour)
    return red, green, blue


def _checked_numbers(numbers: Any, count: int) -> list[int]:
    if numbers is None:
        return list(range(count))
    listed = list(numbers) if isinstance(numbers, Iterable) else [numbers]
    if not listed or max(checks.integer(n, "each of patches", 0) for n in listed) >= count:
        raise ValueError(f"patches must list patch numbers from 0 to {count - 1}, not {listed}")
    return listed
