"""Integrals over a patch, or over one of its sides."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from iga_wave.geometry.mapped import Mapped
from iga_wave.tensor.grids import outer, slabs
from iga_wave.types import Array, Side

if TYPE_CHECKING:
    from iga_wave.geometry.geometry import Geometry


class Quadrature:
    """A tensor product of univariate rules, on a patch or on one of its sides.

    Args:
        geometry: The patch.
        rules: The points and the weights of each direction, in the patch's parameters.
        side: The side to integrate over. The rule across it gives way to one point of weight 1.

    Attributes:
        grid, weights: The points and the weights of each direction.
    """

    def __init__(
        self, geometry: "Geometry", rules: Iterable[tuple[Array, Array]], side: Side | None = None
    ) -> None:
        self._geometry, self._side = geometry, side
        self.grid, self.weights = map(list, zip(*rules))
        if side is not None:
            axis, end = side
            self.grid[axis], self.weights[axis] = geometry.breaks[axis][[-end]], np.ones(1)

    @cached_property
    def mapped(self) -> Mapped:
        """The map at all the points. On a large patch, take it from the `slabs` instead."""
        return self._geometry.on(self.grid)

    @cached_property
    def measures(self) -> Array:
        """The volume or the area that each point stands for, with the 2πr of a body of revolution.

        Ask for these before `mapped.positions`, which then come free with the Jacobian.
        """
        element = self.mapped.volume if self._side is None else self.mapped.area(self._side[0])
        return np.asarray(element * outer(self.weights))

    def slabs(self, multiple: int = 1) -> Iterator[tuple[slice, "Quadrature"]]:
        """Parts that bound the memory. Each has a `multiple` of the first direction's points."""
        for rows, grid in slabs(self.grid, multiple):
            weights = [self.weights[0][rows], *self.weights[1:]]
            yield rows, Quadrature(self._geometry, zip(grid, weights), self._side)

    def integral(self, f: Callable[[Mapped], Array]) -> float:
        """The integral of a scalar function, which is sampled slab by slab."""
        return math.fsum(np.sum(slab.measures * f(slab.mapped)) for _, slab in self.slabs())
