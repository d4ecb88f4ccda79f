"""Any map that can be sampled, held as a polynomial per element that matches it to round-off."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from iga_wave.geometry.frame import fit_frame
from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.mapped import Mapped
from iga_wave.guards.errors import GeometryError, warn_accuracy
from iga_wave.guards.memory import require_memory
from iga_wave.splines.quadrature import element_of, element_points, gauss_rule, windows
from iga_wave.tensor.grids import apply_axes, replaced
from iga_wave.types import Array, Grid, Sparse

_NODE_COUNTS = (6, 10, 16, 24, 32)
_EPS = float(np.finfo(float).eps)


class PiecewiseMap(Geometry):
    """The Legendre series, in each element, of a map on a grid of `shape` elements.

    `sample(nodes)` gives the map's points [i, ...] at these nodes of [0, 1], per direction, in
    every element. The parameters run from 0 to 1, with element sizes in proportion to the map's
    speed: a graded mesh of a smooth domain is then a smooth map on graded knots. Unless
    `graded`, the elements are equal.
    """

    def __init__(
        self, shape: Sequence[int], sample: Callable[[Grid], Array], graded: bool = True
    ) -> None:
        dim = len(shape)
        points, centre, series, error = _converged_series(shape, sample)
        columns = points.reshape(len(points), -1)
        extent, size = float(np.abs(points).max()), float(np.ptp(columns, axis=1).max()) or 1.0
        noise = max(4 * _EPS * extent, 3 * min(error, 1e-13 * extent))
        self.frame = frame = fit_frame(columns, dim, noise)
        self._centre = frame.local_points(np.r_[centre, np.zeros(3 - len(centre))][:, None])[:, 0]
        self._series = frame.local_vectors(_truncated(series, shape, noise))
        self.terms = tuple(n // count for n, count in zip(self._series.shape[1:], shape))
        self.round_off = 4 * max(self.terms) ** 2 * noise / size
        if error > 1e-8 * size:
            warn_accuracy(
                f"geom is not smooth inside its elements, and is followed to {error / size:.0e} of "
                "its size only: put element boundaries on its kinks, or refine the topology"
            )
        self.breaks = tuple(np.arange(count + 1.0) for count in shape)
        breaks = [
            self._natural_breaks(axis) if graded else np.linspace(0, 1, count + 1)
            for axis, count in enumerate(shape)
        ]
        super().__init__(breaks, frame, max(noise, error))

    def _natural_breaks(self, axis: int) -> Array:
        """Breaks from 0 to 1 with which the map's mean speed is continuous between elements."""
        grid = [element_points(knots, np.array([0.5])) for knots in self.breaks]
        ends = element_points(self.breaks[axis], np.arange(2.0))
        speeds = np.linalg.norm(self.on(replaced(grid, axis, ends)).jacobian[:, axis], axis=0)
        speeds = np.moveaxis(speeds, axis, 0).reshape(len(ends), -1).mean(axis=1)
        before, after = speeds[1:-1:2], speeds[2::2]
        regular = np.minimum(before, after) > 1e-8 * speeds.max()
        ratios = np.divide(after, before, out=np.ones_like(after), where=regular)
        if np.abs(ratios - 1).max(initial=0) < 1e-9:
            return np.linspace(0, 1, len(ratios) + 2)
        breaks = np.r_[0, np.cumsum(np.cumprod(np.r_[1, ratios]))]
        return np.asarray(breaks / breaks[-1])

    def _bases(self, grid: Grid, derivative: int) -> list[Sparse]:
        bases = []
        for breaks, terms, points in zip(self.breaks, self.terms, grid):
            element = element_of(breaks, points)
            size = np.diff(breaks)[element]
            series = legendre.legder(np.eye(terms), derivative, scl=2)
            values = legendre.legval(2 * (points - breaks[element]) / size - 1, series)
            bases.append(
                windows((values / size**derivative).T, element * terms, terms * (len(breaks) - 1))
            )
        return bases

    def _positions(self, where: Mapped) -> Array:
        offsets = where.combine(self._bases(where.grid, 0), self._series)
        return np.asarray((offsets.T + self._centre).T)

    def _evaluate(self, where: Mapped) -> tuple[Array, Array]:
        bases, slopes = self._bases(where.grid, 0), self._bases(where.grid, 1)
        columns = [
            where.combine([*bases[:a], slope, *bases[a + 1 :]], self._series)
            for a, slope in enumerate(slopes)
        ]
        return self._positions(where), np.stack(columns, axis=1)


def _converged_series(
    shape: Sequence[int], sample: Callable[[Grid], Array]
) -> tuple[Array, Array, Array, float]:
    """The sampled points, their centre, their series round it, and the size of its last terms."""
    levels = [0] * len(shape)
    while True:
        counts = [_NODE_COUNTS[level] for level in levels]
        size = 200.0 * math.prod(shape) * math.prod(counts)
        require_memory(size, "sampling geom", "use a coarser topology, and DeRham's elements=")
        nodes = [gauss_rule(count)[0] for count in counts]
        points = sample(nodes)
        if not np.isfinite(points).all():
            raise GeometryError("geom must be finite everywhere, but holds NaN or infinity")
        centre = points.reshape(len(points), -1).mean(axis=1)
        transforms = [
            sparse.kron(
                sparse.eye_array(n), np.linalg.inv(legendre.legvander(2 * x - 1, len(x) - 1)), "csr"
            )
            for n, x in zip(shape, nodes)
        ]
        offsets = (points.T - centre).T
        series = apply_axes(transforms, offsets)
        tails = [_term_sizes(series, shape, axis)[-2:].max() for axis in range(len(shape))]
        enough = 1e-13 * np.abs(offsets).max() + 50 * _EPS * np.abs(points).max()
        short = [
            a for a, tail in enumerate(tails) if tail > enough and counts[a] < _NODE_COUNTS[-1]
        ]
        if not short:
            return points, centre, series, float(max(tails))
        for axis in short:
            levels[axis] += 1


def _term_sizes(series: Array, shape: Sequence[int], axis: int) -> Array:
    """The largest coefficient of each Legendre degree along a direction."""
    others = tuple(a for a in range(series.ndim) if a != axis + 1)
    return np.asarray(np.abs(series).max(axis=others).reshape(shape[axis], -1).max(axis=0))


def _truncated(series: Array, shape: Sequence[int], noise: float) -> Array:
    """The series without the last terms that hold only noise."""
    for axis in range(len(shape)):
        sizes = _term_sizes(series, shape, axis)
        terms = max(2, 1 + np.flatnonzero(sizes > noise).max(initial=0))
        series = np.compress(
            np.arange(series.shape[axis + 1]) % len(sizes) < terms, series, axis + 1
        )
    return series
