"""Which patches may hold a point, told by their bounding boxes."""

from collections.abc import Iterator, Sequence

import numpy as np
import scipy  # whose heavy parts load on first use

from iga_wave.geometry.geometry import Geometry
from iga_wave.types import Array, Indices

_MARGIN = 0.05  # of a box's size, as a curved patch bulges between its samples
_FEW = 8  # So many boxes are tested sooner than a tree is built.


class Boxes:
    """A box round each patch."""

    def __init__(self, patches: Sequence[Geometry]) -> None:
        low, high = np.array([patch.survey.bounds for patch in patches]).swapaxes(0, 1)
        is_curved = np.array([[not patch.is_multilinear] for patch in patches])
        self._centres = (low + high) / 2
        self._radii = (high - low) * (0.5 + 1e-9 + _MARGIN * is_curved)

    def holds(self, number: int, points: Array, slack: float = 0.0) -> Array:
        """Which rows of `points` lie in the box of one patch, widened by `slack`."""
        offsets = np.abs(points - self._centres[number])
        return np.asarray((offsets <= self._radii[number] + slack).all(axis=1))

    def holding(
        self, points: Array, slack: float = 0.0, least: int | Indices = 1
    ) -> Iterator[tuple[int, Indices]]:
        """The patches whose boxes, widened by `slack`, hold `least` points, with their rows."""
        if not len(points):
            return
        radii, least = self._radii + slack, np.broadcast_to(least, len(self._radii))
        low, high = points.min(axis=0) - radii, points.max(axis=0) + radii
        numbers = np.flatnonzero(((self._centres >= low) & (self._centres <= high)).all(axis=1))
        tree, rows, reach = None, np.arange(len(points)), radii.max(axis=1)
        if len(numbers) > _FEW:
            tree = scipy.spatial.KDTree(points)
            counts = tree.query_ball_point(
                self._centres[numbers], reach[numbers], np.inf, return_length=True
            )
            numbers = numbers[counts >= least[numbers]]
        for number in numbers.tolist():
            centre = self._centres[number]
            if tree is not None:
                found = tree.query_ball_point(centre, reach[number], np.inf, return_sorted=True)
                rows = np.array(found, int)
            inside = rows[self.holds(number, points[rows], slack)]
            if len(inside) >= least[number]:
                yield number, inside
