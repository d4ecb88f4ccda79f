"""The error that a wave gathers on its way through a mesh and a medium."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from iga_wave.functions.material import Material, Speed
from iga_wave.geometry.mapped import Mapped
from iga_wave.geometry.quadrature import Quadrature
from iga_wave.problem.diagnostics.resolution import elements_per_wavelength, ripple_and_lag
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.patch import PatchSpace
from iga_wave.splines.basis import Splines
from iga_wave.splines.quadrature import element_of, gauss
from iga_wave.tensor.grids import replaced
from iga_wave.types import Array

_MOST_POINTS = {1: 1024, 2: 48, 3: 14}  # per direction, for the averages over a patch
_PROBES = {1: 32, 2: 12, 3: 6}  # per direction
_BINS = 16  # Crossing times are rounded to so many in an octave.
_WALL_LAG, _WALL_RIPPLE = 600, 2  # measured on lines of 12 to 40 elements, at degrees 3 to 6
_LEAST_LAG = 1e-9  # that of the fitted bands and of the solves


class Crossings(NamedTuple):
    """The times that a wave takes through elements of one degree, and its share of time in each."""

    degree: int
    times: Array
    shares: Array


def mean_errors(crossings: Sequence[Crossings], periods: float | Array) -> tuple[Array, Array]:
    """The ripple of the splines and the error of speed, for sines that make these crossings."""
    squares = lags = np.zeros(np.shape(periods))
    for degree, times, shares in crossings:
        ripple, lag = ripple_and_lag(degree, np.divide.outer(periods, times))
        squares, lags = squares + ripple**2 @ shares, lags + lag @ shares
    return np.sqrt(squares), lags


class MeshErrors:
    """The relative errors of a wave at time t, by its ω, on average over the domain.

    Waves leave a domain that `is_open`. With `nodal_walls`, resonances also have the error of the
    explicit scheme's rigid walls.

    Attributes:
        crossings: Those of each direction.
        transit: About the time that a wave takes across the domain.
    """

    def __init__(
        self,
        space: DeRham,
        materials: Sequence[Material],
        t: float,
        is_open: bool,
        nodal_walls: bool,
    ) -> None:
        integrals, samples = np.zeros(3), defaultdict(list)
        for patch, material in zip(space.patches, space.own(materials)):
            rule = _midpoint_rule(patch)
            volumes, speeds = rule.measures, material.c(rule.mapped, t)
            dwell = volumes / speeds  # A wave spends its time in proportion to this.
            integrals += volumes.sum(), dwell.sum(), (dwell * material.loss_rate(rule.mapped)).sum()
            for axis, times in enumerate(crossing_times(patch, rule.mapped, speeds)):
                samples[axis, patch.degree[axis]].append([times.ravel(), dwell.ravel()])
        volume, total_dwell, loss = space.ranks.sum(integrals)

        ours = [(key, _binned(*np.hstack(columns))) for key, columns in samples.items()]
        self.crossings: list[list[Crossings]] = [[] for _ in range(space.dim)]
        for (axis, degree), (times, dwell) in chain(*space.ranks.gathered(ours)):
            self.crossings[axis].append(Crossings(degree, times, dwell / total_dwell))

        corners = np.vstack([patch.survey.bounds for patch in space.geometry.patches])
        self.transit = float(np.linalg.norm(np.ptp(corners, axis=0)) * total_dwell / volume)
        decay_time = 2 * total_dwell / loss if loss else math.inf
        self._lifetime = min(self.transit, decay_time) if is_open else decay_time
        element_time = sum(x.times @ x.shares for x in chain(*self.crossings)) / space.dim
        self._wall_share = float(element_time / self.transit) if nodal_walls else 0.0

    def wavelengths(self, period: float, duration: float) -> float:
        """How far a wave gets before it has left or died out, or the duration is over.

        One that is too long for the domain only follows its source.
        """
        return max(min(duration, self._lifetime) / period, 1) if period < 4 * self.transit else 1

    def _along(self, omega: float | Array) -> Array:
        """The ripple and the lag of a wave along each direction, as [direction, kind, ω]."""
        periods = 2 * math.pi / np.maximum(np.atleast_1d(omega), 1e-9 / self.transit)
        return np.array([mean_errors(crossings, periods) for crossings in self.crossings])

    def ripple(self, omega: float | Array) -> Array:
        """The error of the shape, along the coarsest direction."""
        return np.asarray(self._along(omega)[:, 0].max(axis=0))

    def lag(self, omega: float | Array) -> Array:
        """The error of the speed, and so of a resonance's frequency, along that direction."""
        return np.asarray(self._along(omega)[:, 1].max(axis=0))

    def shift(self, omega: float | Array) -> Array:
        """About how far the mesh moves a resonance, whose waves run in all directions."""
        ripple, lag = self._along(omega).mean(axis=0)
        at_walls = self._wall_share * np.minimum(_WALL_LAG * lag, _WALL_RIPPLE * ripple)
        return np.asarray(np.minimum(lag + at_walls, 0.01) + _LEAST_LAG)


