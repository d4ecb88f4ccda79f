"""The parts of N and M₂. `products` applies them."""

from collections.abc import Collection, Sequence
from functools import cache, partial
from typing import NamedTuple

from scipy import sparse

from iga_wave.functions.material import Material
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.guards.memory import require_memory
from iga_wave.operators.divergence import divergence_matrix
from iga_wave.operators.forms import Coefficients, dot_products
from iga_wave.schemes.explicit.bubbles import rough_knots
from iga_wave.schemes.explicit.directions import Direction
from iga_wave.schemes.explicit.forms import build_forms
from iga_wave.schemes.explicit.jump_shares import impedance_shares
from iga_wave.schemes.explicit.layout import Layout
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.joins import flux_constraints, halves, side_unknowns
from iga_wave.tape.operations import Tall
from iga_wave.types import Grid, Sparse

_VECTORS_IN_A_RUN = 12


class Operators:
    """All that is built once for a problem. N gives no flux through the `walls`."""

    def __init__(
        self, space: DeRham, media: Sequence[Material], walls: Sequence[PatchSide]
    ) -> None:
        size = 8.0 * _VECTORS_IN_A_RUN * (space.vector_size + space.scalar_size)
        require_memory(size, "this problem", "use fewer elements")
        materials = space.own(media)
        self.space, self.materials = space, materials
        direction = cache(Direction)  # patches often have equal splines
        self.directions = [
            [direction(s, rough_knots(patch, a)) for a, s in enumerate(patch.splines)]
            for patch in space.patches
        ]
        self.layout = layout = Layout(space, [[d.rows for d in own] for own in self.directions])
        forms = [
            build_forms(box, directions, [range(space.dim), [None]], partial(_weights, own))
            for box, directions, own in zip(layout.boxes, self.directions, materials)
        ]
        self.flux_masses, self.pressure_masses = ([own[k] for own in forms] for k in (0, 1))
        shares = impedance_shares(media) if media[0].has_density else halves
        jumps, lifts = flux_constraints(space, walls, shares)
        shared = sum(cut.size for cut in space.cuts)
        self.cuts, self.joins = (
            Constraints(*(Tall(layout.placed(m, True)) for m in (jumps[rows].T, lifts[:, rows])))
            for rows in (slice(shared), slice(shared, None))
        )

    def wall_lifts(self, walls: Collection[PatchSide]) -> tuple[Sparse, Sparse]:
        """L and DL, with a column for each outward flux coefficient of some of the walls."""
        space = self.space
        if not walls:
            lifts, sinks = (
                sparse.csr_array((n, 0)) for n in (space.vector_size, space.scalar_size)
            )
            return lifts, sinks
        lifts = flux_constraints(space, walls)[1][:, -len(side_unknowns(space, walls)) :]
        return lifts, divergence_matrix(*space.patches) @ lifts


class Constraints(NamedTuple):
    """Some columns of Jᵀ and of L: those of the cuts, or those within this rank."""

    jumps: Tall
    lifts: Tall


def _weights(material: Material, grid: Grid) -> list[Coefficients]:
    """A = a² |det J| J⁻¹J⁻ᵀ, and κ / |det J| for M₂."""
    mapped, survey = material.c.geometry.on(grid), material.c.geometry.survey
    survey.require_unfolded(grid, mapped.det)
    normals, inverse = [mapped.normal(a) for a in range(len(grid))], survey.orientation / mapped.det
    tensor = dot_products(normals, material.coupling(mapped) ** 2 * inverse)
    return [tensor, {(0, 0): inverse * material.stiffness(mapped)}]
