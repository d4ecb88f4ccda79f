"""One direction of a patch, on the unit interval: its nodal bases, and the bands between them.

Nodal quadrature needs smooth weights. So a line is cut into segments at its repeated knots, where
the map is not smooth enough, and the segments are joined as patches are.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu, spsolve

from iga_wave.geometry.geometry import Geometry
from iga_wave.schemes.explicit.bases.bands import BandChoice, band_choice
from iga_wave.schemes.explicit.bases.segments import Segment
from iga_wave.spaces.forms import gram, scaled_rows
from iga_wave.spaces.patch import PatchSpace, consecutive
from iga_wave.splines.basis import Splines
from iga_wave.splines.quadrature import element_points, gauss, gauss_rule
from iga_wave.tensor.sweep import Sweep, product_sweep
from iga_wave.types import Array, Indices, Sparse

_SHIFT_WIDTHS = (12, 16, 20, 28, 1000)  # The last leaves the matrix full.
NO_AXIS = np.inf, np.inf


def lines_of(patch: PatchSpace, accuracy: float) -> list["Line"]:
    """The line of each direction. Splines that differ only in their range share one."""
    lines = []
    for axis, splines in enumerate(patch.splines):
        cuts_seam = splines.periodic and not _has_smooth_seam(patch.geometry, axis)
        lines.append(_line(*_unit_key(splines), cuts_seam, band_choice(splines.degree, accuracy)))
    return lines


@lru_cache(maxsize=256)
def _unit_key(splines: Splines) -> tuple[bytes, int, bytes, bool]:
    breaks = (splines.breaks - splines.breaks[0]) / np.ptp(splines.breaks)
    if np.diff(breaks).min() > 1e-5:  # Rounding would move closer knots too far.
        breaks = np.round(breaks * 2.0**44) / 2.0**44
    return breaks.tobytes(), splines.degree, splines.multiplicities.tobytes(), splines.periodic


def _has_smooth_seam(geometry: Geometry, axis: int) -> bool:
    """On a closed patch, the multiplicity of the seam tells. Otherwise the metric must not vary."""
    if axis in geometry.survey.closed:
        return True
    mapped = geometry.on(geometry.survey.grid)
    metric = mapped.weighted(np.einsum("ia...,ib...->ab...", mapped.jacobian, mapped.jacobian))
    return bool(np.ptp(metric, axis=2 + axis).max() <= 1e-9 * np.abs(metric).max())


@lru_cache(maxsize=256)
def _line(
    breaks: bytes, degree: int, counts: bytes, periodic: bool, cuts_seam: bool, choice: BandChoice
) -> "Line":
    splines = Splines(np.frombuffer(breaks), degree, np.frombuffer(counts, np.int64), periodic)
    return Line(splines, choice, cuts_seam)


class Basis:
    """The nodal basis of the Bᵢ (`is_flux`) or of the Dᵢ of a line.

    Attributes:
        x, roots: As in `Nodes`.
    """

    def __init__(self, splines: Splines, segments: Sequence[Segment], is_flux: bool) -> None:
        self.splines, self._segments, self._is_flux = splines, segments, is_flux
        nodes = [segment.flux if is_flux else segment.scalar for segment in segments]
        self.x = np.concatenate([segment_nodes.x for segment_nodes in nodes]) % 1
        self.roots = np.concatenate([segment_nodes.roots for segment_nodes in nodes])
        self.is_cut = segments[0].splines != splines

    def splines_at(self, points: Array) -> Sparse:
        """The values of the Bᵢ or of the Dᵢ."""
        return self._values(self.splines, points)

    def _values(self, splines: Splines, points: Array) -> Sparse:
        return splines.basis(points) if self._is_flux else splines.derivative_basis(points)

    @cached_property
    def _band(self) -> Sparse:
        return _diagonal([segment.synthesis(self._is_flux) for segment in self._segments])

    @cached_property
    def synthesis(self) -> Sparse:
        """From nodal values to the coefficients of the nearest of the line's own splines."""
        if not self.is_cut:
            return self._band
        insertion = self._insertion
        weighted = sparse.csc_array(insertion.T * self._segment_mass().diagonal())
        inverse = spsolve(sparse.csc_array(weighted @ insertion), weighted)
        matrix = sparse.csr_array(inverse).reshape(weighted.shape) @ self._band
        return _significant(
            sparse.csr_array(matrix @ self._join() if self._is_flux else matrix), 1e-14
        )

    def _join(self) -> Sparse:
        """I - LJ, which takes half of the flux's jump at each cut out of the segments there."""
        outflow = _diagonal([segment.gradient[:, [0, -1]] for segment in self._segments]).T
        lifts = _diagonal([sparse.csr_array(segment.lifts) for segment in self._segments])
        highs = np.arange(1, lifts.shape[0] - (not self.splines.periodic), 2)
        lows = (highs + 1) % lifts.shape[0]
        jumps = sparse.csr_array(outflow)[highs] + sparse.csr_array(outflow)[lows]
        return sparse.eye_array(len(self.x)) - (lifts[highs] + lifts[lows]).T @ jumps / 2

    @cached_property
    def synthesis_sweep(self) -> Sweep:
        """`synthesis`, for the axis of a tensor."""
        return product_sweep(self.synthesis)

    def analysed(self, coefficients: Array) -> Array:
        """The nodal values of splines, whose coefficients run along the first axis."""
        inserted = self._insertion @ coefficients if self.is_cut else coefficients
        return np.asarray(self._band_factors.solve(inserted))

    @cached_property
    def _band_factors(self) -> "splu":
        return splu(sparse.csc_array(self._band), "NATURAL")

    def projected(self, integrals: Array) -> Array:
        """The nodal values of the spline with these integrals against the Bᵢ or the Dᵢ."""
        if self.is_cut:
            integrals = self._cut_integrals @ self._mass_factors.solve(integrals)
        return np.asarray(self.full.T @ integrals)

    @cached_property
    def full(self) -> Sparse:
        """The full U, on the splines of the segments."""
        return _diagonal([segment.basis(self._is_flux) for segment in self._segments])

    def segment_splines_at(self, points: Array) -> Sparse:
        """The values of the splines of all segments, at points that are no knots."""
        if not self.is_cut:
            return self.splines_at(points)
        blocks = []
        for splines in (segment.splines for segment in self._segments):
            low, high = splines.breaks[[0, -1]]
            unrolled = points + (points < low)
            inside = (unrolled >= low) & (unrolled < high)
            values = self._values(splines, np.where(inside, unrolled, low))
            blocks.append(sparse.diags_array(inside * 1.0) @ values)
        return sparse.hstack(blocks, "csr")

    @cached_property
    def _cut_integrals(self) -> Sparse:
        return sparse.csr_array(self._segment_mass() @ self._insertion)

    @cached_property
    def _mass_factors(self) -> "splu":
        return splu(sparse.csc_array(self._insertion.T @ self._cut_integrals))

    def _segment_mass(self) -> Sparse:
        points, weights = gauss(self.splines.breaks, self.splines.degree + 1)
        return gram(self.segment_splines_at(points), weights)

    @cached_property
    def _insertion(self) -> Sparse:
        """From the line's coefficients to those of its segments, by collocation in each element."""
        blocks, count = [], self.splines.degree + self._is_flux
        for splines in (segment.splines for segment in self._segments):
            points = element_points(splines.breaks, gauss_rule(count)[0])
            local = self._values(splines, points).data.reshape(-1, count, count)
            rows = np.arange(splines.elements + count - 1)
            elements = np.clip(rows - count // 2, 0, splines.elements - 1)
            duals = np.linalg.inv(local)[elements, rows - elements]
            columns = count * elements[:, None] + np.arange(count)
            entries = duals.ravel(), columns.ravel(), count * np.arange(len(rows) + 1)
            values = self.splines_at(points % 1)
            blocks.append(sparse.csr_array(entries, (len(rows), len(points))) @ values)
        return _significant(sparse.vstack(blocks, "csr"), 1e-13)


class Line:
    """The bases and bands of some splines on [0, 1].

    A scalar has a *ghost* before and after its nodes, which holds its value at that end.

    Attributes:
        scalar, flux: The nodal bases of the Dᵢ and of the Bᵢ.
        all_nodes: The nodes of both.
        gradient: From a scalar with its ghosts to the nodal values of its derivative. The
            transpose gives minus the divergence, and in the ghosts the outward flux.
    """

    def __init__(self, splines: Splines, choice: BandChoice, cuts_seam: bool) -> None:
        self.splines, self._width = splines, choice.width
        self._segments = segments = [Segment(piece, choice) for piece in _cut(splines, cuts_seam)]
        self.scalar, self.flux = (Basis(splines, segments, is_flux) for is_flux in (False, True))
        self.all_nodes = np.r_[self.scalar.x, self.flux.x]
        self._shifts: dict[tuple[int, tuple[float, float]], tuple[Sparse, float]] = {}
        gradient = _diagonal([segment.gradient for segment in segments])
        if self.scalar.is_cut:
            gradient = sparse.csr_array(gradient @ self._extension())
        self.gradient = _without_constants(gradient, np.r_[1, self.scalar.roots, 1])

    @property
    def cuts(self) -> Indices:
        """The last scalar node of each segment that another one follows."""
        parts = list(consecutive(len(segment.scalar.x) for segment in self._segments))
        return np.array([part.stop - 1 for part in parts[:-1]], int)

    @cached_property
    def traces(self) -> Array:
        """The rows that extrapolate a scalar to the two ends; zero on a periodic line."""
        return self._at_ends(len(self.scalar.x), lambda segment: segment.traces)

    @cached_property
    def lifts(self) -> Array:
        """The fluxes whose divergences those rows are. Each carries 1 out through its end."""
        return self._at_ends(len(self.flux.x), lambda segment: segment.lifts)

    def _at_ends(self, count: int, rows_of: Callable[[Segment], Array]) -> Array:
        rows = np.zeros((2, count))
        if not self.splines.periodic:
            low, high = rows_of(self._segments[0])[0], rows_of(self._segments[-1])[1]
            rows[0, : len(low)], rows[1, count - len(high) :] = low, high
        return rows

    def _extension(self) -> Sparse:
        """From the line's nodes and ghosts to each segment's. A cut has the mean of its traces."""
        segments, count = self._segments, len(self.scalar.x)
        nodes = sparse.eye_array(count, count + 2, k=1, format="csr")
        parts = [nodes[part] for part in consecutive(len(segment.scalar.x) for segment in segments)]
        traces = [sparse.csr_array(segment.traces) @ part for segment, part in zip(segments, parts)]
        cuts = [(traces[k - 1][[1]] + traces[k][[0]]) / 2 for k in range(len(segments))]
        cuts.append(cuts[0])
        if not self.splines.periodic:
            cuts[0], cuts[-1] = (sparse.eye_array(1, count + 2, k=k) for k in (0, count + 1))
        return sparse.vstack([x for triple in zip(cuts, parts, cuts[1:]) for x in triple], "csr")

    def shift(
        self, largest_norm: float, gaps: tuple[float, float] = NO_AXIS
    ) -> tuple[Sparse, float]:
        """The L² projection from the flux nodes to the scalar ones, and its norm.

        The exact one has the norm 1, and a fitted band a little more. This is the narrowest band
        within `largest_norm`, or else the full matrix.

        The `gaps` say how far beyond each end the axis of an axisymmetric domain lies. What is
        shifted has the factor √r, which no spline follows near the axis. So r times the smooth
        part is projected instead.
        """
        for width in self._width, *(width for width in _SHIFT_WIDTHS if width > self._width):
            if (shift := self._shift(width, gaps))[1] <= largest_norm:
                break
        return shift

    def _shift(self, width: int, gaps: tuple[float, float]) -> tuple[Sparse, float]:
        if (width, gaps) not in self._shifts:
            if gaps == NO_AXIS:
                matrix = _diagonal([segment.shift(width) for segment in self._segments])
            else:
                rows, columns = (
                    _root_of_radius(basis.x, gaps) for basis in (self.scalar, self.flux)
                )
                flat = self._shift(width, NO_AXIS)[0]
                matrix = sparse.csr_array(scaled_rows(flat, 1 / rows) @ sparse.diags_array(columns))
            self._shifts[width, gaps] = matrix, _norm(matrix)
        return self._shifts[width, gaps]

    @cached_property
    def derivative(self) -> Sweep:
        """The full matrix from a function on the flux nodes to its derivative on the same."""
        return product_sweep(_diagonal([segment.derivative() for segment in self._segments]))

    @cached_property
    def middle_nodes(self) -> list[Indices]:
        """The scalar node and the flux node next to the middle of each element."""
        middles = element_points(self.splines.breaks, np.array([0.5]))
        found: list[Indices] = []
        for basis in self.scalar, self.flux:
            order = np.argsort(basis.x)
            edges = (basis.x[order][1:] + basis.x[order][:-1]) / 2
            found.append(order[np.searchsorted(edges, middles * (1 + 1e-6))])
        return found


def _cut(splines: Splines, cuts_seam: bool) -> list[Splines]:
    """The last segment of a periodic line may run on beyond the seam."""
    breaks, knots = splines.breaks, np.flatnonzero(splines.multiplicities > 1).tolist()
    if splines.periodic:
        knots = [0] * cuts_seam + knots
        if not knots:
            return [splines]
        breaks = np.r_[breaks, 1 + breaks[1:]]
        knots = sorted({*knots, knots[0] + splines.elements})
    return [Splines(breaks[low : high + 1], splines.degree) for low, high in pairwise(knots)]


def _root_of_radius(x: Array, gaps: tuple[float, float]) -> Array:
    """√r at some nodes, up to a smooth factor."""
    distances = (distance + gap for distance, gap in zip((x, 1 - x), gaps) if gap < np.inf)
    return np.asarray(np.sqrt(np.prod(list(distances), axis=0)))


def _diagonal(blocks: Sequence[Sparse]) -> Sparse:
    return blocks[0] if len(blocks) == 1 else sparse.csr_array(sparse.block_diag(blocks))


def _significant(matrix: Sparse, share: float) -> Sparse:
    """The matrix without the entries that are below a share of the largest in their row."""
    sizes = np.abs(matrix.data)
    largest = np.repeat(np.maximum.reduceat(sizes, matrix.indptr[:-1]), np.diff(matrix.indptr))
    matrix.data[sizes < share * largest] = 0
    matrix.eliminate_zeros()
    return matrix


def _without_constants(gradient: Sparse, one: Array) -> Sparse:
    """The matrix with its round-off moved, so that it takes the constant `one` to zero."""
    gradient.eliminate_zeros()
    counts, shares = np.diff(gradient.indptr), np.abs(gradient.data)
    sums = np.add.reduceat(shares * one[gradient.indices], gradient.indptr[:-1])
    gradient.data -= np.repeat(gradient @ one / sums, counts) * shares
    return gradient


def _norm(matrix: Sparse) -> float:
    """The largest singular value. Numbered from both ends at once, a periodic band is a band."""
    entries, size = sparse.coo_array(matrix @ matrix.T), matrix.shape[0]
    i, j = entries.row, entries.col
    if np.abs(i - j).max() > size / 2:
        i, j = (np.where(2 * k < size, 2 * k, 2 * (size - k) - 1) for k in (i, j))
    band, lower = np.zeros((np.abs(i - j).max() + 1, size)), i >= j
    band[(i - j)[lower], j[lower]] = entries.data[lower]
    # Asked for the largest alone, LAPACK fails where many are equal, as they are here.
    return float(np.sqrt(linalg.eigvals_banded(band, lower=True)[-1]))
