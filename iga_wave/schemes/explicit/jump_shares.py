"""How much of a jump in the flux each side of an interface gives up.

With halves, the flux of air would drive water, at frequencies far above those of either. So the
common flux is the mean weighted by the impedances ρc, as in a Riemann problem.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from iga_wave.functions.material import Material
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.spaces.joins import Shares
from iga_wave.splines.quadrature import gauss_rule
from iga_wave.tensor.grids import replaced

_ALONG_SIDE = gauss_rule(6)[0]


def impedance_shares(media: Sequence[Material]) -> Shares:
    """For `flux_constraints`, from the material of each patch of the geometry."""

    @cache
    def impedance(side: PatchSide) -> float:
        material = media[side.patch]
        geometry = material.c.geometry
        mapped = geometry.on_unit(replaced([_ALONG_SIDE] * geometry.dim, side.axis, [side.end]))
        return float(np.mean(material.c(mapped) / material.coupling(mapped) ** 2))

    def share(own: PatchSide, other: PatchSide) -> float:
        if own.patch == other.patch:
            return 0.5
        return impedance(other) / (impedance(own) + impedance(other))

    return share
