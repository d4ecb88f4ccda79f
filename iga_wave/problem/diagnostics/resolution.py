"""How many elements and steps a wave needs, at the highest frequency of its signal.

Measured with a Ricker wavelet that travels three wavelengths of its peak frequency, in 1D.
Its highest frequency, as `bandwidth` finds it, is about 1.4 times that peak frequency.
"""

from typing import NamedTuple


class Need(NamedTuple):
    """Below `least` the error is a fifth or more; at `advised` it is a few per cent at most."""

    least: float
    advised: float


_ELEMENTS_BY_DEGREE = {
    1: Need(5, 48),
    2: Need(4, 10),
    3: Need(2.6, 5.5),
    4: Need(2.2, 4.5),
    5: Need(2, 4),
}
STEPS_PER_PERIOD = {2: Need(9, 50), 4: Need(3.4, 8), 6: Need(1.8, 3.5)}
"""By the order in time."""


def elements_per_wavelength(degree: int) -> Need:
    """Degrees beyond the table count as its last."""
    return _ELEMENTS_BY_DEGREE[min(degree, max(_ELEMENTS_BY_DEGREE))]