def crossing_times(patch: PatchSpace, mapped: Mapped, speeds: Array) -> list[Array]:
    """For each direction, the time that a wave takes through the elements at a grid."""
    lengths = np.linalg.norm(mapped.jacobian, axis=0)
    sizes = (_spacings(s)[element_of(s.breaks, x)] for s, x in zip(patch.splines, mapped.grid))
    spans = np.meshgrid(*sizes, indexing="ij", sparse=True)
    # The tiny term keeps the time above zero where the map is singular.
    return [length * span / speeds + 1e-300 for length, span in zip(lengths, spans)]


def probe_grid(patch: PatchSpace) -> list[Array]:
    """A few points all over a patch, whatever its mesh is."""
    return [gauss(breaks[[0, -1]], _PROBES[patch.dim])[0] for breaks in patch.breaks]


def shortest_period(space: DeRham, speeds: Sequence[Speed]) -> float:
    """The period of the fastest wave for which the mesh is advised, in any direction."""
    periods = []
    for axis in range(space.dim):
        ours = [
            (elements_per_wavelength(patch.degree[axis]), _longest_crossing(patch, c, axis))
            for patch, c in zip(space.patches, space.own(speeds))
        ]
        need, time = max(chain(*space.ranks.gathered(ours)), key=lambda x: x[0].least * x[1])
        periods.append(need.advised * time)
    return max(periods)


def _longest_crossing(patch: PatchSpace, c: Speed, axis: int) -> float:
    """The longest time that a wave takes through an element, along a direction."""
    middles, sizes = gauss(patch.breaks[axis], 1)
    mapped = patch.geometry.on(replaced(probe_grid(patch), axis, middles))
    slowness = np.linalg.norm(mapped.jacobian[:, axis], axis=0) / c(mapped)
    return float((np.moveaxis(slowness, axis, -1) * sizes).max())


@lru_cache(maxsize=64)
def _spacings(splines: Splines) -> Array:
    """The size of each element, or less for a wide one at an end, which holds more splines."""
    sizes, p = np.diff(splines.breaks), splines.degree
    if splines.periodic:
        return sizes
    points = splines.greville()
    first = np.cumsum(splines.multiplicities)[:-1] - p - 1  # of the splines in each element
    low, high = np.maximum(first - 1, 0), np.minimum(first + p + 1, len(points) - 1)
    gaps = (points[high] - points[low]) / (high - low)
    return np.asarray(np.minimum(np.maximum(gaps, np.median(sizes)), sizes))


def _midpoint_rule(patch: PatchSpace) -> Quadrature:
    """About one point per element, within limits. A body of revolution counts as its section."""
    rules = []
    for breaks, elements in zip(patch.breaks, patch.elements):
        count = min(max(elements, 4), _MOST_POINTS[patch.dim])
        edges = np.interp(np.linspace(0, elements, 2 * count + 1), np.arange(elements + 1), breaks)
        rules.append((edges[1::2], np.diff(edges[::2])))
    return Quadrature(patch.geometry.section, rules)


def _binned(times: Array, weights: Array) -> tuple[Array, Array]:
    """The mean time and the total weight in each bin of a histogram, but for the empty ones."""
    bins = np.round(_BINS * np.log2(times)).astype(int)
    bins -= bins.min()
    sums, moments = np.bincount(bins, weights), np.bincount(bins, weights * times)
    return moments[sums > 0] / sums[sums > 0], sums[sums > 0]
