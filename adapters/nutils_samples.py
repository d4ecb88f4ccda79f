"""nutils samples at points of our choosing, on structured topologies."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
import treelog
from nutils import points as nutils_points
from nutils import pointsseq, sample, types

from iga_wave.geometry.mapped import Mapped
from iga_wave.splines.quadrature import element_of
from iga_wave.tensor.grids import grid_points, outer
from iga_wave.types import Array, Grid, Side


def quiet(verbose: bool = False) -> AbstractContextManager[Any]:
    """Silences nutils' log."""
    return nullcontext() if verbose else treelog.set(treelog.NullLog())


def _on_elements(topo: Any, elements: Array, points: Any) -> Any:
    transforms = topo.transforms if len(elements) == len(topo) else topo.transforms[elements]
    return sample.Sample.new(topo.space, (transforms,), points)


class TensorSample:
    """The same tensor rule in every element, or in those along one side.

    Attributes:
        sample: The nutils sample. Its weights refer to elements of unit size.
    """

    def __init__(
        self, topo: Any, shape: Sequence[int], nodes: Grid, weights: Grid, side: Side | None = None
    ) -> None:
        elements = np.arange(len(topo)).reshape(shape)
        if side is not None:
            elements = np.take(elements, [-side[1]], side[0])
        self._interleaved = [n for pair in zip(elements.shape, map(len, nodes)) for n in pair]
        self._order = [*range(0, 2 * len(shape), 2), *range(1, 2 * len(shape), 2)]
        coordinates, products = grid_points(nodes).T.copy(), outer(weights).ravel()
        rule = nutils_points.CoordsWeightsPoints(
            types.arraydata(coordinates), types.arraydata(products)
        )
        points = pointsseq.PointsSequence.uniform(rule, elements.size)
        self.sample = _on_elements(topo, elements.ravel(), points)

    def flat(self, values: Array) -> Array:
        """Values on our tensor grid, in the sample's order: element by element."""
        return values.reshape(self._interleaved).transpose(self._order).ravel()

    def function(self, values: Array) -> Any:
        """The same as a nutils function on the sample."""
        return self.sample.asfunction(self.flat(values))

    def on_grid(self, function: Any) -> Array:
        """A nutils vector function on our tensor grid, with its components first."""
        by_element = [self._interleaved[i] for i in self._order]
        values = self.sample.eval(function).reshape(*by_element, -1)
        values = values.transpose(-1, *np.argsort(self._order))
        return np.asarray(
            values.reshape(len(values), *np.prod(np.reshape(self._interleaved, (-1, 2)), axis=1))
        )


def evaluate(topo: Any, breaks: Grid, function: Any, where: Mapped, margin: float) -> Array:
    """A nutils function at parametric points, each moved a `margin` into its element."""
    parameters = np.array(where.grid) if where.scattered else grid_points(where.grid)
    indices = [element_of(own, x) for own, x in zip(breaks, parameters)]
    local = np.array(
        [(x - own[i]) / np.diff(own)[i] for own, x, i in zip(breaks, parameters, indices)]
    )
    numbers = np.ravel_multi_index(indices, [len(own) - 1 for own in breaks])
    order = np.argsort(numbers, kind="stable")
    elements, starts = np.unique(numbers[order], return_index=True)
    groups = [
        nutils_points.CoordsPoints(types.arraydata(part))
        for part in np.split(np.clip(local, margin, 1 - margin).T[order], starts[1:])
    ]
    points = pointsseq.PointsSequence.from_iter(groups, len(breaks))
    with quiet():
        values = _on_elements(topo, elements, points).eval(function)
    return np.asarray(values[np.argsort(order)].T)


def unit_coordinates(topo: Any, shape: Sequence[int]) -> tuple[list[Any], Any]:
    """Each element's index per direction, and the coordinates in which it has unit size."""
    strides = np.cumprod([1, *shape[:0:-1]])[::-1]
    indices = [topo.f_index // int(stride) % int(n) for stride, n in zip(strides, shape)]
    return indices, np.stack(indices) + topo.f_coords
