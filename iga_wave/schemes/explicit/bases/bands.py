"""Narrow bands that act on resolved waves as the full matrices between nodal bases do.

The full matrices decay as about 0.6ᵏ away from the diagonal, which is too slow to cut them off.
So the entries within a band are corrected, by least squares, for the action of those beyond it.
"""

from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np
from scipy import linalg, sparse

from iga_wave.guards.memory import require_memory
from iga_wave.schemes.explicit.bases.nodes import Nodes
from iga_wave.types import Array, Indices, Sparse

FINEST = 1e-8
"""The default accuracy."""
_WIDTHS = (8, 10, 12, 14, 16, 20, 28)
_SIZES_PER_OCTAVE = 4
_NEGLIGIBLE, _LARGEST_CHANGE = 1e-11, 0.25  # A larger change may bring a false mode.
_SIDES: tuple[Literal["left", "right"], ...] = "left", "right"
# Polynomials of low degree are treated exactly, so that very long waves meet no floor.
_EXACT_POWERS, _EXACT_WEIGHT = 3, 5.0
_REFINEMENTS = 8


class Axis(NamedTuple):
    """The rows or the columns of a matrix.

    Attributes:
        nodes: Their nodes.
        sizes: The size of the elements at each node.
        fitted: Those on which the band must act rightly.
    """

    nodes: Nodes
    sizes: Array
    fitted: slice


class Pattern(NamedTuple):
    """The entries of a band, row by row. Entries with one number are the same unknown."""

    rows: Indices
    columns: Indices
    numbers: Indices


class BandChoice(NamedTuple):
    """How to fit the bands.

    Attributes:
        width: The entries in a row to start from.
        degree, floor: A wave may have the error that splines of this degree make in its frequency,
            or else the floor.
        tolerance: The most by which a row may exceed that. The rows at the ends come nearest to it.
    """

    width: int
    degree: float
    floor: float
    tolerance: float

    def widths(self, extra: int = 0) -> list[int]:
        """The widths to try in turn."""
        return [width + extra for width in _WIDTHS if width >= self.width]

    def weighted_wavenumbers(self, count: int) -> tuple[Array, Array]:
        """In radians per element, and denser where they weigh more."""
        wavenumbers = np.pi * ((np.arange(count) + 0.5) / count) ** 1.8
        errors = (wavenumbers / (2 * np.pi - wavenumbers)) ** (2 * self.degree)
        return wavenumbers, 1 / np.maximum(errors * wavenumbers / np.pi, self.floor)


def band_choice(degree: int, accuracy: float) -> BandChoice:
    """One whose error stays below the mesh's, or else below the accuracy."""
    if accuracy == FINEST and degree > 2:
        # Beside so low a floor, short waves need the weights of a higher degree.
        return BandChoice(14 if degree < 5 else 20, min(max(degree + 1, 5), 7), 5e-10, 400.0)
    floor = min(max(accuracy / 200, 5e-10 if degree > 2 else 1e-8), 1e-5)
    width = 8 if degree < 3 else 12 if degree < 5 else 16 if degree < 7 else 20
    width -= 2 * (accuracy >= 1e-2 and degree > 2)
    return BandChoice(width, min(max(degree, 4), 7), floor, 400.0)


def band_pattern(firsts: Indices, stops: Indices, width: int) -> Pattern:
    """The columns from `firsts[i]` to `stops[i]` of each row i, in a matrix of this width."""
    firsts, stops = np.clip(firsts, 0, width), np.clip(stops, 0, width)
    rows = np.repeat(np.arange(len(firsts)), stops - firsts)
    numbers = np.arange(len(rows))
    return Pattern(rows, numbers + (stops - np.cumsum(stops - firsts))[rows], numbers)


def periodic_pattern(pattern: Pattern, period: slice) -> Pattern:
    """A band of one width on an unrolled line, whose entries repeat with the `period` of rows.

    The numbers run from both ends of the period at once, so that the fit stays banded.
    """
    count, offsets = period.stop - period.start, pattern.columns - pattern.rows
    row = (pattern.rows - period.start) % count
    place = np.where(2 * row < count, 2 * row, 2 * (count - row) - 1)
    return pattern._replace(numbers=place * (np.ptp(offsets) + 1) + offsets - offsets.min())


def fitted_band(
    matrix: Sparse, patterns: Iterable[Pattern], rows: Axis, columns: Axis, choice: BandChoice
) -> Sparse:
    """The first band that acts like the matrix, on its `fitted` rows and from its `fitted` columns.

    An uneven mesh may need a wide band. If none serves, only the negligible entries go.
    """
    entries, sizes = matrix.tocoo(), np.abs(matrix.data)
    largest = np.maximum.reduceat(sizes, matrix.indptr[:-1])

    def part(is_kept: Array) -> Sparse:
        places = entries.row[is_kept], entries.col[is_kept]
        return sparse.csr_array((entries.data[is_kept], places), matrix.shape)

    for pattern in patterns:
        i, j, numbers = pattern
        firsts, stops = (np.searchsorted(i, np.arange(matrix.shape[0]), side) for side in _SIDES)
        in_band = (j[firsts][entries.row] <= entries.col) & (
            entries.col <= j[stops - 1][entries.row]
        )
        if in_band.all():
            return matrix
        sides = [_Side(part(~in_band), pattern, rows, columns.nodes)]
        if columns.fitted.stop:
            order = np.argsort(j, kind="stable")
            transposed = Pattern(j[order], i[order], numbers[order])
            sides.append(_Side(sides[0].tails.T, transposed, columns, rows.nodes))
        waves = [side.equations(choice) for side in sides]
        corrections = _least_squares(waves, int(numbers.max()) + 1)
        misfits = waves[0].misfits(corrections) / largest[rows.fitted, None]
        changes = corrections[numbers] / largest[i]
        if np.abs(misfits).max() <= choice.tolerance and np.abs(changes).max() <= _LARGEST_CHANGE:
            return part(in_band) + sparse.csr_array((corrections[numbers], (i, j)), matrix.shape)
    return part(sizes > _NEGLIGIBLE * largest[entries.row])


