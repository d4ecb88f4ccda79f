"""Labels that give way to each other, so that a crowded picture stays legible."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.transforms import ScaledTranslation

from iga_wave.plots.solid import Solid
from iga_wave.types import Array


class Labels(Artist):
    """Texts, of which the earlier have the right of way. Zooming in or turning shows others."""

    def __init__(self, ax: Any, solid: Solid | None) -> None:
        super().__init__()
        self.set(zorder=2.9, in_layout=False)  # just before the texts
        self._ax, self._solid = ax, solid
        self._texts: list[tuple[Any, Array]] = []
        ax.add_artist(self)

    def add(self, point: Array, text: str, shift: Any = (0, 0), **style: Any) -> None:
        """A text centred on a point, or a `shift` of so many typographic points from it."""
        label = self._ax.text(*point, text, ha="center", va="center", parse_math=False)
        label.set(**style)
        offset = ScaledTranslation(shift[0] / 72, shift[1] / 72, self._ax.figure.dpi_scale_trans)
        label.set(transform=label.get_transform() + offset, in_layout=False, clip_on=True)
        self._texts.append((label, point))

    def draw(self, renderer: Any) -> None:
        """Decide which texts are drawn."""
        taken = np.empty((0, 4))
        for label, point in self._texts:
            label.set_visible(self._solid is None or self._solid.shows(point))
            if not label.get_visible():
                continue
            box = label.get_window_extent(renderer).extents
            if self._solid is not None:  # a 3D text knows its size, but not yet its place
                centre = label.get_transform().transform(self._solid.projected(point)[:2])
                box = box + np.tile(centre - (box[:2] + box[2:]) / 2, 2)
            if ((taken[:, :2] < box[2:]) & (taken[:, 2:] > box[:2])).all(axis=1).any():
                label.set_visible(False)
            else:
                taken = np.vstack([taken, box])
