"""The nodal bases of a stretch of one direction on which the splines are smooth."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from iga_wave.schemes.explicit.bases.bands import (
    Axis,
    BandChoice,
    Pattern,
    band_pattern,
    fitted_band,
    periodic_pattern,
)
from iga_wave.schemes.explicit.bases.nodes import Nodes, nodal_basis, reach
from iga_wave.spaces.forms import gram, scaled_rows
from iga_wave.spaces.joins import lift
from iga_wave.splines.basis import Splines
from iga_wave.splines.quadrature import gauss
from iga_wave.types import Array, Sparse

_GHOST_ROOT = 0.3  # of the root of an element's size: about that of the node next to an end
_WIDER_SYNTHESIS = (0, 1, 1, 1, 1, 5, 21, 25, 29, 33, 37)
"""By degree. With fewer entries, the field next to a point source would show further away."""
_SHIFT_SLACK = 2.0  # The largest entry of a shift, to which misfits are related, is the smaller.


class FullMatrices(NamedTuple):
    """Both nodal bases, and the matrices between them before any band is fitted.

    Attributes:
        scalar_basis, flux_basis: U of the Dᵢ and of the Bᵢ.
        slope, shift: The derivative and the L² projection, from the flux nodes to the scalar ones.
        analysis: From the coefficients of the Dᵢ to the integrals against the scalar nodal basis.
    """

    scalar: Nodes
    flux: Nodes
    scalar_basis: Sparse
    flux_basis: Sparse
    slope: Sparse
    shift: Sparse
    analysis: Sparse


@lru_cache(maxsize=4)
def full_matrices(splines: Splines) -> FullMatrices:
    """For open splines. They are large, so only the last few are kept."""
    p = splines.degree
    points, weights = gauss(splines.breaks, p + 1)
    high, low = splines.basis(points), splines.derivative_basis(points)
    flux, flux_basis = nodal_basis(high, points, weights, p)
    scalar, scalar_basis = nodal_basis(low, points, weights, p - 1)
    integrals = scaled_rows(low, weights).T
    analysis = sparse.csr_array(scalar_basis.T @ (integrals @ low))
    slope = _product(analysis @ splines.difference(), flux_basis)
    shift = _product(scalar_basis.T @ (integrals @ high), flux_basis)
    return FullMatrices(scalar, flux, scalar_basis, flux_basis, slope, shift, analysis)


def _product(first: Sparse, second: Sparse) -> Sparse:
    if second.shape[0] > 600:
        return sparse.csr_array(first @ second).sorted_indices()
    return sparse.csr_array(first.toarray() @ second.toarray())


class Segment:
    """Splines without repeated inner knots, with the narrowest bands that serve.

    Periodic splines are unrolled, far enough that their middle period does not feel the ends, and
    the matrices of that period are then folded.

    Attributes:
        scalar, flux: The nodes of the Dᵢ and of the Bᵢ.
    """

    def __init__(self, splines: Splines, choice: BandChoice) -> None:
        self.splines, self._choice, self._open = splines, choice, splines
        self._period = slice(0, splines.size)
        if splines.periodic:
            count, margin, breaks = splines.elements, 2 * reach(splines.degree), splines.breaks
            turn, index = np.divmod(np.arange(-margin, count + margin + 1), count)
            self._open = Splines(breaks[index] + turn * np.ptp(breaks), splines.degree)
            self._period = slice(margin, margin + count)
        full = self._full
        self.scalar, self.flux = (
            Nodes(nodes.x[self._period], nodes.roots[self._period])
            for nodes in (full.scalar, full.flux)
        )

    @property
    def _full(self) -> FullMatrices:
        return full_matrices(self._open)

    @cached_property
    def gradient(self) -> Sparse:
        """The moments of u′, by parts, from u at the low end, at the nodes, and at the high end."""
        full, (low, high) = self._full, self._open.breaks[[0, -1]]
        ends = full.flux_basis[[0, -1]]
        matrix = sparse.hstack([-ends[[0]].T, -full.slope.T, ends[[1]].T], "csr")
        # The fit treats each end as one more node.
        ghosts = _GHOST_ROOT * np.sqrt(np.diff(self._open.breaks)[[0, -1]])
        nodes = Nodes(np.r_[low, full.scalar.x, high], np.insert(ghosts, 1, full.scalar.roots))
        scales = np.insert(ghosts, 1, np.ones(len(full.scalar.x)))
        columns = self._axis(nodes)
        if self.splines.periodic:
            columns = columns._replace(fitted=slice(self._period.start + 1, self._period.stop + 1))
        patterns = (self._staggered(matrix.shape, width) for width in self._choice.widths())
        scaled = matrix @ sparse.diags_array(1 / scales)
        band = fitted_band(scaled, patterns, self._axis(full.flux), columns, self._choice)
        band = band @ sparse.diags_array(scales)
        if not self.splines.periodic:
            return sparse.csr_array(band)
        nothing = sparse.csr_array((self.splines.size, 1))
        return sparse.hstack([nothing, self._folded(band[:, 1:]), nothing], "csr")

    def shift(self, width: int) -> Sparse:
        """The L² projection from the flux nodes to the scalar ones, with this width or more."""
        full, choice = self._full, self._choice._replace(width=width)
        patterns = (self._staggered(full.shift.shape, width) for width in choice.widths())
        rows, columns = self._axis(full.scalar), self._axis(full.flux)
        slack = choice._replace(tolerance=_SHIFT_SLACK * choice.tolerance)
        return self._folded(fitted_band(full.shift, patterns, rows, columns, slack))

    @cached_property
    def traces(self) -> Array:
        """The two rows that give u at the ends, such that the lifts have no moments of u′."""
        rows = self._shortened(self._full.analysis @ np.diff(self._lifts).T, self._full.scalar)
        return np.asarray(rows / (rows @ self.scalar.roots)[:, None])

    @cached_property
    def lifts(self) -> Array:
        """For each end, the nodal values of a flux that leaves there, and that has no moments."""
        full, (points, weights) = self._full, gauss(self.splines.breaks, self.splines.degree + 1)
        integrals = gram(self.splines.basis(points), weights) @ self._lifts.T
        rows = self._shortened(full.flux_basis.T @ integrals, full.flux)
        return np.asarray(rows / np.abs(np.diag(full.flux_basis[[0, -1]] @ rows.T))[:, None])

    @property
    def _lifts(self) -> Array:
        # A wave is even at a rigid wall, so an odd moment is what it feels. From degree 5, waves
        # may be so short that the first one outweighs the error of the mesh.
        lifts, degree = np.zeros((2, self.splines.size)), self.splines.degree
        for end in 0, 1:
            profile = lift(self.splines, end, extra=int(degree >= 5 and degree % 2))
            lifts[end, :: 1 - 2 * end][: len(profile)] = (2 * end - 1) * profile
        return lifts

    def _shortened(self, columns: Array, nodes: Nodes) -> Array:
        """A column for each end, as rows on a few nodes there."""
        count, choice = len(nodes.x), self._choice
        patterns = (
            band_pattern(np.array([0, count - depth]), np.array([depth, count]), count)
            for depth in choice.widths(2)
        )
        axes = self._axis(Nodes(self.splines.breaks[[0, -1]], np.ones(2))), self._unfitted(nodes)
        rows = fitted_band(sparse.csr_array(columns.T), patterns, *axes, choice)
        return np.asarray(rows.toarray())

    def synthesis(self, is_flux: bool) -> Sparse:
        """U as a band: from nodal values to the coefficients of the Bᵢ, or of the Dᵢ."""
        full, choice = self._full, self._choice
        nodes, basis = (full.flux, full.flux_basis) if is_flux else (full.scalar, full.scalar_basis)
        count = len(nodes.x)

        def pattern(width: int) -> Pattern:
            firsts = np.arange(count) - width // 2
            if not self.splines.periodic:
                firsts = firsts.clip(0, max(count - width, 0))
            return self._repeated(band_pattern(firsts, firsts + width, count))

        patterns = map(pattern, choice.widths(_WIDER_SYNTHESIS[self.splines.degree]))
        axes = self._axis(nodes), self._unfitted(nodes)
        return self._folded(fitted_band(basis, patterns, *axes, choice))

    def basis(self, is_flux: bool) -> Sparse:
        """The full U. Its transpose takes integrals against the splines to nodal values."""
        return self._folded(self._full.flux_basis if is_flux else self._full.scalar_basis)

    def derivative(self) -> Sparse:
        """The full matrix from a function on the flux nodes to its derivative on the same."""
        return self._folded(_product(self._full.shift.T, self._full.slope))

    def _axis(self, nodes: Nodes) -> Axis:
        breaks = self._open.breaks
        padded = np.pad(np.diff(breaks), 1, "edge")  # The mean of three hides a single sliver.
        means = (padded[:-2] + padded[1:-1] + padded[2:]) / 3
        sizes = np.interp(nodes.x, (breaks[1:] + breaks[:-1]) / 2, means)
        return Axis(nodes, sizes, self._period if self.splines.periodic else slice(len(sizes)))

    def _unfitted(self, nodes: Nodes) -> Axis:
        return self._axis(nodes)._replace(fitted=slice(0))

    def _staggered(self, shape: tuple[int, int], width: int) -> Pattern:
        """A band whose row i lies between the columns i and i + 1, with full corners."""
        rows, columns = shape
        index = np.arange(rows)
        firsts, stops = index + 1 - width // 2, index + 1 + width // 2
        if not self.splines.periodic:
            corner = width if rows > 2 * width else rows
            near = index < corner
            firsts[near], stops[near] = 0, np.maximum(stops[near], corner + 1)
            near = near[::-1]
            firsts[near], stops[near] = np.minimum(firsts[near], columns - corner - 1), columns
        return self._repeated(band_pattern(firsts, stops, columns))

    def _repeated(self, pattern: Pattern) -> Pattern:
        return periodic_pattern(pattern, self._period) if self.splines.periodic else pattern

    def _folded(self, matrix: Sparse) -> Sparse:
        if not self.splines.periodic:
            return sparse.csr_array(matrix)
        entries, count = sparse.csr_array(matrix)[self._period].tocoo(), self.splines.size
        columns = (entries.col - self._period.start) % count
        return sparse.csr_array((entries.data, (entries.row, columns)), (count, count))
