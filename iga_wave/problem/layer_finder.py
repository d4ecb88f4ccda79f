"""Where the matched layers lie, and whether they can be matched there.

A layer runs inwards from its sides along the grid lines, through as many patches as it needs. It
starts on one row of the grid. Where the rows are uneven, as under topography, that row is `width`
from the side on the longest grid line, and nearer on the others.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.interfaces import Interface, PatchSide, joined_sides
from iga_wave.geometry.mapped import inner
from iga_wave.geometry.simple_surfaces import SimpleSurface, fitted_surface, side_samples
from iga_wave.problem.conditions import MatchedLayer
from iga_wave.problem.layers import EDGE, GridLine, LayerPart, place, refuse
from iga_wave.spaces.derham import DeRham
from iga_wave.splines.quadrature import gauss
from iga_wave.tensor.grids import replaced
from iga_wave.types import Array, Grid

_EVEN = 1e-3  # Rows whose depths vary by less than this count as parallel to the side.
_SQUARE = 1e-2  # Grid lines whose cosines are below this cross at right angles.
_MOST_TILT = math.radians(30)
_FEWEST_ELEMENTS = 2.5
_PAD = "Pad the domain, with domain.padded(width), or use 'absorbing'"


def find_layer_parts(space: DeRham, layers: Mapping[PatchSide, MatchedLayer]) -> list[LayerPart]:
    """The parts of the layers on some sides, side by side and from the outside in."""
    if not layers:
        return []
    if space.geometry.frame.is_curved:
        refuse(space, next(iter(layers)), "the domain is a curved surface", "Use 'absorbing'")
    finder, parts, left = _Finder(space), list[LayerPart](), dict(layers)
    while left:
        sides = finder.connected(next(iter(left)), layers)
        parts += finder.inwards(sides, left[sides[0]], group=len(parts))
        left = {side: layer for side, layer in left.items() if side not in sides}
    return sorted(parts, key=lambda part: part.outer)


class _Rows(NamedTuple):
    """The rows of a patch's grid from a side inwards, and their depths [row, line] in a layer."""

    side: PatchSide
    geometry: Geometry
    grid: Grid
    depths: Array

    def longest(self, last: int) -> tuple[GridLine, float, float]:
        """The grid line that gets furthest by the row `last`, and the layer's extent along it.

        That extent is given in elements, and as a share of the patch's parameters.
        """
        column, breaks = int(self.depths[last].argmin()), self.grid[self.side.axis]
        on_side = replaced(self.grid, self.side.axis, breaks[:1])
        line = GridLine(self.geometry, self.side, self.geometry.on(on_side).parameters(column))
        reach = float(np.interp(0.0, -self.depths[: last + 1, column], np.arange(last + 1)))
        shares = (breaks - breaks[0]) / (breaks[-1] - breaks[0])
        return line, reach, float(np.interp(reach, np.arange(len(shares)), shares))

    def middle_line(self) -> GridLine:
        """The grid line from the middle of the side."""
        middle = np.array([breaks[[0, -1]].mean() for breaks in self.geometry.breaks])
        return GridLine(self.geometry, self.side, middle)

    def inside(self, share: float) -> Grid:
        """Points that sample a layer which takes up this share of the patch's parameters."""
        first, last = self.grid[self.side.axis][[0, -1]]
        along = first + share * (last - first) * np.linspace(0.005, 0.97, 24)
        return replaced(self.grid, self.side.axis, np.sort(along))


