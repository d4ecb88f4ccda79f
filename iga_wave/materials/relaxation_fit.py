"""The fewest relaxation terms that follow a law of attenuation within its band.

The compressibility 1/κ is multiplied by μ(s) = μ∞ + Σ bₖ / (1 + sTₖ), with s = 2πif: a generalised
Zener medium. No bₖ is negative, so it is passive. The times Tₖ are the same wherever a law holds,
and the weights follow its strength from place to place.
"""

import math
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from iga_wave.materials.attenuation import Law
from iga_wave.types import Array

_LOSS_TOLERANCE, _SPEED_TOLERANCE = 0.016, 8e-4  # the relative errors that a fit aims for
_MOST_TERMS, _FREQUENCIES, _STRENGTHS = 12, 48, 12
_FASTEST = 12.0  # No term relaxes faster than this many times the top of the band.
_GOOD_ENOUGH = 1.2  # Within this factor of the tolerances, a further term has to pay.
_WEAKEST = 1e-4  # The weights are proportional to the strength below this share of the greatest.
_LEAST_INSTANT = 0.15  # A smaller μ∞ would let the fronts run away, and shorten the steps.


class RelaxationFit(NamedTuple):
    """The terms for all strengths up to a greatest one.

    Attributes:
        centre: That of the band.
        times: The Tₖ.
        strengths, slopes: A table of (μ∞ - 1, b₁, b₂, ...) over the strength.
        misfits: The largest relative errors of the attenuation and of the phase speed.
    """

    centre: float
    times: Array
    strengths: Array
    slopes: Array
    misfits: tuple[float, float]

    def weights(self, strength: Array) -> Array:
        """μ∞ and the bₖ, along a new first axis."""
        weights = np.array([strength * np.interp(strength, self.strengths, x) for x in self.slopes])
        weights[0] += 1
        return weights


@lru_cache(maxsize=64)
def fit_relaxation(law: Law, strongest: float) -> RelaxationFit | None:
    """The terms for a law, or None if it is too strong for any such medium.

    The times come from a fixed grid, so that every machine finds the same ones.
    """
    chebyshev = np.cos(np.linspace(0, np.pi, _FREQUENCIES))
    frequencies = law.centre * (law.high / law.centre) ** chebyshev
    if law.refractive_index(strongest, frequencies).real.min() < 0.3:
        return None
    strengths = np.linspace(_WEAKEST, 1, _STRENGTHS) * strongest
    best, least = None, math.inf
    for count in range(1, _MOST_TERMS + 1):
        times = _best_times(law, strongest, frequencies, count)
        slopes, errors = zip(*(_fitted(law, x, frequencies, times) for x in strengths))
        misfits = np.max(errors, axis=0)
        fit = RelaxationFit(
            law.centre, times, strengths, np.transpose(slopes), tuple(misfits.tolist())
        )
        if (excess := _excess(misfits)) <= 1:
            return fit
        if excess < 0.9 * least:
            best, least = fit, excess
        elif least <= _GOOD_ENOUGH:
            break
    return best


def _best_times(law: Law, strength: float, frequencies: Array, count: int) -> Array:
    """Times in geometric progression. A slower last term is preferred, for longer steps."""

    def times(ends: tuple[float, float]) -> Array:
        slowest, fastest = math.log(law.low) + ends[0], math.log(law.high) + ends[1]
        return np.asarray(np.exp(-np.linspace(fastest, slowest, count)) / (2 * math.pi))

    def cost(ends: tuple[float, float]) -> float:
        if ends[1] > top or (count > 1 and ends[1] - ends[0] + width < 0.3 * count):
            return math.inf
        errors = _fitted(law, strength, frequencies, times(ends))[1]
        return _excess(errors) + 0.05 * max(ends[1], 0)

    top, width = math.log(_FASTEST), math.log(law.high / law.low)
    ends, step = (0.0, top - 2.0), 0.5
    for reach in 5, 2, 2:
        offsets = step * np.arange(-reach, reach + 1)
        ends = min(product(ends[0] + offsets * (count > 1), ends[1] + offsets), key=cost)
        step /= 2
    return times(ends)


def _excess(errors: Array) -> float:
    """The errors of the attenuation and of the speed over their tolerances: the larger one."""
    return float(max(errors[0] / _LOSS_TOLERANCE, errors[1] / _SPEED_TOLERANCE))


def _fitted(law: Law, strength: float, frequencies: Array, times: Array) -> tuple[Array, Array]:
    """A row of `slopes`, and its two errors. μ∞ makes the speed at the centre right."""
    from scipy.optimize import nnls  # slow to import

    index = law.refractive_index(strength, frequencies)
    centre = (law.refractive_index(strength, law.centre) ** 2).real
    at_centre = 1 / (1 + (2 * np.pi * law.centre * times) ** 2)
    terms = 1 / (1 + 2j * np.pi * np.outer(frequencies, times)) - at_centre

    # A change of μ changes the index by that over twice the index.
    changes = np.column_stack([strength * terms, index**2 - centre]) / (2 * index[:, None])
    rows = np.vstack(
        [
            changes.imag / index.imag[:, None] / _LOSS_TOLERANCE,
            changes.real / index.real[:, None] / _SPEED_TOLERANCE,
        ]
    )
    slopes = nnls(rows[:, :-1], rows[:, -1], maxiter=1000)[0]
    instant = centre - strength * at_centre @ slopes
    found = np.sqrt(centre + strength * terms @ slopes)
    errors = np.abs([found.imag / index.imag - 1, index.real / found.real - 1]).max(axis=1)
    errors = np.where(instant < _LEAST_INSTANT, np.inf, errors)
    return np.r_[(instant - 1) / strength, slopes], errors
