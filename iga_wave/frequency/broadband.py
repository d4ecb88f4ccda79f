"""A response from one run with a pulse, by running Fourier sums.

After the pulse, the samples yₙ are a sum of free modes. Cutting the sums short would blunt every
resonance that still rings, so their tails are extrapolated. For each frequency a filter p is found
that passes it, and leaves as little as it can of the last samples: Σ pⱼyₙ₊ⱼ ≈ 0 (Capon's filter).
The same filter, applied to the partial sums, takes the ringing out of them. What it leaves of the
samples bounds the error, and the run goes on until that is small and the sums stand still.

The filters are fitted to a *sketch*: a few sums of the whole field's values with random signs.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg

from iga_wave.frequency.progress import Report
from iga_wave.frequency.pulse import Pulse
from iga_wave.frequency.responder import Amplitudes, Recording, require_excited
from iga_wave.frequency.subspace import mixed
from iga_wave.guards.errors import ConvergenceError
from iga_wave.problem.problem import Problem
from iga_wave.types import Array, Indices

UNSETTLED = 1e-3
"""A response that ends with a larger error than this gets a warning."""
_SKETCH, _LONGEST_FILTER, _SHORTEST_FILTER = 64, 3000, 12
_KEPT_BYTES = 4e8  # of the last samples, on which the filters act
_GROWTH = 1.2  # The run's length grows by this factor between checks.
_NOISE = 1e-11  # of the largest sample
_MOST_TRANSITS, _BATCH = 50, 32


class _Filters(NamedTuple):
    """By frequency: the last samples' weights, the sketch's sum, and what the filter leaves."""

    weights: Array
    sums: Array
    residuals: Array


def most_samples(problem: Problem, pulse: Pulse) -> int:
    """The number of samples at which a run that never settles is given up."""
    ringing = max(2 * _LONGEST_FILTER, _MOST_TRANSITS * problem.errors.transit / pulse.interval)
    return math.ceil(pulse.duration / pulse.interval + ringing)


def broadband(
    problem: Problem,
    recording: Recording,
    pulse: Pulse,
    omega: Array,
    kept: Indices,
    report: Report,
) -> Amplitudes:
    """At these angular frequencies, with the fields of those whose numbers are `kept`."""
    ranks, angles = problem.space.ranks, recording.angles(omega)
    free = math.ceil(pulse.duration / recording.interval) + 1  # the first sample after the pulse
    last, check = most_samples(problem, pulse), free + 2 * _SHORTEST_FILTER
    errors, before, sketches = np.full(len(omega), np.inf), np.zeros((len(omega), _SKETCH)), []
    for count, (reading, field) in enumerate(recording.samples, 1):
        if count == 1:
            signs = np.random.default_rng(ranks.rank).choice([-1.0, 1.0], len(field))
            width = ranks.max(len(reading) + len(field) * (len(kept) > 0))
            longest = int(np.clip(_KEPT_BYTES / (8 * width + 8), _SHORTEST_FILTER, _LONGEST_FILTER))
            readings, fields = _Sums(angles, longest), _Sums(angles[kept], longest)
        readings.add(reading)
        fields.add(field if len(kept) else np.zeros(0))
        sketches.append(_folded(signs * field))
        if count >= min(check, last):
            sketch = ranks.sum(np.array(sketches))
            if not np.isfinite(sketch).all():
                raise ConvergenceError(
                    "the run for the response turned out unstable, or overflowed"
                )
            require_excited(sketch.any())
            fit = _Fit(sketch, free, longest)
            filters = fit.filters(angles)
            sizes = np.linalg.norm(filters.sums, axis=1) + 1e-300
            moves = np.linalg.norm(filters.sums - before, axis=1)
            worst, errors = errors.max(), np.maximum(moves, 10 * filters.residuals) / sizes
            errors *= errors > recording.tolerance
            is_stuck = count - free > longest and worst / 2 < errors.max() < UNSETTLED
            if not ranks.any(errors.any() and not is_stuck) or count >= last:
                break
            before, check = filters.sums, math.ceil(_GROWTH * count)
        report(int(np.sum(errors == 0)))

    def spectrum(samples: Array) -> Array:
        signal = pulse(recording.interval * np.arange(free))
        return np.asarray(np.exp(-1j * np.outer(samples, np.arange(free))) @ signal)[:, None]

    moved, scales = recording.angles(omega * (1 + problem.errors.shift(omega))), spectrum(angles)
    changes = fit.filters(moved).sums * scales / spectrum(moved) - filters.sums
    return Amplitudes(
        readings.total(filters.weights) / scales,
        list(fields.total(filters.weights[:, kept]) / scales[kept]),
        errors,
        np.linalg.norm(changes, axis=1) / sizes,
    )


def _folded(values: Array) -> Array:
    whole = len(values) - len(values) % _SKETCH
    sums = values[:whole].reshape(-1, _SKETCH).sum(axis=0)
    sums[: len(values) - whole] += values[whole:]
    return np.asarray(sums)


class _Sums:
    """Σ yₙ exp(-i·angle·n). At least so many of the last samples wait for their weights."""

    def __init__(self, angles: Array, waiting: int) -> None:
        self._angles, self._most, self._count = angles, waiting, 0
        self._waiting: deque[Array] = deque()
        self._sums: Array = np.zeros((len(angles), 1), complex)

    def add(self, sample: Array) -> None:
        self._waiting.append(sample)
        if len(self._waiting) >= self._most + _BATCH:
            self._take(np.ones((_BATCH, 1)))

    def _take(self, weights: Array) -> None:
        numbers = self._count + np.arange(len(weights))
        rows = np.array([self._waiting.popleft() for _ in numbers])
        self._sums = self._sums + mixed(
            weights * np.exp(-1j * np.outer(numbers, self._angles)), rows
        )
        self._count += len(numbers)

    def total(self, weights: Array) -> Array:
        """With these weights [sample, frequency] for the last samples."""
        weights = np.pad(
            weights, ((len(self._waiting) - len(weights), 0), (0, 0)), constant_values=1
        )
        for first in range(0, len(weights), 4 * _BATCH):
            self._take(weights[first : first + 4 * _BATCH])
        return self._sums


class _Fit:
    """The least-squares problem of the filters, on the samples from the number `free` on."""

    def __init__(self, sketch: Array, free: int, longest: int) -> None:
        self._sketch, span = sketch, len(sketch) - free
        shifts = max(4, 3 * min(span, longest) // (2 * _SKETCH) + 3)
        self._length = length = min(span - shifts + 1, longest)
        rows = sliding_window_view(sketch[-length - shifts + 1 :], length, axis=0)
        noise = _NOISE * np.linalg.norm(sketch, axis=1).max() + 1e-150
        matrix = np.vstack([rows.reshape(-1, length) / math.sqrt(shifts), noise * np.eye(length)])
        self._triangle = linalg.qr(matrix, mode="r", check_finite=False)[0][:length]

    def filters(self, angles: Array) -> _Filters:
        """The p that minimise ‖Rp‖, subject to Σ pⱼ exp(i·angle·j) = 1."""
        length, count = self._length, len(self._sketch)
        phases = np.exp(-1j * np.outer(np.arange(count), angles))
        half = linalg.solve_triangular(self._triangle, phases[:length], "T", check_finite=False)
        sizes = np.linalg.norm(half, axis=0)
        shares = linalg.solve_triangular(self._triangle, half / sizes / sizes, check_finite=False)
        weights = 1 - np.cumsum(shares * phases[:length].conj(), axis=0)
        phases[-length:] *= weights
        return _Filters(weights, mixed(phases, self._sketch), 1 / sizes)
