"""A pulse, a mesh and a duration that suit any geometry."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from iga_wave.base.types import Array
from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.survey import side_grid
from iga_wave.tensor.grids import replaced

_MOST_ELEMENTS = {1: 400, 2: 10_000, 3: 20_000}


class Pulse:
    """A Gaussian in the middle of the parametric box, clear of the boundary."""

    def __init__(self, geometry: Geometry) -> None:
        self._geometry, survey = geometry, geometry.survey
        middle = [np.array([(own[0] + own[-1]) / 2]) for own in geometry.breaks]
        self._centre = geometry.points(middle).reshape(-1, 1)
        lines = [geometry.points(replaced(middle, a, x)) for a, x in enumerate(survey.grid)]
        self._lengths = np.array(
            [np.linalg.norm(np.diff(_columns(x)), axis=0).sum() for x in lines]
        )
        sides = [(a, end) for a in range(geometry.dim) if a not in survey.closed for end in (0, 1)]
        faces = [
            _columns(geometry.points(side_grid(survey.grid, geometry.breaks, s))) for s in sides
        ]
        self._clearance = min(
            (float(np.linalg.norm(x - self._centre, axis=0).min()) for x in faces),
            default=survey.size / 4,
        )

    def elements(self) -> list[int]:
        """Elements about as wide as long, and fine enough for the pulse if that is affordable."""
        dim = self._geometry.dim
        size = max(self._clearance / 20, (self._lengths.prod() / _MOST_ELEMENTS[dim]) ** (1 / dim))
        return [max(4, round(length / size)) for length in self._lengths]

    def element_size(self, elements: Sequence[int]) -> float:
        """The longest side of a typical element."""
        return float((self._lengths / elements).max())

    def shape(self, elements: Sequence[int]) -> Callable[..., Array]:
        """u0, widened where the mesh is too coarse for it."""
        width = max(self._clearance / 4, 1.2 * self.element_size(elements))
        return lambda *x: np.exp(-(((np.array(x) - self._centre) / width) ** 2).sum(axis=0))

    def distance(self) -> float:
        """How far the pulse should travel to make a good picture."""
        return math.sqrt(0.4 * self._clearance * self._lengths.max())


def _columns(points: Array) -> Array:
    return points.reshape(len(points), -1)
