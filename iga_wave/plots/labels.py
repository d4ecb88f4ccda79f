"""Labels that give way to each other, so that a crowded picture stays legible."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation

from iga_wave.plots.scene import Scene, on_screen
from iga_wave.types import Array

_MOST_OF_A_CROWD = 150  # If more would fit, none is shown until one zooms in.


class Place(NamedTuple):
    """Where a label goes.

    Attributes:
        point: In the domain's local coordinates.
        shift: That of the label's centre from the point, in typographic points.
        angle: That of the text, in degrees.
        normal: On a solid, the outward normal. The label shows only from that side.
    """

    point: Array
    shift: Sequence[float] | Array = (0, 0)
    angle: float = 0
    normal: Array | None = None


class _Label(NamedTuple):
    text: Text
    place: Place
    group: str | None


class _Crowd(NamedTuple):
    points: Array
    texts: Sequence[str]
    rooms: Array
    pen: Text


class Labels(Artist):
    """Texts, of which the earlier have the right of way. Zooming in or turning shows others.

    Attributes:
        shown: The texts of the crowds that the last drawing showed.
    """

    def __init__(self, ax: Any, scene: Scene | None) -> None:
        super().__init__()
        self.set(zorder=2.9, in_layout=False)  # just before the texts
        self._ax, self._scene = ax, scene
        self._labels: list[_Label] = []
        self._crowds: list[_Crowd] = []
        self._taken = np.empty((0, 4))
        self.shown: list[str] = []
        ax.add_artist(self)

    def add(self, place: Place, text: str, group: str | None = None, **style: Any) -> None:
        """Add a text in Matplotlib's `style`.

        Of the texts of one `group`, only the first that finds room is shown.
        """
        label = self._ax.text(*place.point, text, ha="center", va="center", parse_math=False)
        label.set(rotation=place.angle, **style)
        right, up = place.shift
        offset = ScaledTranslation(right / 72, up / 72, self._ax.figure.dpi_scale_trans)
        label.set(transform=label.get_transform() + offset, in_layout=False, clip_on=True)
        self._labels.append(_Label(label, place, group))

    def add_crowd(self, points: Array, texts: Sequence[str], rooms: Array, **style: Any) -> None:
        """Thousands of texts at flat points [n, i], each shown only if it fits into its room.

        The `rooms` are lengths in the domain. One pen writes them all, which keeps this quick.
        """
        pen = Text(ha="center", va="center", transform=self._ax.transData, **style)
        pen.set(figure=self._ax.figure, clip_box=self._ax.bbox)
        self._crowds.append(_Crowd(points, texts, rooms, pen))

    def draw(self, renderer: Any) -> None:
        """Decide which texts are drawn."""
        self._taken, self.shown, groups = np.empty((0, 4)), [], set()
        scene = self._scene
        for label, (point, _, _, normal), group in self._labels:
            label.set_visible(group not in groups and (scene is None or scene.shows(point, normal)))
            if not label.get_visible():
                continue
            box = np.array(label.get_window_extent(renderer).extents)
            if scene is not None:  # A 3D text knows its size, but not yet its place.
                box = box + np.tile(on_screen(self._ax, point) - (box[:2] + box[2:]) / 2, 2)
            is_cut = group is not None and not self._is_inside(box.reshape(2, 2)).all()
            label.set_visible(not is_cut and self._take(box))
            if group is not None and label.get_visible():
                groups.add(group)
        for crowd in self._crowds:
            self._draw_crowd(crowd, renderer)

    def _is_inside(self, pixels: Array) -> Array:
        low, high = self._ax.bbox.get_points()
        return np.asarray(((pixels >= low) & (pixels <= high)).all(axis=1))

    def _take(self, box: Array) -> bool:
        """Reserve a box of the picture, if it is free."""
        if ((self._taken[:, :2] < box[2:]) & (self._taken[:, 2:] > box[:2])).all(axis=1).any():
            return False
        self._taken = np.vstack([self._taken, box])
        return True

    def _draw_crowd(self, crowd: _Crowd, renderer: Any) -> None:
        points, texts, rooms, pen = crowd
        to_pixels = self._ax.transData.transform
        scale = np.abs(np.diff(to_pixels([(0, 0), (1, 1)]), axis=0)).min()
        height = renderer.points_to_pixels(pen.get_fontsize())
        needed = height * (0.6 + 0.62 * max(map(len, texts)))
        fitting = np.flatnonzero(self._is_inside(to_pixels(points)) & (rooms * scale >= needed))
        for k in fitting.tolist() if len(fitting) <= _MOST_OF_A_CROWD else ():
            pen.set(position=tuple(points[k]), text=texts[k])
            if self._take(np.array(pen.get_window_extent(renderer).extents)):
                pen.draw(renderer)
                self.shown.append(texts[k])
