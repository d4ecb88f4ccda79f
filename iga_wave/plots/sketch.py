"""The shape of a domain in a picture: its patches, its sides and the lines of a mesh."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection

from iga_wave.domains.cutting import domain_interfaces
from iga_wave.geometry.interfaces import PatchSide, joined_sides
from iga_wave.geometry.survey import side_grid
from iga_wave.guards import checks
from iga_wave.plots.canvas import fit_axes
from iga_wave.plots.labels import Place
from iga_wave.plots.scene import Lines, Scene
from iga_wave.plots.skin import Skin, segments
from iga_wave.splines.breaks import split
from iga_wave.tensor.grids import replaced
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
        self.dim, self.size, self._meshes = domain.dim, domain.frame.size, meshes
        self.domain = domain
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
        self._corners = np.concatenate([patch.survey.bounds for patch in self.patches.values()]).T
        self._diagonal = float(np.linalg.norm(np.ptp(self._corners, axis=1)))
        self._grid = cache(self._sampling_grid)
        self._side = cache(self._side_points)

    @property
    def interface_style(self) -> dict[str, Any]:
        """Dashes would run into each other among many patches."""
        if not self.is_crowded:
            return {"color": "0.3", "linewidth": 0.8, "linestyle": "--"}
        return {"color": "0.5", "linewidth": 0.5 if len(self.patches) < 2000 else 0.25}

    def _sampling_grid(self, number: int) -> list[Array]:
        patch, grid = self.patches[number], []
        is_flat = patch.is_multilinear and (self.size < 3 or self.is_crowded)
        for axis, knots in enumerate(
            patch.breaks if self._meshes is None else self._meshes[number]
        ):
            if is_flat and self.size < 3:
                grid.append(knots)
                continue
            length = patch.survey.size if is_flat else patch.lengths[axis]
            count = max(
                2 if is_flat else 4, _SAMPLES_ON_DIAGONAL[self.size] * length / self._diagonal
            )
            grid.append(
                split(knots, np.ceil(count * np.diff(knots) / patch.ranges[axis]).astype(int))
            )
        return grid

    def _points(self, number: int, axis: int, parameters: Sequence[float] | Array) -> Array:
        """[layer, i, ...] at some parameters of one direction; in 1D, on the line y = 0."""
        points = self.patches[number].on(replaced(self._grid(number), axis, parameters)).positions
        if self.dim == 1:
            points = np.concatenate([points, 0 * points])
        return np.moveaxis(points, axis + 1, 0)

    def _side_points(self, side: PatchSide) -> Array:
        end = self.patches[side.patch].breaks[side.axis][-side.end]
        return np.asarray(self._points(side.patch, side.axis, [end])[0])

    def centre(self, number: int) -> Place:
        """The middle of a patch of one or two dimensions."""
        patch = self.patches[number]
        if self.size == 3:  # A point between the nodes could lie behind their triangles.
            return Place(patch.on([x[[len(x) // 2]] for x in self._grid(number)]).positions.ravel())
        point = patch.on_unit([np.array([0.5])] * self.dim).positions.ravel()
        return Place(point) if self.dim == 2 else Place(np.append(point, 0.0), (0, 10))

    def room(self, number: int) -> float:
        """About the diameter of the circle that fits into the middle of a patch of a surface."""
        patch = self.patches[number]
        middle = patch.on_unit([np.array([0.5])] * 2)
        longest = np.linalg.norm(middle.jacobian[..., 0, 0] * patch.ranges, axis=0).max()
        return float(abs(middle.det.item()) * patch.ranges.prod() / longest)

    def extent(self, side: PatchSide) -> float:
        """The diagonal of the box round a side, to three digits, so that equal sides tie."""
        points = self._side(side)
        return float(f"{np.linalg.norm(np.ptp(points.reshape(len(points), -1), axis=1)):.3g}")

    def beside(self, side: PatchSide, distance: float) -> Place:
        """The middle of a side; on a flat domain, so many typographic points outside it."""
        points = self._side(side)
        if self.dim == 1:
            return Place(points, (0, -abs(distance) - 6))
        # This sign turns the normal that the side's directions give in their order outwards.
        sign = self.patches[side.patch].survey.orientation * (2 * side.end - 1) * (-1) ** side.axis
        if self.dim == 3:
            u, v = points.shape[1] // 2, points.shape[2] // 2
            steps = points[:, u, v] - [points[:, u - 1, v], points[:, u, v - 1]]
            return Place(points[:, u, v], normal=sign * np.cross(*steps))
        if self.size == 3:
            return Place(points[:, points.shape[1] // 2])
        middle = (points.shape[1] - 1) / 2
        before, after = points[:, int(middle - 0.5)], points[:, int(middle + 1)]
        x, y = (after - before) / (np.linalg.norm(after - before) or 1)
        point = points[:, [int(middle), int(middle + 0.5)]].mean(axis=1)
        upright = (np.degrees(np.arctan2(y, x)) + 89) % 180 - 89
        return Place(point, distance * sign * np.array([y, -x]), upright)

    def draw(self, ax: Any, colours: Colours, fills: Mapping[int, Colour]) -> Scene | None:
        """Draw everything but labels, with the outer sides and some patches in these colours."""
        outline = self._corners if self.dim > 1 else np.vstack([self._corners, 0 * self._corners])
        margin = (0.01 if self.size == 3 else 0.05) * self._diagonal
        fit_axes(ax, self.domain, outline, margin, zoom=0.93)  # A tall box keeps its labels.
        if self.size == 3:
            return self._draw_in_space(ax, colours, fills)
        if self.dim == 2:
            self._draw_flat(ax, colours, fills)
        else:
            self._draw_line(ax, colours)
        return None

    def _draw_line(self, ax: Any, colours: Colours) -> None:
        for number in self.patches:
            ax.plot(*self._points(number, 0, self._grid(number)[0]).T, color="0.3", linewidth=1)
            if self._meshes is not None:
                ax.plot(*self._points(number, 0, self._meshes[number][0]).T, "|", color="0.3")
        for side in self.inner + self.outer:
            width = 3 if side in self.outer else 1
            ax.plot(*self._side(side), "|", color=colours.get(side, "k"), ms=14, mew=width)
        ax.set(ylim=(-1, 1), yticks=[], box_aspect=0.2)

    def _draw_flat(self, ax: Any, colours: Colours, fills: Mapping[int, Colour]) -> None:
        rims = []
        for number in self.patches:
            left, right, bottom, top = (
                self._side(PatchSide(number, *s)).T for s in np.ndindex(2, 2)
            )
            rims.append(np.concatenate([bottom, right, top[::-1], left[::-1]]))
        paints = [fills.get(number, _FILL) for number in self.patches]
        ax.add_collection(PolyCollection(rims, facecolors=paints, edgecolor="none"))
        style = self.interface_style
        if self._meshes is not None:
            lines = [
                line.T
                for number in self.patches
                for axis, breaks in enumerate(self._meshes[number])
                for line in self._points(number, axis, breaks)[1:-1]
            ]
            ax.add_collection(LineCollection(lines, color="0.45", linewidth=0.4))
            style = {"color": "k", "linewidth": style["linewidth"]}
        ax.add_collection(LineCollection([self._side(side).T for side in self.inner], **style))
        outer = LineCollection(
            [self._side(side).T for side in self.outer],
            colors=[tuple(colours.get(side, (0, 0, 0))) for side in self.outer],
            linewidth=2 if colours else 1.2,
        )
        ax.add_collection(outer)

    def _draw_in_space(self, ax: Any, colours: Colours, fills: Mapping[int, Colour]) -> Scene:
        """Draw the faces of a solid in their colours, or a curved surface with coloured sides."""
        sheets: list[tuple[int, Grid]]
        if self.dim == 3:
            sheets = [
                (s.patch, side_grid(self._grid(s.patch), self._grid(s.patch), s.side))
                for s in self.exposed
            ]
            paints = [paler(colours[s], 0.5) if s in colours else _FILL for s in self.exposed]
        else:
            sheets = [(number, self._grid(number)) for number in self.patches]
            paints = [fills.get(number, _FILL) for number in self.patches]
        skin = Skin(self.domain, sheets)
        borders, mesh = [], []
        for (number, grid), numbers in zip(sheets, skin.numbers):
            for axis in (a for a in range(self.dim) if len(grid[a]) > 1):
                rows = np.moveaxis(skin.points[numbers], axis, 0).squeeze()
                borders += [rows[0], rows[-1]]
                if self._meshes is not None:
                    mesh += list(rows[np.isin(grid[axis], self._meshes[number][axis])][1:-1])
        edges = np.concatenate([segments(borders), skin.edges])
        lines = [
            Lines(segments(mesh), "0.35", 0.35),
            Lines(edges, "0.1", 0.4 if self.is_crowded else 0.7, skin.triangles),
        ]
        for colour in dict.fromkeys(colours.values()) if self.dim == 2 else ():
            sides = (self._side(side).T for side in colours if colours[side] == colour)
            lines.append(Lines(segments(sides), colour, 3))
        corner_colours = np.array(paints)[skin.owners, None].repeat(3, axis=1)
        return Scene(ax, skin.triangles, corner_colours, lines, light=(0.8, 0.2))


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
