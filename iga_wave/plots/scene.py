"""The renderer of all 3D pictures: opaque triangles, and the lines that they do not hide.

Matplotlib's own 3D surfaces have one colour per polygon, and hide no lines.
"""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox, IdentityTransform
from mpl_toolkits.mplot3d import proj3d

from iga_wave.plots.clipping import ACROSS_TRIANGLES, Pieces
from iga_wave.plots.raster import Raster
from iga_wave.types import Array

_LAMP = np.array([-0.35, 0.42, 0.84])  # to the right, upwards, and towards the viewer
_MOST_SMOOTHED = 2e6  # An image of more pixels looks smooth without four samples in each.
_MOST_PIECES = 64  # of a segment, each of which is hidden or not as a whole


class Lines(NamedTuple):
    """Segments [segment, end, i] in one style, and the silhouette of the triangles `outlined`."""

    segments: Array
    colour: Any
    width: float
    outlined: Array = np.empty((0, 3, 6))


class Scene(PolyCollection):
    """Adds itself to 3D axes, and is drawn anew for each view.

    Args:
        ax: The axes, whose projection becomes orthographic.
        triangles: [triangle, corner, i], with a point and a unit normal at each corner. Both
            faces are shaded alike, and a corner whose normal is zero is not shaded.
        paint: A value for each corner in one flat array, or colours [triangle, corner, rgb].
        lines: Later ones are drawn over earlier ones.
        light: The brightness of a face that the lamp grazes, and what facing the lamp adds.
        style: Matplotlib's options, such as the `norm` and the `cmap` of the values.
    """

    def __init__(
        self,
        ax: Any,
        triangles: Array,
        paint: Array,
        lines: Sequence[Lines],
        light: tuple[float, float],
        **style: Any,
    ) -> None:
        super().__init__([], zorder=1, array=paint, **style)
        self._ax, self._triangles, self._lines, self._light = ax, triangles, lines, light
        self._drawing: _Drawing | None = None
        ax.computed_zorder = False
        ax.set_proj_type("ortho")  # In this one, all points are seen from the same direction.
        ax.add_collection(self, autolim=False)

    def do_3d_projection(self) -> float:
        """The depth by which Matplotlib orders collections. The projection is left to `draw`."""
        return 0.0

    def shows(self, point: Array, normal: Array | None = None) -> bool:
        """Whether the last drawing showed a point, from the side of its `normal` if it has one."""
        drawing = self._drawing
        if drawing is None or (normal is not None and normal @ drawing.view[2] <= 0):
            return False
        return bool(drawing.raster.shows(drawing.in_raster(point)))

    def draw(self, renderer: Any) -> None:
        """Draw the triangles as an image, and the lines over it."""
        if not self.get_visible():
            return
        ax, view = self._ax, _view(self._ax)
        window = ax.bbox if self.get_clip_on() else ax.figure.bbox
        points, colours = self._triangles[..., :3], self._shaded_colours(view)
        drawing = _Drawing(ax, view, points, colours, window, renderer.get_image_magnification())
        context = renderer.new_gc()
        renderer.draw_image(context, *drawing.corner, drawing.image())
        context.restore()
        for segments, colour, width, outlined in self._lines:
            silhouette = Pieces(outlined[..., 3:] @ view[2], ACROSS_TRIANGLES).of(outlined[..., :3])
            x, y = drawing.visible_parts(np.concatenate([segments, silhouette])).T
            pen = Line2D(x, y, linewidth=width, color=colour, solid_capstyle="butt", snap=False)
            pen.set(transform=IdentityTransform(), figure=ax.figure, clip_box=window)
            pen.draw(renderer)
        self._drawing, self.stale = drawing, False

    def _shaded_colours(self, view: Array) -> Array:
        colours = self.to_rgba(np.asarray(self.get_array())).reshape(-1, 3, 4)
        normals, (ambient, direct) = self._triangles[..., 3:] @ view.T, self._light
        lit = ambient + direct * np.copysign(1, normals[..., 2]) * (normals @ _LAMP)
        colours[..., :3] *= np.where(normals.any(axis=-1), lit, 1)[..., None]
        return colours


