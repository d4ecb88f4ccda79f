"""The parts of the matched layers, patch by patch."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, NoReturn

import numpy as np

from iga_wave.functions.continuation import Limit
from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.geometry.mapped import Mapped
from iga_wave.geometry.simple_surfaces import SimpleSurface
from iga_wave.guards.errors import format_point
from iga_wave.problem.boundary import side_name
from iga_wave.spaces.derham import DeRham
from iga_wave.types import Array

EDGE = 1e-5
"""The depth, over the width, up to which a point still lies before a layer."""


class GridLine(NamedTuple):
    """The line from a side across its patch, through some parameters."""

    geometry: Geometry
    side: PatchSide
    through: Array

    def at(self, shares: Array) -> Mapped:
        """The map at these shares of the way from the side."""
        breaks = self.geometry.breaks[self.side.axis][:: 1 - 2 * self.side.end]
        parameters = np.repeat(self.through[:, None], len(shares), 1)
        parameters[self.side.axis] = (1 - shares) * breaks[0] + shares * breaks[-1]
        return self.geometry.at(parameters)


class LayerPart(NamedTuple):
    """One patch's part of a layer.

    Attributes:
        patch, axis, end: The side of the patch that faces outwards.
        geometry: That of the patch.
        outer: The side of the domain from which the layer has come, and that lies on the `surface`.
        line: The grid line on which the depths of the rows are measured.
        is_even: Whether those depths are the same on all lines.
        curved: The other directions along which the surface bends.
        tilt, slant: The largest angles of the grid lines to the normals of rows and of the surface.
        inside: Points that sample the part.
        group: Connected parts have the same number.
        speed, real, shift: The layer's highest c, its real stretch K at the side over the width,
            and its α. `stretch.tuned` sets them.
        has_oblique_hoop: Whether, in a body of revolution, the stretch of the hoop of any layer
            changes along its side.
    """

    patch: int
    axis: int
    end: int
    geometry: Geometry
    outer: PatchSide
    surface: SimpleSurface
    width: float
    echo: float
    line: GridLine
    is_even: bool
    curved: tuple[int, ...]
    tilt: float
    slant: float
    inside: Sequence[Array]
    group: int
    speed: float = 0.0
    real: float = 0.0
    shift: float = 0.0
    has_oblique_hoop: bool = False

    def depth(self, mapped: Mapped) -> Array:
        """From 0 at the layer's inner edge to 1 at the side; negative before the layer."""
        return 1 + self.surface.distance(mapped.positions) / self.width


def parts_by_patch(parts: Sequence[LayerPart]) -> dict[int, list[LayerPart]]:
    """The parts of layers in each patch; there may be none."""
    found = defaultdict(list)
    for part in parts:
        found[part.patch].append(part)
    return found


def medium_limits(parts: Sequence[LayerPart], patches: int) -> list[list[Limit]]:
    """For each patch, the inner edges of its layers. A jump on an edge stays in the medium."""
    by_patch = parts_by_patch(parts)
    return [[Limit(p.surface, (1e-7 - 1) * p.width) for p in by_patch[k]] for k in range(patches)]


def place(space: DeRham, mapped: Mapped, index: int) -> str:
    """The physical point with this flat index, for a message."""
    return format_point(space.geometry.frame.points(mapped.columns[:, [index]]).ravel())


def refuse(space: DeRham, side: PatchSide, cause: str, remedy: str = "") -> NoReturn:
    """Raise the error for a layer that cannot be matched."""
    raise ValueError(
        f"boundary: the MatchedLayer on {side_name(space, side)} cannot be matched, as {cause}. "
        + (remedy or "Change that, or use 'absorbing'")
    )
