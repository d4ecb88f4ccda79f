"""Sources and boundary data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from iga_wave.base import checks
from iga_wave.base.types import Array, Function
from iga_wave.geometry.functions import Sampler, TimeDependent
from iga_wave.geometry.geometry import Geometry


@dataclass(frozen=True)
class Separable:
    """shape(x) · signal(t), as a source or as Dirichlet data. The shape is sampled only once."""

    shape: Function
    signal: Callable[[float], Any]

    def __post_init__(self) -> None:
        if isinstance(self.shape, TimeDependent | Separable):
            raise TypeError("shape must be a function of position alone; time goes in signal")
        if not callable(self.signal):
            raise TypeError("signal must be a function of time, such as iga_wave.ricker(5.0)")


@dataclass(frozen=True)
class Dirichlet:
    """The condition u = g on a side, for `TimeDependent` or `Separable` g.

    The scheme imposes u_t = g_t, so u0 must equal g on that side at the start.
    """

    g: TimeDependent | Separable

    def __post_init__(self) -> None:
        if not isinstance(self.g, TimeDependent | Separable):
            raise TypeError(
                "g must be TimeDependent(lambda x, y, t: ...) or Separable(shape, signal). Values "
                "that are constant in time come from u0, on a plain 'dirichlet' side"
            )


def ricker(frequency: float, delay: float | None = None) -> Callable[[Any], Any]:
    """The Ricker wavelet (1 - 2s²) exp(-s²), with s = π frequency (t - delay).

    The frequency is in cycles per unit time. The default delay, 1.5 periods, starts it below 1e-8.
    """
    rate = np.pi * checks.positive(frequency, "frequency")
    peak = 1.5 / frequency if delay is None else checks.finite(delay, "delay")

    def wavelet(t: Any) -> Any:
        square = (rate * (np.asarray(t) - peak)) ** 2
        return (1 - 2 * square) * np.exp(-square)

    return wavelet


class Datum:
    """A function of position and time in any of its forms."""

    def __init__(self, f: Function, geometry: Geometry, name: str) -> None:
        self._signal = f.signal if isinstance(f, Separable) else lambda _: 1.0
        self.sampler = Sampler(f.shape if isinstance(f, Separable) else f, geometry, name)

    def discretised(self, linear: Callable[[Sampler, float], Array]) -> Callable[[float], Array]:
        """t ↦ linear(f, t). Only a general f(x, t) is sampled more than once."""
        if self.sampler.timed:
            return lambda t: linear(self.sampler, t)
        shape, name = linear(self.sampler, 0.0), self.sampler.name
        return lambda t: (
            checks.finite(self._signal(t), f"the signal of {name} at t = {t:g}") * shape
        )
