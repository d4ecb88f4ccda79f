"""The medium of one patch: c, and perhaps a density ρ and a damping γ.

With the coupling a = 1/√ρ and the stiffness κ = ρc², the schemes solve v_t = a∇φ and
q_t = div(a v) - γq + f/κ, where φ = κq. Without a density, a = c and κ = 1.
"""

from typing import NamedTuple

import numpy as np

from iga_wave.base.types import Array
from iga_wave.functions.sampler import Sampler, Speed
from iga_wave.geometry.mapped import Mapped


class Coupling(Speed):
    """1/√ρ, from the density."""

    def __call__(self, mapped: Mapped, t: float = 0.0) -> Array:
        return np.asarray(1 / np.sqrt(super().__call__(mapped, t)))


class NotNegative(Sampler):
    """A function that may vanish, but no more."""

    def __call__(self, mapped: Mapped, t: float = 0.0) -> Array:
        values = super().__call__(mapped, t)
        self.require(values >= 0, mapped, values, "zero or positive", t)
        return values


class Material(NamedTuple):
    """`coupling` is `c` itself if there is no density."""

    c: Speed
    coupling: Speed
    damping: NotNegative | None = None

    @property
    def has_density(self) -> bool:
        """Whether u is a pressure."""
        return self.coupling is not self.c

    @property
    def functions(self) -> list[Speed]:
        """c, and the coupling if that is another function."""
        return [self.c, self.coupling][: 1 + self.has_density]

    def stiffness(self, mapped: Mapped) -> Array | float:
        """κ."""
        return (self.c(mapped) / self.coupling(mapped)) ** 2 if self.has_density else 1.0