class _Equations(NamedTuple):
    """waves[i] @ x[numbers[i]] ≈ targets[i], for each row i."""

    numbers: Indices
    waves: Array
    targets: Array

    def misfits(self, x: Array) -> Array:
        """The misfit of each row and wave."""
        return np.asarray(self.targets - (self.waves @ x[self.numbers][..., None])[..., 0])


class _Side:
    """The corrections within each fitted row must do to smooth functions what its `tails` did."""

    def __init__(self, tails: Sparse, pattern: Pattern, rows: Axis, columns: Nodes) -> None:
        self.tails, self._rows, self._columns = tails, rows, columns
        self._fitted = fitted = np.arange(tails.shape[0])[rows.fitted]
        firsts, stops = (np.searchsorted(pattern.rows, fitted, side) for side in _SIDES)
        places = firsts[:, None] + np.arange((stops - firsts).max())
        self._exists, places = places < stops[:, None], np.minimum(places, stops[:, None] - 1)
        self._band, self._numbers = pattern.columns[places], pattern.numbers[places]

    def equations(self, choice: BandChoice) -> _Equations:
        """For the polynomials, and then for the waves."""
        values, targets = (
            np.concatenate(blocks, 1)
            for blocks in zip(self._polynomials(choice), self._waves(choice))
        )
        return _Equations(self._numbers, values * self._exists[:, None], targets)

    def _waves(self, choice: BandChoice) -> tuple[Array, Array]:
        """For sines and cosines on the scale of the elements. Rows of about one size share them."""
        sizes, columns = self._rows.sizes[self._fitted], self._columns
        usual = np.median(sizes)
        levels = np.round(_SIZES_PER_OCTAVE * np.log2(sizes / usual) + 0.01)
        wavenumbers, weights = choice.weighted_wavenumbers(
            2 * int(np.median(self._exists.sum(axis=1)))
        )
        waves = np.empty((*self._band.shape, 2 * len(weights)))
        targets = np.empty((len(sizes), 2 * len(weights)))
        for level in np.unique(levels):
            size, in_level = usual * 2 ** (level / _SIZES_PER_OCTAVE), levels == level
            phases = np.outer(columns.x / size, wavenumbers)
            table = np.hstack([np.cos(phases) * weights, np.sin(phases) * weights])
            table *= columns.roots[:, None] / np.sqrt(size)
            waves[in_level] = table[self._band[in_level]]
            targets[in_level] = (self.tails @ table)[self._fitted[in_level]]
        return waves.swapaxes(1, 2), targets

    def _polynomials(self, choice: BandChoice) -> tuple[Array, Array]:
        """For the first powers of the distance from each row."""
        (x, roots), tails, (centres, _), sizes = self._columns, self.tails.tocoo(), *self._rows[:2]

        def powers(rows: Indices, columns: Indices) -> list[Array]:
            one = _EXACT_WEIGHT / choice.floor * roots[columns] / np.sqrt(sizes[rows])
            offsets = (x[columns] - centres[rows]) / (3 * sizes[rows])
            return [one * offsets**power for power in range(_EXACT_POWERS)]

        sums = [
            np.bincount(tails.row, tails.data * power, len(centres))
            for power in powers(tails.row, tails.col)
        ]
        values = np.stack(powers(self._fitted[:, None], self._band), 1)
        return values, np.transpose(sums)[self._fitted]


def _least_squares(equations: list[_Equations], count: int) -> Array:
    """The equations of the polynomials come to hold exactly, by the method of multipliers."""
    depth = 1 + max(int(np.ptp(system.numbers, axis=1).max()) for system in equations)
    require_memory(32.0 * depth * count, "a direction of this space", "use fewer elements")
    normal = np.zeros(count * depth)  # the lower band of the normal equations, column by column
    for numbers, waves, _ in equations:
        first, second = numbers[:, :, None], numbers[:, None, :]
        products = waves.swapaxes(1, 2) @ waves * (first >= second)
        places = second * depth + np.abs(first - second)
        normal += np.bincount(places.ravel(), products.ravel(), len(normal))
    band = normal.reshape(count, depth).T
    band[0] += 3e-14 * band[0]  # This keeps the factorisation clear of round-off.
    factor = linalg.cholesky_banded(band, overwrite_ab=True, lower=True, check_finite=False)

    x, multipliers = np.zeros(count), [np.zeros_like(system.targets) for system in equations]
    for iteration in range(_REFINEMENTS):
        gradient = np.zeros(count)
        for system, shifts in zip(equations, multipliers):
            misfits = system.misfits(x)
            if iteration:
                shifts[:, :_EXACT_POWERS] += misfits[:, :_EXACT_POWERS]
            slopes = (misfits + shifts)[:, None] @ system.waves
            gradient += np.bincount(system.numbers.ravel(), slopes.ravel(), count)
        x += linalg.cho_solve_banded((factor, True), gradient, check_finite=False)
    return x
