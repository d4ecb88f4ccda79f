"""The medium of one patch: c, and perhaps a density ρ and a damping γ.

With the coupling a = 1/√ρ and the bulk modulus κ = ρc², the schemes solve v_t = a∇φ and
q_t = div(a v) - γq + f/κ, where φ = κq. Without a density, a = c and κ = 1.
"""

import math
import numbers
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from iga_wave.functions.sampler import Sampler
from iga_wave.geometry.mapped import Mapped
from iga_wave.materials.attenuation import Law
from iga_wave.types import Array, Function, Grid

RIGID = 1e7  # A wall of this impedance takes 2e-7 of a wave.


class Speed(Sampler):
    """The wave speed c, or another function that must be positive."""

    def __call__(self, mapped: Mapped, t: float = 0.0) -> Array:
        values = super().__call__(mapped, t)
        self.require(values > 0, mapped, values, "positive", t)
        return values

    def check_covers(self) -> None:
        """Raise or warn if it is a table that leaves a gap, which quadrature alone might miss."""
        if self.table and not self.timed:
            whole = self.geometry.on_unit([np.linspace(0, 1, 17)] * self.geometry.dim)
            self.table.check_covers(self.points(whole), self.name)


class Coupling(Speed):
    """1/√ρ, from the density."""

    def __call__(self, mapped: Mapped, t: float = 0.0) -> Array:
        return np.asarray(1 / np.sqrt(super().__call__(mapped, t)))


class NotNegative(Sampler):
    """A function that must be zero or positive."""

    def __call__(self, mapped: Mapped, t: float = 0.0) -> Array:
        values = super().__call__(mapped, t)
        self.require(values >= 0, mapped, values, "zero or positive", t)
        return values


class WallImpedance(NotNegative):
    """An impedance over ρc. Where it is infinite, a large value stands for the rigid wall."""

    def _evaluator(self, f: Function) -> Callable[[Mapped, float], Array]:
        rows = super()._evaluator(f)

        def finite(mapped: Mapped, t: float) -> Array:
            with np.errstate(invalid="ignore"):  # Infinities are subtracted at an interface.
                values = rows(mapped, t)
            return np.where(values == np.inf, RIGID, values)

        return finite


class QualityFactor(WallImpedance):
    """A Q, which is positive and may be infinite."""

    def __call__(self, mapped: Mapped, t: float = 0.0) -> Array:
        values = super().__call__(mapped, t)
        self.require(values > 0, mapped, values, "positive", t)
        return values


class Loss(NamedTuple):
    """A law of attenuation, and its coefficient or its Q."""

    law: Law
    amount: NotNegative


class Material(NamedTuple):
    """`coupling` is `c` itself if there is no density. A patch has a damping or an attenuation."""

    c: Speed
    coupling: Speed
    damping: NotNegative | None = None
    attenuation: Loss | None = None

    @property
    def has_density(self) -> bool:
        """Whether u is a pressure."""
        return self.coupling is not self.c

    @property
    def functions(self) -> list[Speed]:
        """c, and the coupling if that is another function."""
        return [self.c, self.coupling][: 1 + self.has_density]

    def cells_per_element(self, breaks: Grid) -> Array:
        """For each direction, the most cells of its tables that an element crosses; 0 if none."""
        counts = [f.cells_crossed(breaks).sum(axis=1) for f in self.functions if f.is_table]
        return np.asarray(np.max([np.zeros(len(breaks)), *counts], axis=0))

    @property
    def is_lossy(self) -> bool:
        """Whether it may absorb."""
        return bool(self.damping or self.attenuation)

    @property
    def has_uniform_loss(self) -> bool:
        """Whether `loss_strength` is known to be the same everywhere."""
        if self.attenuation is None:
            return True
        law, amount = self.attenuation
        factors = [amount] if law.power is None else [amount, self.c]
        return all(isinstance(f.given, numbers.Real) for f in factors)

    def loss_strength(self, mapped: Mapped) -> Array:
        """The attenuation over one radian of phase, at the centre of its band."""
        if self.attenuation is None:
            return np.zeros(mapped.shape)
        law, amount = self.attenuation
        if law.power is None:
            q = amount(mapped)
            return np.where(q < RIGID, 0.5 / q, 0.0)
        return np.asarray(
            amount(mapped) * self.c(mapped) * law.centre ** (law.power - 1) / math.tau
        )

    def loss_rate(self, mapped: Mapped) -> Array | float:
        """γ, or the γ that acts like the attenuation at the centre of its band."""
        if self.attenuation:
            return 2 * math.tau * self.attenuation.law.centre * self.loss_strength(mapped)
        return self.damping(mapped) if self.damping else 0.0

    def bulk_modulus(self, mapped: Mapped) -> Array | float:
        """κ = ρc², or 1 without a density."""
        return (self.c(mapped) / self.coupling(mapped)) ** 2 if self.has_density else 1.0
