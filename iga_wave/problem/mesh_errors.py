"""What a mesh makes of a wave of one frequency."""

import math
from typing import Any

import numpy as np

from iga_wave.problem.diagnostics.resolution import ripple_and_lag
from iga_wave.problem.diagnostics.travel import Travel
from iga_wave.types import Array

_WALL_LAG, _WALL_RIPPLE = 600, 2  # measured on lines of 12 to 40 elements, at degrees 3 to 6
_LEAST_LAG = 1e-9  # that of the fitted bands and of the solves


class MeshErrors:
    """The relative errors of a wave, by its ω, on average over the domain.

    With `nodal_walls`, the resonances also have the error of the explicit scheme's rigid walls.
    """

    def __init__(self, travel: Travel, nodal_walls: bool = False) -> None:
        self.transit, self._crossings = travel.transit, travel.crossings
        element = np.mean(
            [sum(float(line.times @ line.shares) for line in x) for x in travel.crossings]
        )
        self._wall_share = nodal_walls * float(element) / travel.transit

    def _along(self, omega: Any) -> Array:
        """The ripple and the lag of a wave along each direction, as [direction, kind, ω]."""
        periods = 2 * math.pi / np.maximum(np.atleast_1d(omega), 1e-9 / self.transit)
        errors = np.zeros((len(self._crossings), 2, len(periods)))
        for error, crossings in zip(errors, self._crossings):
            for degree, times, shares in crossings:
                elements = np.outer(periods, 1 / times)
                ripple, lag = np.reshape(
                    ripple_and_lag(degree, elements.ravel()), (2, -1, len(times))
                )
                error += [ripple**2 @ shares, lag @ shares]
        errors[:, 0] **= 0.5
        return errors

    def ripple(self, omega: Any) -> Array:
        """The error of the shape, along the coarsest direction."""
        return np.asarray(self._along(omega)[:, 0].max(axis=0))

    def lag(self, omega: Any) -> Array:
        """The error of the speed, and so of a resonance's frequency, along that direction."""
        return np.asarray(self._along(omega)[:, 1].max(axis=0))

    def shift(self, omega: Any) -> Array:
        """About how far the mesh moves a resonance, whose waves run in all directions."""
        ripple, lag = self._along(omega).mean(axis=0)
        at_walls = self._wall_share * np.minimum(_WALL_LAG * lag, _WALL_RIPPLE * ripple)
        return np.asarray(np.minimum(lag + at_walls, 0.01) + _LEAST_LAG)
