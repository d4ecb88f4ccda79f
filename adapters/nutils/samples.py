"""nutils samples at points of our choosing, on structured topologies."""

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
import treelog
from nutils import points as nutils_points
from nutils import pointsseq, sample, transformseq, types

from iga_wave.geometry.mapped import Mapped
from iga_wave.splines.quadrature import element_of
from iga_wave.tensor.grids import grid_points, outer
from iga_wave.types import Array, Grid, Indices, Side

_ON_SIDE = 1e-4  # of the parameters; data are sampled a little inside the patch too


def quiet(verbose: bool = False) -> AbstractContextManager[Any]:
    """A context that silences nutils' log, unless it is `verbose`."""
    return nullcontext() if verbose else treelog.set(treelog.NullLog())


def face_number(side: Side) -> int:
    """nutils' number for the face of an element. It counts each high end before the low end."""
    axis, end = side
    return 2 * axis + 1 - end


def _on_elements(topo: Any, elements: Array, points: Any, side: Side | None = None) -> Any:
    """A sample of some elements, or of their faces towards a side."""
    transforms = topo.transforms if len(elements) == len(topo) else topo.transforms[elements]
    if side is not None:
        face = topo.references[0].edge_transforms[face_number(side)]
        chains = tuple((*chain, face) for chain in transforms)
        transforms = transformseq.PlainTransforms(chains, transforms.todims, topo.ndims - 1)
    return sample.Sample.new(topo.space, (transforms,), points)


class TensorRule:
    """One tensor rule for every element of a patch, or for those along one side.

    Attributes:
        elements: Their numbers within the patch.
        points: nutils' points in each of them. The weights refer to elements of unit size.
    """

    def __init__(
        self, shape: Sequence[int], nodes: Grid, weights: Grid, side: Side | None = None
    ) -> None:
        elements = np.arange(math.prod(shape)).reshape(shape)
        if side is not None:
            elements = np.take(elements, [-side[1]], side[0])
        self._interleaved = [n for pair in zip(elements.shape, map(len, nodes)) for n in pair]
        self._order = [*range(0, 2 * len(shape), 2), *range(1, 2 * len(shape), 2)]
        coordinates, products = grid_points(nodes).T.copy(), outer(weights).ravel()
        self.elements = elements.ravel()
        self.points = nutils_points.CoordsWeightsPoints(
            types.arraydata(coordinates), types.arraydata(products)
        )

    def flat(self, values: Array) -> Array:
        """Values on our tensor grid, in nutils' order: element by element."""
        return values.reshape(self._interleaved).transpose(self._order).ravel()

    def on_grid(self, topo: Any, function: Any) -> Array:
        """A nutils vector function on our tensor grid, with its components first."""
        by_element = [self._interleaved[i] for i in self._order]
        values = tensor_sample(topo, [self], [0]).eval(function).reshape(*by_element, -1)
        values = values.transpose(-1, *np.argsort(self._order))
        shape = np.reshape(self._interleaved, (-1, 2)).prod(axis=1)
        return np.asarray(values.reshape(len(values), *shape))


def tensor_sample(topo: Any, rules: Sequence[TensorRule], starts: Sequence[int]) -> Any:
    """The sample of some patches, each with its rule and the number of its first element."""
    elements = np.concatenate([rule.elements + start for rule, start in zip(rules, starts)])
    points = (rule.points for rule in rules for _ in rule.elements)
    return _on_elements(topo, elements, pointsseq.PointsSequence.from_iter(points, topo.ndims))


def side_of(breaks: Grid, where: Mapped) -> Side | None:
    """The side on which all points lie, if there is one."""
    distances = {
        (axis, end): float(np.abs(points - knots[-end]).max())
        for axis, (points, knots) in enumerate(zip(where.grid, breaks))
        for end in (0, 1)
    }
    side = min(distances, key=distances.__getitem__)
    return side if distances[side] <= _ON_SIDE else None


def scattered_sample(
    topo: Any, breaks: Grid, where: Mapped, margin: float, side: Side | None = None, start: int = 0
) -> tuple[Any, Indices]:
    """A sample of parametric points, and the place that each has in it.

    Each is moved a `margin` into its element. With a `side`, they are points of the elements'
    faces there, which have a normal. `start` is the number of the patch's first element.
    """
    parameters = np.array(where.grid) if where.scattered else grid_points(where.grid)
    indices = [element_of(knots, x) for knots, x in zip(breaks, parameters)]
    local = np.array(
        [(x - knots[i]) / np.diff(knots)[i] for knots, x, i in zip(breaks, parameters, indices)]
    )
    numbers = np.ravel_multi_index(indices, [len(knots) - 1 for knots in breaks])
    order = np.argsort(numbers, kind="stable")
    elements, starts = np.unique(numbers[order], return_index=True)
    local = np.clip(local, margin, 1 - margin)
    if side is not None:
        local = np.delete(local, side[0], axis=0)
    groups = [
        nutils_points.CoordsPoints(types.arraydata(part))
        for part in np.split(local.T[order], starts[1:])
    ]
    points = pointsseq.PointsSequence.from_iter(groups, len(local))
    return _on_elements(topo, start + elements, points, side), np.argsort(order)


def evaluate_on_a_face(topo: Any, function: Any) -> Array:
    """A nutils function in the middle of one face of the first element."""
    middle = nutils_points.CoordsPoints(types.arraydata(np.full((1, topo.ndims - 1), 0.5)))
    points = pointsseq.PointsSequence.uniform(middle, 1)
    return np.asarray(_on_elements(topo, np.zeros(1, int), points, (0, 0)).eval(function))
