"""nutils' Gauss rule on some patches, or on one side of each."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from nutils import function
from scipy import sparse

from iga_wave.adapters.nutils.samples import TensorRule, quiet, tensor_sample
from iga_wave.adapters.nutils.splines import Block, NutilsSplines
from iga_wave.geometry.mapped import Mapped
from iga_wave.geometry.survey import side_grid
from iga_wave.spaces.patch import PatchSpace, consecutive
from iga_wave.splines.quadrature import gauss_rule
from iga_wave.types import Array, Side, Sparse

Sampled = Callable[[int, Mapped], Array | float]
"""A function's values at some points of the patch with this number."""


class Quadrature:
    """Parametric integrals with p + 1 points per direction, all done by nutils.

    Attributes:
        mapped: The points on each of the patches, by its number.
    """

    def __init__(
        self, splines: NutilsSplines, patches: Sequence[int], side: Side | None, verbose: bool
    ) -> None:
        spaces, self._verbose = splines.space.patches, verbose
        self.mapped = {k: _points(spaces[k], side) for k in patches}
        self._rules = {k: _rule(spaces[k], side) for k in patches}
        counts = (len(rule.elements) * rule.points.npoints for rule in self._rules.values())
        self._columns = dict(zip(patches, consecutive(counts)))
        starts = [splines.starts[k] for k in patches]
        self._sample = tensor_sample(splines.topo, list(self._rules.values()), starts)
        self._cell = np.prod(splines.sizes, 0)
        if side is not None:
            self._cell = self._cell / splines.sizes[side[0]]

    def function(self, f: Sampled) -> Any:
        """A user's function as a nutils function on these points."""
        values = [
            self._rules[k].flat(np.broadcast_to(f(k, mapped), mapped.shape))
            for k, mapped in self.mapped.items()
        ]
        return self._sample.asfunction(np.concatenate(values))

    def matrices(self, terms: Sequence[tuple[Block, Block, Any]]) -> list[Sparse]:
        """∫ rowᵢ columnⱼ weight dξ for each term, numbered as the space's coefficients are."""
        integrals = [
            self._sample.integral(
                rows.basis[:, np.newaxis] * (columns.basis * (weight * self._cell))
            )
            for rows, columns, weight in terms
        ]
        with quiet(self._verbose):
            results = function.eval([function.as_csr(integral) for integral in integrals])
        return [numbered(result, left, right) for result, (left, right, _) in zip(results, terms)]

    def moments(self, terms: Sequence[tuple[Block, Any]]) -> Array:
        """∫ basisᵢ weight dξ for the blocks of one space, as its vector of coefficients."""
        integrals = [self._sample.integral(b.basis * (weight * self._cell)) for b, weight in terms]
        with quiet(self._verbose):
            results = function.eval(integrals)
        moments = np.zeros(terms[0][0].size)
        for (block, _), result in zip(terms, results):
            moments[block.numbers] = result * block.scales
        return moments

    def integrators(
        self, block: Block, weight: Any, rows: Callable[[int], Any]
    ) -> dict[int, Callable[[Array], Array]]:
        """For each patch, the map from values f at its points to ∫ basisᵢ f weight dξ.

        `rows` gives the coefficients that are wanted of a patch. Data that change in time are
        integrated in every step, and these stored matrices spare nutils that work.
        """
        count = self._sample.npoints
        points = Block(self._sample.basis(), np.ones(count), np.arange(count), count)
        (matrix,) = self.matrices([(block, points, weight)])

        def integrator(k: int) -> Callable[[Array], Array]:
            block, flat = matrix[rows(k)][:, self._columns[k]], self._rules[k].flat
            return lambda values: np.asarray(block @ flat(values))

        return {k: integrator(k) for k in self.mapped}


def numbered(entries: Sequence[Array], left: Block, right: Block) -> Sparse:
    """nutils' CSR arrays between two blocks, in our scaling and our numbering."""
    values, starts, columns = entries
    counts = np.zeros(left.size + 1, int)
    counts[left.numbers + 1] = np.diff(starts)
    scaled = values * np.repeat(left.scales, np.diff(starts)) * right.scales[columns]
    return sparse.csr_array(
        (scaled, right.numbers[columns], counts.cumsum()), (left.size, right.size)
    )


def _points(patch: PatchSpace, side: Side | None) -> Mapped:
    grid = patch.quadrature()[0]
    return patch.geometry.on(grid if side is None else side_grid(grid, patch.breaks, side))


def _rule(patch: PatchSpace, side: Side | None) -> TensorRule:
    rules = [gauss_rule(p + 1) for p in patch.degree]
    if side is not None:
        rules[side[0]] = np.array([float(side[1])]), np.ones(1)
    nodes, weights = zip(*rules)
    return TensorRule(patch.elements, nodes, weights, side)