class _Drawing:
    """Coloured triangles as the axes show them now, in a raster.

    Attributes:
        corner: The lower left one of the raster, on the screen.
    """

    def __init__(
        self, ax: Any, view: Array, points: Array, colours: Array, window: Bbox, dots: float
    ) -> None:
        """The image covers the triangles within the `window`, with so many `dots` to a unit."""
        self._ax, self.view = ax, view
        box = np.array(list(product(*((x.min(), x.max()) for x in points.T))))
        pixels = on_screen(ax, box)
        low, high = np.clip([pixels.min(0) - 2, pixels.max(0) + 2], window.min, window.max)
        self.corner = np.floor(low)
        width, height = ((high - self.corner) * dots).astype(int) + 1
        self._samples = 2 if width * height < _MOST_SMOOTHED else 1
        self._fineness = self._samples * dots
        # Depths count from the box, in the same units as the screen.
        self._origin = box[0]
        self._scale = np.ptp(pixels, axis=0).sum() / np.ptp(box @ view[:2].T, axis=0).sum()
        corners = np.concatenate([self.in_raster(points), colours], axis=-1)
        self.raster = Raster(corners, self._samples * width, self._samples * height)

    def in_raster(self, points: Array) -> Array:
        """The x, y and depth of points [..., i]."""
        depths = self._scale * (self._origin - points) @ self.view[2]
        flat = on_screen(self._ax, points) - self.corner
        return np.asarray(self._fineness * np.concatenate([flat, depths[..., None]], axis=-1))

    def image(self) -> Array:
        """The mean colour of the covered samples in each pixel, and their share as its alpha."""
        n = self._samples
        image = np.add.reduce([self.raster.channels[i::n, j::n] for i, j in np.ndindex(n, n)])
        image[..., :3] /= np.maximum(image[..., 3:], 0.5)
        image[..., 3] /= n**2
        return np.asarray((255 * image).round(), np.uint8)

    def visible_parts(self, segments: Array) -> Array:
        """The parts of segments that are seen, as one line on the screen that NaN breaks."""
        starts, ends = self.in_raster(segments).swapaxes(0, 1)
        lengths = np.linalg.norm((ends - starts)[:, :2], axis=1)
        counts = np.ceil(lengths / 2).clip(1, _MOST_PIECES).astype(int)  # pieces of two pixels
        owners = np.repeat(np.arange(len(segments)), counts)
        places = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
        steps = ((ends - starts) / counts[:, None])[owners]
        middles = starts[owners] + (places[:, None] + 0.5) * steps

        is_seen = self.raster.shows(middles)
        continues = is_seen & np.roll(is_seen, 1) & (places > 0)
        first = (middles - steps / 2)[is_seen & ~continues]
        last = (middles + steps / 2)[is_seen & ~np.roll(continues, -1)]
        line = np.stack([first, last, np.full_like(first, np.nan)], axis=1).reshape(-1, 3)
        return np.asarray(line[:, :2] / self._fineness + self.corner)


def on_screen(ax: Any, points: Array) -> Array:
    """Points [..., i] of 3D axes in Matplotlib's display coordinates."""
    x, y, _ = proj3d.proj_transform(*points.reshape(-1, 3).T, ax.get_proj())
    pixels = ax.transData.transform(np.column_stack([x, y]))
    return np.asarray(pixels).reshape(*points.shape[:-1], 2)


def _view(ax: Any) -> Array:
    """The unit vectors to the right, upwards and towards the viewer, as rows."""
    right, up, depth, distance = ax.get_proj()[:, :3]
    eye, away = np.cross(right, up), depth + distance  # Only a perspective has the latter.
    rows = np.array([right, up, -np.sign(eye @ away) * eye])  # An inverted axis mirrors the view.
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))
