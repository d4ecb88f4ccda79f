"""The operators of media and walls that depend on frequency, in the paper's scheme."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from iga_wave.functions.material import Material
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.materials.wall_model import WallModel
from iga_wave.problem.relaxation import PatchRelaxation
from iga_wave.schemes.paper.losses.multiplier import Factor, Multiplier, uniform
from iga_wave.spaces.derham import DeRham
from iga_wave.types import LinearMap, Sparse


class RelaxingMedium:
    """The product with μ(s) = μ∞ + Σ bₖ / (1 + sTₖ), which stands before q′.

    Attributes:
        instant, terms: The products with μ∞, and with each bₖ.
        times: Tₖ, as [term, coefficient]. Where a patch has fewer terms, the rest have no weight.
        varies: Whether the weights do so within a patch, on any rank.
    """

    def __init__(
        self,
        space: DeRham,
        materials: Sequence[Material],
        relaxations: Sequence[PatchRelaxation | None],
        mass: LinearMap,
    ) -> None:
        counts = [len(relaxation.times) if relaxation else 0 for relaxation in relaxations]
        self.times = np.ones((int(space.ranks.max(max(counts, default=0))), space.scalar_size))
        for part, relaxation in zip(space.scalar_parts, relaxations):
            if relaxation:
                self.times[: len(relaxation.times), part] = relaxation.times[:, None]

        def factor(row: int, material: Material, relaxation: PatchRelaxation | None) -> Factor:
            if relaxation is None or row > len(relaxation.times):
                return uniform(float(row == 0))
            return Factor(lambda mapped: relaxation.weights(mapped)[row], material.has_uniform_loss)

        self.instant, *self.terms = (
            Multiplier(
                space, materials, list(map(partial(factor, row), materials, relaxations)), mass
            )
            for row in range(1 + len(self.times))
        )
        self.varies = any(weight.varies for weight in (self.instant, *self.terms))

    def middle(self, s: complex) -> Any:
        """μ(s) at each coefficient, with weights that are constant on each patch."""
        terms = (b.middle / (1 + s * times) for b, times in zip(self.terms, self.times))
        return sum(terms, self.instant.middle)


class RelaxingWall(NamedTuple):
    """The sides with one wall model. Their vectors have an entry for each flux coefficient.

    Attributes:
        flux: From v to the flux through them.
        mass: The Gram matrix of those fluxes, with the weight ρc.
    """

    model: WallModel
    sides: Sequence[PatchSide]
    flux: Sparse
    mass: Sparse

    def matrix(self) -> Sparse:
        """The C that these sides would have with z = 1."""
        return sparse.csr_array(self.flux.T @ (self.mass @ self.flux))
