"""Integrals of data against the Curry–Schoenberg splines, also where the data jump in an element.

An element is rough along a direction if the polynomial through its Gauss points misses the values
at its ends. Each cluster of rough elements is integrated again, on a finer tensor grid that is cut
at the jumps that follow grid lines. Those are then integrated to about 1e-8 of an element. Curved
jumps get a fixed number of points, which gives about 1e-4 of the integral in 2D and 1e-3 in 3D.
A feature that falls between all the points of the first rule goes unseen.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from iga_wave.spaces.forms import scaled_rows
from iga_wave.splines.basis import Splines
from iga_wave.splines.quadrature import gauss, gauss_rule, just_below, lagrange
from iga_wave.tensor.grids import Contraction, contract, grid_shape, replaced, slabs
from iga_wave.types import Array, Grid, Indices, Sparse

Values = Callable[[Grid], Array]

_MISFIT = 1e-3  # Relative to the largest value.
_INSET = 1e-9, 1.7e-9  # These keep an element's ends off a jump on a knot, and its middle generic.
_CUTS = 4, 4, 4, 32, 32, 32, 32  # The search for a jump cuts a cell into so many parts in turn.
_SMOOTH_LEVELS = 2  # Data that are resolved after so many cuts count as smooth.
_MOST_CELLS = 8  # With more rough cells in an element, its jump does not follow a grid line.
_BUDGET = {1: 2**13, 2: 2**18, 3: 2**21}  # The points of a cluster, by dimension.


def rough_moments(splines: Sequence[Splines], values: Values) -> Array | None:
    """The integrals of data that jump or have a sharp peak. For smooth data the result is None.

    A jump on a knot counts too, unless the splines can jump there.

    Args:
        splines: Those of zero to three directions. The integrals are over their parametric box,
            against the products of the `derivative_basis` of each.
        values: The integrand on a tensor grid, which holds one increasing array per direction.

    Returns:
        A tensor with one axis per direction, of the length `derivative_size`.
    """
    if not splines:
        return None
    integration = AdaptiveIntegration(splines, values)
    return integration.moments() if integration.is_rough else None


def first_grid(splines: Sequence[Splines]) -> list[Array]:
    """The points at which all data are sampled. What vanishes at all of them goes unseen."""
    return [_rule(direction).points.ravel() for direction in splines]


class _Rule(NamedTuple):
    """The first rule of one direction.

    Attributes:
        nodes: The Gauss nodes of [0, 1], between 0 and 1.
        points: Those of every element, as [element, node].
        integrals: The matrix from values at the points to their moments.
        misfits: The two rows that give the error at each end of the polynomial through the nodes.
    """

    nodes: Array
    points: Array
    integrals: Sparse
    misfits: Array


@lru_cache(maxsize=64)
def _rule(splines: Splines) -> _Rule:
    inner, weights = gauss_rule(max(splines.degree + 1, 4))
    breaks, sizes = splines.breaks, np.diff(splines.breaks)[:, None]
    points = breaks[:-1, None] + sizes * np.r_[_INSET[0], inner, 1 - _INSET[1]]
    points = np.minimum(points, just_below(breaks[1:, None]))
    integrals = _integrals(splines, points.ravel(), (sizes * np.r_[0, weights, 0]).ravel())
    misfits = np.c_[[-1, 0], lagrange(inner, np.array([0.0, 1.0])), [0, -1]]
    return _Rule(np.r_[0, inner, 1], points, integrals, misfits)


def _integrals(splines: Splines, points: Array, weights: Array) -> Sparse:
    matrix = sparse.csr_array(scaled_rows(splines.derivative_basis(points), weights).T)
    matrix.eliminate_zeros()
    return matrix


class AdaptiveIntegration:
    """The first rule over the whole box, and its corrections on the clusters of rough elements."""

    def __init__(self, splines: Sequence[Splines], values: Values) -> None:
        self._splines, self._rules = splines, [_rule(s) for s in splines]
        self._values: Values = lambda grid: np.reshape(values(grid), grid_shape(grid))
        self._moments, rough = self._first_pass()
        boxes = list(_clusters(np.argwhere(rough.any(axis=0))))
        self._budget = _BUDGET[len(splines)] // min(len(boxes) or 1, 8)
        self._clusters = [
            (box, [self._search(box, a, mask[box]) for a, mask in enumerate(rough)])
            for box in boxes
        ]
        self.is_rough = self._largest_jump > self._tolerance or any(
            levels.max() > _SMOOTH_LEVELS for _, found in self._clusters for levels, _ in found
        )

    def moments(self) -> Array:
        """The tensor of the integrals."""
        moments = self._moments.copy()
        for box, searches in self._clusters:
            self._correct(moments, box, self._cells(box, searches))
        return moments

    def _first_pass(self) -> tuple[Array, Array]:
        """The moments by the first rule, and the mask [direction, element...] of what is rough."""
        rules, dim = self._rules, len(self._rules)
        contraction, count = Contraction([rule.integrals for rule in rules]), len(rules[0].nodes)
        misfits, peak = np.zeros((dim, *(len(rule.points) for rule in rules))), 0.0
        by_element = [-1, count, *(n for rule in rules[1:] for n in rule.points.shape)]
        self._largest_jump, ends = 0.0, []
        for rows, slab in slabs(first_grid(self._splines), count):
            values = self._values(slab)
            contraction.add(rows, values)
            ends.append(values.reshape(-1, count, *values.shape[1:])[:, [0, -1]])
            for axis in range(1, dim):
                along = np.moveaxis(values, axis, 0)
                step = len(rules[axis].nodes)
                self._note_jumps(axis, along[::step], along[step - 1 :: step])
            # The ends are left out of the peak, as the data may be singular there.
            inner = values.reshape(by_element)[(slice(None), slice(1, -1)) * dim]
            peak = max(peak, inner.max(), -inner.min())
            for axis in range(dim):
                errors = self._misfits(values, axis)
                if errors.max() > _MISFIT * peak:
                    for a, rule in enumerate(rules):
                        starts = np.arange(0, errors.shape[a], 2 if a == axis else len(rule.nodes))
                        errors = np.maximum.reduceat(errors, starts, a)
                    misfits[axis, rows.start // count : rows.stop // count] = errors
        self._note_jumps(0, *np.concatenate(ends).swapaxes(0, 1))
        self._tolerance = _MISFIT * (peak or misfits.max())
        shape = [s.derivative_size for s in self._splines]
        return contraction.result().reshape(shape), misfits > self._tolerance

    def _note_jumps(self, axis: int, firsts: Array, lasts: Array) -> None:
        """Keep the largest jump on a knot, from the values at both ends of each element."""
        splines = self._splines[axis]
        knots = np.flatnonzero(splines.multiplicities[:-1] < splines.degree)
        jump = np.abs(firsts[knots] - lasts[knots - 1]).max(initial=0)
        self._largest_jump = max(self._largest_jump, float(jump))

    def _misfits(self, values: Array, axis: int) -> Array:
        """The errors at both ends of each cell, in the place of its values along an axis."""
        rows, after = self._rules[axis].misfits, math.prod(values.shape[axis + 1 :])
        cells = values.reshape(-1, rows.shape[1], after)
        errors = cells[:, :, 0] @ rows.T if after == 1 else rows @ cells
        return np.asarray(np.abs(errors)).reshape(
            *values.shape[:axis], -1, *values.shape[axis + 1 :]
        )

    def _search(self, box: Sequence[slice], axis: int, rough: Array) -> tuple[Indices, Array]:
        """How often each element of a box must be cut along an axis, and where the data jump."""
        grid = [rule.points[part].ravel() for rule, part in zip(self._rules, box)]
        rule, lines = self._rules[axis], math.prod(grid_shape(grid)) // len(grid[axis])
        others = tuple(a for a in range(len(box)) if a != axis)
        levels, elements = np.zeros(rough.shape[axis], int), np.flatnonzero(rough.any(axis=others))
        low, high = rule.points[box[axis]][elements][:, [0, -1]].T
        for level, parts in enumerate(_CUTS, 1):
            # A few cells are always searched, as a flat jump may cross a large box.
            many = len(elements) > _MOST_CELLS
            if not len(elements) or (
                many and len(low) * parts * len(rule.nodes) * lines > self._budget
            ):
                levels[elements] = len(_CUTS)
                return levels, np.zeros(0)
            levels[elements] = level
            edges = np.linspace(low, high, parts + 1, axis=1)
            low, high = edges[:, :-1].ravel(), edges[:, 1:].ravel()
            elements = elements.repeat(parts)
            points = np.minimum(low[:, None] + np.outer(high - low, rule.nodes), high[:, None])
            points[:, -1] = high
            errors = self._misfits(self._values(replaced(grid, axis, points.ravel())), axis)
            kept = errors.max(axis=others).reshape(-1, 2).max(axis=1) > self._tolerance
            crowded = np.bincount(elements[kept], minlength=len(levels)) > _MOST_CELLS
            levels[crowded] = len(_CUTS)
            kept &= ~crowded[elements]
            low, high, elements = low[kept], high[kept], elements[kept]
        return levels, (low + high) / 2

    def _cells(
        self, box: Sequence[slice], searches: Sequence[tuple[Indices, Array]]
    ) -> list[Array]:
        """The edges of the finer cells in each direction: the jumps, and as many as may be had."""
        per_cell = math.prod(len(rule.nodes) - 2 for rule in self._rules)
        budget = max(self._budget, 4 * per_cell * math.prod(len(levels) for levels, _ in searches))
        wanted, most = [np.cumprod([1, *_CUTS])[levels] for levels, _ in searches], 1024
        while (
            most > 1
            and per_cell * math.prod(int(np.minimum(n, most).sum()) for n in wanted) > budget
        ):
            most = most * 3 // 4
        cells = []
        for splines, part, counts, (_, jumps) in zip(self._splines, box, wanted, searches):
            breaks = splines.breaks[part.start : part.stop + 1]
            even = map(np.linspace, breaks[:-1], breaks[1:], np.minimum(counts, most) + 1)
            cells.append(np.unique(np.concatenate([*even, jumps])))
        return cells

    def _correct(self, moments: Array, box: Sequence[slice], cells: Sequence[Array]) -> None:
        """Replace the first rule's share of the moments, in a box, by that of the finer cells."""
        breaks = [s.breaks[part.start : part.stop + 1] for s, part in zip(self._splines, box)]
        for sign, edges in (-1, breaks), (1, cells):
            rules = [gauss(x, len(rule.nodes) - 2) for x, rule in zip(edges, self._rules)]
            matrices = [_integrals(s, *rule) for s, rule in zip(self._splines, rules)]
            alive = [np.flatnonzero(np.diff(matrix.indptr)) for matrix in matrices]
            matrices = [matrix[rows] for matrix, rows in zip(matrices, alive)]
            share = contract(matrices, [rule[0] for rule in rules], self._values)
            moments[np.ix_(*alive)] += sign * share.reshape(grid_shape(alive))


def _clusters(elements: Indices) -> Iterator[tuple[slice, ...]]:
    """Disjoint boxes that hold the elements, which are rows of indices."""
    if not len(elements):
        return
    for indices in elements.T:
        used = np.unique(indices)
        if len(starts := used[1:][np.diff(used) > 1]):
            parts = np.searchsorted(starts, indices, "right")
            for part in range(len(starts) + 1):
                yield from _clusters(elements[parts == part])
            return
    yield tuple(map(slice, elements.min(axis=0).tolist(), (elements.max(axis=0) + 1).tolist()))
