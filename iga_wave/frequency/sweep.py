"""A response by solves in frequency.

The frequencies go in windows of a few modes each. In a window, one factorisation builds a small
subspace that holds the solutions at all its frequencies: it grows where the residual is largest,
until every residual is small. So a resonance is no harder than any other frequency.
"""

from collections.abc import Iterator

import numpy as np

from iga_wave.frequency.progress import Report
from iga_wave.frequency.responder import Amplitudes, Driven
from iga_wave.frequency.subspace import Subspace, mixed
from iga_wave.problem.problem import Problem
from iga_wave.types import Array, Indices

_TOLERANCE = 1e-7  # of the residual, relative to ω²x
_ROUND_OFF = 1e-10  # A correction this small ends the search where tiny elements spoil residuals.
_MODES_IN_A_WINDOW, _PROBES = 20, 5
_SOLVES_PER_SHIFT, _MOST_SHIFTS = 40, 12


def windows(problem: Problem, omega: Array) -> Iterator[Indices]:
    """The numbers of the frequencies in each window. They must be in ascending order."""
    modes, first = problem.modes_below(omega), 0
    while first < len(omega):
        stop = int(np.searchsorted(modes, modes[first] + _MODES_IN_A_WINDOW, "right"))
        yield np.arange(first, stop)
        first = stop


def sweep(
    problem: Problem, driven: Driven, omega: Array, kept: Indices, report: Report
) -> Amplitudes:
    """At ascending angular frequencies, with the fields of those whose numbers are `kept`."""
    at_rest = driven.read(np.zeros(len(driven.load)))[0]
    readings = np.empty((len(omega), len(at_rest)), complex)
    errors, changes, fields = np.zeros(len(omega)), np.zeros(len(omega)), []
    for numbers in windows(problem, omega):
        window = _Window(driven, omega[numbers])
        errors[numbers] = window.converge(report, int(numbers[0]))
        columns = window.solutions(omega[numbers])
        moved = window.solutions(omega[numbers] * (1 + problem.errors.shift(omega[numbers])))
        changes[numbers] = np.linalg.norm(moved - columns, axis=0) / np.linalg.norm(columns, axis=0)

        # Vectors of the solutions' own size keep their digits beside the part of the data.
        sizes = np.linalg.norm(columns, axis=0)
        columns = window.subspace.restrict(columns / sizes) @ columns / sizes.max()
        rows, states = map(np.array, zip(*map(driven.read, sizes.max() * window.subspace.basis)))
        readings[numbers] = at_rest + mixed(columns, rows - at_rest)
        fields += list(mixed(columns[:, np.isin(numbers, kept)], states))
    return Amplitudes(readings, fields, errors, changes)


class _Window:
    """The subspace of some frequencies."""

    def __init__(self, driven: Driven, omega: Array) -> None:
        self._pencil, self._load, self._omega = driven.pencil, driven.load, omega
        self._weighted_load = driven.pencil.weighted(driven.load)
        self.subspace = Subspace(driven.pencil, len(driven.load), 32)

    def solutions(self, omega: Array) -> Array:
        """The coordinates of the Galerkin solutions, as columns."""
        subspace = self.subspace
        load = self._pencil.ranks.sum(subspace.basis @ self._weighted_load)
        columns = np.empty((subspace.size, len(omega)), complex)
        for k, s in enumerate((1e-15 + 1j) * omega):  # T(iω) itself may be singular.
            matrix = mixed(
                subspace.factors(s)[:, None], subspace.matrices.reshape(-1, len(load) ** 2)
            )
            columns[:, k] = np.linalg.solve(matrix.reshape(len(load), -1), load)
        return columns

    def _residuals(self, numbers: Indices) -> Iterator[tuple[float, float, Array]]:
        """For each of some frequencies, the relative residual, the size of x, and the residual."""
        for some in np.array_split(numbers, 1 + len(numbers) // 16):
            omega = self._omega[some]
            columns = self.solutions(omega)
            residuals = self._load - self.subspace.images(1j * omega, columns)
            for frequency, size, residual in zip(omega, np.linalg.norm(columns, axis=0), residuals):
                yield self._pencil.norm(residual) / (frequency**2 * size), size, residual

    def converge(self, report: Report, before: int) -> Array:
        """Extend the subspace. Returns the residuals that stay too large, and zero elsewhere."""
        omega = self._omega
        errors = np.full(len(omega), np.inf)
        for _ in range(_MOST_SHIFTS):
            low, high = omega[np.flatnonzero(errors)[[0, -1]]]
            middle = (low + high) / 2 if np.isinf(errors).all() else omega[errors.argmax()]
            shift = complex(max((high - low) / 20, 1e-6 * middle), middle)
            self._extend(shift, errors, lambda done: report(before + done))
            if not errors.any():
                break
        return errors

    def _extend(self, shift: complex, errors: Array, report: Report) -> None:
        """With one factorisation. A few probes lead, and all frequencies are checked after them."""
        expected = min(_SOLVES_PER_SHIFT, 4 * int(np.count_nonzero(errors)))
        inverse, solves = self._pencil.inverse(shift, expected), 0
        if not self.subspace.size:
            self.subspace.extend([inverse(self._load.astype(complex))])
        while errors.any() and solves < _SOLVES_PER_SHIFT:
            probes = np.flatnonzero(errors)
            probes = np.unique(probes[np.linspace(0, len(probes) - 1, _PROBES).astype(int)])
            while len(probes) and solves < _SOLVES_PER_SHIFT:
                found = list(self._residuals(probes))
                errors[probes] = [error * (error > _TOLERANCE) for error, _, _ in found]
                if errors[probes].any():
                    worst = int(errors[probes].argmax())
                    correction, solves = inverse(found[worst][2]), solves + 1
                    if self._pencil.norm(correction) < _ROUND_OFF * found[worst][1]:
                        errors[probes[worst]] = 0
                    else:
                        self.subspace.extend([correction])
                probes = probes[errors[probes] > 0]
            if len(rest := np.flatnonzero(errors)):
                errors[rest] = [
                    residual * (residual > _TOLERANCE) for residual, _, _ in self._residuals(rest)
                ]
            report(int(np.sum(errors == 0)))
