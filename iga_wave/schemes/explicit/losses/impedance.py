"""Sides with an impedance: the Robin condition φ = -r w·n, with the resistance r = zρc.

Where z is small, u at a node is an unknown of its own, with u′ = -r w·n. A large z would then make
the steps tiny. So such a *hard* node is a wall, through which the flux -φ/r leaves.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from iga_wave.functions.material import Material
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.problem.boundary import Boundary
from iga_wave.schemes.explicit.product.operator import WaveOperator
from iga_wave.schemes.explicit.sampling import ScalarNodes

_HARD = 1.2
_LEAST_ADMITTANCE = 1e-7
_NARROW = 4.0  # A side whose z stays within this factor is treated in one way all along.


class Impedances:
    """The arrays cover the side nodes up to the last of these sides, and are zero on the others.

    Attributes:
        resistances: r over the element of area, at the soft nodes.
        admittances: The inverse of that, at the hard nodes.
        areas: The element of area over ρc.
        exist, has_hard_nodes: Whether there are any such sides on some rank, or hard nodes here.
    """

    def __init__(
        self,
        operator: WaveOperator,
        materials: Sequence[Material],
        boundary: Boundary,
        instant: Mapping[PatchSide, float],
    ) -> None:
        """Walls that depend on frequency take their `instant` admittance here, or else none."""
        sides = boundary.absorbing
        parts, shares = operator.sides.parts, operator.sides.tables.shares
        count = max((parts[side].stop for side in sides), default=0)
        self.resistances, self.admittances, self.areas = np.zeros((3, count))
        for side, impedance in sides.items():
            patch, material = operator.space.patches[side.patch], materials[side.patch]
            nodes = ScalarNodes(patch, operator.layout.lines[side.patch], side.side)
            mapped = nodes.mapped
            z = impedance(mapped).ravel()
            if side in boundary.wall_models:
                z = np.full_like(z, 1 / max(instant.get(side, 0.0), _LEAST_ADMITTANCE))
            scale = material.c(mapped) / material.coupling(mapped) ** 2 / nodes.scale(mapped)
            is_narrow = z.max() <= _NARROW * z.min()
            is_hard = (np.full_like(z, np.sqrt(z.min() * z.max())) if is_narrow else z) > _HARD
            is_hard &= side not in boundary.dirichlet  # Data enter through a soft node's value.
            self.resistances[parts[side]] = np.where(is_hard, 0.0, z * scale.ravel())
            self.admittances[parts[side]] = 1 / np.where(is_hard, z * scale.ravel(), np.inf)
            self.areas[parts[side]] = 1 / scale.ravel()
            shares[parts[side]] = is_hard
        self.exist, self.has_hard_nodes = operator.ranks.any(count), bool(self.admittances.any())
