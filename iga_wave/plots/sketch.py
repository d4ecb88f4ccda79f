"""The shape of a domain in a picture: its patches, its sides and the lines of a mesh."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection

from iga_wave.geometry.cutting import domain_interfaces
from iga_wave.geometry.interfaces import PatchSide, joined_sides
from iga_wave.geometry.multipatch import Domain
from iga_wave.guards import checks
from iga_wave.plots.canvas import fit_axes
from iga_wave.plots.solid import Face, Solid
from iga_wave.splines.breaks import split
from iga_wave.tensor.grids import replaced
from iga_wave.types import Array, Grid

Colours = Mapping[PatchSide, Sequence[float]]
_FILL = (0.93, 0.94, 0.96)
_SAMPLES_ON_DIAGONAL = {1: 2, 2: 300, 3: 60}


class Sketch:
    """Some patches of a domain, sampled on grids that hold the lines of their `meshes`.

    Attributes:
        outer: The sides that take a boundary condition.
        inner: One side of each interface.
        exposed: The sides that no other drawn patch covers.
    """

    INTERFACE: ClassVar[dict[str, Any]] = {"color": "0.3", "linewidth": 0.8, "linestyle": "--"}

    def __init__(
        self, domain: Domain, numbers: Iterable[int] | None, meshes: Sequence[Grid] | None = None
    ) -> None:
        self.dim, self._meshes = domain.dim, meshes
        self.patches = {
            n: domain.patches[n] for n in _checked_numbers(numbers, len(domain.patches))
        }
        opposite = joined_sides(domain_interfaces(domain))
        sides = [
            PatchSide(number, *side)
            for number, patch in self.patches.items()
            for side in np.ndindex(self.dim, 2)
            if side not in patch.survey.collapsed
        ]
        self.outer = [side for side in sides if side not in opposite]
        self.exposed = [
            s for s in sides if s not in opposite or opposite[s].patch not in self.patches
        ]
        self.inner = [s for s in sides if s in opposite and (s in self.exposed or s < opposite[s])]
        clouds = [
            p.on(p.fingerprint[0]).positions.reshape(self.dim, -1) for p in self.patches.values()
        ]
        self._diagonal = float(np.linalg.norm(np.ptp(np.hstack(clouds), axis=1)))
        self._grids = {number: self._grid(number) for number in self.patches}

    def _grid(self, number: int) -> list[Array]:
        patch, grid = self.patches[number], []
        for axis, own in enumerate(patch.breaks if self._meshes is None else self._meshes[number]):
            count = max(4.0, _SAMPLES_ON_DIAGONAL[self.dim] * patch.lengths[axis] / self._diagonal)
            grid.append(split(own, np.ceil(count * np.diff(own) / patch.ranges[axis]).astype(int)))
        return grid

    def _points(self, number: int, axis: int, parameters: Sequence[float] | Array) -> Array:
        """[layer, i, ...] at some parameters of one direction; in 1D, on the line y = 0."""
        points = self.patches[number].on(replaced(self._grids[number], axis, parameters)).positions
        if self.dim == 1:
            points = np.concatenate([points, 0 * points])
        return np.moveaxis(points, axis + 1, 0)

    def _side(self, side: PatchSide) -> Array:
        end = self._grids[side.patch][side.axis][-side.end]
        return np.asarray(self._points(side.patch, side.axis, [end])[0])

    def centre(self, number: int) -> Array:
        """The middle of a patch of one or two dimensions."""
        point = self.patches[number].on_unit([np.array([0.5])] * self.dim).positions.ravel()
        return np.pad(point, (0, 2 - self.dim))

    def beside(self, side: PatchSide, distance: float) -> tuple[Array, Any, float]:
        """The middle of a side, a shift from it for a label, and the label's angle."""
        points = self._side(side)
        if self.dim == 1:
            return points, (0, -distance - 6), 0
        if self.dim == 3:
            return points[:, points.shape[1] // 2, points.shape[2] // 2], (0, 0), 0
        middle = (points.shape[1] - 1) / 2
        before, after = points[:, int(middle - 0.5)], points[:, int(middle + 1)]
        x, y = (after - before) / (np.linalg.norm(after - before) or 1)
        shift = distance * self._outwards(side) * np.array([y, -x])
        point = points[:, [int(middle), int(middle + 0.5)]].mean(axis=1)
        return point, shift, (np.degrees(np.arctan2(y, x)) + 89) % 180 - 89

    def _outwards(self, side: PatchSide) -> int:
        """1 if the normal that the side's directions give in their order points outwards."""
        return int(
            self.patches[side.patch].survey.orientation * (2 * side.end - 1) * (-1) ** side.axis
        )

    def draw(self, ax: Any, colours: Colours) -> Solid | None:
        """Draw everything but labels, with the outer sides in these colours."""
        solid = None
        if self.dim == 1:
            self._draw_line(ax, colours)
        elif self.dim == 2:
            self._draw_flat(ax, colours)
        else:
            solid = Solid([self._face(side, colours) for side in self.exposed])
            ax.add_collection(solid, autolim=False)
        self._dress(ax)
        return solid

    def _draw_line(self, ax: Any, colours: Colours) -> None:
        for number, grid in self._grids.items():
            ax.plot(*self._points(number, 0, grid[0]).T, color="0.3", linewidth=1)
            if self._meshes is not None:
                ax.plot(*self._points(number, 0, self._meshes[number][0]).T, "|", color="0.3")
        for side in self.inner + self.outer:
            width = 3 if side in self.outer else 1
            ax.plot(*self._side(side), "|", color=colours.get(side, "k"), ms=14, mew=width)

    def _draw_flat(self, ax: Any, colours: Colours) -> None:
        rims = []
        for number in self.patches:
            left, right, bottom, top = (
                self._side(PatchSide(number, *s)).T for s in np.ndindex(2, 2)
            )
            rims.append(np.concatenate([bottom, right, top[::-1], left[::-1]]))
        ax.add_collection(PolyCollection(rims, facecolor=_FILL, edgecolor="none"))
        style = self.INTERFACE
        if self._meshes is not None:
            lines = [
                line.T
                for number in self.patches
                for axis, breaks in enumerate(self._meshes[number])
                for line in self._points(number, axis, breaks)[1:-1]
            ]
            ax.add_collection(LineCollection(lines, color="0.45", linewidth=0.4))
            style = {"color": "k", "linewidth": 0.8}
        ax.add_collection(LineCollection([self._side(side).T for side in self.inner], **style))
        outer = LineCollection(
            [self._side(side).T for side in self.outer],
            colors=[tuple(colours.get(side, (0, 0, 0))) for side in self.outer],
            linewidth=2 if colours else 1.2,
        )
        ax.add_collection(outer)

    def _face(self, side: PatchSide, colours: Colours) -> Face:
        points, widths = self._side(side), []
        for axis in side.tangents(3):
            lines = np.empty(0) if self._meshes is None else self._meshes[side.patch][axis]
            widths.append(0.35 * np.isin(self._grids[side.patch][axis], lines))
            widths[-1][[0, -1]] = 0.9
        if self._outwards(side) < 0:
            points, widths = points.swapaxes(1, 2), widths[::-1]
        colour = 0.5 + 0.5 * np.array(colours[side]) if side in colours else np.array(_FILL)
        return Face(points, colour.tolist(), (widths[0], widths[1]))

    def _dress(self, ax: Any) -> None:
        outline = np.hstack([self._side(s).reshape(max(self.dim, 2), -1) for s in self.exposed])
        margin = (0.01 if self.dim == 3 else 0.05) * self._diagonal
        fit_axes(ax, next(iter(self.patches.values())), outline, margin)
        if self.dim == 1:
            ax.set(ylim=(-1, 1), yticks=[], box_aspect=0.2)


def _checked_numbers(numbers: Any, count: int) -> list[int]:
    if numbers is None:
        return list(range(count))
    listed = list(numbers) if isinstance(numbers, Iterable) else [numbers]
    if not listed or max(checks.integer(n, "each of patches", 0) for n in listed) >= count:
        raise ValueError(f"patches must list patch numbers from 0 to {count - 1}, not {listed}")
    return listed