class _Finder:
    """Follows layers along their sides and inwards, through the interfaces of a space."""

    def __init__(self, space: DeRham) -> None:
        self._space, self._joined = space, joined_sides(space.interfaces)
        self._interfaces: dict[PatchSide, Interface] = {
            side: interface
            for interface in space.interfaces
            for side in (interface.first, interface.second)
        }

    def _beside(self, side: PatchSide) -> Iterator[PatchSide]:
        """The sides that continue one in the neighbouring patches."""
        for axis, end in product(side.tangents(self._space.dim), (0, 1)):
            if (flank := PatchSide(side.patch, axis, end)) not in self._joined:
                continue
            interface = self._interfaces[flank]
            for first, second, flip in interface.pairs:
                near, other = (first, second) if flank == interface.first else (second, first)
                if near == side.axis:
                    yield PatchSide(self._joined[flank].patch, other, side.end ^ flip)

    def connected(
        self, first: PatchSide, layers: Mapping[PatchSide, MatchedLayer]
    ) -> list[PatchSide]:
        """The sides of one layer."""
        sides, known, layer = [first], {first}, layers[first]
        for side in sides:
            for other in self._beside(side):
                if other in known:
                    continue
                neighbour = layers.get(other)
                if not neighbour or not np.allclose(
                    [neighbour.width / layer.width, neighbour.echo / layer.echo], 1
                ):
                    cause = f"it does not go on, with one width and echo, into patch {other.patch}"
                    refuse(self._space, side, cause, _PAD)
                sides.append(other)
                known.add(other)
        return sides

    def _surfaces(self, sides: Sequence[PatchSide]) -> list[SimpleSurface]:
        samples = [side_samples(self._space.patches[s.patch].geometry, s.side) for s in sides]
        common, surfaces = fitted_surface(samples), []
        for side, sample in zip(sides, samples):
            if not (surface := common or fitted_surface([sample])):
                refuse(self._space, side, "that side is not flat, nor a circle or a sphere")
            if surface.radius < 0:
                refuse(self._space, side, "that side is concave, and waves would grow before it")
            surfaces.append(surface)
        return surfaces

    def _ring(
        self, sides: Sequence[PatchSide], surfaces: Sequence[SimpleSurface], width: float
    ) -> list[_Rows]:
        """The rows of the patches that a layer enters through some sides."""
        ring = []
        for side, surface in zip(sides, surfaces):
            patch = self._space.patches[side.patch]
            along = [gauss(knots[:: 1 + len(knots) // 64], 2)[0] for knots in patch.breaks]
            grid = replaced(along, side.axis, patch.breaks[side.axis][:: 1 - 2 * side.end])
            depths = 1 + surface.distance(patch.geometry.on(grid).positions) / width
            depths = np.moveaxis(depths, side.axis, 0).reshape(len(grid[side.axis]), -1)
            ring.append(_Rows(side, patch.geometry, grid, depths))
        return ring

    def inwards(
        self, outer: Sequence[PatchSide], layer: MatchedLayer, group: int
    ) -> list[LayerPart]:
        """The parts of one layer, a ring of patches at a time."""
        surfaces, width = self._surfaces(outer), float(layer.width)
        sides, parts, elements = list(outer), [], 0.0
        while True:
            ring = self._ring(sides, surfaces, width)
            depths = np.hstack([rows.depths for rows in ring])
            # The last row that counts is the first one that leaves the layer on some grid line.
            last = min(int(np.sum(depths.min(axis=1) > EDGE)), len(depths) - 1)
            is_even = bool(np.ptp(depths[: last + 1], axis=1).max() <= _EVEN)
            longest, reach, share = min(ring, key=lambda x: x.depths[last].min()).longest(last)
            for rows, first, surface in zip(ring, outer, surfaces):
                inside = rows.inside(share)
                curved, tilt, slant = self._angles(rows.side, first, surface, inside, is_even)
                has_own_line = is_even and rows.side != longest.side
                parts.append(
                    LayerPart(
                        *rows.side,
                        geometry=rows.geometry,
                        outer=first,
                        surface=surface,
                        width=width,
                        echo=float(layer.echo),
                        line=rows.middle_line() if has_own_line else longest,
                        is_even=is_even,
                        curved=curved,
                        tilt=tilt,
                        slant=slant,
                        inside=inside,
                        group=group,
                    )
                )
            elements += reach
            if depths[-1].min() <= EDGE:
                break
            sides = self._behind(sides, outer, width)
        if elements < _FEWEST_ELEMENTS:
            refuse(self._space, outer[0], f"it spans {elements:.1f} elements, and needs 3 or more")
        return parts

    def _behind(
        self, sides: Sequence[PatchSide], outer: Sequence[PatchSide], width: float
    ) -> list[PatchSide]:
        """The sides through which a layer enters the next ring of patches."""
        for side, first in zip(sides, outer):
            if side._replace(end=1 - side.end) not in self._joined:
                refuse(self._space, first, f"its width, {width:g}, is more than the domain's")
        behind = [self._joined[side._replace(end=1 - side.end)] for side in sides]
        known = set(behind)
        for side, first in zip(behind, outer):
            for other in self._beside(side):
                if other not in known:
                    refuse(self._space, first, f"it does not go on into patch {other.patch}", _PAD)
        return behind

    def _angles(
        self,
        side: PatchSide,
        outer: PatchSide,
        surface: SimpleSurface,
        grid: Grid,
        is_even: bool,
    ) -> tuple[tuple[int, ...], float, float]:
        """The `curved`, `tilt` and `slant` of a `LayerPart`, if a layer can have them."""
        space, dim = self._space, self._space.dim
        mapped = space.patches[side.patch].geometry.on(grid)
        tangents = [t / np.sqrt(inner(t, t)) for t in mapped.jacobian.swapaxes(0, 1)]

        def angle(normal: Array) -> Array:
            along = inner(normal, tangents[side.axis]) / inner(normal, normal) * normal
            return np.asarray(
                np.arcsin(np.linalg.norm(tangents[side.axis] - along, axis=0).clip(max=1))
            )

        tilt, slant = angle(mapped.normal(side.axis)), angle(surface.normals(mapped.positions))
        worst = np.maximum(tilt, slant)
        is_allowed = (
            worst.max() <= _MOST_TILT if surface.is_flat else is_even and worst.max() <= _SQUARE
        )
        if not is_allowed:
            where = place(space, mapped, int(worst.argmax()))
            degrees = np.degrees(worst.max())
            cause = f"the grid lines near {where} are {degrees:.0f}° off right angles to it"
            refuse(space, outer, cause if worst.max() > _SQUARE else "its rows are not round", _PAD)
        curved = []
        for a in () if surface.is_flat else side.tangents(dim):
            cosines = np.abs(np.tensordot(surface.direction, tangents[a], 1))
            if cosines.max() <= _SQUARE:
                curved.append(a)
            elif cosines.min() < 1 - _SQUARE**2:
                refuse(space, outer, "its grid lines run neither along nor round the cylinder")
        return tuple(curved), float(tilt.max()), float(slant.max())
