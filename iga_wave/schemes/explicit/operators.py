"""N, M₂ and D, and the tapes that apply them."""

from collections.abc import Collection, Sequence
from functools import cache, partial

import numpy as np
from scipy import sparse

from iga_wave.base.memory import require_memory
from iga_wave.base.types import Array, Grid, Sparse
from iga_wave.functions.material import Material
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.geometry.mapped import inner
from iga_wave.operators.forms import Coefficients
from iga_wave.operators.mass import divergence_matrix
from iga_wave.operators.shares import shared_by_impedance
from iga_wave.schemes.explicit.bubbles import rough_knots
from iga_wave.schemes.explicit.directions import Direction
from iga_wave.schemes.explicit.forms import build_forms
from iga_wave.schemes.explicit.layout import Layout
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.joins import flux_constraints, side_unknowns
from iga_wave.tape.operations import SparseRows, combine
from iga_wave.tape.tape import Tape, together

_VECTORS_IN_A_RUN = 12


class Operators:
    """All that is built once for a problem. N gives no flux through the `walls`."""

    def __init__(
        self, space: DeRham, materials: Sequence[Material], walls: Sequence[PatchSide]
    ) -> None:
        size = 8.0 * _VECTORS_IN_A_RUN * (space.vector_size + space.scalar_size)
        require_memory(size, "this problem", "use fewer elements")
        self.space, self.materials = space, materials
        direction = cache(Direction)  # patches often have equal splines
        self.directions = [
            [direction(s, rough_knots(patch, a)) for a, s in enumerate(patch.splines)]
            for patch in space.patches
        ]
        self.layout = layout = Layout(space, [[d.rows for d in own] for own in self.directions])
        self.flux_masses, self.pressure_masses = zip(*(
            build_forms(box, directions, [range(space.dim), [None]], partial(_weights, own))
            for box, directions, own in zip(layout.boxes, self.directions, materials)
        ))  # fmt: skip
        jumps, lifts = flux_constraints(space, walls)
        if materials[0].has_density:
            lifts = shared_by_impedance(space, materials, lifts)
        self.jumps, self.lifts = (Tall(layout.placed(m, True)) for m in (jumps.T, lifts))

    def wall_lifts(self, walls: Collection[PatchSide]) -> tuple[Sparse, Sparse]:
        """L and DL, with a column for each outward flux coefficient of some of the walls."""
        space = self.space
        if not walls:
            return sparse.csr_array((space.vector_size, 0)), sparse.csr_array(
                (space.scalar_size, 0)
            )
        lifts = flux_constraints(space, walls)[1][:, -len(side_unknowns(space, walls)) :]
        return lifts, divergence_matrix(*space.patches) @ lifts


class Tall:
    """A matrix with a row per cell and few columns, and its transpose."""

    def __init__(self, matrix: Sparse) -> None:
        self.width = matrix.shape[1]
        self.spread, self.collect = SparseRows(matrix), SparseRows(matrix.T)


def _weights(material: Material, grid: Grid) -> list[Coefficients]:
    """A = a² |det J| J⁻¹J⁻ᵀ, and κ / |det J| for M₂."""
    mapped, survey = material.c.geometry.on(grid), material.c.geometry.survey
    survey.require_unfolded(grid, mapped.det)
    normals, inverse = [mapped.normal(a) for a in range(len(grid))], survey.orientation / mapped.det
    scale = material.coupling(mapped) ** 2 * inverse
    pairs = [(a, b) for b in range(len(grid)) for a in range(b + 1)]
    tensor = {(a, b): inner(normals[a], normals[b]) * scale for a, b in pairs}
    return [tensor, {(0, 0): inverse * material.stiffness(mapped)}]


class Products:
    """Records products with the operators. It owns their intermediate vectors.

    Attributes:
        pressure: M₂φ, after `mass` or `gradient`.
        flux: N y, after `multiply`.
        spare: A vector that every product may overwrite.
    """

    def __init__(self, operators: Operators) -> None:
        self.operators, self.layout = operators, operators.layout
        self.pressure, self.flux = self.layout.scalar(), self.layout.vector()
        self.spare, self._jump = self.layout.vector(), np.zeros(operators.jumps.width)

    def mass(self, phi: Array) -> Tape:
        """pressure ← M₂φ."""
        spare = self.spare[: len(phi)]
        return together(m.write(self.pressure, phi, spare) for m in self.operators.pressure_masses)

    def mass_solve(self, y: Array, x: Array) -> Tape:
        """y ← M₂⁻¹x if M₂ is a Kronecker product on each patch, and else about that."""
        return together(m.solve(y, x) for m in self.operators.pressure_masses)

    def gradient(self, y: Array, phi: Array, scale: float = 1.0, keep: bool = False) -> Tape:
        """y ← -scale DᵀM₂φ, or y += that: the moments of the gradient of φ."""
        return self.mass(phi) + together(
            combine(
                box.of(part),
                (scale, box.of(self.pressure)),
                (-scale, box.of(self.pressure, -box.stride(a))),
                *[(1.0, box.of(part))] * keep,
            )
            for box in self.layout.boxes
            for a, part in enumerate(self.layout.components(y))
        )

    def multiply(self, y: Array) -> Tape:
        """flux ← N y, which is c²∇u. y may be `flux`; else it becomes Pᵀy, which N cannot tell."""
        jumps, lifts = self.operators.jumps, self.operators.lifts
        return (
            self._project(y, lifts, jumps)
            + self.within_patches(y)
            + self._project(self.flux, jumps, lifts)
        )

    def within_patches(self, y: Array) -> Tape:
        """flux ← M̂⁻¹ M_A M̂⁻¹ y."""
        flux, gradient = self.flux, self.spare
        masses = together(m.write(flux, gradient, gradient) for m in self.operators.flux_masses)
        return self._solve(gradient, y) + masses + self._solve(flux, flux)

    def _project(self, x: Array, first: Tall, second: Tall) -> Tape:
        return first.collect.write(self._jump, x) + second.spread.add(x, self._jump, -1.0)

    def _solve(self, y: Array, x: Array) -> Tape:
        parts = list(enumerate(zip(*map(self.layout.components, (y, x)))))
        return together(
            box.solve([d.inverse(b == a) for b, d in enumerate(directions)], *pair)
            for box, directions in zip(self.layout.boxes, self.operators.directions)
            for a, pair in parts
        )

    def divergence(self, y: Array, scale: float = 1.0) -> Tape:
        """y ← scale D flux. The cells beyond X² get values that nothing reads."""
        return together(
            combine(
                box.of(y),
                *(
                    (sign * scale, box.of(part, box.stride(a) * (sign > 0)))
                    for a, part in enumerate(self.layout.components(self.flux))
                    for sign in (1, -1)
                ),
            )
            for box in self.layout.boxes
        )

    def second_derivative(self, y: Array, phi: Array) -> Tape:
        """y ← -Kφ, with K = D N DᵀM₂. y may be φ."""
        return self.gradient(self.flux, phi) + self.multiply(self.flux) + self.divergence(y)
