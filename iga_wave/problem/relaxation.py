"""The relaxation terms of each patch of a medium with `Attenuation` or `ConstantQ`."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from iga_wave.functions.material import Material
from iga_wave.geometry.mapped import Mapped
from iga_wave.guards.errors import warn_accuracy
from iga_wave.materials.attenuation import Law
from iga_wave.materials.relaxation_fit import RelaxationFit, fit_relaxation
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.patch import PatchSpace
from iga_wave.splines.quadrature import gauss
from iga_wave.tensor.grids import slabs
from iga_wave.types import Array

_DECIBELS = 20 / math.log(10)  # in a neper
_LOSS_MISS, _SPEED_MISS = 0.02, 1e-3


class PatchRelaxation(NamedTuple):
    """μ(s) = μ∞ + Σ bₖ / (1 + sTₖ) on one patch, in μ s²u = κ div(a²∇u) + f."""

    material: Material
    fit: RelaxationFit

    @property
    def times(self) -> Array:
        """The Tₖ."""
        return self.fit.times

    @property
    def start(self) -> Array:
        """The yₖ/φ of a start that has no memory.

        They are those of a wave at the centre of the band, so that u1 carries the same momentum as
        in the medium without losses.
        """
        return np.asarray(1 / (1 + (math.tau * self.fit.centre * self.times) ** 2))

    def weights(self, mapped: Mapped) -> Array:
        """μ∞ and the bₖ, along a new first axis."""
        return self.fit.weights(self.material.loss_strength(mapped))


def find_relaxations(space: DeRham, materials: Sequence[Material]) -> list[PatchRelaxation | None]:
    """The terms of this rank's patches, from the materials of all. A law has one set of times."""
    ours = space.own(materials)
    strengths = list(map(_strongest, space.patches, ours))
    terms: list[PatchRelaxation | None] = [None] * len(ours)
    for law in dict.fromkeys(m.attenuation.law for m in materials if m.attenuation):
        lossy = [k for k, m in enumerate(ours) if m.attenuation and m.attenuation.law == law]
        if strongest := space.ranks.max(max((strengths[k] for k in lossy), default=0.0)):
            fit = _checked_fit(law, strongest)
            for k in lossy:
                terms[k] = PatchRelaxation(ours[k], fit) if strengths[k] else None
    return terms


def _strongest(patch: PatchSpace, material: Material) -> float:
    if material.attenuation is None:
        return 0.0
    grid = [gauss(knots, 2)[0] for knots in patch.breaks]
    grid = [x[:1] for x in grid] if material.has_uniform_loss else grid
    return max(float(material.loss_strength(patch.geometry.on(x)).max()) for _, x in slabs(grid))


def _checked_fit(law: Law, strongest: float) -> RelaxationFit:
    fit = fit_relaxation(law, float(f"{strongest:.6g}"))  # Round-off must not change the fit.
    loss = f"a wave at f = {law.centre:.3g} loses {_DECIBELS * math.tau * strongest:.3g} dB"
    if fit is None or fit.misfits[0] > 0.25:
        raise ValueError(
            f"damping: {loss} in one wavelength, which is too strong for a causal medium with this "
            "law. Check the units, or narrow the band"
        )
    if fit.misfits[0] > _LOSS_MISS or fit.misfits[1] > _SPEED_MISS:
        warn_accuracy(
            f"the relaxation terms miss the attenuation by up to {fit.misfits[0]:.1%} and the "
            f"phase speed by {fit.misfits[1]:.2%}, as {loss} in one wavelength: narrow the band"
        )
    return fit
