"""The reduced quadrature of one direction, and the univariate matrices that it gives."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from iga_wave.operators.forms import gram
from iga_wave.schemes.explicit.bubbles import bubbles
from iga_wave.schemes.explicit.outliers import penalised
from iga_wave.splines.basis import Splines
from iga_wave.splines.quadrature import gauss_rule
from iga_wave.tape.blocks import ROWS, RowBlocks, solve_blocks
from iga_wave.tensor.sweep import Sweep, inverse_sweep
from iga_wave.types import Array, Indices, Sparse


def points_per_element(splines: Splines, rough: Sequence[int]) -> Indices:
    """Few points do where the splines are smooth: their errors cancel from element to element.

    A rule of order p + 2 or more keeps the order p down to errors of 1e-8 or less.
    Element k from an end, a repeated knot or a `rough` one has at least p + 1 - k.
    """
    p, index = splines.degree, np.arange(splines.elements)
    counts = np.full(splines.elements, (p + 3) // 2)
    for knot in np.union1d(rough, np.flatnonzero(splines.multiplicities > 1)).astype(int):
        distance = np.maximum(index - knot, knot - 1 - index)
        if splines.periodic:
            distance = np.minimum(distance, splines.elements - 1 - distance)
        counts = np.maximum(counts, p + 1 - distance)
    # The kernel takes four points at a time, and is fastest if they lie in one element.
    if counts.min() == ROWS and counts[0] > ROWS:
        extra = -counts[: counts.argmin()].sum() % ROWS
        counts[[0, -1]] += extra
    return counts


class Factor:
    """One of a direction's two bases: the Bᵢ, or (`lower`) the Dᵢ."""

    def __init__(self, splines: Splines, lower: bool, points: Array, weights: Array) -> None:
        self._splines, self._lower, self._weights = splines, lower, weights
        self._basis = splines.derivative_basis if lower else splines.basis
        self.values = self._basis(points)

    @cached_property
    def mass(self) -> Sparse:
        """Its mass matrix."""
        return gram(self.values, self._weights)

    @cached_property
    def inverse_sweep(self) -> Sweep:
        """The solve with that."""
        return inverse_sweep(self.mass, np.ones(self.mass.shape[0], bool))

    @cached_property
    def integrals(self) -> Sparse:
        """From values at the points to their integrals against the basis."""
        return sparse.csr_array(self.values.T @ sparse.diags_array(self._weights))

    @cached_property
    def interpolation(self) -> "Interpolation":
        """At the Greville points."""
        points = self._splines.greville(self._lower)
        matrix = self._basis(points)
        return Interpolation(points, matrix, solve_blocks(matrix))


class Interpolation(NamedTuple):
    """The basis at some points, and the solve from values there to coefficients."""

    points: Array
    matrix: Sparse
    inverse: RowBlocks


class Direction:
    """The rule of one direction, with both bases on it.

    Attributes:
        rows: Those of its axis on a tape: the Bᵢ, a ghost if they are periodic, and the bubbles.
    """

    def __init__(self, splines: Splines, rough: tuple[int, ...]) -> None:
        self.splines, counts = splines, points_per_element(splines, rough)
        nodes, weights = map(np.concatenate, zip(*map(gauss_rule, counts.tolist())))
        sizes = np.repeat(np.diff(splines.breaks), counts)
        self.points = np.repeat(splines.breaks[:-1], counts) + sizes * nodes
        self.weights = sizes * weights
        self.own, self.lower = (
            Factor(splines, k, self.points, self.weights) for k in (False, True)
        )
        self.rows = splines.derivative_size + 1 + len(rough)
        self._rough = rough

    def values(self, own: bool) -> Sparse:
        """The basis at the points, with a column for each of the `rows` that it uses."""
        return self._enriched if own else self.lower.values

    def inverse(self, own: bool) -> RowBlocks:
        """The factor of M̂⁻¹."""
        return self._own_inverse if own else self._lower_inverse

    @cached_property
    def _enriched(self) -> Sparse:
        if not self._rough:
            return self.own.values
        ghost = sparse.csr_array((len(self.points), int(self.splines.periodic)))
        extra = bubbles(self.splines, self._rough, self.points)
        return sparse.hstack([self.own.values, ghost, extra], format="csr")

    @cached_property
    def _own_inverse(self) -> RowBlocks:
        splines, ghost = self.splines, self.splines.size if self.splines.periodic else None
        # Each bubble takes its turn among its neighbours, which keeps the factors narrow.
        places = np.cumsum(np.r_[0, splines.multiplicities[1:]])[list(self._rough)] + splines.degree
        rows = np.r_[: splines.size, self.rows - len(places) : self.rows]
        rows = rows[np.argsort(np.r_[: splines.size, places], kind="stable")]
        values = self._enriched[:, rows]
        mass = penalised(gram(values, self.weights), splines, self._rough, self.points, values)
        return solve_blocks(mass, rows, ghost)

    @cached_property
    def _lower_inverse(self) -> RowBlocks:
        return solve_blocks(self.lower.mass)


def factors(directions: Sequence[Direction], component: int | None) -> list[Factor]:
    """Those of a component of X¹, or (None) of X²."""
    return [d.own if axis == component else d.lower for axis, d in enumerate(directions)]
