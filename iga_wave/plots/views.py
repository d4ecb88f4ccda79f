"""What a picture of a field shows of its domain. Those of solids are in `solid_views`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable

from iga_wave.plots.canvas import axis_names, fit_axes
from iga_wave.plots.raster import Raster
from iga_wave.plots.sampling import Samples, colour_values, fine_grids, open_sides
from iga_wave.plots.scene import Lines, Scene
from iga_wave.plots.skin import Skin
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.fields import Field
from iga_wave.types import Array

EDGE_STYLE = "0.15", 0.7
"""The colour and the width of the edges of a body on which a field is drawn."""
_LIGHT = 0.62, 0.3  # So dim that the shaded surface of a solid stands apart from its cut.
_ANGLES = [(up, around) for up in (25, 55, -25, -55) for around in range(-60, 300, 45)]
_FROM_BELOW = 0.8  # A view from below is taken only if it shows clearly more.
_PIXELS = 120  # across the picture that tells what a view shows


class View(ABC):
    """The points at which fields of one space are drawn, and the way to draw them.

    Attributes:
        points: Their local coordinates [point, i].
        sizes: The length or the area that each stands for.
        anchors: The index of those points that may carry arrows.
    """

    anchors: Array | slice = slice(None)

    def __init__(self, space: DeRham, samples: Samples) -> None:
        self._space, self._samples = space, samples
        self.points, self.sizes = samples.points, samples.sizes()

    def values(self, field: Field) -> Array:
        """A field's components [point, i]."""
        return self._samples.values(field)

    @abstractmethod
    def draw(self, ax: Any, values: Array, scale: ScalarMappable) -> None:
        """Colour the domain by one value for each point."""


class Flat(View):
    """The whole of a line or of a flat domain."""

    def __init__(self, space: DeRham) -> None:
        super().__init__(space, Samples(space.geometry, fine_grids(space)))

    def draw(self, ax: Any, values: Array, scale: ScalarMappable) -> None:
        style = {"shading": "gouraud", "norm": scale.norm, "cmap": scale.cmap, "rasterized": True}
        for numbers in self._samples.numbers:
            ax.pcolormesh(*self.points.T[:, numbers], values[numbers], **style)
        for side in open_sides(self._space):
            line = self._samples.numbers[side.patch].take(-side.end, side.axis)
            ax.plot(*self.points[line].T, color="black", linewidth=0.8, zorder=2)
        fit_axes(ax, self._space.geometry, self.points.T)

    def draw_curves(
        self, ax: Any, fields: Sequence[tuple[str, Field]], limit: float | None
    ) -> None:
        """Draw one curve over a line for each labelled field."""
        x = self.points[:, 0]
        rising = (
            nodes if x[nodes[0]] < x[nodes[-1]] else nodes[::-1] for nodes in self._samples.numbers
        )
        order = np.concatenate(sorted(rising, key=lambda nodes: x[nodes[0]]))
        ends = [self._samples.numbers[s.patch][-s.end] for s in open_sides(self._space)]
        gaps = np.flatnonzero(np.isin(order, ends))[2::2]  # between parts that are not joined
        for label, field in fields:
            curve = np.array([x[order], self.values(field)[order, 0]])
            ax.plot(*np.insert(curve, gaps, np.nan, axis=1), label=label)
        ax.set_xlabel(axis_names(self._space.geometry)[0])
        if limit:
            ax.set_ylim(-1.05 * limit, 1.05 * limit)
        ax.legend(frameon=False, loc="upper right")


class Curved(View):
    """A curved surface, from the direction that shows most of some fields."""

    def __init__(self, space: DeRham, fields: Sequence[Field]) -> None:
        self._skin = skin = Skin(space.geometry, fine_grids(space))
        super().__init__(space, skin)
        squares = [self.sizes * colour_values(skin.values(f), f.is_vector) ** 2 for f in fields]
        shares = sum(weights / (weights.sum() or 1.0) for weights in [*squares, self.sizes])
        scores = np.array([shares @ self._exposure(*angles) for angles in _ANGLES])
        scores *= [_FROM_BELOW if up < 0 else 1 for up, _ in _ANGLES]
        self._angles = _ANGLES[int(np.argmax(scores >= 0.97 * scores.max()))]
        self.anchors = self._exposure(*self._angles) > 0

    def _exposure(self, elevation: float, azimuth: float) -> Array:
        """How squarely a view shows each point: from 1, down to 0 if it is hidden or grazed."""
        eye, up = direction(elevation, azimuth), direction(elevation + 90, azimuth)
        viewed = np.array([np.cross(up, eye), up, -eye]) @ self.points.T
        viewed -= viewed.min(axis=1, keepdims=True)
        pixels = viewed.T * (_PIXELS / viewed[:2].max())
        is_seen = Raster(pixels.take(self._skin.nodes, axis=0), _PIXELS, _PIXELS).shows(pixels)
        cosines = np.abs(self._skin.normals @ eye)
        return np.where(is_seen & (cosines > 0.2), cosines, 0)

    def draw(self, ax: Any, values: Array, scale: ScalarMappable) -> None:
        skin = self._skin
        lines = [Lines(skin.edges, *EDGE_STYLE, skin.triangles)]
        paint(ax, skin.triangles, values[skin.nodes.ravel()], lines, scale)
        fit_axes(ax, self._space.geometry, self.points.T)
        ax.view_init(*self._angles)


def paint(
    ax: Any, triangles: Array, values: Array, lines: Sequence[Lines], scale: ScalarMappable
) -> None:
    """Add the `Scene` of a field. It may reach beyond the square of its axes, to fill a figure."""
    Scene(ax, triangles, values, lines, _LIGHT, norm=scale.norm, cmap=scale.cmap, clip_on=False)


def direction(elevation: float, azimuth: float) -> Array:
    """The unit vector at these angles, in degrees."""
    up, around = np.radians([elevation, azimuth])
    return np.array([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])
