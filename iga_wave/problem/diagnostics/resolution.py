"""How many elements and steps a wave needs, from the schemes' dispersion relations.

Errors are those of φ in L², relative, for a sine on an even mesh. benchmarks/resolution.py holds
them against runs of both solvers, and prints the tables of docs/meshes.md.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import scipy  # whose heavy parts load on first use

from iga_wave.types import Array

_HOPELESS, _ADVISED = (0.2, 1), (0.01, 10)  # an error, after so many wavelengths
_TAIL = 2  # a wavelet has a little content up to this multiple of its "highest" frequency


class Need(NamedTuple):
    """Below `least`, one wavelength brings an error of a fifth. At `advised`, ten bring ≤ 1%."""

    least: float
    advised: float


def ripple_and_lag(degree: int, elements: float | Array) -> tuple[Array, Array]:
    """The ripple of the splines and the error of speed, with so many elements per wavelength.

    Below two elements there is no wave to speak of, so both tend to 1.
    """
    carried = np.maximum(elements, 2.0)

    def aliases(power: int) -> Any:
        """Σ (k / kⱼ)^power, over the other wavenumbers kⱼ that the mesh confuses with k."""
        both_sides = scipy.special.zeta(power, [1 + 1 / carried, 1 - 1 / carried])
        return both_sides.sum(axis=0) * carried**-power

    ripple, lost = aliases(2 * degree), 1 - elements / carried
    speed = np.sqrt((1 + ripple) / (1 + aliases(2 * degree + 2)))
    return np.minimum(np.sqrt(ripple / (1 + ripple)) + lost, 1), np.minimum(speed - 1 + lost, 1)


def total_error(ripple: Array, lag: Array, wavelengths: float) -> float:
    """The error after so many wavelengths: the ripple of the splines, and the drift of phase."""
    return math.hypot(ripple, 2 * math.pi * wavelengths * lag)


def step_error(order: int, wavelengths: float, steps: float) -> float:
    """The drift of phase with so many steps per period.

    A Gauss-Legendre step is a Padé approximant P(z) / P(-z).
    """
    stages, angle = order // 2, 2 * math.pi / steps
    terms = (
        math.comb(stages, j) / math.perm(order, j) * (1j * angle) ** j for j in range(stages + 1)
    )
    lag = -2 * float(np.angle(sum(terms) * np.exp(-0.5j * angle)))
    return wavelengths * steps * lag


def least_argument(
    error_of: Callable[[float], float], target: float, guess: float, tolerance: float = 0.01
) -> float:
    """The least positive argument at which a falling error meets a target, by bisection."""
    low = high = guess
    while error_of(high) > target:
        low, high = high, 4 * high
    while low > 1e-9 * guess and error_of(low) <= target:
        low, high = low / 4, low
    while high > (1 + tolerance) * low:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if error_of(middle) > target else (low, middle)
    return high


def elements_needed(degree: int, error: float, wavelengths: float) -> float:
    """The elements per wavelength that give this error after so many wavelengths."""
    return least_argument(
        lambda count: total_error(*ripple_and_lag(degree, count), wavelengths), error, 2.0, 1e-13
    )


def steps_needed(order: int, error: float, wavelengths: float) -> float:
    """The steps per period that give this error after so many periods."""
    return least_argument(partial(step_error, order, wavelengths), error, 1.0, 1e-13)


def _need(needed: Callable[[float, float], float]) -> Need:
    least = needed(*_HOPELESS)
    return Need(least, max(needed(*_ADVISED), _TAIL * least))


@cache
def elements_per_wavelength(degree: int) -> Need:
    """The elements that the highest frequency of a signal needs, for a degree."""
    return _need(partial(elements_needed, degree))


@cache
def steps_per_period(order: int) -> Need:
    """The steps that the highest frequency of a signal needs, for an order in time."""
    return _need(partial(steps_needed, order))
