"""What the preconditioners know about one patch: separable fits to its metric and to c."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property

import numpy as np

from iga_wave.functions.material import Material
from iga_wave.schemes.paper.mass import mass_coefficients
from iga_wave.spaces.forms import gram
from iga_wave.spaces.patch import PatchSpace
from iga_wave.spaces.separable import on_crosses
from iga_wave.tensor.sweep import Sweep, inverse_sweep
from iga_wave.types import Array, Grid, LinearMap, Side, Sparse


class PatchModel:
    """Samples of one patch's coefficients, and the univariate matrices made from fits to them.

    `c` is the coupling at one time, and `absorbing` gives the mean impedance of some sides.

    Attributes:
        metric: The coefficient of each component's mass, and then of M₂, `on_crosses`.
        speeds: c, likewise; `typical` is its mean, and `contrast` the ratio of its extremes.
        rates: Per direction, the speed of waves in parameters, with that direction last.
        top: The square of the top frequency.
        slope: The mean square of |∇c|.
    """

    def __init__(
        self,
        space: PatchSpace,
        c: Callable[[Grid], Array],
        walls: Collection[Side],
        absorbing: Mapping[Side, float],
        material: Material,
    ) -> None:
        self.space, self.c, self.walls, self._absorbing = space, c, walls, absorbing
        self._grid, self._weights = space.quadrature()
        dim = space.dim
        metrics = on_crosses(
            self._grid, lambda grid: mass_coefficients(space.geometry, grid, material)
        )
        self.metric = [[cross[a, a] for cross in metrics] for a in range(dim + 1)]
        self.speeds = on_crosses(self._grid, c)
        self.typical = math.exp(np.log(self.speeds[-1]).mean())
        self.contrast = max(x.max() for x in self.speeds) / min(x.min() for x in self.speeds)

        self.rates, self.top, self.slope = [], 0.0, 0.0
        for a, splines in enumerate(space.splines):
            speeds = np.moveaxis(self.speeds[a], a, -1)
            rates = speeds * np.moveaxis(np.sqrt(self.metric[dim][a] / self.metric[a][a]), a, -1)
            sizes = np.repeat(np.diff(splines.breaks), splines.degree + 1)
            self.top += float((math.pi * rates / sizes).max()) ** 2
            slopes = np.diff(np.log(speeds)) / np.diff(self._grid[a]) * rates[..., 1:]
            self.slope += float(np.mean(slopes**2))
            self.rates.append(rates)

    @cached_property
    def _bases(self) -> list[list[Sparse]]:
        return self.space.all_bases(self._grid)

    def factor(self, axis: int, profile: Array, is_flux: bool) -> Sparse:
        """The mass matrix of one direction's B-splines, or (not `is_flux`) of their derivatives."""
        return gram(self._bases[axis if is_flux else -1][axis], self._weights[axis] * profile)

    def factors(self, component: int | None, profiles: list[Array]) -> list[Sparse]:
        """The Kronecker factors of the mass of a component, or (None) of M₂."""
        return [self.factor(b, profile, b == component) for b, profile in enumerate(profiles)]

    def damped(self, axis: int, matrix: Sparse, profile: Array, tau: float) -> Sparse:
        """Add the absorbing sides' term to the factor of a component's own direction."""
        matrix = matrix.copy()
        for end in (0, 1):
            if (axis, end) in self._absorbing:
                rate = self._absorbing[axis, end] * self.rates[axis][..., -end].mean()
                matrix[-end, -end] += tau * profile[-end] * rate
        return matrix

    def free(self, axis: int, held: Collection[Side] = ()) -> Array:
        """The mask of a direction's B-splines that are on no wall, and on no `held` side."""
        free = np.ones(self.space.splines[axis].size, bool)
        free[[-end for end in (0, 1) if (axis, end) in (*self.walls, *held)]] = False
        return free

    def inverses(
        self, component: int | None, factors: Sequence[Sparse], held: Collection[Side] = ()
    ) -> list[Sweep]:
        """The solves with a component's factors, on the `free` unknowns."""
        return [
            inverse_sweep(m, self.free(b, held) if b == component else np.ones(m.shape[0], bool))
            for b, m in enumerate(factors)
        ]


def scaled(solve: LinearMap, scale: Array) -> LinearMap:
    """diag(scale) solve diag(scale)."""
    return solve if (scale == 1).all() else lambda r: scale * solve(scale * r)
